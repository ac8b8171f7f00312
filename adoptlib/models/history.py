"""A table of past CPCs, checked and made ready for fitting."""

from __future__ import annotations

import datetime
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks

# `Forecast` counts a keyword's prices, and measures its shocks, over so many days.
FIT_DAYS = 365
MIN_PRICES = 10  # with fewer, a volatility is out by a quarter or more
STALE_DAYS = 7  # a keyword with no price in so many days may have been stopped
_FREAK_CHANGES = 6  # times a keyword's usual change


def daily(cpc: Any) -> pd.DataFrame:
    """Return ``cpc`` as floats, a row per calendar day in order, NaN for no price.

    Rows without dates are taken to be consecutive days.
    """
    if isinstance(cpc, pd.Series):
        cpc = cpc.to_frame()
    if not isinstance(cpc, pd.DataFrame):
        raise ValueError(
            "cpc must be a DataFrame with a row per day and a column per keyword, such as "
            f"market.cpc; got {type(cpc).__name__}"
        )
    if cpc.empty:
        raise ValueError(f"cpc has no observations: its shape is {cpc.shape}")
    _checks.unique("cpc", cpc.columns)
    for keyword, dtype in cpc.dtypes.items():
        if dtype.kind in "mM":
            raise ValueError(f"cpc's column {keyword!r} holds dates: make it the index")
    if not all(isinstance(dtype, np.dtype) for dtype in cpc.dtypes):
        cpc = cpc.astype(object).where(cpc.notna(), np.nan)  # pandas' own NA is no float
    values = _checks.floats("cpc", cpc)
    bad = (values <= 0) | np.isinf(values)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(
            f"cpc must be positive and finite, or NaN for no price; got {values[row, column]} "
            f"for {cpc.columns[column]!r} in row {cpc.index[row]}"
        )
    return by_calendar("cpc", pd.DataFrame(values, cpc.index, cpc.columns))


def by_calendar(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with a row for each calendar day, in order, if its rows have dates."""
    frame = table.set_axis(_days(name, table.index))
    if not isinstance(frame.index, pd.DatetimeIndex):
        return frame
    if frame.index.has_duplicates:
        day = frame.index[frame.index.duplicated()][0]
        raise ValueError(
            f"{name} needs one row per day, but has several for {day:%Y-%m-%d}"
        )
    return frame.sort_index().asfreq("D")


def _days(name: str, index: pd.Index) -> pd.Index:
    """Return the index as calendar days, if it holds dates in any common form."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.empty or not (isinstance(index[0], str | datetime.date) or index.hasnans):
        return index
    try:
        days = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
    except (TypeError, ValueError):
        raise ValueError(
            f"the index of {name} must hold dates like 2024-01-31, got {index[0]!r}"
        ) from None
    if days.hasnans:
        raise ValueError(f"{name} has a row with no date")
    return days.tz_localize(None).normalize()


def up_to(row: int, days: int) -> slice:
    """Return the rows of the ``days`` that end on ``row``, or as many of them as there are."""
    return slice(max(row + 1 - days, 0), row + 1)


def usable(cpc: Any) -> tuple[pd.DataFrame, dict[Hashable, str]]:
    """Return the keywords that a model can be fitted to, and why each other one can't."""
    frame = daily(cpc)
    left_out = excluded(frame)
    return frame.drop(columns=list(left_out)), left_out


def excluded(frame: pd.DataFrame) -> dict[Hashable, str]:
    """Return why some keywords can't be fitted, or refuse the table if none can."""
    seen = ~np.isnan(frame.to_numpy())
    counts = seen.sum(axis=0)
    fresh = seen[-STALE_DAYS:].any(axis=0)
    keywords = frame.columns.tolist()
    reasons = {
        keywords[at]: f"too few observations ({counts[at]} prices; {MIN_PRICES} are needed)"
        if counts[at] < MIN_PRICES
        else f"no price in the last {STALE_DAYS} days"
        for at in np.flatnonzero((counts < MIN_PRICES) | ~fresh)
    }
    if len(reasons) == frame.shape[1]:
        first = [f"{key!r} has {why}" for key, why in reasons.items()][:3]
        raise ValueError(f"no keyword in cpc can be fitted: {'; '.join(first)}")
    return reasons


def log_changes(frame: pd.DataFrame) -> pd.DataFrame:
    """Return each change in ln CPC since the keyword's last price, or NaN where none ends."""
    return np.log(frame).ffill().diff().where(frame.notna())


def spans(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the days that each of `log_changes` spans."""
    day = (0 * frame).add(np.arange(len(frame)), axis=0)  # NaN where there is no price
    return day - day.ffill().shift()


def freaks(frame: pd.DataFrame, around: int) -> pd.DataFrame:
    """Return each freak price over the median of the rows ``around`` it, and NaN elsewhere.

    A freak is over twice or under half that median, and unusual for its keyword. A step that
    lasts soon becomes the median, and so is none.
    """
    logs = np.log(frame)
    gaps = logs - logs.rolling(around, center=True, min_periods=1).median()
    least = np.maximum(_FREAK_CHANGES * log_changes(frame).abs().median(), np.log(2))
    return np.exp(gaps.where(gaps.abs() > least))


def shocks(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the log changes less their trend, each scaled to one day.

    Under GBM a change over h days has h times one day's mean and variance, so these
    have the same variance whatever the gaps.
    """
    change, span = log_changes(frame), spans(frame)
    return (change - span * change.sum() / span.sum()) / np.sqrt(span)

"""What a user asks of an account, checked: its keywords, its dates and its fixed CPCs."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib._checks import Vector
from adoptlib.backtest.record import RECENT
from adoptlib.data.market import Market, part
from adoptlib.data.reports.rows import clean_keyword
from adoptlib.models import history
from adoptlib.models.history import MIN_PRICES, STALE_DAYS


def today() -> pd.Timestamp:
    """Return today's date."""
    return pd.Timestamp.today().normalize()


def ends_in_a_part_day(market: Market) -> bool:
    """Say whether the report's last day is not yet over, so that its figures are too low."""
    return market.cpc.index[-1] >= today()


def lately(table: pd.DataFrame) -> float:
    """Return the sum of all a table's columns over the last 28 days."""
    return table.tail(RECENT).sum().sum()


def since(market: Market, first_day: Any) -> Market:
    """Return the market from a date on."""
    try:
        day = pd.to_datetime(str(first_day)[:10], format="%Y-%m-%d")
    except ValueError:
        raise ValueError(
            f"since must be a date like 2024-03-01, got {first_day!r:.60}"
        ) from None
    last = market.cpc.index[-1]
    if not day <= last - pd.Timedelta(days=MIN_PRICES - 1):
        raise ValueError(
            f"since must leave {MIN_PRICES} days, and the report ends on {last.date()}"
        )
    return part(market, slice(day, None))


def refuse_unusable(cpc: pd.DataFrame, unit: str) -> None:
    """Say why no forecast can be made from these prices, if none can, and what to do."""
    most = cpc.count().max()
    if most < MIN_PRICES:
        raise ValueError(
            f"the report is too short: each {unit} needs {MIN_PRICES} days with a price, and "
            f"none has more than {most}. Export a longer period, ideally a year"
        )
    enough = cpc.loc[:, cpc.count() >= MIN_PRICES]
    if not enough.tail(STALE_DAYS).count().any():
        raise ValueError(
            f"the report runs to {enough.index[-1]:%Y-%m-%d}, but no {unit} with enough prices "
            f"has one after {enough.last_valid_index():%Y-%m-%d}. Export a period that ends "
            "while the ads ran"
        )


def unfit(market: Market) -> dict[Hashable, str]:
    """Return why `Forecast` could not model some keywords on their own."""
    return history.excluded(market.cpc.tail(history.FIT_DAYS))


def refuse_unfit(market: Market, keywords: Iterable[Hashable]) -> None:
    """Refuse to quote a keyword that can't be modelled on its own."""
    reasons = unfit(market)
    for keyword in keywords:
        if keyword in reasons:
            raise ValueError(f"{keyword!r} can't be quoted: it has {reasons[keyword]}")


def named(keywords: Sequence[str], market: Market) -> list[str]:
    """Find the keywords as the report's reader would have spelled them."""
    typed = list(map(str, _checks.labels("keywords", keywords)))
    found = [word if word in market.cpc else clean_keyword(word) for word in typed]
    for word, keyword in zip(typed, found, strict=True):
        if keyword not in market.cpc:
            raise ValueError(_why_not_found(word, typed, market))
    return list(_checks.labels("keywords", found))


def _why_not_found(word: str, typed: list[str], market: Market) -> str:
    known = list(market.cpc)
    keyword = clean_keyword(word)
    # A phrase typed without quotation marks arrives as its words.
    line = f" {' '.join(typed).lower()} "
    phrases = [name for name in known if f" {name} " in line and keyword in name.split()]
    if phrases:
        return f'put a name of several words in quotes: "{min(phrases)}"'
    close = difflib.get_close_matches(keyword, known)
    hint = (
        f"did you mean {_checks.listing(close)}?"
        if close
        else f"it has {_checks.listing(known)}"
    )
    return f"the report has no {market.unit} {word!r}; {hint}"


def fixed_cpcs(fixed_cpc: Vector, wanted: list[str], market: Market) -> pd.Series:
    """Return fixed CPCs by keyword, from a dict, a list in their order, or a number for all."""
    fixed = _checks.vector("fixed_cpc", fixed_cpc, low=0)
    if _checks.is_labelled(fixed_cpc):
        fixed.index = pd.Index(named(list(fixed.index), market))
        others = fixed.index.difference(wanted)
        if len(others):
            raise ValueError(
                f"fixed_cpc has {_checks.listing(others)}, which is not among the keywords"
            )
        return fixed
    if np.isscalar(fixed_cpc):
        return pd.Series(fixed.iloc[0], wanted)
    return _checks.aligned("fixed_cpc", fixed_cpc, wanted)

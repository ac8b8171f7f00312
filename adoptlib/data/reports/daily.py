"""Add a report's rows up, for each series and day."""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib.data.market import AMOUNTS, counted
from adoptlib.data.reports import limits

_WEEKS_COMPARED = 4  # the last day is compared with so many of its weekday


def add_up(figures: pd.DataFrame, group: np.ndarray, day: np.ndarray) -> list[np.ndarray]:
    """Return each column's sums, by `group` and `day`. Both number the rows from 0."""
    days = int(day.max()) + 1
    size = (int(group.max()) + 1) * days
    limits.check("keyword-days", size)
    cell = group.astype(int) * days + day
    sums = [np.bincount(cell, figures[name].fillna(0), size) for name in figures]
    return [each.reshape(-1, days) for each in sums]


def by_day(rows: pd.DataFrame, unit: str, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Return the tables of "cpc", "cost", "clicks" and any "conversions"."""
    unknown = rows["cost"].isna()
    unpriced = np.count_nonzero(rows["clicks"][unknown])
    if unpriced:
        notes.append(f"Left out {counted(unpriced, 'row')} with clicks and no amount.")
    # The last column counts the rows that are merged.
    figures = rows.filter(AMOUNTS).assign(clicks=rows["clicks"].mask(unknown), rows=1.0)
    series = rows["series"].cat
    dates = pd.date_range(rows["day"].min(), rows["day"].max())
    sums = add_up(figures, series.codes.to_numpy(), dates.searchsorted(rows["day"]))
    tables = {
        name: pd.DataFrame(each.T, dates, series.categories, copy=False)
        for name, each in zip(figures, sums, strict=True)
    }
    cost, clicks = tables["cost"], tables["clicks"]
    priced = (cost > 0) & (clicks > 0)
    if not priced.any(axis=None):
        raise ValueError("No row has a paid click. Export days on which the ads ran.")

    cells = np.count_nonzero(tables.pop("rows"))
    if cells < len(rows):
        merged = counted(cells, f"{unit}-day")
        notes.append(f"Merged {counted(len(rows), 'row')} into {merged}.")
    clickless = cost.to_numpy()[~priced].sum()
    if clickless:
        notes.append(
            f"Spend of {clickless:,.2f} bought no clicks. It counts, but has no CPC."
        )
    empty = np.count_nonzero(~priced.any(axis=1))
    if empty:
        notes.append(f"No {unit} has a price on {empty:,} of the {len(dates):,} days.")
    return tables | {"cpc": (cost / clicks).where(priced)}


def refuse_plain_mean(rows: pd.DataFrame) -> None:
    """Refuse CPCs that differ within a series and day, when there is nothing to weigh them."""
    prices = rows.dropna(subset="cost").drop_duplicates(["series", "day", "cost"])
    differing = prices[prices.duplicated(["series", "day"])]
    if len(differing):
        series, day = differing.iloc[0][["series", "day"]]
        raise ValueError(
            f"{series!r} has several CPCs on {day:%Y-%m-%d}, and there is no clicks or cost "
            "column to weigh them. Export one, or pass repeats='add' for their plain mean."
        )


def last_day_doubt(clicks: pd.DataFrame) -> str:
    """Say why the last day may be partial; nothing if it seems whole."""
    if clicks.index[-1] >= pd.Timestamp.today().normalize():
        return "it is not over yet"
    activity = clicks.to_numpy().sum(axis=1)
    # Weekends are quiet, so compare with the same weekday where there is one.
    usual = activity[-8::-7][:_WEEKS_COMPARED] if len(activity) > 7 else activity[:-1]
    if len(usual) and activity[-1] < 0.5 * np.median(usual):
        return "it has under half the usual activity"
    return ""

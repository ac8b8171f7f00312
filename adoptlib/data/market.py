"""The `Market`: daily CPCs by keyword, with where they came from."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Daily costs per click (CPCs) of some keywords.

    Attributes
    ----------
    cpc : DataFrame
        A row per calendar day and a column per keyword; NaN means no price.
        The table given is copied and sorted, and skipped days get empty rows.
    clicks : DataFrame or None
        The clicks behind each price, in the same shape; 0 on skipped days.
    currency : str or None
        The currency of the prices, if the source states it.
    source : str
        Where the prices come from.
    simulated : bool
        Whether the prices are invented.
    notes : tuple of str
        Sentences on what was dropped or merged, and why.
    unit : str
        What a column is: a "keyword", or in its place a "search term", "ad group",
        "campaign", "account" or other "series".
    """

    cpc: pd.DataFrame
    clicks: pd.DataFrame | None = None
    currency: str | None = None
    source: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    unit: str = "keyword"

    def __post_init__(self) -> None:
        cpc = _checked(self.cpc, "cpc")
        _refuse(cpc, (cpc <= 0) | np.isinf(cpc), "cpc must be positive and finite, or NaN")
        days = pd.date_range(cpc.index[0], cpc.index[-1], name="date")
        object.__setattr__(self, "cpc", cpc.reindex(days))
        if self.clicks is not None:
            clicks = _checked(self.clicks, "clicks")
            if not clicks.index.equals(cpc.index) or set(clicks) != set(cpc):
                raise ValueError("clicks must have the same days and keywords as cpc.")
            _refuse(
                clicks,
                (clicks < 0) | np.isinf(clicks),
                "clicks must be finite and at least 0",
            )
            clicks = clicks.reindex(index=days, columns=cpc.columns, fill_value=0.0)
            object.__setattr__(self, "clicks", clicks)
        if not isinstance(self.notes, Iterable):
            raise ValueError(
                f"notes must be a sentence or several, got {self.notes!r:.60}."
            )
        notes = (self.notes,) if isinstance(self.notes, str) else tuple(self.notes)
        object.__setattr__(self, "notes", notes)

    def __repr__(self) -> str:
        days, keywords = self.cpc.shape
        parts = [
            repr(self.source) if self.source else "",
            f"{keywords:,} {self.unit if keywords == 1 else plural(self.unit)}",
            f"{days:,} day{'s' * (days != 1)} from {self.cpc.index[0]:%Y-%m-%d}",
            self.currency,
            "simulated" if self.simulated else "",
        ]
        return f"Market({', '.join(filter(None, parts))})"


def paid(
    cost: pd.DataFrame,
    clicks: pd.DataFrame,
    source: str,
    unit: str,
    currency: str | None = None,
) -> Market:
    """Return the market of the series that were ever priced, given their cost and clicks."""
    priced = (cost > 0) & (clicks > 0)
    lost = (((cost > 0) | (clicks > 0)) & ~priced).to_numpy().sum()
    notes = (
        f"Each column is a whole {unit}, so its CPC also moves with its mix of ads.",
        f"{lost:,} {unit}-days have cost without clicks, or the reverse, and so no price.",
    )
    tables = (cost / clicks).where(priced), clicks.where(priced, 0)
    cpc, counts = (table.loc[:, priced.any()] for table in tables)
    return Market(cpc, counts, currency, source, notes=notes[: 1 + bool(lost)], unit=unit)


def plural(unit: str) -> str:
    """Return "campaigns" for "campaign", and "series" for itself."""
    return unit.removesuffix("s") + "s"


def _checked(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Copy `table` as floats, by sorted distinct days and distinct text keywords."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise ValueError(
            f"{name} must be a DataFrame with at least one day and one keyword."
        )
    if not isinstance(table.index, pd.DatetimeIndex) or table.index.hasnans:
        raise ValueError(
            f"{name} must be indexed by date; convert with pandas.to_datetime."
        )
    days = table.index.tz_localize(None).normalize().rename("date")
    keywords = pd.Index([str(keyword) for keyword in table.columns], name="keyword")
    for labels in (days, keywords):
        if labels.has_duplicates:
            repeated = labels[labels.duplicated()].astype(str)[0]
            raise ValueError(f"{name} has the {labels.name} {repeated!r} more than once.")
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}.") from None
    return pd.DataFrame(values, days, keywords, copy=False).sort_index()


def _refuse(table: pd.DataFrame, bad: pd.DataFrame, rule: str) -> None:
    cells = np.argwhere(bad.to_numpy())
    if len(cells):
        day, keyword = cells[0]
        raise ValueError(
            f"{rule}: {table.columns[keyword]!r} has {table.iat[day, keyword]} "
            f"on {table.index[day]:%Y-%m-%d}."
        )

"""The `Market`: daily CPCs by keyword, with where they came from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

AMOUNTS = ("clicks", "cost", "conversions")  # the tables that have the shape of `cpc`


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
    cost : DataFrame or None
        The money spent, in the same shape as ``cpc``. It includes spend that bought no
        clicks, and so has no CPC. By default it is ``cpc`` times ``clicks``, and None
        if the clicks are unknown.
    conversions : DataFrame or None
        The conversions, in the same shape, if the source has them.
    left_out : dict
        The money in a report's rows that is not in ``cost``, by reason, such as total rows.
        The two add up to the whole of the report's cost column.
    missing : float
        Money that a report shows was really spent, but that ``cost`` can't place, such as
        the excess of its own total over its rows.
    """

    cpc: pd.DataFrame
    clicks: pd.DataFrame | None = None
    currency: str | None = None
    source: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    unit: str = "keyword"
    cost: pd.DataFrame | None = None
    conversions: pd.DataFrame | None = None
    left_out: Mapping[str, float] = field(default_factory=dict)
    missing: float = 0.0

    def __post_init__(self) -> None:
        cpc = _checked(self.cpc, "cpc")
        _refuse(cpc, (cpc <= 0) | np.isinf(cpc), "cpc must be positive and finite, or NaN")
        days = pd.date_range(cpc.index[0], cpc.index[-1], name="date")
        settle = partial(object.__setattr__, self)  # the fields are frozen
        settle("cpc", cpc.reindex(days))
        for name in AMOUNTS:
            table = getattr(self, name)
            if table is not None:
                settle(name, _amounts(table, name, cpc).reindex(days, fill_value=0.0))
        if self.cost is not None:
            settle("cost", self.cost.fillna(0.0))
        elif self.clicks is not None:
            settle("cost", (self.cpc * self.clicks).fillna(0.0))
        notes = [self.notes] if isinstance(self.notes, str) else self.notes
        if not isinstance(notes, Iterable):
            raise ValueError(f"notes must be a sentence or several, got {notes!r:.60}.")
        settle("notes", tuple(notes))

    def __repr__(self) -> str:
        days, keywords = self.cpc.shape
        parts = [
            repr(self.source) if self.source else "",
            counted(keywords, self.unit),
            f"{counted(days, 'day')} from {self.cpc.index[0]:%Y-%m-%d}",
            self.currency,
            "simulated" if self.simulated else "",
        ]
        return f"Market({', '.join(filter(None, parts))})"


def part(
    market: Market, days: slice = slice(None), keywords: Iterable[str] | None = None
) -> Market:
    """Return a market on a range of its dates, and on some of its keywords."""
    columns = market.cpc.columns if keywords is None else list(keywords)
    tables = {name: getattr(market, name) for name in ("cpc", *AMOUNTS)}
    cut = {name: t.loc[days, columns] for name, t in tables.items() if t is not None}
    return replace(market, **cut)


def paid(
    cost: pd.DataFrame,
    clicks: pd.DataFrame,
    source: str,
    unit: str,
    currency: str | None = None,
) -> Market:
    """Return the market of the series that ever cost anything, given their cost and clicks."""
    spent = (cost > 0).any()
    cost, clicks = cost.loc[:, spent], clicks.loc[:, spent]
    priced = (cost > 0) & (clicks > 0)
    notes = [f"Each column is a whole {unit}, so its CPC also moves with its mix of ads."]
    unpriced = np.count_nonzero((cost > 0) & ~priced)
    if unpriced:
        notes.append(
            f"{unpriced:,} {unit}-days have cost without clicks. They have no price, and "
            "count as spend."
        )
    return Market(
        (cost / clicks).where(priced),
        clicks.where(priced, 0),
        currency,
        source,
        notes=tuple(notes),
        unit=unit,
        cost=cost,
    )


def plural(unit: str) -> str:
    """Return "campaigns" for "campaign", and "series" for itself."""
    return unit.removesuffix("s") + "s"


def counted(number: object, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{number:,} {noun if number == 1 else plural(noun)}"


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
    keywords = pd.Index(map(str, table.columns), name="keyword")
    for labels in (days, keywords):
        if labels.has_duplicates:
            repeated = labels[labels.duplicated()].astype(str)[0]
            raise ValueError(f"{name} has the {labels.name} {repeated!r} more than once.")
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}.") from None
    return pd.DataFrame(values, days, keywords, copy=False).sort_index()


def _amounts(table: pd.DataFrame, name: str, cpc: pd.DataFrame) -> pd.DataFrame:
    """Copy a table of counts or money, which must match `cpc`, in the order of its columns."""
    amounts = _checked(table, name)
    if not amounts.index.equals(cpc.index) or set(amounts) != set(cpc):
        raise ValueError(f"{name} must have the same days and keywords as cpc.")
    bad = (amounts < 0) | np.isinf(amounts)
    _refuse(amounts, bad, f"{name} must be finite and at least 0")
    return amounts.reindex(columns=cpc.columns)


def _refuse(table: pd.DataFrame, bad: pd.DataFrame, rule: str) -> None:
    cells = np.argwhere(bad.to_numpy())
    if len(cells):
        day, keyword = cells[0]
        raise ValueError(
            f"{rule}: {table.columns[keyword]!r} has {table.iat[day, keyword]} "
            f"on {table.index[day]:%Y-%m-%d}."
        )

"""The markets that a finding runs on, and the credit that its table carries."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

import pandas as pd

from adoptlib.chapter.checks import StoppedError
from adoptlib.data import Market, advertisers, datasets, load, read_report

UCL = ("ucl-us", "ucl-uk")
REAL = (*UCL, "accounts")  # the sets on which single days are scored
ADVERTISERS = tuple(datasets.PAID)  # the sets that hold the 18 advertisers

Data: TypeAlias = Market | str | os.PathLike[str] | None

_load = cache(load)
_advertisers = cache(advertisers)


def data_sets(market: Data, usual: Sequence[str] = REAL) -> dict[str, Market]:
    """Return, by name, the markets that a finding runs on. It never downloads.

    ``market`` is a `Market`, a data set's name, a report's path, or None for the ``usual``
    sets. `ADVERTISERS` gives a market for each of the 18.
    """
    if market is None and tuple(usual) == ADVERTISERS:
        _need(usual)
        return dict(_advertisers())
    if isinstance(market, str) and market == "brands":
        raise ValueError("the brands are six markets: pass one, such as load('brands', 1)")
    if market is None or (isinstance(market, str) and market in datasets.NAMES):
        names = usual if market is None else [market]
        _need(names)
        return {name: _load(name) for name in names}
    if isinstance(market, str | os.PathLike):
        market = read_report(market)
    if not isinstance(market, Market):
        raise ValueError(
            "market must be a Market, a data set's name or a report's path, got "
            f"{type(market).__name__}"
        )
    return {market.source or "your market": market}


def _need(names: Sequence[str]) -> None:
    if missing := [name for name in names if not datasets.at_hand(name)]:
        raise StoppedError(
            f"This needs the data itself, and {', '.join(missing)} is not at hand. Pass "
            "market= a report of your own, or market='simulated', or fetch the data with: "
            "python -m adoptlib.data"
        )


def described(data: Sequence[str] | Market) -> str:
    """Name a market, or some data sets, for a sentence."""
    if isinstance(data, str):
        data = _load(data) if data == "simulated" else [data]
    if not isinstance(data, Market):
        return f"real data ({', '.join(data)})"
    name = data.source or "your market"
    return "a SIMULATED market" if data.simulated else name


def credited(
    table: pd.DataFrame, data: Sequence[str] | Market, usual: bool = True
) -> pd.DataFrame:
    """Note on a finding's table which data it is of, and whether that is its ``usual`` data."""
    credit = source(data) if isinstance(data, Market) else f"Data: {', '.join(data)}"
    table.attrs |= {"data": described(data), "source": credit, "usual": usual}
    return table


def source(of: Market | pd.DataFrame) -> str:
    """Return a line for the foot of a figure drawn from a market, or from a finding's table."""
    if isinstance(of, Market):
        return f"Data: {'a simulated market' if of.simulated else of.source or 'yours'}"
    return str(_credit(of)["source"])


def is_real(table: pd.DataFrame) -> bool:
    """Say whether a finding's table is of the real data sets that its chapter discusses."""
    return bool(_credit(table)["usual"])


def _credit(table: pd.DataFrame) -> dict:
    if "source" not in table.attrs:
        raise ValueError("pass the table as the finding returned it, which says its data")
    return table.attrs

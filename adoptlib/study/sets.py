"""What a finding's ``market`` argument means."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

from adoptlib.data import Market, load, read_report
from adoptlib.data.datasets import NAMES, at_hand

UCL = ("ucl-us", "ucl-uk")
REAL = (*UCL, "accounts")  # the sets on which single days are scored

Data: TypeAlias = Market | str | os.PathLike[str] | None

_load = cache(load)  # one object a set, so that results can be cached by market


def need(names: Sequence[str]) -> Sequence[str]:
    """Return the names of some data sets, or refuse them if one is not at hand."""
    if missing := [name for name in names if not at_hand(name)]:
        raise ValueError(
            f"other choices need the data itself, and {', '.join(missing)} is not at hand. Pass "
            "market= a report of your own, or market='simulated', or fetch the data with: "
            "python -m adoptlib.data"
        )
    return names


def data_sets(market: Data, usual: Sequence[str] = REAL) -> dict[str, Market]:
    """Return, by name, the markets that a finding runs on. It never downloads.

    ``market`` is a `Market`, a data set's name, a report's path, or None for ``usual``.
    """
    if isinstance(market, str) and market == "brands":
        raise ValueError("the brands are six markets: pass one, such as load('brands', 1)")
    if market is None or (isinstance(market, str) and market in NAMES):
        return {name: _load(name) for name in need(usual if market is None else [market])}
    if isinstance(market, str | os.PathLike):
        market = read_report(market)
    if not isinstance(market, Market):
        raise ValueError(
            "market must be a Market, a data set's name or a report's path, got "
            f"{type(market).__name__}"
        )
    return {market.source or "your market": market}

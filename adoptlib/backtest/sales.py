"""The rules of every backtest: when it sells, what is on sale, and what a model may see."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib._progress import progress
from adoptlib.contract import MONTH
from adoptlib.data import Market
from adoptlib.models.forecast import Forecast, walk
from adoptlib.models.gbm import GBM
from adoptlib.models.history import MIN_PRICES, up_to

START, EVERY = 70, 7  # the row of the first sale, and the days between sales
#: One date's results by column: numbers, or arrays that have an entry for each of its "keywords".
Sale = dict[str, Any]

PRICES = 24  # of the last month's days, for a keyword to be on sale


def rows(
    market: Market, days: int, start: int = START, every: int = EVERY
) -> Iterable[int]:
    """Return the rows of the sales, with progress, or refuse a history that has none."""
    if not isinstance(market, Market):
        raise ValueError(f"market must be a Market, got {type(market).__name__}")
    days = _checks.term(days)
    start = _checks.whole("start", start)
    if len(market.cpc) <= start + days:
        raise ValueError(
            f"the history is too short for a backtest: it has {len(market.cpc)} days and "
            f"needs {start + days + 1} ({start + 1} to fit on, then a term of {days})"
        )
    found = range(start, len(market.cpc) - days, _checks.whole("every", every, 1))
    return progress(found, "Backtest")


def replay(
    market: Market, rows: Iterable[int], sell: Callable[[int], Sale | None], if_none: str
) -> pd.DataFrame:
    """Make a sale on each row, and return their table, with each one's ``date`` first.

    ``sell(row)`` returns the sale's columns, or None if nothing could be sold that day. If that
    is so of every row, the error says ``if_none``.
    """
    tables = []
    for row in rows:
        sale = sell(row)
        if sale is not None:
            options_sold = len(sale["keywords"]) if "keywords" in sale else 1
            dates = market.cpc.index[[row] * options_sold]
            tables.append(pd.DataFrame({"date": dates} | sale))
    if not tables:
        raise ValueError(if_none)
    return pd.concat(tables, ignore_index=True)


def seed_on(row: int, seed: int) -> int:
    """Return the seed of one sale's draws. It does not depend on which other sales are made."""
    return int(np.random.default_rng([seed, row]).integers(2**52))


def on_sale(cpc: pd.DataFrame, row: int, min_prices: int = PRICES) -> pd.Index:
    """Return the keywords that may be sold on a day, dearest first."""
    month = cpc.iloc[up_to(row, MONTH)].to_numpy()
    seen = ~np.isnan(month)
    columns = np.flatnonzero(seen[-1] & (seen.sum(axis=0) >= min_prices))
    return cpc.columns[columns[np.argsort(-month[-1, columns], kind="stable")]]


def fitter(market: Market, model: Any, window: int | None = None) -> Callable[..., Any]:
    """Return what fits ``model`` up to a row, given the keywords on sale. Rows must rise."""
    fit = getattr(model, "fit", model) if isinstance(model, type) else model
    # Look through functools.partial, to the method and to the class that it is of.
    method, named = (fit.func, fit.keywords) if isinstance(fit, partial) else (fit, {})
    kind = model if isinstance(model, type) else getattr(method, "__self__", None)
    paper = isinstance(kind, type) and issubclass(kind, GBM)
    try:
        arguments = ["cpc"] if paper else ["cpc", "clicks"]
        inspect.signature(fit).bind(*arguments)
    except (TypeError, ValueError):
        raise ValueError(
            "model must be a class such as Forecast or GBM, with a fit(cpc, clicks), or a "
            f"function of (cpc, clicks) that returns a fitted model; got {model!r:.60}"
        ) from None
    is_forecasts_fit = getattr(method, "__func__", None) is vars(Forecast)["fit"].__func__
    if is_forecasts_fit and window is None:
        # The same as fitting afresh, but in one pass.
        step = walk(kind, market.cpc, market.clicks, named)
        return lambda row, names: step(row)
    if window is not None:
        length = _checks.whole("window", window, MIN_PRICES)
    else:
        length = MONTH if paper else len(market.cpc)

    def fitted(row: int, names: pd.Index) -> Any:
        past = up_to(row, length)
        if paper:  # other models may learn from the keywords that are not on sale
            return fit(market.cpc.iloc[past][names].copy())
        clicks = None if market.clicks is None else market.clicks.iloc[past].copy()
        return fit(market.cpc.iloc[past].copy(), clicks)

    return fitted


def fixed(rule: Any, past: pd.DataFrame, usual: pd.Series) -> pd.Series:
    """Return a sale's fixed CPCs: a multiple of the ``usual`` ones, or a function's choice."""
    if not callable(rule):
        return _checks.number("fixed_cpc", rule, 0) * usual
    chosen = rule(past.copy())
    if not isinstance(chosen, pd.Series | dict):
        raise ValueError(f"fixed_cpc must return a Series by keyword, got {chosen!r:.60}")
    return _checks.aligned(
        "fixed_cpc", pd.Series(chosen).reindex(usual.index), usual.index, 0
    )

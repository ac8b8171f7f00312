"""The backtest itself: on each sale date fit, quote and, a term later, settle."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array
from adoptlib.backtest import sales
from adoptlib.backtest.scores import Backtest, crps, rank
from adoptlib.contract import MONTH, RATE, TERM, AdOption, discount
from adoptlib.data import Market
from adoptlib.models.base import Gate, keywords_of
from adoptlib.models.gbm import GBM, is_gbm, plain
from adoptlib.models.history import MIN_PRICES
from adoptlib.pricing import black_scholes, price


def run(
    market: Market,
    model: Any,
    *,
    keywords: int = 1,
    days: int = TERM,
    every: int = sales.EVERY,
    start: int = sales.START,
    min_prices: int = sales.PRICES,
    window: int | None = None,
    fixed_cpc: float | Callable[[pd.DataFrame], pd.Series] = 1,
    rate: float = RATE,
    paths: int = 2000,
    seed: int = 0,
) -> Backtest:
    """Sell one-click options on past dates, priced on what was known then, and settle them.

    Exercise is at expiry. Every contract is priced twice: as it stands, and with a payout
    limit equal to the spot, which the results call ``capped``.

    Parameters
    ----------
    market
        The history. It needs at least ``start + days + 1`` days: 102 by default.
    model
        A model class, such as `Forecast` or `GBM`, or any function of ``(cpc, clicks)`` that
        returns a fitted model. It is fitted afresh on each sale date.
    keywords
        Keywords in a contract: 1, 2 or 3. Neighbours in price are put together, and the
        contract's spot is their mean.
    days, every, start
        The term, the days between sales, and the row of the first sale, counting from 0.
    min_prices
        A keyword is sold if it has a price that day and on this many of the last 31 days.
    window
        The days that the model is fitted on. By default that is 31 for `GBM` and its
        subclasses, as in the paper, and the whole past for any other model or function.
    fixed_cpc
        A multiple of that day's price, or a function that takes the CPCs so far and returns
        a fixed CPC by keyword, such as ``lambda cpc: cpc.tail(28).mean()``.
    rate
        The annual interest rate. Payouts are discounted to the sale date.
    paths, seed
        The draws behind each forecast, and behind each fee but GBM's, which is exact.

    Examples
    --------
    >>> import adoptlib as ad
    >>> result = ad.backtest.run(ad.load("simulated"), ad.Forecast, every=28)
    >>> list(result.summary().columns)
    ['value', 'low', 'high']
    """
    rows = sales.rows(market, days, start, every)
    size = _checks.whole("keywords", keywords, 1, 3)
    fit = sales.fitter(market, model, window)
    min_prices = _checks.whole("min_prices", min_prices, MIN_PRICES, MONTH)
    rate = _checks.rate(rate)
    paths = _checks.whole("paths", paths, 100)
    seed = _checks.whole("seed", seed)
    days = _checks.term(days)
    cpc = market.cpc

    def sell(row: int) -> sales.Sale | None:
        names = sales.on_sale(cpc, row, min_prices)
        if len(names) < size:
            return None
        fitted = fit(row, names)
        names = names[names.isin(keywords_of(fitted))]
        names = names[: len(names) - len(names) % size]  # whole contracts only
        if names.empty:
            return None
        spot, end = cpc.iloc[row][names], cpc.iloc[row + days][names]
        fixed = sales.fixed(fixed_cpc, cpc.iloc[: row + 1], spot)
        draws = Gate(fitted, list(names)).at_expiry(days, paths, sales.seed_on(row, seed))
        prices = spot.to_numpy(), fixed.to_numpy(), end.to_numpy()
        sale = _settle(*prices, draws, size, discount(days, rate))
        if is_gbm(fitted):
            sale["fee"], sale["capped_fee"] = _exact(
                fitted, fixed, sale["spot"], days, rate
            )
        return {"keywords": list(map(tuple, names.to_numpy().reshape(-1, size)))} | sale

    if_none = (
        f"no contract could be sold: on no sale date did {size} keyword(s) have a price "
        f"that day and on {min_prices} of the last {MONTH} days, and a place in the model"
    )
    return Backtest(sales.replay(market, rows, sell, if_none), math.ceil(days / every))


def _settle(
    spot: Array, fixed: Array, end: Array, draws: Array, size: int, worth: float
) -> dict[str, Any]:
    """Return one date's fees, payouts and scores. Each ``size`` keywords are a contract."""
    groups = np.arange(len(spot)).reshape(-1, size)

    def best(by_keyword: Array) -> Array:
        return by_keyword[..., groups].max(axis=-1)

    unit = spot[groups].mean(axis=1)
    saving = best(draws - fixed).clip(0)
    paid = best(end - fixed).clip(0)
    forecast = np.log(np.maximum(draws / spot, 1e-300))
    change = np.log(end / spot)
    known = ~np.isnan(change)
    joint = np.nan
    if known.any():
        joint = rank(forecast[:, known].mean(axis=1), change[known].mean())
    best_forecast, best_change = best(forecast), best(change)
    return {
        "spot": unit,
        "fee": worth * saving.mean(axis=0),
        "payout": worth * paid,
        "capped_fee": worth * np.minimum(saving, unit).mean(axis=0),
        "capped_payout": worth * np.minimum(paid, unit),
        "change": best_change,
        "crps": crps(best_forecast, best_change),
        "rank": rank(best_forecast, best_change),
        "joint_rank": joint,
    }


def _exact(model: GBM, fixed: pd.Series, caps: Array, days: int, rate: float) -> Array:
    """Return the paper's fees for a contract to each of ``caps``: uncapped, and capped."""
    if len(caps) == len(fixed):  # one keyword each, so all can be priced at once
        spot, sigma = model.spot[fixed.index], model.sigma[fixed.index]
        whole, above = (
            black_scholes(spot, level, sigma, days / DAYS_PER_YEAR, rate)
            for level in (fixed, fixed + caps)
        )
        return np.array([whole, np.maximum(whole - above, 0)])
    fees = []
    for at, cap in zip(np.arange(len(fixed)).reshape(len(caps), -1), caps, strict=True):
        options = (AdOption(fixed.iloc[at], days, max_saving=most) for most in (None, cap))
        part = plain(model, fixed.index[at])
        fees.append([price(option, part, rate).value for option in options])
    return np.array(fees).T

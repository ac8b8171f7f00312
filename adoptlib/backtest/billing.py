"""The backtest of next month's bill and its cap, beside the 28-day mean."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from adoptlib import _checks
from adoptlib._checks import Array
from adoptlib.backtest import intervals, sales, scores
from adoptlib.backtest.intervals import Score
from adoptlib.backtest.record import RECENT, Record, naive_deviations, recent
from adoptlib.contract import TERM, cap_payouts
from adoptlib.data import Market
from adoptlib.models import Forecast
from adoptlib.models.base import Gate, keywords_of
from adoptlib.models.history import MIN_PRICES, STALE_DAYS

_IMAGINED_MISS = 0.15  # of the naive bill, in logs


class Bills(Record):
    """What `bills` found.

    Attributes
    ----------
    sales : DataFrame
        A row per sale ``date``. Money is not discounted.

        - ``bill``: what the plan's clicks cost. ``naive``: their cost at the 28-day means.
        - ``expected``, ``median``, ``low`` (5%), ``high`` (95%): the model's forecast of it.
        - ``fee``, ``payout``: for a cap on each day's CPCs.
        - ``average_fee``, ``average_payout``: for a cap on the whole bill.
        - ``crps``, ``naive_crps``: each forecast's error on ln(bill). Lower is better.
        - ``rank``: the share of the model's forecast that lay below the bill.
    block : int
        How many sales in a row have overlapping terms, and so are resampled together.
    """

    def summary(self, level: float = 0.9, seed: int = 0) -> pd.DataFrame:
        """Return each score's ``value``, with an interval from ``low`` to ``high``.

        ``crps_ratio`` and ``error_ratio`` are the model's errors over the naive forecast's: below
        1, the model won. The error is the size of ln(bill / expected). ``bias`` is the expected
        bill over the real one, and ``coverage`` the share of bills inside the 90% range. The
        loss ratios are each cap's payouts over its fees. Money counts per unit of the naive bill.
        A score is NaN if it would divide by zero, and an interval if the history is too short.
        """
        t = self.sales
        money = t.drop(columns="date").div(t["naive"], axis=0)
        error = abs(np.log(t["bill"] / t["expected"])).round(12)
        naive_error = abs(np.log(t["bill"] / t["naive"])).round(12)
        found = {
            "crps_ratio": Score(t["crps"], t["naive_crps"]),
            "error_ratio": Score(error, naive_error),
            "bias": Score(money["expected"], money["bill"]),
            "coverage": scores.coverage(t["rank"], money["naive"]),
            "loss_ratio": Score(money["payout"], money["fee"]),
            "average_loss_ratio": Score(money["average_payout"], money["average_fee"]),
        }
        return intervals.table(found, t["date"], self.block, level, seed)


def bills(
    market: Market,
    model: Any = Forecast,
    *,
    keywords: Sequence[str] | None = None,
    days: int = TERM,
    every: int = sales.EVERY,
    start: int = sales.START,
    window: int | None = None,
    fixed_cpc: float | Callable[[pd.DataFrame], pd.Series] = 1,
    weekdays: bool = False,
    paths: int = 400,
    seed: int = 0,
) -> Bills:
    """Forecast an advertiser's bill on past dates, price a cap on it, and settle both.

    The plan holds each of ``keywords`` (by default all) that the model knows, and that has 10
    prices in the last 28 days, one of them in the last 7. It buys their daily clicks of those
    days, or one a day if the clicks are unknown: evenly or, with ``weekdays``, in their weekly
    pattern. ``fixed_cpc`` is a multiple of each one's mean CPC in those days, or a function as in
    `run`, which also explains the other arguments.

    A day on which a keyword then had no price is left out of the forecast and the bill alike. A
    sale is skipped if that leaves under half its clicks. The naive forecast is log-normal about
    the plan's cost at the 28-day means, and as wide as its own last 52 settled errors and four
    imagined ones of 15%. On a calm, short history that is too wide, so go by ``error_ratio``.

    Examples
    --------
    >>> import adoptlib as ad
    >>> result = ad.backtest.bills(ad.load("simulated"), ad.Forecast, every=28)
    >>> len(result.sales)
    10
    """
    rows = sales.rows(market, days, start, every)
    days = _checks.term(days)
    names = market.cpc.columns
    wanted = names if keywords is None else _checks.labels("keywords", keywords)
    unknown = wanted.difference(names)
    if len(unknown):
        raise ValueError(f"the market has no keyword {_checks.listing(unknown)}")
    chosen = names.isin(wanted)

    def plan(row: int) -> Array:
        shape = _weekly_pattern(market, row, days) if weekdays else np.ones((days, 1))
        return shape * np.where(chosen, _steady_clicks(market, row), 0)

    fit = sales.fitter(market, model, window)
    return replay(market, fit, plan, rows, days, every, fixed_cpc, paths, seed)


def replay(
    market: Market,
    fit: Callable[..., Any],
    plan: Callable[[int], Array],
    rows: Iterable[int],
    days: int,
    every: int,
    fixed_cpc: float | Callable[[pd.DataFrame], pd.Series],
    paths: int,
    seed: int,
) -> Bills:
    """Score any ``plan``, as `bills` does its own.

    Given a row, ``plan`` returns the clicks to buy, by day and keyword.
    """
    paths = _checks.whole("paths", paths, 100)
    seed = _checks.whole("seed", seed)
    cpc = market.cpc

    def sell(row: int) -> sales.Sale | None:
        clicks = plan(row)
        planned = clicks.any(axis=0)
        if not planned.any():
            return None
        fitted = fit(row, cpc.columns[planned])
        at = np.flatnonzero(planned & cpc.columns.isin(keywords_of(fitted)))
        real = cpc.to_numpy()[row + 1 : row + days + 1, at]
        bought = np.where(np.isnan(real), 0, clicks[:, at])
        if not bought.any() or bought.sum() < clicks[:, at].sum() / 2:
            return None
        means = pd.Series(mean_cpc(market, row)[at], cpc.columns[at])
        fixed = sales.fixed(fixed_cpc, cpc.iloc[: row + 1], means).to_numpy()
        chunks = Gate(fitted, means.index).paths(days, paths, sales.seed_on(row, seed))
        drawn = np.hstack([settle(chunk[:, 1:], bought, fixed) for chunk in chunks])
        outcome = settle(np.nan_to_num(real)[None], bought, fixed)[:, 0]
        return {"naive": bought.sum(axis=0) @ means.to_numpy()} | _scored(drawn, outcome)

    if_none = (
        f"no bill could be scored: a keyword needs {MIN_PRICES} prices in the {RECENT} days "
        "before a sale, and the plan a price for half its clicks in the term"
    )
    table = sales.replay(market, rows, sell, if_none)
    misses = np.log(table["bill"] / table["naive"]).to_numpy()
    deviations = naive_deviations(table["date"], misses, days, _IMAGINED_MISS)
    table["naive_crps"] = _normal_crps(misses, deviations)
    return Bills(table, math.ceil(days / every))


def mean_cpc(market: Market, row: int) -> Array:
    """Return each keyword's cost over its clicks in the 28 days up to ``row``."""
    cpc = market.cpc.to_numpy()[recent(row)]
    clicks = _recent_clicks(market, row)
    # Prices whose clicks are all blank count equally.
    weights = np.where(clicks.any(axis=0), clicks, ~np.isnan(cpc))
    total = weights.sum(axis=0)
    return np.nansum(cpc * weights, axis=0) / np.where(total > 0, total, np.nan)


def _recent_clicks(market: Market, row: int) -> Array:
    """Return the clicks behind the last 28 days' prices: one for each, if they are unknown."""
    clicks = 1.0 if market.clicks is None else market.clicks.to_numpy()[recent(row)]
    return np.nan_to_num(np.where(np.isnan(market.cpc.to_numpy()[recent(row)]), 0, clicks))


def _steady_clicks(market: Market, row: int) -> Array:
    """Return each keyword's recent clicks a day, or 0 if it has too few prices to be planned."""
    seen = ~np.isnan(market.cpc.to_numpy()[recent(row)])
    steady = (seen.sum(axis=0) >= MIN_PRICES) & seen[-STALE_DAYS:].any(axis=0)
    daily = 1.0 if market.clicks is None else _recent_clicks(market, row).mean(axis=0)
    return np.where(steady, daily, 0)


def _weekly_pattern(market: Market, row: int, days: int) -> Array:
    """Return each keyword's share of its usual clicks on each day of a term, with mean 1."""
    if market.clicks is None or row < RECENT - 1:
        return np.ones((days, market.cpc.shape[1]))
    clicks = np.nan_to_num(market.clicks.to_numpy()[recent(row)])
    week = clicks.reshape(4, 7, -1).sum(axis=0) + 2  # a thin keyword's is nearly flat
    term = week[np.arange(days) % 7]
    return term / term.mean(axis=0)


def settle(cpc: Array, clicks: Array, fixed: Array) -> Array:
    """Return the bill, and what each cap pays, on paths shaped (paths, days, keywords)."""
    bill = np.einsum("pdk,dk->p", cpc, clicks)
    caps = [
        cap_payouts(way, cpc, clicks, fixed).sum(axis=1) for way in ("daily", "average")
    ]
    return np.array([bill, *caps])


def _scored(drawn: Array, outcome: Array) -> dict[str, Any]:
    """Return a sale's columns, from what `settle` gave on the model's paths and on the real one."""
    sale = {}
    sale["bill"], sale["payout"], sale["average_payout"] = outcome
    sale["expected"], sale["fee"], sale["average_fee"] = drawn.mean(axis=1)
    sale["low"], sale["median"], sale["high"] = np.quantile(drawn[0], [0.05, 0.5, 0.95])
    logs = np.log(np.maximum(drawn[0], 1e-300))
    real = np.log(sale["bill"])
    return sale | {"crps": scores.crps(logs, real), "rank": float(scores.rank(logs, real))}


def _normal_crps(misses: Array, sd: Array) -> Array:
    """Return the CRPS of normal forecasts that missed by so much, in closed form."""
    z = misses / sd
    return sd * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / math.sqrt(math.pi))

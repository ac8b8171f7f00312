"""A plan's future, by simulation, and a verdict on it from its own past."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from adoptlib import backtest
from adoptlib._checks import Array
from adoptlib.contract import RATE
from adoptlib.data import Market
from adoptlib.data.reports.words import counted
from adoptlib.models import Forecast
from adoptlib.models.base import Gate
from adoptlib.pricing import Estimate
from adoptlib.pricing.plans import discounts

CAVEAT = (
    "Your own CPC depends on your bids and ads, so it is not a market price. This is a "
    "valuation, not an offer from any platform."
)
_SALES = 104  # at most, so two years
_FAR = 1.5  # payouts must be this far from fees, and surely so, to condemn them


def simulate(
    model: Forecast, daily: pd.DataFrame, fixed: pd.Series, levels: Any, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame, Array]:
    """Simulate buying the clicks in ``daily``, a row a day, at auction and under caps.

    Return each keyword's bill on each path, the table of `Budget.caps` for these ``levels`` of the
    ``fixed`` CPCs, and each path's cost under the daily cap at the first level.
    """
    clicks, bought, worth = daily.sum(), daily.to_numpy(), discounts(len(daily), RATE)[1:]
    paths, parts, excess = int(np.clip(6e7 / daily.size, 400, 20_000)), [], []
    for cpc in Gate(model, clicks.index).paths(len(daily), paths, seed):
        parts.append(np.einsum("pdk,dk->pk", cpc[:, 1:], bought))
        over = ((cpc[:, 1:] - x * fixed.to_numpy()).clip(0) for x in levels)
        excess.append([np.einsum("pdk,dk->pd", each, bought) for each in over])
    bills, rows, costs = pd.DataFrame(np.vstack(parts), columns=clicks.index), {}, {}
    total = bills.to_numpy().sum(axis=1)
    for level, by_day in zip(levels, np.concatenate(excess, axis=1), strict=True):
        limit = level * clicks @ fixed
        at_the_end = (total - limit).clip(0)[:, None]
        for settle, paid in (("daily", by_day), ("average", at_the_end)):
            today = paid @ worth[-paid.shape[1] :]
            fee, error = today.mean(), stats.sem(today) if today.any() else math.inf
            costs[settle, level] = cost = total - paid.sum(axis=1) + fee
            rows[settle, level] = fee, error, np.quantile(cost, 0.95), limit + fee
    caps = pd.DataFrame(rows, ["fee", "stderr", "high", "most"]).T.sort_index()
    return bills, caps.rename_axis(["settle", "level"]), costs["daily", levels[0]]


def fee(caps: pd.DataFrame, settle: str) -> Estimate:
    """Return the fee at level 1. If few paths paid, so that its error is large, it says so."""
    value, error = map(float, caps.loc[(settle, 1), ["fee", "stderr"]])
    return Estimate(value, error, "monte-carlo", converged=error < value / 4)


def spread(costs: pd.DataFrame) -> pd.DataFrame:
    """Return the ``low`` (5%), ``expected`` and ``high`` (95%) of each column, and the error."""
    columns = {"low": costs.quantile(0.05), "expected": costs.mean()}
    return pd.DataFrame(columns | {"high": costs.quantile(0.95), "stderr": costs.sem()})


@dataclass(frozen=True)
class Trust:
    """A backtest of a plan on the report's own past, and what to make of it.

    ``verdict`` is "untested", "inconclusive", "consistent", "too low" or "too high", of the daily
    cap's fees. ``record`` is None if it is untested. A quote adds the option's ``scores``.
    """

    verdict: str
    text: str
    scores: dict[str, pd.DataFrame] = field(default_factory=dict)
    record: backtest.Bills | None = None


def judge(
    market: Market, keywords: Sequence[Any] | None, days: int, **choices: Any
) -> Trust:
    """Backtest the plan, with a sale each week that leaves the last to settle on the last day."""
    size = market.cpc.shape[1] if keywords is None else len(keywords)
    last, first = len(market.cpc) - 1 - days, backtest.sales.START
    start = max(first + (last - first) % 7 * (last > first), last - 7 * (_SALES - 1))
    paths = int(np.clip(4e6 / (days * size), 100, 400))
    try:
        record = backtest.bills(
            market, keywords=keywords, days=days, start=start, paths=paths, **choices
        )
    except ValueError as error:
        return Trust("untested", f"Untested: {error}. Treat these figures as rough.")
    return verdict(record)


def verdict(record: backtest.Bills) -> Trust:
    """Say what a record shows of the daily cap's fees, and of the 28-day mean."""
    scores, dates = record.summary(), len(record.sales)
    value, low, high = scores.loc["loss_ratio"]
    enough = dates >= 6 * record.block
    if record.sales[["fee", "payout"]].sum().max() < 1e-3 * record.sales["bill"].sum():
        word, lead = "inconclusive", "The cap has been worth too little to judge."
    elif low > 1 and value > _FAR:
        word, lead = "too low", "No: the cap's fees have been too low."
    elif high < 1 and value < 1 / _FAR:
        word, lead = "too high", "No: the cap's fees have been too high."
    elif np.isnan(low):
        word, lead = "inconclusive", "Too little history to tell."
    elif enough and not low <= 1 <= high:
        word, lead = "consistent", "Nearly: the fees have been out, but not by much."
    elif not enough or low < 0.5 or high > 2:
        word, lead = "inconclusive", "Only roughly: the past can't pin the fees down."
    else:
        word, lead = "consistent", "The record fits, though the past is no promise."
    misses = record.sales[["expected", "naive"]].div(record.sales["bill"], axis=0) - 1
    ours, plain = misses.abs().mean().round(3)
    text = f"{lead} We ran this plan from {counted(dates, 'past date')}. "
    if np.isfinite(value):
        ends = "" if np.isnan(low) else f" (90% interval {low:.2f} to {high:.2f})"
        text += f"The daily cap paid {value:.2f} times its fees{ends}. "
    text += (
        f"The bill fell in the 90% range {scores.loc['coverage', 'value']:.0%} of the time. The "
        f"expected bill was out by {ours:.1%} on average, and the plain 28-day mean by "
        f"{plain:.1%}.{' So the plain mean did better.' * bool(plain < ours)}"
    )
    return Trust(word, text, record=record)

"""What a plan's clicks may cost, at auction and under caps, by simulation."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from adoptlib._checks import Array
from adoptlib.contract import RATE, cap_payouts, daily_discounts
from adoptlib.models.base import Gate
from adoptlib.planning.purchase import Purchase
from adoptlib.pricing import Estimate

CAVEAT = (
    "Your own CPC depends on your bids and ads, so it is not a market price. This is a "
    "valuation, not an offer from any platform."
)
_PRICES = 6e7  # simulated in all, which takes a few seconds
_FEWEST_PATHS, _MOST_PATHS = 400, 20_000


@dataclass(frozen=True)
class Outlook:
    """The simulated paths of a plan.

    ``bills`` has each series' bill on each path, and ``refund`` what the cap on the whole bill
    pays there, at level 1. ``caps`` and ``outcomes`` are as in `Budget`.
    """

    bills: pd.DataFrame
    refund: Array
    caps: pd.DataFrame
    outcomes: pd.DataFrame


def simulate(plan: Purchase, levels: Sequence[float], seed: int) -> Outlook:
    """Simulate a plan, and price both caps at these ``levels`` of its fixed CPCs."""
    bills, payouts = _paths(plan, levels, seed)
    total = bills.sum(axis=1).to_numpy()
    rows, costs = {}, {}
    for (settle, level), by_day in payouts.items():
        today = by_day @ daily_discounts(len(plan.daily), RATE)
        fee = today.mean()
        # If no path paid, the paths say nothing of the fee's error.
        error = stats.sem(today) if today.any() else math.inf
        costs[settle, level] = total - by_day.sum(axis=1) + fee
        most = level * plan.clicks @ plan.fixed_cpc + fee
        rows[settle, level] = fee, error, np.quantile(costs[settle, level], 0.95), most
    caps = pd.DataFrame(rows, ["fee", "stderr", "high", "most"]).T.sort_index()
    return Outlook(
        bills=bills,
        refund=payouts["average", 1].sum(axis=1),
        caps=caps.rename_axis(["settle", "level"]),
        outcomes=pd.DataFrame({"auction": total, "with_cap": costs["daily", 1]}),
    )


def _paths(plan: Purchase, levels: Sequence[float], seed: int) -> tuple[pd.DataFrame, dict]:
    """Return the bills by path and series, and each cap's payouts by path and day."""
    clicks, fixed = plan.daily.to_numpy(), plan.fixed_cpc.to_numpy()
    paths = int(np.clip(_PRICES / clicks.size, _FEWEST_PATHS, _MOST_PATHS))
    bills, payouts = [], defaultdict(list)
    for chunk in Gate(plan.model, plan.daily.columns).paths(len(clicks), paths, seed):
        cpc = chunk[:, 1:]  # day 0 is today
        bills.append(np.einsum("pdk,dk->pk", cpc, clicks))
        for settle, level in product(("daily", "average"), levels):
            payouts[settle, level].append(cap_payouts(settle, cpc, clicks, level * fixed))
    table = pd.DataFrame(np.vstack(bills), columns=plan.daily.columns)
    return table, {cap: np.vstack(chunks) for cap, chunks in payouts.items()}


def fee(caps: pd.DataFrame, settle: str) -> Estimate:
    """Return the fee at level 1. If few paths paid, so that its error is large, it says so."""
    value, error = map(float, caps.loc[(settle, 1), ["fee", "stderr"]])
    return Estimate(value, error, "monte-carlo", converged=error < value / 4)


def spread(costs: pd.DataFrame) -> pd.DataFrame:
    """Return the ``low`` (5%), ``expected`` and ``high`` (95%) of each column, and the error."""
    columns = {"low": costs.quantile(0.05), "expected": costs.mean()}
    return pd.DataFrame(columns | {"high": costs.quantile(0.95), "stderr": costs.sem()})

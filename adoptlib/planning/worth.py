"""How much of a bad month a cap removes.

A cap pays when prices rise. Spend also rises with clicks, and then the cap pays nothing. So we
pair each simulated path of prices with a spend, as closely as the two have gone together.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats

from adoptlib._checks import Array
from adoptlib.models.spend import SpendModel, Spread

_IMAGINED_TERMS = 4  # in which clicks and prices were independent, beside the real ones


def of_cap(costs: Array, refund: Array, fee: float) -> pd.Series:
    """Return `Budget.cap_worth`, given each path's whole cost and what the cap pays on it."""
    high = np.quantile(costs, 0.95)
    capped_high = np.quantile(costs - refund + fee, 0.95)
    return pd.Series(
        {"fee": fee, "overrun": high - costs.mean(), "removed": high - capped_high}
    )


def paired_spends(bills: Array, spend: Spread, model: SpendModel, seed: int) -> Array:
    """Return a spend for each simulated bill. Each keeps its own distribution.

    This is a Gaussian copula: turn the bills' ranks into normal draws, blend those with
    independent ones, and let the blend's ranks order the spends.
    """
    if not bills.all():
        return np.zeros_like(bills)  # the ads don't run in this term
    shares = (np.arange(len(bills)) + 0.5) / len(bills)
    spends = spend.quantile(shares)
    link = _correlation(np.log(bills).std(), np.log(spends).std(), model)
    of_prices = stats.norm.ppf(shares)[_ranks(bills)]
    of_clicks = np.random.default_rng(seed).standard_normal(len(bills))
    return spends[_ranks(link * of_prices + np.sqrt(1 - link**2) * of_clicks)]


def _ranks(values: Array) -> np.ndarray:
    return values.argsort().argsort()


def _correlation(price_sd: float, spend_sd: float, model: SpendModel) -> float:
    """Return the correlation of the misses in spend and in price, steadied by a plain guess."""
    # If clicks are independent of prices, it is the ratio of the two spreads. If spend is the
    # steadier, as under daily budgets, clicks must be offsetting prices: take the inverse.
    guess = min(price_sd, spend_sd) / max(price_sd, spend_sd, 1e-12)
    more, dearer = model.misses(model.today)
    if len(more) < 3:
        return guess
    moved = min(more.std(), dearer.std()) > 1e-9
    seen = np.corrcoef(more, dearer)[0, 1] if moved else 0.0
    terms = len(more) * min(7 / model.days, 1)  # weekly misses overlap
    return float(np.average([seen, guess], weights=[terms, _IMAGINED_TERMS]))

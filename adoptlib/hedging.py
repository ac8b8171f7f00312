"""Delta hedging along paths, and the paper's arbitrage test (section 4.2, appendix B)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array
from adoptlib.contract import RATE, AdOption, Terms, is_papers_own
from adoptlib.models.base import align
from adoptlib.models.gbm import GBM, need_gbm
from adoptlib.pricing.batch import price_and_deltas

__all__ = ["arbitrage", "hedge"]


def hedge(
    option: AdOption,
    model: GBM,
    paths: ArrayLike,
    rate: float = RATE,
    *,
    days: ArrayLike | None = None,
    fee: float | None = None,
    strategy: str = "self-financing",
    cost: float = 0,
    holdings: bool = False,
) -> Any:
    """Buy the option, sell its deltas short, and follow that portfolio to expiry.

    Parameters
    ----------
    option
        Exact match on up to three keywords, with no payout limit, exercised at expiry.
    model
        Supplies the volatilities and correlations behind the deltas.
    paths
        CPCs shaped (paths, dates, the model's keywords), from any source.
    days
        The day of each date, rising from 0 to ``option.days``. Evenly spaced by default.
    fee
        What was paid for all the clicks. By default, the model's price at the first date.
    strategy
        ``"self-financing"`` resets the deltas at each date, through a bank account.
        ``"static"`` keeps the first deltas. ``"literal"`` resets them but ignores the
        cost of doing so, as the paper's equation 20 does if read as it stands.
    cost
        What each trade costs, as a share of its value: 0.01 is 1%. That includes the first sale,
        and buying the clicks back at expiry. It is borrowed until then, and comes off the ``end``.
    holdings
        Whether to return the clicks held too.

    Returns
    -------
    DataFrame
        A row per path, in money: the portfolio's value at the ``start`` and the ``end``;
        its ``error``, which is the end less the start with interest; and the option's
        own ``payoff``. The paper's growth rate is ``end / start - 1``.
    DataFrame
        Second in a pair, if ``holdings`` is true: the clicks of each keyword that are held from
        each ``day`` of each ``path``. They are negative, being sold short.
    """
    terms = align(option, model)
    rate = _checks.rate(rate)
    need_gbm(model, "hedge")
    if not is_papers_own(option) or option.exercise != "expiry" or len(terms.keywords) > 3:
        raise ValueError(
            "option must be exact match on at most 3 keywords, with no max_saving, "
            "exercised at expiry"
        )
    _checks.choice("strategy", strategy, ("self-financing", "static", "literal"))
    cost = _checks.number("cost", cost, 0, 1)
    if cost and strategy == "literal":
        raise ValueError("the literal strategy ignores its trades, so it can't take a cost")
    cpc = _checked_paths(paths, len(model.keywords))[:, :, terms.columns]
    when = _checked_days(days, cpc.shape[1], option.days)
    if strategy != "self-financing":
        cpc, when = cpc[:, [0, -1]], when[[0, -1]]
    left = (option.days - when) / DAYS_PER_YEAR

    value, delta = _values_and_deltas(terms, model, cpc[:, :-1], left[:-1], rate)
    paid = value[:, 0] if fee is None else _checks.number("fee", fee, 0) / option.clicks
    start = paid - (delta[:, 0] * cpc[:, 0]).sum(axis=1)
    payoff = terms.payoff(cpc[:, -1])
    if strategy == "literal":  # at expiry the delta is one click of the keyword exercised
        exercised = terms.gains(cpc[:, -1]).argmax(axis=1)
        end = np.where(payoff > 0, -terms.fixed_cpc[exercised], 0)
    else:
        end = payoff + _trading_profit(delta, cpc, np.exp(rate * left), cost)
    error = end - start * np.exp(rate * option.years)
    columns = {"start": start, "end": end, "error": error, "payoff": payoff}
    table = option.clicks * pd.DataFrame(columns)
    if not holdings:
        return table
    index = pd.MultiIndex.from_product([table.index, when[:-1]], names=["path", "day"])
    held = -option.clicks * delta.reshape(len(index), -1)
    return table, pd.DataFrame(held, index, terms.keywords)


def arbitrage(growth: ArrayLike, benchmark: float, epsilon: float = 0.05) -> Any:
    """Return the paper's α (equation 18): how far ``growth`` is outside benchmark ± ε.

    All three are returns over the whole term. Zero means that no arbitrage is flagged.

    Examples
    --------
    >>> import adoptlib as ad
    >>> ad.hedging.arbitrage([0.03, 0.10, -0.10], benchmark=0.01).round(2).tolist()
    [0.0, 0.04, -0.06]
    """
    excess = _checks.floats("growth", growth) - _checks.number("benchmark", benchmark)
    if np.isnan(excess).any():
        raise ValueError("growth must not be NaN")
    epsilon = _checks.number("epsilon", epsilon, 0)
    return excess - np.clip(excess, -epsilon, epsilon)


def _trading_profit(delta: Array, cpc: Array, growth: Array, cost: float) -> Array:
    """Return what the trades have brought in by expiry. Money on each date grows by ``growth``."""
    sold = np.diff(delta, axis=1, prepend=0, append=0) * cpc  # in money, on each date
    income = sold[:, 1:].sum(axis=2) @ growth[1:]  # the first sale is counted in the start
    charges = cost * abs(sold).sum(axis=2) @ growth
    return income - charges


def _values_and_deltas(
    terms: Terms, model: GBM, cpc: Array, years: Array, rate: float
) -> tuple[Array, Array]:
    """Price every date of every path in one batch."""
    at = terms.columns
    value, delta = price_and_deltas(
        cpc.reshape(-1, len(at)),
        terms.fixed_cpc,
        model.sigma.to_numpy()[at],
        model.corr.to_numpy()[np.ix_(at, at)],
        np.tile(years, len(cpc)),
        rate,
    )
    return value.reshape(cpc.shape[:2]), delta.reshape(cpc.shape)


def _checked_paths(paths: ArrayLike, keywords: int) -> Array:
    cpc = _checks.floats("paths", paths)
    if cpc.ndim != 3 or not len(cpc) or cpc.shape[1] < 2 or cpc.shape[2] != keywords:
        raise ValueError(
            f"paths must be shaped (paths, 2 or more dates, {keywords}), got {cpc.shape}"
        )
    if not (np.isfinite(cpc) & (cpc > 0)).all():
        raise ValueError("paths must be positive and finite: drop the gaps, and pass days")
    return cpc


def _checked_days(days: ArrayLike | None, dates: int, term: float) -> Array:
    when = np.linspace(0, term, dates) if days is None else _checks.floats("days", days)
    if (
        when.shape != (dates,)
        or when[0] != 0
        or when[-1] != term
        or not all(np.diff(when) > 0)
    ):
        raise ValueError(f"days must be {dates} numbers rising from 0 to the term, {term}")
    return when

"""The price of a `Plan`, and `payouts`, for many contracts on shared paths."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array
from adoptlib.contract import (
    RATE,
    AdOption,
    Plan,
    Terms,
    cap_payouts,
    daily_discounts,
    discount,
)
from adoptlib.models.base import Model, align, keywords_of, path_count
from adoptlib.models.forecast import is_forecast
from adoptlib.models.gbm import is_gbm
from adoptlib.pricing import exercise
from adoptlib.pricing._fast import mixture
from adoptlib.pricing.estimate import Estimate
from adoptlib.pricing.monte_carlo import average, rounds
from adoptlib.pricing.one_keyword import black_scholes
from adoptlib.pricing.request import Request, pricing_gate

_NEGLIGIBLE = 1e-9  # of the bill


def price(request: Request, method: str) -> Estimate:
    """Price a plan: exactly if its cap is daily and the model allows, else by simulation."""
    if method not in ("auto", "monte-carlo"):
        raise ValueError(f"a Plan takes the method 'auto' or 'monte-carlo', got {method!r}")
    plan = request.contract
    known = _bill_and_daily_fee(request) if method == "auto" else None
    if known is not None:
        bill, daily_fee = map(float, known)
        is_one_price = plan.days == 1 and len(request.terms.keywords) == 1
        if plan.settle == "daily" or is_one_price:
            formula = "black-scholes" if is_gbm(request.model) else "one-factor"
            return Estimate(daily_fee, 0.0, formula)
        # A cap on the whole bill pays no more than a daily one, and no sooner.
        if daily_fee <= _NEGLIGIBLE * bill and request.rate >= 0:
            return Estimate(0.0, daily_fee, "certain")
    found = average(_sampled(request, known), request.tolerance, np.inf)
    # A cap never pays less than 0, though its controls can take the mean there.
    return replace(found, value=max(found.value, 0.0))


def _bill_and_daily_fee(request: Request) -> Array | None:
    """Return today's worth of the bill and of a daily cap, if the model has a formula.

    A daily cap is a one-keyword option on each day. So is the bill, at a fixed CPC of 0.
    """
    days: Any = np.arange(1, request.contract.days + 1)
    levels = np.outer([0, 1], request.terms.fixed_cpc)
    model: Any = request.gate.model
    if is_gbm(request.model):
        years = days[:, None, None] / DAYS_PER_YEAR
        calls = black_scholes(model.spot, levels, model.sigma, years, request.rate)
    elif is_forecast(model):
        calls = np.array([[mixture.calls(model, day, x) for x in levels] for day in days])
        calls *= discount(days[:, None, None], request.rate)
    else:
        return None
    return calls.mean(axis=0) @ request.contract.clicks.to_numpy()


def _sampled(request: Request, known: Array | None) -> Iterator[Array]:
    """Yield batches of a plan's discounted payouts.

    If the bill's and the daily cap's means are ``known``, they are control variates: we take off
    the part of each payout that their luck explains. The first batch only measures that part.
    """
    plan, gate, rate = request.contract, request.gate, request.rate
    fixed = request.terms.fixed_cpc
    slopes = None
    for paths, seed in rounds(gate.width * (plan.days + 1), request.seed):
        for cpc in gate.paths(plan.days, paths, seed):
            paid = _discounted(plan, plan.settle, cpc, fixed, rate)
            if known is None:
                yield paid
                continue
            bill = _discounted(plan, "daily", cpc, 0 * fixed, rate)
            daily_cap = _discounted(plan, "daily", cpc, fixed, rate)
            controls = np.column_stack([bill, daily_cap])
            if slopes is None:
                slopes = np.linalg.lstsq(controls - controls.mean(axis=0), paid)[0]
            else:
                yield paid - (controls - known) @ slopes


def _discounted(plan: Plan, settle: str, cpc: Array, fixed: Array, rate: float) -> Array:
    """Return what a cap on a plan's clicks pays on paths from day 0, in today's money."""
    clicks = np.tile(plan._clicks.to_numpy() / plan.days, (plan.days, 1))
    return cap_payouts(settle, cpc[:, 1:], clicks, fixed) @ daily_discounts(plan.days, rate)


def payouts(
    contracts: Iterable[AdOption | Plan] | Mapping[Any, AdOption | Plan],
    model: Model,
    rate: float = RATE,
    *,
    paths: int = 10_000,
    seed: int = 0,
) -> pd.DataFrame:
    """Return many contracts' payouts on shared paths: a row per path, a column per contract.

    They are in money, discounted to today. A column's mean estimates that contract's `price`, and
    its ``sem()`` the error. A row's sum is what the whole book pays on that path. A dict names the
    columns. As in `price`, a `GBM` is taken as risk-neutral, and daily exercise follows a fitted
    `ExerciseRule`. Terms must be whole days.

    Examples
    --------
    >>> import adoptlib as ad
    >>> book = {f: ad.Plan(3100, 31, f, settle="average") for f in (2.0, 2.2)}
    >>> ad.payouts(book, ad.GBM(2.0, sigma=0.6), paths=1000).shape
    (1000, 2)
    """
    if not isinstance(contracts, Iterable):
        raise ValueError(
            f"contracts must be a list or dict, got {type(contracts).__name__}"
        )
    named = dict(contracts if isinstance(contracts, Mapping) else enumerate(contracts))
    if not named:
        raise ValueError("contracts is empty")
    rate = _checks.rate(rate)
    seed = _checks.whole("seed", seed)
    paths = path_count(paths, len(named))
    book = [(contract, align(contract, model)) for contract in named.values()]
    used = np.unique(np.concatenate([terms.columns for _, terms in book]))
    days = max(_checks.whole("days, on simulated paths,", each.days) for each, _ in book)
    rules = {
        each: exercise.ExerciseRule.fit(each, model, rate, seed=seed + 1)
        for each, _ in book
        if isinstance(each, AdOption) and each.exercise == "daily" and each.days
    }

    def paid(contract: Any, terms: Terms, by_keyword: Array) -> Array:
        rows = np.searchsorted(used, terms.columns)
        if isinstance(contract, AdOption) and contract not in rules:
            clicks = min(contract.clicks, contract.daily_clicks or contract.clicks)
            cpc = by_keyword[rows, int(contract.days)].T
            return clicks * discount(contract.days, rate) * terms.payoff(cpc)
        cpc = by_keyword[rows, : contract.days + 1].T
        if isinstance(contract, Plan):
            return _discounted(contract, contract.settle, cpc, terms.fixed_cpc, rate)
        _, savings = exercise.follow(rules[contract], cpc)
        return daily_discounts(contract.days, rate) @ savings

    tables = []
    gate = pricing_gate(model, list(keywords_of(model)[used]), rate)
    for chunk in gate.paths(days, paths, seed):
        # Keywords come first, so that a contract's few are quick to take.
        by_keyword = np.ascontiguousarray(chunk.T)
        tables.append([paid(contract, terms, by_keyword) for contract, terms in book])
    return pd.DataFrame(np.hstack(tables).T, columns=list(named))

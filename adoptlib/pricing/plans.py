"""`Plan`, a cap on clicks that are bought every day, and `payouts`, for many contracts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array, Vector
from adoptlib.contract import RATE, AdOption, Terms
from adoptlib.models.base import Gate, Model, align, keywords_of, path_shape
from adoptlib.models.forecast import as_forecast
from adoptlib.models.gbm import as_gbm, plain
from adoptlib.pricing import exercise
from adoptlib.pricing._fast import mixture
from adoptlib.pricing.estimate import Estimate, Tolerance
from adoptlib.pricing.monte_carlo import average, rounds
from adoptlib.pricing.one_keyword import black_scholes


class Plan:
    """A cap on clicks that are bought evenly over days 1 to ``days``. It is immutable.

    Parameters
    ----------
    clicks, fixed_cpc
        For each keyword, its clicks over the whole term and its fixed CPC. A dict or Series
        names the keywords; a list follows the model's order; a number means one keyword.
    days
        The term.
    settle
        ``"daily"``: no click costs more than its fixed CPC, and the excess is paid each day.
        ``"average"``: the whole bill is at most the clicks times their fixed CPCs, and the
        excess is paid on the last day.

    Examples
    --------
    >>> import adoptlib as ad
    >>> plan = ad.Plan({"tents": 3100}, days=31, fixed_cpc={"tents": 2.0})
    >>> ad.price(plan, ad.GBM({"tents": 2.0}, sigma=0.6))
    301.035 (black-scholes)
    """

    _clicks: pd.Series
    _option: AdOption  # on the same keywords, at the same fixed CPCs
    days: int
    settle: str

    def __init__(
        self, clicks: Vector, days: int, fixed_cpc: Vector, settle: str = "daily"
    ) -> None:
        if not isinstance(settle, str) or settle not in ("daily", "average"):
            raise ValueError(f"settle must be 'daily' or 'average', got {settle!r}")
        if _checks.is_labelled(clicks):
            fixed_cpc = _checks.aligned(
                "fixed_cpc", fixed_cpc, _checks.vector("clicks", clicks).index
            )
        option = AdOption(fixed_cpc, _checks.whole("days", days, 1))
        counts = _checks.aligned("clicks", clicks, option.keywords, low=0)
        vars(self).update(_clicks=counts, _option=option, days=option.days, settle=settle)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Plan is immutable: make a new one to change {name}")

    def __repr__(self) -> str:
        size = f"{self._clicks.sum():,.10g} clicks on {len(self._clicks)} keyword(s)"
        return f"Plan({size}, days={self.days}, settle={self.settle!r})"

    @property
    def clicks(self) -> pd.Series:
        """The clicks over the whole term, by keyword."""
        return self._clicks.copy()

    @property
    def fixed_cpc(self) -> pd.Series:
        """Money per click, by keyword."""
        return self._option.fixed_cpc


def discounts(days: float, rate: float) -> Array:
    """Return today's worth of a unit of money on each day from 0."""
    return np.exp(-rate * np.arange(days + 1) / DAYS_PER_YEAR)


def _paid(cpc: Array, clicks: Array, fixed: Array, settle: str, worth: Array) -> Array:
    """Return a plan's payout, given each keyword's CPCs from day 1, shaped (days, paths)."""
    if settle == "average":
        excess = sum(
            n * (x.mean(axis=0) - f) for n, x, f in zip(clicks, cpc, fixed, strict=True)
        )
        return worth[-1] * np.maximum(excess, 0)
    total = np.zeros(cpc[0].shape[1])
    for count, prices, level in zip(clicks, cpc, fixed, strict=True):
        above = worth @ np.maximum(prices, level) - level * worth.sum()
        total += count * above * (above > 1e-10 * level)  # or rounding would seem to pay
    return total / len(worth)


def _gate(model: Any, keywords: list[Any], rate: float) -> Gate:
    gbm = as_gbm(model)
    return Gate(plain(gbm, keywords).risk_neutral(rate) if gbm else model, keywords)


def price(
    plan: Plan, model: Model, rate: float, method: str, tolerance: Tolerance, seed: int
) -> Estimate:
    """Price a plan. Where each day's calls are known, so is a daily cap, and the mean bill."""
    if method not in ("auto", "monte-carlo"):
        raise ValueError(f"a Plan takes the method 'auto' or 'monte-carlo', got {method!r}")
    terms, clicks = align(plan._option, model), plan._clicks.to_numpy()
    gate, fixed = _gate(model, terms.keywords, rate), terms.fixed_cpc
    days, worth = np.arange(1, plan.days + 1), discounts(plan.days, rate)[1:]
    levels, known = np.array([0 * fixed, fixed]), None
    if method == "auto" and (gbm := as_gbm(gate.model)):
        years = days[:, None, None] / DAYS_PER_YEAR
        known = black_scholes(gbm.spot, levels, gbm.sigma, years, rate) @ clicks
    elif method == "auto" and (forecast := as_forecast(gate.model)):
        calls = [[mixture.calls(forecast, int(d), x) for x in levels] for d in days]
        known = np.array(calls) @ clicks * worth[:, None]
    if known is not None and (plan.settle == "daily" or plan.days == 1 == len(fixed)):
        exact = "black-scholes" if as_gbm(model) else "one-factor"
        return Estimate(float(known[:, 1].mean()), 0.0, exact)
    if known is not None and known[:, 1].sum() <= 1e-9 * known[:, 0].sum() and rate >= 0:
        # The daily fee is next to nothing, and the average one is less.
        return Estimate(0.0, float(known[:, 1].mean()), "certain")

    def payoffs() -> Iterator[Array]:
        slopes = None
        for count, draw in rounds(gate.width * (plan.days + 1), seed):
            for chunk in gate.paths(plan.days, count, draw):
                cpc = np.ascontiguousarray(chunk[:, 1:].T)
                paid = _paid(cpc, clicks, fixed, plan.settle, worth)
                if known is None:
                    yield paid
                    continue
                # Two controls, the bill and the daily cap. The first chunk only fits them.
                x = np.array([_paid(cpc, clicks, at, "daily", worth) for at in levels]).T
                if slopes is None:
                    slopes = np.linalg.lstsq(x - x.mean(axis=0), paid)[0]
                else:
                    yield paid - (x - known.mean(axis=0)) @ slopes

    value, stderr, met = average(payoffs(), tolerance, np.inf)
    return Estimate(max(value, 0.0), stderr, "monte-carlo", met)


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
    named = dict(
        contracts.items() if isinstance(contracts, Mapping) else enumerate(contracts)
    )
    if not named:
        raise ValueError("contracts is empty")
    rate = _checks.number("rate", rate, -10, 10)
    paths, seed = path_shape(0, paths, len(named))[0], _checks.whole("seed", seed)
    book = [
        (c, align(c._option if isinstance(c, Plan) else c, model)) for c in named.values()
    ]
    used = np.unique(np.concatenate([terms.columns for _, terms in book]))
    days = max(_checks.whole("days, on simulated paths,", c.days) for c, _ in book)
    rules = {
        c: exercise.ExerciseRule.fit(c, model, rate, seed=seed + 1)
        for c, _ in book
        if isinstance(c, AdOption) and c.exercise == "daily" and c.days
    }

    def paid(c: Any, terms: Terms, cpc: Array) -> Array:
        at, worth = np.searchsorted(used, terms.columns), discounts(c.days, rate)
        if isinstance(c, Plan):
            own: Any = [cpc[k, 1 : c.days + 1] for k in at]
            return _paid(own, c._clicks.to_numpy(), terms.fixed_cpc, c.settle, worth[1:])
        if c in rules:
            return worth[1:] @ exercise.follow(rules[c], cpc[at, : c.days + 1].T)[1]
        most = min(c.clicks, c.daily_clicks or c.clicks)
        return most * worth[-1] * terms.payoff(cpc[at, c.days].T)

    gate = _gate(model, list(keywords_of(model)[used]), rate)
    chunks = (np.ascontiguousarray(chunk.T) for chunk in gate.paths(days, paths, seed))
    table = np.hstack([[paid(*each, cpc) for each in book] for cpc in chunks])
    return pd.DataFrame(table.T, columns=list(named))

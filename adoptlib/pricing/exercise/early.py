"""The price of daily exercise: what an exercise rule saves on paths that it has not seen."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from adoptlib._checks import DAYS_PER_YEAR, Array
from adoptlib.contract import AdOption
from adoptlib.models.base import Model, align, spot_of
from adoptlib.models.gbm import as_gbm
from adoptlib.pricing import _fast
from adoptlib.pricing.estimate import Estimate, Tolerance
from adoptlib.pricing.exercise import rule as rules
from adoptlib.pricing.exercise.rule import FIT_PATHS, ExerciseRule, lanes, sample, savings
from adoptlib.pricing.monte_carlo import average
from adoptlib.pricing.problem import Problem

METHOD = "longstaff-schwartz"
_PRICE_WORK = 150_000_000


def daily(
    option: AdOption,
    model: Model,
    rate: float,
    method: str,
    tolerance: Tolerance,
    seed: int,
) -> Estimate:
    """Return the price per click sold.

    With `METHOD` the regression's rule is priced even where a better one is known.
    """
    if not (shortcuts := method == "auto") and method != METHOD:
        raise ValueError(
            f"method {method!r} needs exercise='expiry': use 'auto' or {METHOD!r}"
        )
    # A control's error is not ours to reduce, so each part takes half the variance allowed.
    room = Tolerance(tolerance.rtol / 2**0.5, tolerance.atol / 2**0.5)
    if (known := _certain(option, model, rate)) is not None:
        return Estimate(known / option.clicks, 0.0, "certain")
    rule = wait = rules.waiting(option, model, rate)
    settled = shortcuts and rules.waiting_is_best(wait, model)
    if settled and (exact := _last_days(wait, model, room, seed)):
        return exact
    effort = rules.work(wait, model)

    control, slope = Estimate(0.0, 0.0, "none"), 0.0
    if not settled:
        rule = rules.regress(wait, model, FIT_PATHS, seed)
        ours, plain = rules.trial(rule, model, FIT_PATHS, seed)
        exact = _last_days(wait, model, room, seed)
        if shortcuts and plain.mean() > ours.mean():
            if exact:
                return exact
            rule = wait
        elif (
            exact and exact.converged and np.count_nonzero(plain) >= 30 and plain.std() > 0
        ):
            # A control variate: what waiting saves on the same paths has a known mean.
            control, slope = exact, np.cov(ours, plain)[0, 1] / plain.var(ddof=1)
            slope = float(np.clip(slope, 0, 1))

    peak, count = 0.0, 0

    def payoffs() -> Iterator[Array]:
        nonlocal peak, count
        for part in sample(rule, model, _PRICE_WORK // effort, [seed, 2]):
            saved = savings(rule, *part) / option.clicks
            if slope:
                saved -= slope * (savings(wait, *part) / option.clicks - control.value)
            peak, count = max(peak, saved.max()), count + len(saved)
            yield saved

    cap = math.inf if option.max_saving is None else option.max_saving
    value, stderr, met = average(payoffs(), room if control.stderr else tolerance, cap)
    if cap == math.inf and not as_gbm(model):
        # Nothing bounds the tail. If one path makes half the variance, we have not seen it.
        met = met and bool((peak - value) / count <= 0.7 * stderr + 1e-12 * value)
    stderr = math.hypot(stderr, slope * control.stderr)
    value = min(value, cap * max(1, math.exp(-rate * option.years)))  # noise may pass it
    method = "monte-carlo" if rule is wait else METHOD
    return Estimate(value, stderr, method, met and stderr <= tolerance.allows(value))


def _last_days(
    wait: ExerciseRule, model: Model, tolerance: Tolerance, seed: int
) -> Estimate | None:
    """Price the rule of waiting as a sum of options on single days, if that is quick."""
    option, (sizes, counts) = wait.option, lanes(wait.option)
    keywords = len(option.keywords)
    quick = option.weights is None and keywords <= 3 and (keywords == 1 or sizes[-1] <= 92)
    if not (gbm := as_gbm(model)) or not (quick or sizes[-1] == 1):
        return None
    terms, days = align(option, gbm), option.days - np.arange(sizes[-1])
    problems = (Problem.of(terms, gbm, day / DAYS_PER_YEAR, wait.rate) for day in days)
    parts = [_fast.price(problem, "auto", tolerance, seed) for problem in problems]
    shares = counts @ (sizes[:, None] > np.arange(sizes[-1])) / option.clicks
    return replace(
        parts[0],
        value=float(shares @ [part.value for part in parts]),
        stderr=float(shares @ [part.stderr for part in parts]),
    )


def _certain(option: AdOption, model: Model, rate: float) -> float | None:
    """Return the saving on all the clicks if it is known today: take the best days."""
    terms, (sizes, counts) = align(option, model), lanes(option)
    if option.days == 0 or option.max_saving == 0:
        days = np.zeros(1)
    elif (gbm := as_gbm(model)) and not gbm.sigma.to_numpy()[terms.columns].any():
        days = np.arange(1, option.days + 1)
    else:
        return None
    spot = spot_of(model)[terms.columns]
    growth = np.exp(rate * days / DAYS_PER_YEAR)
    best = sorted((float(terms.payoff(g * spot) / g) for g in growth), reverse=True)
    return float(counts @ [sum(best[:size]) for size in sizes])

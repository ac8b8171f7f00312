"""The price of daily exercise: what an exercise rule saves on paths that it has not seen."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from adoptlib._checks import Array
from adoptlib.contract import discount
from adoptlib.models.gbm import is_gbm
from adoptlib.pricing import monte_carlo
from adoptlib.pricing.estimate import Estimate, Tolerance
from adoptlib.pricing.exercise import rule as rules
from adoptlib.pricing.exercise.lanes import lanes
from adoptlib.pricing.exercise.paths import work
from adoptlib.pricing.exercise.rule import FIT_PATHS, ExerciseRule, sample, savings
from adoptlib.pricing.expiry import at_expiry
from adoptlib.pricing.request import Request

METHOD = "longstaff-schwartz"
_PRICE_WORK = 150_000_000  # some seconds, in the units of `work`
# On two or three keywords, so many days are priced one by one. Beyond that, sampling is quicker.
_MOST_DAYS = 92
_MIN_PAID = 30  # trial paths on which waiting must pay, for a slope to be fitted on them
_MIN_CORRELATION = 0.5  # below it, a control would remove under a quarter of the variance


def daily(request: Request, method: str) -> Estimate:
    """Return the price per click sold.

    With `METHOD` the regression's rule is priced even where a better one is known.
    """
    if method not in ("auto", METHOD):
        raise ValueError(
            f"method {method!r} needs exercise='expiry': use 'auto' or {METHOD!r}"
        )
    known = _certain(request)
    if known is not None:
        return Estimate(known / request.contract.clicks, 0.0, "certain")
    may_wait = method == "auto"
    if may_wait and rules.waiting_is_best(request):
        return _last_days(request) or _sampled_waiting(request)
    return _regressed(request, may_wait)


def _sampled_waiting(request: Request) -> Estimate:
    return _followed(ExerciseRule(request), request.tolerance, monte_carlo.METHOD)


def _regressed(request: Request, may_wait: bool) -> Estimate:
    """Fit a rule, and price it as waiting plus its premium, if waiting has a quick price."""
    tolerance = request.tolerance
    rule = rules.regress(ExerciseRule(request), FIT_PATHS, request.seed)
    ours, plain = rules.trial(rule, FIT_PATHS, request.seed)
    # The price has two sampled parts, so each takes half the variance allowed.
    half = Tolerance(tolerance.rtol / math.sqrt(2), tolerance.atol / math.sqrt(2))
    waited = _last_days(replace(request, tolerance=half))
    if waited is None:
        if may_wait and plain.mean() > ours.mean():
            return _sampled_waiting(request)
        return _followed(rule, tolerance, METHOD)
    slope = _slope(ours, plain) if math.isfinite(waited.stderr) else 0.0
    allowed = half if slope and waited.stderr else tolerance
    found = _followed(rule, allowed, METHOD, slope, waited.value)
    if slope:
        stderr = math.hypot(found.stderr, slope * waited.stderr)
        found = Estimate(found.value, stderr, METHOD, found.converged and waited.converged)
    if may_wait and found.value < waited.value:
        # The holder may always wait, so the premium over waiting is never below zero.
        return replace(found, value=waited.value, stderr=max(found.stderr, waited.stderr))
    return found


def _slope(ours: Array, plain: Array) -> float:
    """Return how much of waiting's luck a rule shares, given what each saved on a trial."""
    if np.count_nonzero(plain) < _MIN_PAID or plain.std() == 0 or ours.std() == 0:
        return 0.0
    correlation = np.corrcoef(ours, plain)[0, 1]
    if correlation < _MIN_CORRELATION:
        return 0.0
    return float(min(correlation * ours.std() / plain.std(), 1))


def _followed(
    rule: ExerciseRule,
    tolerance: Tolerance,
    method: str,
    slope: float = 0,
    waited: float = 0,
) -> Estimate:
    """Return what a rule saves per click, on fresh paths.

    Waiting, whose price is ``waited``, is a control variate: ``slope`` times its luck on each
    path is taken off. With a slope of 1, that is its price plus the rule's premium over it.
    """
    option, request = rule.option, rule._request
    wait = ExerciseRule(request)

    def payoffs() -> Iterator[Array]:
        for part in sample(rule, _PRICE_WORK // work(request), [request.seed, 2]):
            saved = savings(rule, *part) / option.clicks
            if slope:
                saved -= slope * (savings(wait, *part) / option.clicks - waited)
            yield saved

    limit = request.terms.max_saving
    found = monte_carlo.average(payoffs(), tolerance, limit)
    most = limit * max(1, float(discount(option.days, request.rate)))  # noise may pass it
    return replace(found, value=min(found.value, most), method=method)


def _last_days(request: Request) -> Estimate | None:
    """Price the rule of waiting as a sum of options on single days, if that is quick."""
    option = request.contract
    sizes, counts = lanes(option)
    days_needed = sizes[-1]
    keywords = len(option.keywords)
    is_exact = is_gbm(request.model) and option.weights is None and keywords <= 3
    if days_needed > 1 and not (is_exact and (keywords == 1 or days_needed <= _MOST_DAYS)):
        return None
    before_expiry = np.arange(days_needed)
    parts = [at_expiry(request, option.days - days) for days in before_expiry]
    shares = counts @ (sizes[:, None] > before_expiry) / option.clicks
    return replace(
        parts[0],
        value=float(shares @ [part.value for part in parts]),
        stderr=float(shares @ [part.stderr for part in parts]),
    )


def _certain(request: Request) -> float | None:
    """Return the saving on all the clicks if it is known today: take the best days."""
    option, terms, model = request.contract, request.terms, request.model
    if option.days == 0 or option.max_saving == 0:
        days = np.zeros(1)
    elif is_gbm(model) and not model.sigma.to_numpy()[terms.columns].any():
        days = np.arange(1.0, option.days + 1)
    else:
        return None
    worth = discount(days, request.rate)
    savings = worth * terms.payoff(request.spot / worth[:, None])
    best_first = np.sort(savings)[::-1]
    sizes, counts = lanes(option)
    return float(counts @ [best_first[:size].sum() for size in sizes])

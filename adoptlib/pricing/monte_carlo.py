"""Plain Monte Carlo: the paper's Algorithm 1, and its like for any other model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from adoptlib._checks import Array
from adoptlib.contract import discount
from adoptlib.models import correlation
from adoptlib.pricing.estimate import Estimate, Tolerance
from adoptlib.pricing.problem import Problem
from adoptlib.pricing.request import Request

METHOD = "monte-carlo"
_MAX_DRAWS = 200_000_000  # CPCs at expiry
_DRAWS_AT_ONCE = 2**18  # few enough to stay in the processor's cache
_TRUSTED_SPREAD = 3  # past it, the paths that carry the price are too rare for an error bar
_MAX_STEPS = 50_000_000  # keyword-days on whole paths
_STEPS_A_DRAW = 4  # one draw at expiry costs about as much as so many days of a path
_MIN_PATHS = 4096
_MIN_PAID = 30  # fewer paths than this that pay say little about the error
_TAIL = 200  # the paths farthest from the mean, by which the tail is judged
_MAX_TAIL_INDEX = 0.45  # from 0.5 on, a power-law tail has no variance at all
_MAX_ONE_PATH = 0.1  # of the variance
_NEGLIGIBLE = 1e-4  # an error this small beside the price can't matter, even if understated


def monte_carlo(p: Problem, tolerance: Tolerance, seed: int) -> Estimate:
    """Average the discounted payoff over independent draws: the paper's Algorithm 1.

    Z is drawn with the correlation matrix. The paper prints the covariance matrix there,
    which applies the volatility twice.
    """
    rng = np.random.default_rng(seed)
    root = correlation.square_root(p.corr)
    size = _DRAWS_AT_ONCE // max(p.width, 8)

    def payoffs() -> Iterator[Array]:
        for _ in range(_MAX_DRAWS // (size * p.width)):
            z = rng.standard_normal((size, len(root))) @ root
            cpc = np.exp(p.log_median + p.spread * z)
            yield (p.baskets(cpc.T).T - p.strike).max(axis=1).clip(0, p.cap)

    found = average(payoffs(), tolerance, p.cap)
    if p.spread.max() >= _TRUSTED_SPREAD and p.cap == math.inf:
        return replace(found, converged=False)
    return found


def on_paths(request: Request, days: float) -> Estimate:
    """Average the discounted payoff at expiry over the model's own paths."""
    gate, terms = request.gate, request.terms
    steps_a_path = gate.width * (_STEPS_A_DRAW if gate.direct else days + 1)
    payoffs = (
        discount(days, request.rate) * terms.payoff(cpc)
        for paths, seed in rounds(steps_a_path, request.seed)
        for cpc in gate.ends(days, paths, seed)
    )
    return average(payoffs, request.tolerance, terms.max_saving)


def rounds(steps_a_path: float, seed: int) -> Iterator[tuple[int, int]]:
    """Yield growing numbers of paths, each with a seed, so that an easy price stops early."""
    rng = np.random.default_rng(seed)
    drawn = 0
    most = max(_MIN_PATHS, int(_MAX_STEPS / steps_a_path))
    while drawn < most:
        paths = min(max(drawn // 2, _MIN_PATHS), most - drawn)
        yield paths, int(rng.integers(2**52))
        drawn += paths


def average(payoffs: Iterable[Array], tolerance: Tolerance, cap: float) -> Estimate:
    """Return the mean of batches of payoffs, taking more until it meets the tolerance.

    A small error is not enough to stop. Runs that have yet to meet the rare, large payoffs show
    the smallest errors, and the lowest means. So the error must also be one that can be believed.
    """
    count, paid = 0, 0
    mean, squares, stderr = 0.0, 0.0, math.inf
    farthest = np.zeros(0)
    for batch in payoffs:
        count += len(batch)
        paid += int(np.count_nonzero(batch))
        gap = batch - mean
        mean += float(gap.sum()) / count
        squares += float(gap @ (batch - mean))  # Welford's update, a batch at a time
        farthest = _largest(np.append(farthest, np.abs(batch - mean)), _TAIL)
        if paid and count > 1:
            stderr = math.sqrt(max(squares, 0) / (count - 1) / count)
            if cap < math.inf:  # if every path hit the cap, the next one still might not
                stderr = max(stderr, mean / count)
        if count < _MIN_PATHS or paid < _MIN_PAID or stderr > tolerance.allows(mean):
            continue
        if stderr <= _NEGLIGIBLE * abs(mean) or not _few_paths_rule(farthest, squares):
            return Estimate(mean, stderr, METHOD)
    return Estimate(mean, stderr, METHOD, converged=False)


def _largest(values: Array, count: int) -> Array:
    """Return the ``count`` largest values, in no order."""
    return values if len(values) <= count else np.partition(values, -count)[-count:]


def _few_paths_rule(farthest: Array, squares: float) -> bool:
    """Say whether the variance rests on a few paths, seen or yet to come.

    ``farthest`` holds the largest distances from the mean, and ``squares`` is the sum of all
    the squared distances. Hill's index is the mean of ln(distance / the least of these): it is
    k if the chance of a distance over x falls like x^(-1/k). It rests on many paths, so it
    shows a heavy tail even in a run that has missed the largest payoffs.
    """
    if squares <= 0:
        return False
    if farthest.min() == 0 or farthest.max() ** 2 > _MAX_ONE_PATH * squares:
        return True
    return bool(np.log(farthest / farthest.min()).mean() > _MAX_TAIL_INDEX)

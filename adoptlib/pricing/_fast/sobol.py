"""Sobol sampling with control variates: the quick way for moderate volatility."""

from __future__ import annotations

import math

import numpy as np

from adoptlib._checks import Array
from adoptlib.pricing._fast.adaptive import Index
from adoptlib.pricing._fast.bounded import shifts
from adoptlib.pricing._fast.points import as_price, gain_passed_by, normals, sample
from adoptlib.pricing._fast.winner import Floats
from adoptlib.pricing.estimate import Estimate, Tolerance, scaled
from adoptlib.pricing.one_keyword import call
from adoptlib.pricing.problem import Problem

_COUNTS = np.array([1.2, 0.2])  # of the keywords that pass each control's level, on average
_PILOT = 1024  # paths on which the controls are weighted
# Where the error bar holds. These are distances in standard deviations.
_MOST_SPREAD, _MOST_SPREAD_WITH_CONTROLS = 1.0, 1.6
_NEAR = 2.3  # the paths that carry the price lie within it on average
_FAR, _FAR_SHARE = 3.5, 1e-5  # and those beyond this carry under such a share


def suits(problem: Problem, root: Array) -> bool:
    """Say whether ordinary paths carry the price, so that the error bar will hold."""
    shift, share = shifts(problem, root)
    length = np.linalg.norm(shift, axis=1)
    limit = _MOST_SPREAD_WITH_CONTROLS if _has_controls(problem) else _MOST_SPREAD
    near = share @ length < _NEAR and share[length > _FAR].sum() < _FAR_SHARE
    return bool(near and problem.spread.max() <= limit)


def _has_controls(p: Problem) -> bool:
    """Among many keywords the controls cost more than they save, unless tails are heavy."""
    useful = len(p.spot) <= 100 or p.spread.max() > 1
    return bool(useful and p.weights is None and p.cap == math.inf)


def sobol(p: Problem, root: Array, tolerance: Tolerance, seed: int) -> Estimate:
    """Return the mean payoff, less the chance error in some sums of one-keyword calls.

    The sum over i of max(Y_i - x, 0) moves with the payoff, and Black-Scholes gives its
    mean. Two levels x make the controls; a separate pilot sample weights them.
    """
    levels = np.unique(gain_passed_by(p, _COUNTS)) if _has_controls(p) else np.empty(0)
    unit = float(p.spot.max())  # keeps single precision in range, in any currency
    medians = p.spot * np.exp(-(p.spread**2) / 2)
    exact = [p.spread[:, None] * root, medians / unit, p.strike / unit]
    single = [array.astype(np.float32) for array in exact]

    def outcomes(z: Floats) -> tuple[Floats, Floats]:
        loadings, median, strike = single if z.dtype == np.float32 else exact
        gains: Floats = loadings @ z
        np.exp(gains, out=gains)
        gains *= median[:, None]
        gains = p.baskets(gains)
        gains -= strike[:, None]
        payoff = gains.max(axis=0).clip(0, p.cap / unit)
        controls = np.empty((len(levels), len(payoff)), z.dtype)
        ones = np.ones_like(strike)  # a product with these is the quickest sum
        for row, x in enumerate((levels / unit).tolist()):  # rising, so work in place
            controls[row] = ones @ gains.clip(x, np.inf, out=gains) - x * len(gains)
        return payoff, controls

    weights = np.zeros(len(levels))
    known = 0.0  # the true mean of the weighted controls
    if len(levels):
        pilot = np.random.default_rng([seed, 1]).standard_normal((root.shape[1], _PILOT))
        weights = _fit(*outcomes(pilot))
        means = call(p.spot, p.strike + levels[:, None], p.spread).sum(axis=1)
        known = float(weights @ means) / unit

    def controlled(cells: Index, rough: bool) -> Floats:
        payoff, controls = outcomes(normals(cells, rough))
        return payoff - weights.astype(payoff.dtype) @ controls + known

    in_units = Tolerance(tolerance.rtol, tolerance.atol / unit)
    found = sample(controlled, p, root.shape[1], in_units, seed)
    return scaled(as_price("sobol", *found), unit)


def _fit(payoff: Array, controls: Array) -> Array:
    """Regress the payoff on the controls, with weights that sum to one.

    A very dear click then cancels out. The weights are shrunk by a tenth: controls that
    were perfect on all but rare paths would leave no scatter to measure the error by.
    """
    others = controls[1:] - controls[0]
    design = np.vstack([others, np.ones_like(payoff)]).T
    rest = np.linalg.lstsq(design, payoff - controls[0], rcond=1e-6)[0][:-1]
    return 0.9 * np.append(1 - rest.sum(), rest)

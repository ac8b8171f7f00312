"""Importance sampling whose error bar survives high volatility and the far tail.

Plain sampling fails when rare paths carry the price. So draw Z from a mixture of normals,
each moved to where one keyword (or basket) pays most, and weight each path by its true
density over the mixture's. A shift of s_i = sigma_i sqrt(T) along keyword i has density
C_i / spot_i times the true one. With such shifts the weighted payoff is

    payoff * sum(spot) / sum(C),

which can't exceed sum(spot). The shifts here go a little further, and out of the money
much further, and the weighted payoff is still bounded.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import softmax

from adoptlib._checks import Array
from adoptlib.pricing._fast.adaptive import Index
from adoptlib.pricing._fast.points import BITS, as_price, normals, sample
from adoptlib.pricing.estimate import Estimate, Tolerance
from adoptlib.pricing.problem import MIN_SPREAD, Problem, threshold

_UNMOVED = 0.05  # of the paths stay where they were, which bounds every weight
_BASKET_ROUNDS = 8  # by which a basket's shift has settled


def peak(spot: Array, strike: Array, spread: Array, cap: float) -> tuple[Array, Array]:
    """Return about the Z at which a call's payoff times density peaks, and ln of the peak."""
    b = threshold(spot, strike, spread).clip(-1e4, 1e4)
    z = (spread + b) / 2 + np.hypot((spread - b) / 2, 1)  # solves (z - s)(z - b) = 1
    log_gain = np.log(spot) + spread * (z - spread / 2)
    log_gain += np.log(np.maximum(-np.expm1(np.log(strike + 1e-300) - log_gain), 1e-300))
    z = np.minimum(z, threshold(spot, strike + cap, spread).clip(0))
    return z, np.minimum(log_gain, math.log(cap)) - z**2 / 2


def shifts(p: Problem, root: Array) -> tuple[Array, Array]:
    """Return a shift for each keyword and basket, and its rough share of the price."""
    if p.weights is None:
        length, height = peak(p.spot, p.strike, p.spread, p.cap)
        return length[:, None] * root, softmax(height)
    weights = np.maximum(p.weights, 1e-100)  # so that each has a log
    length, height = _peaks_alone(p, weights)
    shift, basket_height = _peaks_together(p, weights, root)
    heights = np.concatenate([height, basket_height])
    return np.vstack([length[:, None] * root, shift]), softmax(heights)


def _peaks_alone(p: Problem, weights: Array) -> tuple[Array, Array]:
    """Return each keyword's `peak` as it lifts a basket, with the rest at their medians."""
    parts = weights * np.exp(p.log_median)
    others = parts.sum(axis=1, keepdims=True) - parts
    short = (p.strike[:, None] - others).clip(0)
    cpc_needed = np.where(weights > 1e-100, short / weights, 1e100).min(axis=0)
    most = weights.max(axis=0)
    return peak(most * p.spot, most * cpc_needed, p.spread, p.cap)


def _peaks_together(p: Problem, weights: Array, root: Array) -> tuple[Array, Array]:
    """Return each basket's shift as all its keywords rise, and ln of the peak there.

    Near a shift a basket is about log-normal, which gives a better shift. We repeat that.
    """
    loadings = p.spread[:, None] * root
    shift = np.zeros((len(weights), root.shape[1]))
    for _ in range(_BASKET_ROUNDS):
        logs = np.log(weights) + p.log_median + shift @ loadings.T
        share = softmax(logs, axis=1)
        slope = share @ loadings
        s = np.maximum(np.linalg.norm(slope, axis=1), MIN_SPREAD)
        log_level = logs.max(axis=1) - np.log(share.max(axis=1))
        log_spot = log_level - (slope * shift).sum(axis=1) + s**2 / 2
        z, height = peak(np.exp(log_spot.clip(-300, 300)), p.strike, s, p.cap)
        shift = (np.minimum(z, 40 + s) / s)[:, None] * slope  # further out, chances are 0
    return shift, height


class Mixture:
    """Draws from the mixture, and weights what it draws.

    Each shift is drawn by its share of the price, but the share ``even`` is spread evenly.
    """

    def __init__(self, problem: Problem, root: Array, even: float) -> None:
        shift, share = shifts(problem, root)
        share = (1 - _UNMOVED) * ((1 - even) * share + even / len(share))
        self.shift = np.vstack([shift, np.zeros(root.shape[1])])
        self.bounds = np.cumsum(share) * 2**BITS
        self.offset = np.log(np.append(share, _UNMOVED)) - (self.shift**2).sum(axis=1) / 2
        self.problem = problem
        self.loadings = problem.spread[:, None] * root
        self.dimensions = root.shape[1] + 1

    def draw(self, cells: Index, rough: bool) -> tuple[Array, Array, Array]:
        """Return the CPCs and the gains, both times the path's weight, and that weight."""
        p = self.problem
        chosen = self.bounds.searchsorted(cells[0])
        z = normals(cells[1:], rough) + self.shift[chosen].T
        # The weight is 1 / sum(exp(logs)), found without overflow.
        logs = self.shift @ z + self.offset[:, None]
        top = logs.max(axis=0)
        log_weight = -top - np.log(np.exp((logs - top).clip(-60)).sum(axis=0))
        log_cpc = self.loadings @ z + p.log_median[:, None] + log_weight
        cpc = np.exp(np.minimum(log_cpc, 500))
        weight = np.exp(log_weight)
        return cpc, p.baskets(cpc) - p.strike[:, None] * weight, weight


def bounded(problem: Problem, root: Array, tolerance: Tolerance, seed: int) -> Estimate:
    """Return the mean weighted payoff."""
    mixture = Mixture(problem, root, even=0.05)

    def payoff(cells: Index, rough: bool) -> Array:
        _, gains, weight = mixture.draw(cells, rough)
        return gains.max(axis=0).clip(0, _weighted_cap(problem, weight))

    found = sample(payoff, problem, mixture.dimensions, tolerance, seed, cost=4)
    return as_price("bounded", *found)


def bounded_deltas(
    p: Problem, root: Array, tolerance: Tolerance, seed: int
) -> tuple[Array, Array, bool]:
    """Return E[C_i / spot_i, where i is exercised below the cap], as `sample` does.

    The paper (section 4.2) leaves out the factor C_i / spot_i.
    """
    mixture = Mixture(p, root, even=0.5)  # every keyword needs its delta, however cheap

    def slopes(cells: Index, rough: bool) -> Array:
        cpc, gains, weight = mixture.draw(cells, rough)
        best = gains.max(axis=0)
        tied = gains >= best - 1e-12 * abs(best)
        pays_more = (best > 0) & (best < _weighted_cap(p, weight))
        used = np.where(tied & pays_more, 1 / tied.sum(axis=0), 0)
        return (used if p.weights is None else p.weights.T @ used) * cpc / p.spot[:, None]

    return sample(slopes, p, mixture.dimensions, tolerance, seed, cost=6)


def _weighted_cap(problem: Problem, weight: Array) -> Array | float:
    return problem.cap * weight if problem.cap < math.inf else math.inf

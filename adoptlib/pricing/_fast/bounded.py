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
from adoptlib.pricing._fast.points import BITS, normals, sample
from adoptlib.pricing.estimate import Estimate, Tolerance
from adoptlib.pricing.problem import Problem, threshold


def peak(spot: Array, strike: Array, spread: Array, cap: float) -> tuple[Array, Array]:
    """Return about the Z at which a call's payoff times density peaks, and ln of the peak."""
    b = threshold(spot, strike, spread).clip(-1e4, 1e4)
    z = (spread + b) / 2 + np.hypot((spread - b) / 2, 1)  # solves (z - s)(z - b) = 1
    log_gain = np.log(spot) + spread * (z - spread / 2)
    log_gain += np.log(np.maximum(-np.expm1(np.log(strike + 1e-300) - log_gain), 1e-300))
    z = np.minimum(z, threshold(spot, strike + cap, spread).clip(0))
    return z, np.minimum(log_gain, math.log(cap)) - z**2 / 2


def shifts(problem: Problem, root: Array) -> tuple[Array, Array]:
    """Return a shift for each keyword and basket, and its rough share of the price."""
    p = problem
    if p.weights is None:
        length, height = peak(p.spot, p.strike, p.spread, p.cap)
        return length[:, None] * root, softmax(height)

    # A keyword can lift a basket into the money alone, with the rest at their medians ...
    w = np.maximum(p.weights, 1e-100)
    parts = w * np.exp(p.log_median)
    short = p.strike[:, None] - (parts.sum(axis=1, keepdims=True) - parts)
    most = w.max(axis=0)
    strike = most * np.where(w > 1e-100, short.clip(0) / w, 1e100).min(axis=0)
    length, height = peak(most * p.spot, strike, p.spread, p.cap)
    # ... or all can rise together. Treat the basket as log-normal near the shift; repeat.
    loadings, shift = p.spread[:, None] * root, np.zeros((len(w), root.shape[1]))
    for _ in range(8):
        logs = np.log(w) + p.log_median + shift @ loadings.T
        share = softmax(logs, axis=1)
        slope = share @ loadings
        s = np.maximum(np.linalg.norm(slope, axis=1), 1e-13)
        log_level = logs.max(axis=1) - np.log(share.max(axis=1))
        log_spot = log_level - (slope * shift).sum(axis=1) + s**2 / 2
        z, basket_height = peak(np.exp(log_spot.clip(-300, 300)), p.strike, s, p.cap)
        shift = (np.minimum(z, 40 + s) / s)[:, None] * slope
    heights = np.concatenate([height, basket_height])
    return np.vstack([length[:, None] * root, shift]), softmax(heights)


class Mixture:
    """Draws from the mixture, and weights what it draws."""

    def __init__(self, problem: Problem, root: Array, even: float) -> None:
        shift, share = shifts(problem, root)
        # Keep a twentieth of the paths where they were, and spread some evenly.
        share = 0.95 * ((1 - even) * share + even / len(share))
        self.shift = np.vstack([shift, np.zeros(root.shape[1])])
        self.bounds = np.cumsum(share) * 2**BITS
        self.offset = np.log(np.append(share, 0.05)) - (self.shift**2).sum(axis=1) / 2
        self.problem, self.loadings = problem, problem.spread[:, None] * root
        self.dimensions = root.shape[1] + 1

    def draw(self, cells: Index, rough: bool) -> tuple[Array, Array, Array]:
        """Return the CPCs and the gains, both times the path's weight, and that weight."""
        p = self.problem
        z = normals(cells[1:], rough) + self.shift[self.bounds.searchsorted(cells[0])].T
        logs = self.shift @ z + self.offset[:, None]
        top = logs.max(axis=0)
        log_weight = -top - np.log(np.exp((logs - top).clip(-60)).sum(axis=0))
        log_cpc = self.loadings @ z + p.log_median[:, None] + log_weight
        cpc, weight = np.exp(np.minimum(log_cpc, 500)), np.exp(log_weight)
        return cpc, p.baskets(cpc) - p.strike[:, None] * weight, weight


def bounded(problem: Problem, root: Array, tolerance: Tolerance, seed: int) -> Estimate:
    """Return the mean weighted payoff."""
    mixture = Mixture(problem, root, even=0.05)

    def payoff(cells: Index, rough: bool) -> Array:
        _, gains, weight = mixture.draw(cells, rough)
        return gains.max(axis=0).clip(0, _weighted_cap(problem, weight))

    mean, stderr, met = sample(payoff, problem, mixture.dimensions, tolerance, seed, cost=4)
    if not mean[0] > 0:
        return Estimate(0.0, math.inf, "bounded", converged=False)
    return Estimate(float(mean[0]), float(stderr[0]), "bounded", met)


def bounded_deltas(
    problem: Problem, root: Array, tolerance: Tolerance, seed: int
) -> tuple[Array, Array, bool]:
    """Return E[C_i / spot_i, where i is exercised below the cap], as `sample` does.

    The paper (section 4.2) leaves out the factor C_i / spot_i.
    """
    p, mixture = problem, Mixture(problem, root, even=0.5)

    def slopes(cells: Index, rough: bool) -> Array:
        cpc, gains, weight = mixture.draw(cells, rough)
        best = gains.max(axis=0)
        tied = gains >= best - 1e-12 * abs(best)
        used = tied * (((best > 0) & (best < _weighted_cap(p, weight))) / tied.sum(axis=0))
        return (used if p.weights is None else p.weights.T @ used) * cpc / p.spot[:, None]

    return sample(slopes, problem, mixture.dimensions, tolerance, seed, cost=6)


def _weighted_cap(problem: Problem, weight: Array) -> Array | float:
    return problem.cap * weight if problem.cap < math.inf else math.inf

"""The winner integral in thousands of states at once, in single precision where it can be."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from adoptlib import _checks
from adoptlib._checks import Array
from adoptlib.contract import RATE
from adoptlib.models import correlation
from adoptlib.pricing._fast.adaptive import integrate
from adoptlib.pricing._fast.winner import Floats, Winner
from adoptlib.pricing.one_keyword import checked
from adoptlib.pricing.problem import MIN_SPREAD, threshold

_REACH = 4.5  # standard deviations, beyond which a normal has a chance of 3e-6
_HIGH = 0.98  # a correlation above which `_plackett` starts from 1
_STATES = 4096  # at a time, which bounds the memory


def price_and_deltas(
    spots: ArrayLike,
    fixed_cpc: ArrayLike,
    sigma: ArrayLike,
    corr: Any,
    years: ArrayLike,
    rate: float = RATE,
) -> tuple[Array, Array]:
    """Return the risk-neutral price of one click, and its deltas, in each state.

    Each delta is right to 1e-4, and the price to 1e-4 of the sum of the spots. These
    errors are absolute: far out of the money, use `adoptlib.price`. Keywords that tie
    for ever share their delta.

    Parameters
    ----------
    spots
        CPCs shaped (states, keywords), for one to three keywords.
    fixed_cpc, sigma
        Money per click and annual volatility, for each keyword in that order.
    corr
        Their correlation matrix, one number for every pair, or None for independence.
    years
        The time left: one number, or one per state.
    rate
        The annual interest rate.

    Returns
    -------
    Prices shaped (states,) and deltas shaped (states, keywords).
    """
    spots, years = checked("spots", spots), checked("years", years)
    if spots.ndim != 2 or not 1 <= spots.shape[1] <= 3:
        raise ValueError(f"spots must be (states, 1 to 3 keywords), got {spots.shape}")
    states, n = spots.shape
    fixed = checked("fixed_cpc", fixed_cpc).ravel()
    sigma = checked("sigma", sigma).ravel()
    if len(fixed) != n or len(sigma) != n:
        raise ValueError(f"fixed_cpc and sigma each need {n} value(s), one per keyword")
    if years.shape not in ((), (states,)):
        raise ValueError(f"years needs one value or {states}, got shape {years.shape}")
    corr = corr.to_numpy() if isinstance(corr, pd.DataFrame) else corr
    matrix = correlation.checked(corr, pd.RangeIndex(n))
    matrix = np.where(np.outer(sigma, sigma) > 0, matrix, np.eye(n))
    years = np.broadcast_to(years, states)
    strike = fixed[:, None] * np.exp(-_checks.rate(rate) * years)
    spread = np.maximum(sigma[:, None] * np.sqrt(years), MIN_SPREAD)
    spot = np.maximum(spots.T, 1e-100, order="C")
    out = np.empty((n + 1, states))
    for start in range(0, states, _STATES):
        at = slice(start, start + _STATES)
        out[:, at] = _solve(spot[:, at], strike[:, at], spread[:, at], matrix)
    return np.maximum(out[0], 0), out[1:].T.clip(0, 1)


def _solve(spot: Array, strike: Array, spread: Array, corr: Array) -> Array:
    """Integrate until one keyword is left in the race; the rest is Black-Scholes."""
    if len(spot) == 1:
        return _alone(spot, strike, spread, threshold(spot, strike, spread))
    winner = Winner(spot, strike, spread, corr, _REACH, quick_cdf)
    tops = winner.place(winner.pull.max(axis=0) + _REACH)
    end = np.sort(tops, axis=0)[-2]
    b = winner.start + winner.rise(np.arange(len(end)), end[None])[2][:, 0] / spread
    closed = _alone(spot, strike, spread, b)

    # Single precision is faster, but it overflows and it can't part two close keywords.
    closest = abs(corr - np.eye(len(corr))).max()
    single = closest < 0.9999 and end.max() < 70 and spot.max() < 1e15
    dtype = np.float32 if single else np.float64
    edges = np.minimum(np.vstack([winner.turns(), winner.place(spread), tops]), end)
    smooth = closest < 0.9 and np.linalg.det(corr) > 0.05

    def allowed(total: Array) -> Array:
        """Roughness overstates the error of a smooth integrand, but not that of a jump."""
        limits = np.full_like(total, 2e-3 if smooth else 1.5e-4)
        limits[0] = math.inf  # the price is a weighted sum of the deltas' integrands
        return limits

    contested = integrate(
        lambda state, v: winner.integrands(state, v.astype(dtype), tops),
        edges,
        allowed,
        order=11,
        chunk=8192,
    )
    return closed + contested[: len(closed)]


def _alone(spot: Array, strike: Array, spread: Array, b: Array) -> Array:
    """Return the price and deltas earned where Z is above ``b``, with no rival there."""
    deltas = ndtr(spread - b)
    return np.vstack([(spot * deltas - strike * ndtr(-b)).sum(axis=0), deltas])


def quick_cdf(h: Floats, k: Floats | None = None, rho: float = 0.0) -> Floats:
    """Return P(X < h), or P(X < h, Y < k), to about 2e-5 and in single precision."""
    h = h.clip(-6, 6).astype(np.float32, copy=False)
    if k is None:
        return _phi(h)
    k = k.clip(-6, 6).astype(np.float32, copy=False)
    if rho < -_HIGH:
        return _phi(h) - quick_cdf(h, -k, -rho)
    base = _phi(np.minimum(h, k)) if rho > _HIGH else _phi(h) * _phi(k)
    powers, weights = _plackett(rho)
    terms = np.array([np.square(h - k), h * k]).reshape(2, -1)
    return base + (weights @ np.exp(powers @ terms)).reshape(h.shape)


def _phi(x: Floats) -> Floats:
    """The normal distribution function on [-6, 6], as a fitted logistic curve."""
    square = x * x
    return 1 / (1 + np.exp(x * ((0.0006343 * square - 0.0736083) * square - 1.5954282)))


@lru_cache(maxsize=64)
def _plackett(rho: float) -> tuple[Floats, Floats]:
    """Return a rule that integrates the joint density over the correlation sin(t).

    That density is the derivative of P(X < h, Y < k) in the correlation. The rule starts
    from 0 or from 1, where the answer is known.
    """
    count = [2, 3, 5, 7, 12][np.searchsorted([0.5, 0.75, 0.9, _HIGH], abs(rho))]
    nodes, weights = np.polynomial.legendre.leggauss(count)
    nodes = (nodes + 1) / 2
    weights = weights / (4 * math.pi)
    if rho > _HIGH:  # the density is steep near 1, so crowd the nodes there
        span = max(math.acos(rho), 1e-6)
        t = math.pi / 2 - span * nodes**2
        weights = -2 * span * nodes * weights
    else:
        t = math.asin(rho) * nodes
        weights = math.asin(rho) * weights
    powers = np.column_stack([-0.5 / np.cos(t) ** 2, -1 / (1 + np.sin(t))])
    return powers.astype(np.float32), weights.astype(np.float32)

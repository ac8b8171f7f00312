"""Any number of keywords that move together through one common factor, to seven digits.

If Z_i = beta_i W + sqrt(1 - beta_i^2) e_i, the keywords are independent given W. The
chance that the best gain passes x is then one minus a product, and

    price = E over W of the integral from 0 to the cap of (1 - product of P(Y_i < x)) dx.

That is a double integral, however many keywords there are.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from adoptlib._checks import Array
from adoptlib.pricing._fast.adaptive import Index, integrate
from adoptlib.pricing._fast.bounded import peak
from adoptlib.pricing._fast.winner import UNDERFLOW, Gains
from adoptlib.pricing.estimate import Estimate
from adoptlib.pricing.problem import MIN_SPREAD, Problem

MAX_SPREAD = 15  # beyond it the integrand overflows
_REACH = 6.5  # standard deviations, beyond which a normal has a chance of 4e-11
_NEGLIGIBLE = 25  # in logs: a keyword whose peak is so far below the highest adds nothing
_FIRST_STEP, _HALVINGS = 0.7, 5  # of the trapezoid rule over W
_SETTLED = 5e-8  # of the price: half a unit in its seventh digit
_FIRST_EDGES = np.array([0, 0.15, 0.4, 1])[:, None]  # as shares of the range of the gain


def loadings(corr: Array) -> Array | None:
    """Return beta if corr[i, j] = beta[i] beta[j] off the diagonal, and otherwise None."""
    off = corr - np.eye(len(corr))
    # Take the closest pair, and a third keyword: beta[i]² = corr[i, j] corr[i, k] / corr[j, k].
    i, j = np.unravel_index(abs(off).argmax(), off.shape)
    if abs(off[i, j]) < 1e-12:
        return np.zeros(len(corr))
    k = abs(off[i] * off[j]).argmax()
    square = off[i, j] * off[i, k] / off[j, k] if off[i, k] * off[j, k] else abs(off[i, j])
    if not 0 < square <= 1 + 1e-12:
        return None
    beta = off[i] / math.sqrt(square)
    beta[i] = math.sqrt(square)
    beta = beta.clip(-1, 1)
    for rows in (slice(0, 4), slice(None)):  # most matrices fail on the first few rows
        gap = off[rows] - np.outer(beta[rows], beta)
        np.fill_diagonal(gap, 0)
        if abs(gap).max() > 1e-11:
            return None
    return beta


def price(p: Problem) -> Estimate | None:
    """Sum over W by the trapezoid rule, halving its step until the sum settles.

    Return None if the problem has no single factor, or is out of this method's range.
    """
    beta = loadings(p.corr) if p.weights is None else None
    if beta is None or p.spread.max() > MAX_SPREAD:
        return None
    if not beta.any():
        return Estimate(float(_given(p, beta, np.zeros(1))[0]), 0.0, "one-factor")
    z, height = peak(p.spot, p.strike, p.spread, p.cap)
    # W must reach past the points at which the keywords pay most.
    centres = (beta * z)[height >= height.max() - _NEGLIGIBLE]
    step = _FIRST_STEP
    w = np.arange(centres.min(initial=0) - _REACH, centres.max(initial=0) + _REACH, step)

    def total(w: Array) -> float:
        return float(np.exp(-(w**2) / 2) @ _given(p, beta, w)) / math.sqrt(2 * math.pi)

    value = step * total(w)
    for _ in range(_HALVINGS):
        step /= 2
        coarse = value
        value = coarse / 2 + step * total(w + step)
        if abs(value - coarse) <= _SETTLED * value:
            return Estimate(value, 0.0, "one-factor")
        w = np.concatenate([w, w + step])
    return Estimate(value, 0.0, "one-factor", converged=False)


def _given(p: Problem, beta: Array, w: Array) -> Array:
    """Return the price given each value ``w`` of the factor."""
    common = (beta * p.spread)[:, None]
    spot = p.spot[:, None] * np.exp((common * (w - common / 2)).clip(-200, 200))
    s = np.maximum(p.spread * np.sqrt(1 - beta**2), MIN_SPREAD)[:, None]
    gains = Gains(spot, p.strike[:, None], s, -_REACH)
    beyond = np.maximum(gains.start - s, 0)  # how far out of the money each keyword is
    tops = np.where(beyond < UNDERFLOW, gains.place(s + np.hypot(beyond, _REACH)), 0)
    end = np.minimum(tops.max(axis=0), gains.place_gain(p.cap))

    def passing(state: Index, v: Array) -> Array:
        b = gains.start.take(state, axis=1)[:, None] + gains.rise(state, v)[2] / s[:, None]
        with np.errstate(divide="ignore"):  # in logs, or a small chance would round to 0
            some = -np.expm1(np.log1p(-ndtr(-b)).sum(axis=0))
        return (some * np.exp(np.log(gains.unit[state]) + v))[None]

    sure = np.minimum(gains.floor, p.cap)
    density = np.exp(-(w**2) / 2) + 1e-200

    def allowed(total: Array) -> Array:
        """An unlikely W may be rougher, since it weighs less in the price."""
        return (1e-7 * density @ (sure + total[0]) / density)[None]

    edges = _FIRST_EDGES * end
    return sure + integrate(passing, edges, allowed, order=20, chunk=2**16 // len(beta))[0]

"""The price and deltas of one contract on up to three keywords, to nine digits."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, owens_t

from adoptlib._checks import Array
from adoptlib.pricing._fast.adaptive import integrate
from adoptlib.pricing._fast.winner import UNDERFLOW, Winner
from adoptlib.pricing.problem import Problem

_REACH = 7.5  # standard deviations, beyond which a normal has a chance of 3e-14
_ROUGHNESS = 2e-10  # of the price, in a panel
_NEARLY_SINGULAR = 1e-2  # the determinant of the correlations
# The first edges of the panels, as shares of the reach on each side of a bell.
_STEPS = np.array([-1, -0.5, 0, 0.5, 1])[:, None, None]


def normal_cdf(h: Array, k: Array | None = None, rho: float = 0.0) -> Array:
    """Return P(X < h), or P(X < h, Y < k) by Owen's (1956) formula."""
    if k is None:
        return ndtr(h)
    pair = np.array([h, k])
    pair[pair == 0] = 1e-100
    slopes = (pair[::-1] / pair - rho) / max(math.sqrt(1 - rho**2), 1e-30)
    halves = ndtr(pair) / 2 - owens_t(pair, slopes)
    opposite_signs = pair[0] * pair[1] < 0
    return halves[0] + halves[1] - np.where(opposite_signs, 0.5, 0)


def quadrature(p: Problem, deltas: bool = False) -> Array:
    """Return the winner integral: the price, then the deltas.

    Where two keywords move as one, the deltas are accurate only if ``deltas`` is true.
    """
    n = len(p.spot)
    states = p.spot[:, None], p.strike[:, None], p.spread[:, None]  # there is just one
    winner = Winner(*states, p.corr, _REACH, normal_cdf)
    # Each keyword's part is a bell about Z = s or, if capped, Z = 0; or else its tail.
    edges = [_bell_edges(winner, winner.spread)]
    tops = edges[0][-n:]
    if p.cap < math.inf:
        edges.append(_bell_edges(winner, 0))
    kinks = [winner.turns(), winner.place_gain(p.cap)]
    if n == 3 and np.linalg.det(p.corr) < _NEARLY_SINGULAR:
        kinks.append(_singular_turns(winner, p))
    edges.append(np.minimum(np.vstack(kinks), tops.max()))
    # The deltas show roughness that the price can hide, but near a tie they are noise.
    deltas = deltas or (p.corr - np.eye(n)).max() < 1 - 1e-9

    def allowed(total: Array) -> Array:
        limits = np.full_like(total, total[1 : n + 1].sum() if deltas else math.inf)
        limits[0] = total[0]
        return _ROUGHNESS * limits + 1e-300

    total = integrate(
        lambda state, v: winner.integrands(state, v, tops, p.cap),
        np.vstack(edges),
        allowed,
        order=20,
    )
    return np.maximum(total[: n + 1, 0], 0)


def _bell_edges(winner: Winner, centre: Array | float) -> Array:
    """Return, as a column, the v that mark out each keyword's bell about Z = ``centre``."""
    beyond = np.maximum(winner.start - centre, 0)  # how far out of the money
    marks = centre + np.sign(_STEPS) * np.hypot(beyond, _REACH * _STEPS)
    return np.where(beyond.min() < UNDERFLOW, winner.place(marks), 0).reshape(-1, 1)


def _singular_turns(winner: Winner, p: Problem) -> Array:
    """Return the v at which a . b turns, if a . Z is always about 0.

    The integrand has a kink where a . b = 0. An edge here parts two that are close.
    """
    slopes = np.linalg.eigh(p.corr)[1][:, 0] / p.spread
    poles = -1 / winner.ratio[:, 0]
    terms = [slope * np.poly(np.delete(poles, i)) for i, slope in enumerate(slopes)]
    return np.log1p(np.roots(np.sum(terms, axis=0)).real.clip(0))[:, None]

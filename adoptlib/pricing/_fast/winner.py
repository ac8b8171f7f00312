"""The winner integral, for up to three keywords.

Keyword i is exercised with gain x when its normal Z_i is at b_i(x) and every rival's Z_j
is below b_j(x). Given Z_i, that has probability P_i(x): a normal distribution function,
in one or two dimensions, of (b_j - rho_ij b_i) / sqrt(1 - rho_ij^2). So

    price = sum over i of the integral of x phi(b_i) P_i db_i,
    delta_i = the integral of phi(b_i - s_i) P_i db_i,

over x > 0, where s is sigma sqrt(T). For two keywords, writing x as C_i - F_i gives the
four integrals of the paper's dual-strike formula (appendix C), with its misprints put right.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adoptlib._checks import Array
from adoptlib.pricing._fast.adaptive import Index
from adoptlib.pricing.problem import threshold

Floats = NDArray[Any]  # of single or double precision
UNDERFLOW = 38  # standard deviations, beyond which a normal's density rounds to 0
_CLOSE = 0.8  # a correlation above which two keywords' gains may cross twice within a panel
_VERY_CLOSE = 0.98  # and above which a third may win only in a narrow window between them
_MIN_ANGLE = 1e-10  # blurs an exact tie, so that identical keywords share their delta


class Gains:
    """A scale v for the gain, x = floor + unit (e^v - 1), on which every b_i is smooth.

    Arrays are shaped (keywords, states). Some keyword is all but sure to gain ``floor``,
    having Z above ``lowest``, so nothing below it needs integrating.
    """

    def __init__(self, spot: Array, strike: Array, spread: Array, lowest: Any) -> None:
        sure = spot * np.exp(spread * (lowest - spread / 2)) - strike
        self.spot, self.spread = spot, spread
        self.floor = np.maximum(sure.max(axis=0), 1e-30 * spot.min(axis=0))
        self.level = strike + self.floor
        self.unit = self.level.min(axis=0)
        self.ratio = self.unit / self.level
        self.start = threshold(spot, self.level, spread)
        self.saved = self.floor / self.level

    def place(self, b: Array) -> Array:
        """Return the v at which each keyword's Z is ``b``, or 0 if that is below the floor."""
        rise = self.spread * np.maximum(b - self.start, 0)
        near = np.minimum(rise, 300)  # past this the relation is linear, and exp overflows
        return np.log1p(np.expm1(near) / self.ratio) + (rise - near)

    def place_gain(self, x: float) -> Array:
        """Return the v at which the gain is ``x``."""
        return np.log1p(np.maximum(x - self.floor, 0) / self.unit)

    def rise(self, state: Index, v: Floats) -> tuple[Floats, Floats, Floats]:
        """Return C_i / level_i - 1, level_i / C_i, and ln(C_i / level_i).

        The first two stop at v = 500, short of overflow. This is the inner loop, so it
        builds expm1 and log1p from functions that NumPy computes several times faster.
        """
        near = v.clip(0, 500)
        growth = _per_panel(self.ratio, state, v) * (np.tanh(near / 2) * (np.exp(near) + 1))
        whole = 1 + growth
        shrink = 1 / whole
        rise = np.log(whole)
        rise += (growth - (whole - 1)) * shrink  # what rounding took from `whole`
        rise += v - near
        return growth, shrink, rise


def _per_panel(values: Array, state: Index, v: Floats) -> Floats:
    return values.take(state, axis=1)[:, None].astype(v.dtype)


class Winner(Gains):
    """The integrands of the price and the deltas, out to ``reach`` standard deviations.

    ``cdf`` is the normal distribution function of one rival, ``cdf(h)``, or of two,
    ``cdf(h, k, their correlation)``.
    """

    def __init__(
        self,
        spot: Array,
        strike: Array,
        spread: Array,
        corr: Array,
        reach: float,
        cdf: Callable[..., Floats],
    ) -> None:
        # Weighting paths by C_i moves the mean of Z_j to rho_ij s_i.
        self.pull = corr[:, :, None] * spread[:, None]
        super().__init__(spot, strike, spread, np.minimum(self.pull.min(axis=0), 0) - reach)
        self.corr = corr.tolist()
        self.cdf = cdf
        angle = np.arccos(np.clip(corr, -1, 1))
        self.angle = np.clip(angle, _MIN_ANGLE, math.pi - _MIN_ANGLE).tolist()

    def turns(self) -> Array:
        """Return the v at which b_j - rho b_i turns, for each close pair of keywords.

        Two gains can cross twice. An edge between the crossings stops both being missed.
        """
        s, level = self.spread, self.level
        found = [np.zeros_like(self.unit)]
        for i, j in itertools.permutations(range(len(s)), 2):
            rho = self.corr[i][j]
            if rho > _CLOSE:
                with np.errstate(divide="ignore", invalid="ignore"):
                    x = (rho * s[j] * level[j] - s[i] * level[i]) / (s[i] - rho * s[j])
                found.append(np.log1p(np.where(x > 0, x, 0) / self.unit))
        return np.array(found)

    def partial(self, i: int, j: int, k: int) -> float:
        """Return the correlation of Z_j and Z_k given Z_i, in a form safe at rho = 1."""
        a = self.angle[j][k]
        b, c = sorted([self.angle[i][j], self.angle[i][k]])
        half = math.sin((a - c + b) / 2) * math.sin((a - b + c) / 2)
        return min(max(1 - 2 * half / (math.sin(b) * math.sin(c)), -1.0), 1.0)

    def integrands(
        self, state: Index, v: Floats, tops: Array, cap: float = math.inf
    ) -> Floats:
        """Return the integrand of the price, then of each delta, per unit of v.

        A keyword is left out above its entry in ``tops``, which must be a panel's edge.
        Between two close rivals, a keyword may win in a window that falls between nodes.
        Extra outputs then jump at one side of it, to draw the integrator there.
        """

        def at(values: Array) -> Floats:
            return _per_panel(values, state, v)

        s = at(self.spread)
        growth, shrink, rise = self.rise(state, v)
        b = at(self.start) + rise / s
        out = np.empty((len(b) + 1, *v.shape), v.dtype)
        deltas = out[1:]
        np.exp(-0.5 * np.square(b - s), out=deltas)
        middle = (v[0] + v[-1]) / 2
        scale = np.where(middle < at(tops), 1 / (s * math.sqrt(2 * math.pi)), 0)
        deltas *= (growth + at(self.ratio)) * shrink * scale  # db/dv
        probes = self._weigh_by_chance_of_winning(deltas, b)
        saved = (growth + at(self.saved)) * shrink  # x / C_i
        if cap < math.inf:
            saved = np.minimum(saved, at(cap / self.level) * np.exp(-rise))
        out[0] = (at(self.spot) * saved * deltas).sum(axis=0)
        if cap < math.inf:  # above the cap, a dearer click saves no more
            below_cap = middle < self.place_gain(cap)[state]
            deltas *= below_cap
        return np.concatenate([out, probes]) if probes else out

    def _weigh_by_chance_of_winning(self, deltas: Floats, b: Floats) -> list[Floats]:
        """Multiply each keyword's row by P_i, in place. Return the extra outputs, if any."""
        probes = []
        for i in range(len(b)):
            rivals = [j for j in range(len(b)) if j != i]
            h = [
                (b[j] - self.corr[i][j] * b[i]) / math.sin(self.angle[i][j]) for j in rivals
            ]
            if len(h) == 1:
                deltas[i] *= self.cdf(*h)
            elif h:
                if min(abs(self.corr[i][j]) for j in rivals) > _VERY_CLOSE:
                    probes.append(deltas[i] * self.cdf(h[0]))
                deltas[i] *= self.cdf(*h, self.partial(i, *rivals))
        return probes

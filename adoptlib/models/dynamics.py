"""The four alternatives to GBM in the paper's Table V, under the paper's names.

All have the form dC = (a + b C) dt + v C^power dW, so one class fits and simulates them.
"""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import linalg

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array, Vector
from adoptlib.models import correlation, history
from adoptlib.models.base import Base
from adoptlib.models.gbm import GBM

__all__ = ["CEV", "CIR", "HWV", "MRD"]

FLOOR = 1e-3  # of the spot: no simulated CPC is reported lower


class Diffusion(Base):
    """A diffusion with a linear drift. Use one of its four subclasses.

    Parameters
    ----------
    spot, corr
        As for `GBM`.
    vol
        The annual coefficient v of the random term, for each keyword.
    mu
        For each keyword, the annual drift (`CEV`) or the level reverted to (the others).
    speed
        The paper's k: the annual rate of reversion. `CEV` has none.
    """

    _by_keyword = ("_vol", "_mu", "_corr")
    power: ClassVar[float]
    reverts: ClassVar[bool] = True

    def __init__(
        self, spot: Vector, vol: Vector, mu: Vector, corr: Any = None, speed: float = 0.5
    ) -> None:
        self._spot = _checks.vector("spot", spot)
        self._vol = _checks.aligned("vol", vol, self.keywords, low=0).to_numpy()
        self._corr = GBM(self._spot, self._vol, corr).corr.to_numpy()  # checks the spot too
        low = 0 if self.reverts else -np.inf
        self._mu = _checks.aligned("mu", mu, self.keywords, low).to_numpy()
        self.speed = _checks.number("speed", speed, 0, 1e4)
        self.excluded = {}

    @classmethod
    def fit(cls, cpc: pd.DataFrame, clicks: Any = None, *, speed: float = 0.5) -> Self:
        """Estimate the model from a row per day and a column per keyword.

        The level is the mean CPC, which unlike a regression's is always positive. `CEV`'s
        drift is the total change over the time-integral of the CPC. ``vol`` is the size of
        what the drift leaves unexplained, and the correlations are those of log changes.
        """
        frame, excluded = history.usable(cpc)
        speed = _checks.number("speed", speed, 0, 1e4)
        before = frame.ffill().shift()
        change = frame - before
        years = history.spans(frame) / DAYS_PER_YEAR
        if cls.reverts:
            mu = frame.mean()
            expected = (mu - before) * -np.expm1(-speed * years)
        else:
            mu = change.sum() / (before * years).sum()
            expected = mu * before * years
        # A ratio of sums: one leap from a tiny price would swamp a mean of ratios.
        exposure = (before ** (2 * cls.power) * years).sum()
        vol = np.sqrt(((change - expected) ** 2).sum() / exposure)
        model = cls(frame.ffill().iloc[-1], vol, mu, correlation.estimate(frame)[0], speed)
        model.excluded = excluded
        return model

    @property
    def vol(self) -> pd.Series:
        """The annual coefficient of the random term."""
        return pd.Series(self._vol, self._spot.index, copy=True)

    @property
    def mu(self) -> pd.Series:
        """The annual drift (`CEV`), or the level reverted to."""
        return pd.Series(self._mu, self._spot.index, copy=True)

    @property
    def corr(self) -> pd.DataFrame:
        """Correlations of the random terms."""
        return pd.DataFrame(self._corr, self._spot.index, self._spot.index, copy=True)

    def simulate(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs shaped (paths, days + 1, keywords), starting at the spot.

        Each daily step has the exact conditional mean and variance. It is normal for
        `HWV`, which is exact, and otherwise log-normal, which keeps it positive. CPCs
        are reported no lower than a thousandth of the spot.
        """
        cpc = self._blank_paths(days, paths)
        rng = _checks.generator(seed)
        root = correlation.square_root(self._corr)
        step = self._moment_step()
        for day in range(1, cpc.shape[1]):
            now = cpc[:, day - 1]
            z = rng.standard_normal(now.shape) @ root
            if now.max() > 1e100:
                raise ValueError("simulated CPCs overflow: mu is too large for this term")
            mean = step[1, 0] + step[1, 1] * now
            square = step[2, 0] + (step[2, 1] + step[2, 2] * now) * now
            variance = np.maximum(square - mean**2, 0)
            if self.power:
                spread = np.sqrt(np.log1p(variance / np.maximum(mean, 1e-100) ** 2))
                cpc[:, day] = mean * np.exp(spread * z - spread**2 / 2)
            else:
                cpc[:, day] = mean + np.sqrt(variance) * z
        return np.maximum(cpc, FLOOR * self._spot.to_numpy(), out=cpc)

    def _moment_step(self) -> Array:
        """Return the matrices, keywords last, that move (1, E C, E C²) on by a day."""
        a, b = (self.speed * self._mu, -self.speed) if self.reverts else (0.0, self._mu)
        rates = np.zeros((len(self._spot), 3, 3))
        rates[:, 1, 0], rates[:, 1, 1] = a, b  # d E C = (a + b E C) dt
        rates[:, 2, 1], rates[:, 2, 2] = 2 * a, 2 * b  # d E C² = 2 (a E C + b E C²) dt
        rates[:, 2, round(2 * self.power)] += self._vol**2  # Itô's term
        return np.moveaxis(linalg.expm(rates / DAYS_PER_YEAR), 0, -1)


class CEV(Diffusion):
    """Constant elasticity of variance: dC = mu C dt + vol √C dW."""

    power, reverts = 0.5, False


class MRD(Diffusion):
    """Mean-reverting drift: dC = k (mu - C) dt + vol √C dW. Textbooks call this CIR."""

    power = 0.5


class CIR(Diffusion):
    """The paper's row named CIR: dC = k (mu - C) dt + vol C dW, with vol its √σ."""

    power = 1.0


class HWV(Diffusion):
    """Hull-White/Vasicek: dC = k (mu - C) dt + vol dW."""

    power = 0.0

"""What `Kou` and `Heston` share: a level that walks at random, seen through each day's noise.

The chapter "Jumps and stochastic volatility, fast" derives the prices and the fits.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array, Vector
from adoptlib.models.base import Base, path_count
from adoptlib.models.gbm import GBM
from adoptlib.models.lasting import Lasting


@dataclass(frozen=True)
class Given:
    """The CPCs on one day, given what the keywords share. Then they are independent.

    They share a state, such as a count of jumps, and a standard normal W. In state s,

        ln CPC = log_mean + shared W - shared² / 2 + Y,   where E exp(Y) = 1.

    ``chances`` has an entry for each state. The other arrays are shaped (states, 1, keywords).
    Y has the standard deviation ``own``, and all but never passes ``reach``. ``above(y)`` is the
    chance that it passes y, for an array shaped (states, any number, keywords).
    """

    chances: Array
    log_mean: Array
    shared: Array
    own: Array
    reach: Array
    above: Callable[[Array], Array]


def depth_at(detail: int) -> int:
    """Return d such that a law at this ``detail`` leaves out only weights under exp(-d).

    That is 1e-4 at first, and each step divides it by seven.
    """
    return 9 + 2 * detail


class Walk(Base, ABC):
    """A model whose subclass supplies the level's moves. `Kou` explains the arguments."""

    def __init__(
        self,
        spot: Vector,
        sigma: Vector,
        corr: float,
        drift: Vector,
        noise: Vector,
        level: Vector | None,
    ) -> None:
        checked = GBM(spot, sigma, drift=drift)
        self._spot = checked.spot
        self._sigma = checked.sigma.to_numpy()
        self._drift = checked.drift.to_numpy()
        self.corr = _checks.number("corr", corr, 0, 1)
        self._noise = self._each("noise", noise)
        self._level = self._each(
            "level", self._spot if level is None else level, low=1e-300
        )
        self.excluded = {}

    @classmethod
    def _fitted(cls, moves: Lasting, *arguments: Any) -> Self:
        """Return the model that starts where a history ended. ``arguments`` follow the spot."""
        model = cls(moves.spot, *arguments, noise=moves.noise, level=moves.level)  # type: ignore[misc]
        model.excluded = moves.excluded
        return model

    def _each(self, name: str, values: Vector, low: float = 0) -> Array:
        """Return a number for each keyword, from as many or from one for all."""
        if np.isscalar(values):
            values = np.full(len(self._spot), values)
        return _checks.aligned(name, values, self.keywords, low).to_numpy()

    @property
    def parameters(self) -> pd.DataFrame:
        """The arguments that go by keyword, in a row for each. The others are attributes."""
        columns = {name[1:]: getattr(self, name) for name in ("_spot", *self._by_keyword)}
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        shared = [f"{k}={v:.3g}" for k, v in vars(self).items() if isinstance(v, float)]
        return f"{self._as_text(self.parameters)}\n{', '.join(shared)}"

    def simulate(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs shaped (paths, days + 1, keywords), starting at the spot."""
        cpc = self._blank_paths(days, paths)
        rng = _checks.generator(seed)
        moves = self._moves(1, len(cpc), rng)
        moved = np.zeros(cpc[:, 0].shape)
        for day in range(1, cpc.shape[1]):
            moved += next(moves)
            cpc[:, day] = self._seen(moved, day, rng)
        return cpc

    def simulate_expiry(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs on the last day alone, shaped (paths, keywords)."""
        days = _checks.term(days, shortest=0)
        if not days:
            return self.simulate(0, paths, seed)[:, 0]
        paths = path_count(paths, len(self._spot))
        rng = _checks.generator(seed)
        return self._seen(next(self._moves(days, paths, rng)), days, rng)

    def _seen(self, moved: Array, day: int, rng: np.random.Generator) -> Array:
        """Return a day's CPCs, given the level's moves so far. Noise leaves their mean alone."""
        logs = self._log_mean(day) + moved
        if self._noise.any():
            logs += self._noise * rng.standard_normal(logs.shape) - self._noise**2 / 2
        return np.exp(logs)

    def _log_mean(self, days: float) -> Array:
        return np.log(self._level) + self._drift * days / DAYS_PER_YEAR

    def _brownian(self, clock: Array, rng: np.random.Generator) -> Array:
        """Return the correlated normal moves in the years on each path's clock."""
        spread = self._sigma * np.sqrt(clock)[:, None]
        z = np.sqrt(1 - self.corr) * rng.standard_normal(spread.shape)
        z += np.sqrt(self.corr) * rng.standard_normal((len(clock), 1))
        return spread * (z - spread / 2)

    @abstractmethod
    def _moves(self, days: int, paths: int, rng: np.random.Generator) -> Iterator[Array]:
        """Yield the log level's move in each span of ``days``. Its exponential has mean 1."""

    @abstractmethod
    def _given(self, days: float, corr: float, detail: int) -> Given | None:
        """Return the law after ``days``, or None if it takes too much work to tabulate.

        ``detail`` counts from 0. Each step up should cut the error severalfold.
        """

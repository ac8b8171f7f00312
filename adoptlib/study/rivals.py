"""The models that `Forecast` is scored against."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from adoptlib._checks import DAYS_PER_YEAR, Array
from adoptlib.contract import MONTH
from adoptlib.models import history
from adoptlib.models.base import Base, path_shape

Shape = tuple[int, int]  # paths and keywords


class Rival(Base):
    """A model of changes in ln CPC. A subclass writes `estimate` and `changes`."""

    _by_keyword = ("_table",)
    walks = True  # whether each day adds a step. If not, each is drawn afresh

    def __init__(self, cpc: pd.DataFrame) -> None:
        self.past = cpc
        fitted, self.excluded = history.usable(cpc.tail(365))
        fitted = fitted.copy()  # in one block, on which pandas is many times faster
        self._spot, self._table = fitted.ffill().iloc[-1], np.array(self.estimate(fitted))

    @classmethod
    def fit(cls, cpc: pd.DataFrame, clicks: Any = None) -> Self:
        """Estimate the model. None of the rivals uses ``clicks``."""
        return cls(cpc)

    def simulate(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs shaped (paths, days + 1, keywords)."""
        logs = np.zeros(path_shape(days, paths, len(self._spot)))
        rng, shape = np.random.default_rng(seed), (paths, len(self._spot))
        for day in range(1, days + 1):
            logs[:, day] = self.changes(1 if self.walks else day, shape, rng)
        logs *= self.pace(days, paths, rng)
        return self._spot.to_numpy() * np.exp(logs.cumsum(axis=1) if self.walks else logs)

    def simulate_expiry(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs shaped (paths, keywords)."""
        rng = np.random.default_rng(seed)
        pace = np.sqrt(np.mean(self.pace(days, paths, rng)[:, -days:] ** 2, axis=1))
        changes = pace * self.changes(days, (paths, len(self._spot)), rng)
        return self._spot.to_numpy() * np.exp(changes if days else 0 * changes)

    def estimate(self, cpc: pd.DataFrame) -> list[Any]:
        """Return the parameters that go by keyword."""
        return [cpc.count()]

    def changes(self, days: int, shape: Shape, rng: Generator) -> Array:
        """Draw the changes over ``days``."""
        raise NotImplementedError

    def pace(self, days: int, paths: int, rng: Generator) -> Array:
        """Draw a factor on each day's step, shaped (paths, days + 1, 1), for a normal walk."""
        return np.ones((1, 1, 1))


class Walk(Rival):
    """A random walk in logs with no drift, and the last 31 days' volatility."""

    def estimate(self, cpc: pd.DataFrame) -> list[Any]:
        return [history.shocks(cpc.tail(MONTH)).std().fillna(0)]

    def changes(self, days: int, shape: Shape, rng: Generator) -> Array:
        return self._table[0] * np.sqrt(days) * rng.standard_normal(shape)


class Reverting(Rival):
    """A normal, centred 0.6 of the way to the last 31 days' median, and 1.3 times as wide."""

    walks = False

    def estimate(self, cpc: pd.DataFrame) -> list[Any]:
        logs = np.log(cpc.tail(MONTH))
        return [
            0.6 * (logs.median() - logs.ffill().iloc[-1]),
            np.fmax(1.3 * logs.std(), 0.1),
        ]

    def changes(self, days: int, shape: Shape, rng: Generator) -> Array:
        return rng.normal(self._table[0], self._table[1], shape)


class Pooled(Rival):
    """Any past change over the same term, of any keyword."""

    walks = False

    def changes(self, days: int, shape: Shape, rng: Generator) -> Array:
        seen = np.log(self.past).diff(days).to_numpy()
        return rng.choice(seen[~np.isnan(seen)], shape)


def kou_changes(
    sigma: Array,
    rho: float,
    own: Array,
    shared: float,
    jump: tuple[float, float, float],
    years: float,
    paths: int,
    rng: Generator,
) -> Array:
    """Draw changes in ln CPC from Kou's jump diffusion, with no drift between jumps.

    Each keyword jumps ``own`` times a year alone, and ``shared`` times with all the others.
    ``jump`` is the chance that a jump is up, and the mean sizes of jumps up and down.
    """
    (chance, up, down), shape = jump, (paths, len(sigma))
    jumps = rng.poisson(own * years, shape) + rng.poisson(shared * years, (paths, 1))
    ups = rng.binomial(jumps, chance)
    smooth = sigma * np.sqrt(years) * _normals(rho, shape, rng)
    return smooth + rng.gamma(ups, up) - rng.gamma(jumps - ups, down)


def variance_clock(
    now: float, speed: float, wobble: float, days: int, paths: int, rng: Generator
) -> Array:
    """Draw the integral, in years, of dV = speed (1 - V) dt + wobble sqrt(V) dW."""
    return _variances(now, speed, wobble, days, paths, rng).sum(axis=0) / DAYS_PER_YEAR


def _variances(
    now: float, speed: float, wobble: float, days: int, paths: int, rng: Generator
) -> Array:
    """Draw the mean of that V on each day, shaped (days, paths)."""
    keep = np.exp(-speed / DAYS_PER_YEAR)
    unit, freedom = wobble**2 * (1 - keep) / (4 * speed), 4 * speed / wobble**2
    v = np.full((days + 1, paths), float(now))
    for day in range(days):
        v[day + 1] = unit * rng.noncentral_chisquare(freedom, v[day] * keep / unit)
    return (v[1:] + v[:-1]) / 2


def _normals(rho: float, shape: Shape, rng: Generator) -> Array:
    shared = rng.standard_normal((shape[0], 1))
    return np.sqrt(rho) * shared + np.sqrt(1 - rho) * rng.standard_normal(shape)


def _pair_mean(values: pd.DataFrame) -> float:
    """Return the mean product of two different keywords' values on the same day."""
    pairs = values.count(axis=1) * (values.count(axis=1) - 1)
    products = values.sum(axis=1) ** 2 - (values**2).sum(axis=1)
    return float(products.sum() / max(pairs.sum(), 1))


def _correlation(shocks: pd.DataFrame) -> float:
    return float(np.clip(_pair_mean(shocks / shocks.std().clip(lower=1e-6)), 0, 0.95))


class Kou(Rival):
    """Kou's jump diffusion, fitted on the last year and centred on no change in ln CPC.

    A jump is a change beyond three times the keyword's usual one. Their sizes are pooled.
    """

    def estimate(self, cpc: pd.DataFrame) -> list[Any]:
        shocks = history.shocks(cpc)
        size = shocks.abs()
        is_jump = size > 3 * np.sqrt(np.pi / 2) * size.mean()
        smooth, jumps = shocks.mask(is_jump), shocks.to_numpy()[is_jump.to_numpy()]
        ups, downs = np.append(jumps[jumps > 0], 0.1), np.append(-jumps[jumps < 0], 0.1)
        # A mean jump up of 1 or more would make the expected CPC infinite.
        self.jump = len(ups) / (len(jumps) + 2), min(ups.mean(), 0.9), downs.mean()
        rate = is_jump.sum() / shocks.count()
        together = _pair_mean((is_jump.astype(float) - rate).where(shocks.notna()))
        self.rho, self.shared = _correlation(smooth), DAYS_PER_YEAR * max(together, 0)
        own = (DAYS_PER_YEAR * rate - self.shared).clip(lower=0)
        return [smooth.std() * np.sqrt(DAYS_PER_YEAR), own]

    def changes(self, days: int, shape: Shape, rng: Generator) -> Array:
        (chance, up, down), years = self.jump, days / DAYS_PER_YEAR
        sigma, own = self._table
        x = kou_changes(sigma, self.rho, own, self.shared, self.jump, years, shape[0], rng)
        return x - (own + self.shared) * years * (chance * up - (1 - chance) * down)


class StochasticVolatility(Rival):
    """Random walks in logs that share one square-root variance, fitted on the last year.

    The variance is matched to the spread and persistence of the market's weekly variance.
    """

    def estimate(self, cpc: pd.DataFrame) -> list[Any]:
        shocks = history.shocks(cpc)
        daily = (shocks**2 / shocks.var().clip(lower=1e-12)).mean(axis=1)
        weekly = daily.rolling(7, min_periods=1).mean().iloc[::-7].dropna().iloc[::-1]
        self.now, self.rho = weekly.iloc[-1], _correlation(shocks)
        self.speed = -np.log(np.clip(weekly.autocorr(), 0.05, 0.95)) * DAYS_PER_YEAR / 7
        self.wobble = np.sqrt(2 * self.speed * weekly.var())
        return [shocks.std()]

    def changes(self, days: int, shape: Shape, rng: Generator) -> Array:
        return self._table[0] * np.sqrt(days) * _normals(self.rho, shape, rng)

    def pace(self, days: int, paths: int, rng: Generator) -> Array:
        v = _variances(self.now, self.speed, self.wobble, days, paths, rng)
        return np.sqrt(np.pad(v, ((1, 0), (0, 0)))).T[..., None]

"""`Heston`: GBM whose variances all rise and fall with one wandering number."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import fft, linalg
from scipy.special import ndtr

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array, Vector
from adoptlib.models.lasting import Lasting
from adoptlib.models.walks import Given, Walk, depth_at

_CALM = 1e-3  # a lower vol_of_variance is taken as this, since the formulas divide by it
_POINTS = 4 ** np.arange(4, 9)  # tried in turn for the clock's density
_SPEEDS = np.geomspace(2, 100, 40)[:, None]  # that a fit tries
_LAGS = np.arange(2, 60)  # days. At 1, two changes share a price, and so its noise
_LARGEST_CHANGE = 6  # standard deviations, so that a freak day is no wild spell
_FARTHEST = 10  # times, or a tenth: today's Y is a linear guess, and could even be negative
_MOST_VARIANCE = 3  # of the shared variance, in a fit


class Heston(Walk):
    """Heston's (1993) stochastic volatility, with one variance for all keywords.

    Each keyword's variance is sigma² times Y, where dY = speed (1 - Y) dt + vol_of_variance √Y dW,
    and W is independent of the prices' own moves. It is priced as `Kou` is.

    Parameters
    ----------
    spot, sigma, corr, drift, noise, level
        As for `Kou`. ``sigma`` is the volatility in the long run, where Y averages 1.
    variance_now, speed, vol_of_variance
        Today's Y, its annual rate of reversion, and the strength of its shocks.

    Examples
    --------
    >>> import adoptlib as ad
    >>> model = ad.Heston([3.4, 2.0], [0.9, 0.6], 0.3, 2.0, speed=20, vol_of_variance=3)
    >>> print(f"{ad.price(ad.AdOption([4.0, 2.0], days=31), model).value:.3f}")
    0.341
    """

    _by_keyword = ("_sigma", "_drift", "_noise", "_level")

    def __init__(
        self,
        spot: Vector,
        sigma: Vector,
        corr: float,
        variance_now: float,
        speed: float,
        vol_of_variance: float,
        drift: Vector = 0,
        *,
        noise: Vector = 0,
        level: Vector | None = None,
    ) -> None:
        super().__init__(spot, sigma, corr, drift, noise, level)
        self.variance_now = _checks.number("variance_now", variance_now, 0, 1e4)
        self.speed = _checks.number("speed", speed, 1e-3, 1e3)
        self.vol_of_variance = _checks.number("vol_of_variance", vol_of_variance, 0, 1e3)

    @classmethod
    def fit(cls, cpc: pd.DataFrame, clicks: Any = None) -> Self:
        """Estimate the model, and each keyword's noise, from a row per day.

        Keywords and freak days are left out as in `Kou.fit`. ``speed`` and ``vol_of_variance``
        are found only roughly from under some five years. ``clicks`` is unused.
        """
        moves = Lasting(cpc)
        sigma = np.sqrt(moves.variance)
        now, speed, vol = _fit_variance(_daily_variances(moves))
        return cls._fitted(moves, sigma, moves.corr(sigma), now, speed, vol)

    @property
    def _xi(self) -> float:
        return max(self.vol_of_variance, _CALM)

    def _moves(self, days: int, paths: int, rng: np.random.Generator) -> Iterator[Array]:
        """Step Y exactly, a day at a time, and add up its likely course between the two ends."""
        xi = self._xi
        keep = np.exp(-self.speed / DAYS_PER_YEAR)  # of Y's distance from 1, after a day
        unit = xi**2 * (1 - keep) / (4 * self.speed)
        # Half a day, as in the trapezoid rule, or less if Y falls back to 1 within the day.
        weight = (1 - keep) / (1 + keep) / self.speed
        y = np.full(paths, self.variance_now)
        while True:
            clock = np.zeros(paths)
            for _ in range(days):
                before = y
                y = unit * rng.noncentral_chisquare(4 * self.speed / xi**2, y * keep / unit)
                clock += 1 / DAYS_PER_YEAR + weight * (before + y - 2)
            yield self._brownian(clock, rng)

    def _given(self, days: float, corr: float, detail: int) -> Given | None:
        """The state is the time on the clock, the integral of Y."""
        density = self._clock_density(days / DAYS_PER_YEAR, depth_at(detail))
        if density is None:
            return None
        times, weights = density
        # A fee is smoother in the root of the time than in the time.
        states = 2 + detail + detail**2 // 2  # 2, 3, 6, 9, 14, ...
        roots, chances = _gauss_rule(np.sqrt(times), weights, states)
        spread = self._sigma * roots[:, None, None]
        own = np.sqrt((1 - corr) * spread**2 + self._noise**2 + 1e-18)
        # A normal passes so many standard deviations with a chance near exp(-depth).
        deviations = 3.5 + 0.6 * detail
        return Given(
            chances=chances,
            log_mean=self._log_mean(days) * np.ones(spread.shape),
            shared=np.sqrt(corr) * spread,
            own=own,
            reach=own * (own / 2 + deviations),
            above=lambda y: ndtr(-own / 2 - y / own),
        )

    def _clock_density(self, years: float, depth: float) -> tuple[Array, Array] | None:
        """Return evenly spaced times on the clock, and their chances, to about exp(-depth)."""
        kappa, xi = self.speed, self._xi
        mean = years - (self.variance_now - 1) * np.expm1(-kappa * years) / kappa
        # Its far tail falls by a factor of e in this time, or less. That also bounds its variance.
        tail = 2 * xi**2 / (kappa**2 + (np.pi / years) ** 2)
        spread = np.sqrt(2 * mean * tail * depth) * 2
        start = max(mean - spread, 0)
        width = mean + spread + depth * tail - start
        for points in _POINTS:
            u = 2 * np.pi * fft.rfftfreq(points, width / points)
            waves = np.exp(self._log_transform(u, years) - 1j * u * start)
            if abs(waves[-1]) < np.exp(-depth):
                weights = fft.irfft(waves.conj(), points).clip(0)
                return start + width * np.arange(points) / points, weights / weights.sum()
        return None

    def _log_transform(self, u: Array, years: float) -> Any:
        """Return ln E exp(iu clock), as Cox, Ingersoll and Ross (1985) give it."""
        kappa, xi = self.speed, self._xi
        root = np.sqrt(kappa**2 - 2j * u * xi**2)
        fade = np.exp(-root * years)
        under = (root + kappa) * (1 - fade) + 2 * root * fade
        from_mean = kappa / xi**2 * (2 * np.log(2 * root / under) + (kappa - root) * years)
        return from_mean + 2j * u * self.variance_now * (1 - fade) / under


def _gauss_rule(values: Array, weights: Array, size: int) -> tuple[Array, Array]:
    """Return ``size`` values and chances that have the first 2 size - 1 moments of many.

    They are Gauss's, by Golub and Welsch's method: the eigenvalues of "multiply by the value",
    among polynomials that are orthonormal under these weights.
    """
    polynomials = np.polynomial.legendre.legvander(
        np.interp(values, values[[0, -1]], [-1, 1]), size - 1
    )
    basis, _ = np.linalg.qr(np.sqrt(weights)[:, None] * polynomials)
    nodes, vectors = np.linalg.eigh((basis.T * values) @ basis)
    return nodes, vectors[0] ** 2


def _daily_variances(moves: Lasting) -> Array:
    """Return each day's reading of Y - 1, from its squared changes, or 0 if it has none."""
    lasting = moves.variance / DAYS_PER_YEAR
    total = lasting + 2 * moves.noise**2
    squares = np.minimum(moves.changes(1) ** 2 / total, _LARGEST_CHANGE**2)
    # A square has the mean 1 + share (Y - 1), so we regress the day's squares on the shares.
    shares = np.where(np.isnan(squares), 0, lasting / total)
    readings = np.nansum(shares * (squares - 1), axis=1)
    return readings / ((shares**2).sum(axis=1).mean() + 1e-12)


def _fit_variance(readings: Array) -> tuple[float, float, float]:
    """Return today's Y, its speed and its vol, from noisy readings of Y - 1.

    Y's covariance across a lag of t years is vol² / (2 speed) times exp(-speed t). The noise in
    two readings is independent, so they have that covariance too.
    """
    days = len(readings)
    padded = np.append(readings, np.zeros(_LAGS[-1]))
    covariances = np.correlate(padded, readings) / days  # by lag, from 0
    curves = np.exp(-_SPEEDS * _LAGS / DAYS_PER_YEAR)
    lengths = np.linalg.norm(curves, axis=1)
    # By least squares: each curve's height, in standard errors. The best fit has the highest.
    error = (covariances[0] + 1e-12) / np.sqrt(days) / lengths
    scores = curves @ covariances[_LAGS] / lengths**2 / error
    best = scores.argmax()
    speed = float(_SPEEDS[best, 0])
    # A height that may be luck is shrunk, and one under two standard errors is taken for 0.
    height = error[best] * (scores[best] - 4 / max(scores[best], 2))
    variance = float(np.clip(height, 0, min(_MOST_VARIANCE, covariances[0])))

    # Today's Y is the best linear guess from the latest readings.
    latest = readings[::-1][: _LAGS[-1]]
    with_today = variance * np.exp(-speed * np.arange(len(latest)) / DAYS_PER_YEAR)
    among = np.append(covariances[0] + 1e-12, with_today[1:])
    now = 1 + with_today @ linalg.solve_toeplitz(among, latest)
    now = np.clip(now, 1 / _FARTHEST, _FARTHEST)
    return float(now), speed, float(np.sqrt(2 * speed * variance))

"""`Kou`: GBM's small moves, plus jumps of each keyword's own and jumps on shared days."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import fft, ndimage, optimize, special

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array, Vector
from adoptlib.models.lasting import Lasting, centred, pair_ratio
from adoptlib.models.walks import Given, Walk, depth_at

_MOST_CELLS = 1e7  # in the table of chances
_MOST_SHARED = 1000  # jumps in a term
_RARE = 2e-3  # the chance of more shared jumps than the coarsest rule counts
_SPANS = (2, 4, 8)  # days, whose changes are set against one day's
# The jumps' share of the variance, up_chance, up_size and down_size: a guess, and its bounds.
_GUESS = np.array([0.3, 0.5, 0.2, 0.2])
# up_size stays under 0.5, where the CPC's variance becomes infinite.
_LOWEST = [0, 0.05, 0.02, 0.02]
_HIGHEST = [0.9, 0.95, 0.45, 1]


class Kou(Walk):
    """Kou's (2002) jump diffusion, for many keywords.

    A price under it is the discounted expected payout. Exact match at expiry is priced by
    integration, at a cost linear in the keywords. Any other contract is simulated.

    Parameters
    ----------
    spot, sigma, drift
        As for `GBM`. The expected CPC grows at ``drift``, jumps included.
    corr
        The correlation of any two keywords' small moves: one number, from 0 to 1.
    own_rate, shared_rate
        Jumps a year: for each keyword on its own, and for all at once. At a shared jump each
        keyword still draws its own direction and size.
    up_chance, up_size, down_size
        The chance that a jump is up, and the mean size of one up and of one down, in ln CPC.
    noise
        The standard deviation of a day's noise in ln CPC, which is gone the next day.
    level
        Today's CPC without its noise. By default it is the spot.

    Examples
    --------
    This is the price in Kou's paper.

    >>> import adoptlib as ad
    >>> model = ad.Kou(100, 0.16, 0, 1, 0, 0.4, 0.1, 0.2, drift=0.05)
    >>> print(f"{ad.price(ad.AdOption(98, days=182.5), model, rtol=1e-7).value:.5f}")
    9.14732
    """

    _by_keyword = ("_sigma", "_own_rate", "_drift", "_noise", "_level")

    def __init__(
        self,
        spot: Vector,
        sigma: Vector,
        corr: float,
        own_rate: Vector,
        shared_rate: float,
        up_chance: float,
        up_size: float,
        down_size: float,
        drift: Vector = 0,
        *,
        noise: Vector = 0,
        level: Vector | None = None,
    ) -> None:
        super().__init__(spot, sigma, corr, drift, noise, level)
        self._own_rate = self._each("own_rate", own_rate)
        self.shared_rate = _checks.number("shared_rate", shared_rate, 0)
        self.up_chance = _checks.number("up_chance", up_chance, 0, 1)
        self.up_size = _checks.number("up_size", up_size, 0)
        self.down_size = _checks.number("down_size", down_size, 0)
        if self.up_size >= 1:
            raise ValueError(
                f"up_size must be under 1, or no CPC has a mean; got {up_size}"
            )

    @classmethod
    def fit(cls, cpc: pd.DataFrame, clicks: Any = None) -> Self:
        """Estimate the model, and each keyword's noise, from a row per day.

        Keywords are left out as in `GBM.fit`. Jumps are taken to be the same share of each
        one's variance. Their shape is rough on less than some 30 keyword-years.
        Freak days are left out. It has no use for ``clicks``.
        """
        moves = Lasting(cpc)
        share, *shape = _fit_jumps(moves)
        sigma = np.sqrt((1 - share) * moves.variance)
        rates = share * moves.variance / _mean_square(*shape)
        # No keyword can have more shared jumps than jumps, but the lowest rates are partly luck.
        shared = np.clip(_shared_rate(moves, sigma, shape), 0, np.quantile(rates, 0.1))
        own = np.maximum(rates - shared, 0)
        corr = moves.corr(sigma, otherwise=shared * _mean(*shape) ** 2)
        return cls._fitted(moves, sigma, corr, own, shared, *shape)

    def _jump(self, z: Any) -> Any:
        return _one_jump(z, self.up_chance, self.up_size, self.down_size)

    def _moves(self, days: int, paths: int, rng: np.random.Generator) -> Iterator[Array]:
        years = days / DAYS_PER_YEAR
        mean_effect = (self._own_rate + self.shared_rate) * years * (self._jump(1) - 1)
        while True:
            jumps = rng.poisson(self._own_rate * years, (paths, len(self._spot)))
            jumps += rng.poisson(self.shared_rate * years, (paths, 1))
            ups = rng.binomial(jumps, self.up_chance)
            sizes = rng.gamma(ups, self.up_size) - rng.gamma(jumps - ups, self.down_size)
            yield self._brownian(np.full(paths, years), rng) + sizes - mean_effect

    def _given(self, days: float, corr: float, detail: int) -> Given | None:
        """The state is the count of shared jumps."""
        years = days / DAYS_PER_YEAR
        depth = depth_at(detail)
        expected = self.shared_rate * years
        growth = self._jump(1)  # the mean factor of one jump
        count = _counts(expected, growth, detail)[:, None, None]
        variance = (1 - corr) * self._sigma**2 * years + self._noise**2
        own_jumps = self._own_rate * years

        def transform(z: Any) -> Any:
            """Return E exp(zY), shaped (counts, points z, keywords)."""
            jump = self._jump(z)
            normal = variance * z * (z - 1) / 2
            own = np.exp(normal + own_jumps * (jump - 1 - z * (growth - 1)))
            return own * (jump / growth**z) ** count

        reach = _reach(transform, self.up_size, depth)
        # A cubic spline's error goes as the step to the fourth, so each level divides it by 4.4.
        step = np.sqrt(variance.min()) / (1.4 * 1.45**detail)
        start = -0.6 * depth  # below it a CPC is too low to matter, and seldom gets there
        width = reach.max() - start
        if len(count) > _MOST_SHARED or width * reach.size > _MOST_CELLS * step:
            return None

        mean_square = _mean_square(self.up_chance, self.up_size, self.down_size)
        # The last count stands for all those above it too.
        more_than = special.pdtrc(count.ravel()[:-1], expected)
        jumps_effect = count * np.log(growth) - expected * (growth - 1)
        return Given(
            chances=np.diff(1 - more_than, prepend=0, append=1),
            log_mean=self._log_mean(days) + jumps_effect,
            shared=self._sigma * np.sqrt(corr * years) * np.ones(count.shape),
            own=np.sqrt(variance + (own_jumps + count) * mean_square),
            reach=reach,
            above=_inverted(transform, start, step, fft.next_fast_len(int(width / step))),
        )


def _counts(expected: float, growth: float, detail: int) -> Array:
    """Return 0, 1, 2, ...: the counts of shared jumps that matter, of ``expected`` on average."""
    # Many jumps may be unlikely, and still carry the price if they raise the mean.
    tails = special.pdtrc(np.arange(_MOST_SHARED), expected * max(growth, 1))
    most = np.count_nonzero(tails > _RARE)
    # Each level of detail adds half a standard deviation, or the error could not be seen.
    return np.arange(1 + most + detail * np.ceil(np.sqrt(expected) / 2))


def _one_jump(z: Any, up_chance: float, up_size: float, down_size: float) -> Any:
    """Return psi(z), the mean of exp(z J) for one jump J."""
    return up_chance / (1 - up_size * z) + (1 - up_chance) / (1 + down_size * z)


def _mean(up_chance: float, up_size: float, down_size: float) -> float:
    return up_chance * up_size - (1 - up_chance) * down_size


def _mean_square(up_chance: float, up_size: float, down_size: float) -> float:
    return 2 * (up_chance * up_size**2 + (1 - up_chance) * down_size**2)


def _reach(transform: Any, up_size: float, depth: float) -> Array:
    """Return an R such that the mean of exp(Y), where Y is above R, is under exp(-depth).

    By Chernoff's bound that mean is at most transform(z) exp(-(z - 1) R), for any z from 1 to
    1 / up_size. We take the best of a dozen.
    """
    z = 1 + (1 / max(up_size, 0.02) - 1) * np.geomspace(0.01, 0.9, 12)[:, None]
    with np.errstate(over="ignore"):
        return ((np.log(transform(z)) + depth) / (z - 1)).min(axis=1, keepdims=True)


def _inverted(transform: Any, start: float, step: float, points: int) -> Any:
    """Return the function P(Y > y), given Y's transform, tabulated from y = ``start``.

    We tabulate exp(y) P(Y > y), which is what a price adds up, and which dies away at both ends.
    Its Fourier transform is transform(z) / z, at z = 1 + iu.
    """
    u = 2 * np.pi * fft.rfftfreq(points, step)[:, None]
    z = 1 + 1j * u
    # Dividing by a cubic B-spline's own transform gives the weights of the spline through it.
    factor = np.exp(-1j * u * start) / z / step / ((2 + np.cos(u * step)) / 3)
    table = fft.irfft(np.conj(transform(z) * factor).swapaxes(1, 2), points)
    states, keywords, _ = table.shape
    first_cell = points * np.arange(states * keywords).reshape(states, 1, keywords)

    def above(y: Array) -> Array:
        y = np.maximum(y, start + step)
        cells = first_cell + (y - start) / step
        read = ndimage.map_coordinates(table.ravel(), cells[None], prefilter=False)
        # The table wraps round, which adds a copy of its far left, where the chance is 1.
        chance = read * np.exp(-y) - 1 / np.expm1(points * step)
        return np.where(y < start + (points - 3) * step, chance.clip(0, 1), 0)

    return above


def _fit_jumps(moves: Lasting) -> Array:
    """Return the jumps' share of the variance, and their shape, from the changes' transforms.

    A change over h days is h days of the walk, plus the noise at its two ends. So its transform is
    that of a one-day change, times the walk's over h - 1 days, whatever the noise is like.
    """
    daily = moves.variance / DAYS_PER_YEAR
    # Six frequencies, from a sixteenth to twice one over a usual day's move.
    z = 1j * 2.0 ** np.arange(-4, 2)[:, None] / np.sqrt(np.median(daily))
    seen = ~np.isnan(moves.logs)
    waves = np.where(seen, np.exp(z[:, None] * np.nan_to_num(moves.logs)), 0)

    def pairs(days: int) -> Array:
        return np.count_nonzero(seen[days:] & seen[:-days], axis=0)

    def measured(days: int) -> Any:
        """Return the mean of exp(z change), by frequency and keyword."""
        total = np.einsum("zdk,zdk->zk", waves[:, days:], waves[:, :-days].conj())
        return total / np.maximum(pairs(days), 1)

    one_day = measured(1)
    longer = np.array([measured(days) for days in _SPANS])
    weights = np.minimum([pairs(days) for days in _SPANS], pairs(1))[:, None]
    errors = np.sqrt((weights * (1 - abs(longer) ** 2)).sum(axis=-1) + 1e-9)
    extra_days = np.reshape(_SPANS, (-1, 1, 1)) - 1

    def misfit(guess: Array) -> Array:
        share, *shape, trend = guess
        jumps = (_one_jump(z, *shape) - 1 - z * _mean(*shape)) / _mean_square(*shape)
        a_day = daily * ((1 - share) * z**2 / 2 + share * jumps + z * trend)
        modelled = one_day * np.exp(extra_days * a_day)
        gaps = (weights * (longer - modelled)).sum(axis=-1) / errors
        # A slight pull towards the guess settles what the data can't.
        return np.concatenate([gaps.real, gaps.imag, guess[:-1] - _GUESS], axis=None)

    bounds = [*_LOWEST, -np.inf], [*_HIGHEST, np.inf]
    return optimize.least_squares(misfit, [*_GUESS, 0], bounds=bounds, ftol=1e-4).x[:-1]


def _shared_rate(moves: Lasting, sigma: Array, shape: list[float]) -> float:
    """Return the rate of shared jumps, from how far keywords' large days coincide.

    cos(u x) is near 1 for a small change x, and lower for a jump either way. The covariance of
    two keywords' cosines, over the product of their means, is h rate (1 - psi)² for a day of
    h years, plus a little from their correlated small moves.
    """
    u = 1 / np.sqrt(_mean_square(*shape))
    h = 1 / DAYS_PER_YEAR
    cosines = np.cos(u * moves.changes(1))
    surprises = centred(cosines)
    together = pair_ratio(surprises, cosines - surprises)
    by_small_moves = (u**2 * h * moves.corr(sigma) * np.median(sigma) ** 2) ** 2 / 2
    return (together - by_small_moves) / (h * (1 - _one_jump(1j * u, *shape).real) ** 2)

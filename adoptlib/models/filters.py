"""Follow each keyword's level and swing through its noise, a day at a time.

Arrays of prices have a row per day and a column per keyword, with NaN for no price. Nothing
here looks ahead, so one pass serves every date of a backtest. Chapter 10 has the equations.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from adoptlib._checks import Array
from adoptlib.models.settings import Settings

SPEEDS = 1e-5 * 5.0 ** np.arange(8)[:, None]  # a shock's variance over one click's
_USUAL_CLICKS = 50  # assumed where they are not known
_USUAL_SHOCK, _SHOCK_DOUBT = 0.1, 1.5  # the prior's median s.d., and the s.d. of its log
_RUN, _FRESH = 0.8, 0.6  # a run's weights on its past and on today, whose squares sum to 1
_FADE = 0.5 ** (1 / np.reshape([20, 90, 90], (3, 1, 1)))  # half-lives, in prices


def fading_mean(values: Array, half_life: float) -> tuple[Array, Array]:
    """Return each column's mean, with weights that halve every ``half_life`` rows back.

    The second result is the sum of the weights. An empty column has mean 0.
    """
    weights, seen = 0.5 ** (np.arange(len(values))[::-1] / half_life), ~np.isnan(values)
    total = weights @ seen
    return weights @ np.where(seen, values, 0) / np.maximum(total, 1e-300), total


def _within(values: Array, most: Any) -> Array:
    return np.copysign(np.minimum(abs(values), abs(most)), values)


class Week:
    """Each weekday's usual ratio to its week, shrunk to 1 unless the pattern is clear."""

    def __init__(self, cpc: Array, bar: float) -> None:
        table = pd.DataFrame(cpc)  # a day's gap from its week is known three days later
        self.gaps = (table.shift(3) / table.rolling(7, min_periods=4).mean() - 1).to_numpy()
        self.sums, self.bar = np.zeros((3, 7, cpc.shape[1])), bar
        self.factors = np.ones((7, cpc.shape[1]))  # by row number, modulo 7

    def learn(self, row: int) -> None:
        """Take in what became known on a day."""
        self.sums *= 0.5 ** (1 / 120)
        (count, total, squares), day = self.sums, (row - 3) % 7
        gap = np.where(seen := self.gaps[row] == self.gaps[row], self.gaps[row], 0)
        count[day] += seen
        squares[day] += gap**2
        variance = squares.sum(axis=0) / (count.sum(axis=0) + 1e-12) + 1e-12
        total[day] += _within(gap, 3 * np.sqrt(variance))
        mean = total / (count + 1e-12)
        evidence = (total * mean).sum(axis=0) / variance
        factors = 1 + mean * np.maximum(1 - self.bar / (evidence + 1e-9), 0)
        self.factors = factors / factors.mean(axis=0)


class Bank:
    """A Kalman filter for each speed (rows) and keyword, which learns its own scale.

    Its variances are in units of that scale squared. ``path`` has each day's level plus swing,
    mixed over the speeds, less its breaks. ``alarms`` has the row and column of each break,
    with a column of -1 for the whole account's.
    """

    def __init__(self, cpc: Array, clicks: Array, s: Settings) -> None:
        self.cpc, self.s, self.week, self.row = cpc, s, Week(cpc, s.weekday_bar), -1
        self.clicks = np.where(clicks > 0, clicks, _USUAL_CLICKS) * ~np.isnan(cpc)
        counted = np.where(self.clicks * s.many > 0, self.clicks, _USUAL_CLICKS)
        self.noise = 1 / counted + 1 / (s.many or np.inf)
        self.first = np.isfinite(cpc).argmax(axis=0)
        at = self.first, np.arange(cpc.shape[1])
        zero = np.zeros((len(SPEEDS), cpc.shape[1]))
        noise, swing_var = self.noise[at], zero + (1 - s.lasting) * SPEEDS / (1 - s.keep**2)
        level = zero + np.nan_to_num(np.log(cpc[at]))
        self.state = np.array([level, zero, noise + swing_var, swing_var, -swing_var])
        # Running means: of the size of errors, short and long, and of the log of their spread.
        scale = 0.7 * np.sqrt(noise / (noise + SPEEDS))
        self.means = np.array([scale, scale, np.log(noise + SPEEDS) / 2])
        self.counts = np.ones((3, 1, cpc.shape[1]))
        self.run, self.joint, self.thinness, self.jumps = zero, zero[:, :1], zero, zero
        self.last, self.joint_last = zero, zero[:, :1]  # errors, which bound a break's size
        self.belief, self.path = self._belief(), np.empty(cpc.shape)
        self.alarms: list[tuple[int, int]] = []

    def advance(self, row: int) -> None:
        """Take in every day up to ``row``."""
        while self.row < row:
            self.row += 1
            self._step(self.row)
            self.belief = self._belief()
            self.path[self.row] = self.mixed(self.state[0] + self.state[1] - self.jumps)
            self.week.learn(self.row)

    def mixed(self, values: Any) -> Array:
        """Return the mean over the speeds, by how far each is believed."""
        return (self.belief * values).sum(axis=-2)

    def _belief(self) -> Array:
        scale = self.means[1] + 1e-5
        fit = -self.s.trust * self.counts[1] * (np.log(scale) + self.means[2])
        z = np.log(scale * SPEEDS**0.5 / _USUAL_SHOCK) / _SHOCK_DOUBT
        fit -= np.maximum(z, -1) ** 2 / 2  # flat below, so that a still price may be still
        weights = np.exp(fit - fit.max(axis=0))
        return weights / weights.sum(axis=0)

    def _step(self, row: int) -> None:
        s, noise, live = self.s, self.noise[row], row > self.first
        level, swing, level_var, swing_var, cross = self.state
        scale = self.means[0] + 1e-4
        swing *= s.keep
        cross *= np.where(live, s.keep, 1)
        level_var += s.lasting * SPEEDS * live
        swing_var[:] = s.keep**2 * swing_var + (1 - s.lasting) * SPEEDS

        # How surprising is today's price? A run of surprises to one side is a break.
        on = live & (self.clicks[row] > 0)
        seen = np.log(self.cpc[row] / self.week.factors[row % 7])
        error, own = np.where(on, seen - level - swing, 0), scale**2 * noise
        spread = np.sqrt(level_var + swing_var + 2 * cross + noise)
        sd = np.hypot(scale * spread, s.small)
        centred = error + on * np.minimum(own, 1) / 2  # a thin day's log is low on average
        z = _within(centred / sd, 5)
        run = np.where(on, _RUN * self.run + _FRESH * z, self.run)
        broke = abs(run) > s.alarm
        self.run = run * ~broke
        jump, self.last = _within(centred, 2 * self.last), np.where(on, centred, self.last)
        if broke.any():
            level_var += broke * (jump / scale) ** 2
            believed = np.flatnonzero(self.mixed(broke) > 0.5)
            self.alarms += [(row, int(at)) for at in believed]

        # Kalman's gain, applied in money: the new price is a weighted mean of CPCs.
        a, b = level_var + cross, swing_var + cross
        inverse = on / (a + b + noise)
        gain, clipped = (a + b) * inverse, _within(error, s.clip * sd)
        step = np.where(broke, gain * jump, np.log1p(gain * np.expm1(clipped)))
        self.state[:2] += step / (a + b) * np.array([a, b])
        self.state[2:] -= inverse * np.array([a * a, b * b, a * b])
        self.jumps = self.jumps + broke * step

        most = 5 * np.hypot(scale * spread, 0.02)
        size = np.sqrt(np.pi / 2) * np.minimum(abs(np.expm1(error)), most) / spread
        self.counts = np.where(on, _FADE * self.counts + 1, self.counts)
        self.means += (
            on / self.counts * (np.array([size, size, np.log(spread)]) - self.means)
        )
        self.thinness = np.where(on, own / (own + s.small**2), self.thinness)
        if (count := on.sum()) > 1:
            self._follow(z, centred, on / sd, count, self.thinness * (1 - gain))

    def _follow(self, z: Array, error: Array, weight: Array, n: int, share: Array) -> None:
        """Move thin keywords with the account's surprise: partly, or wholly if it broke."""
        s, total = self.s, (weight**2).sum(axis=1, keepdims=True)
        surprise = z.sum(axis=1, keepdims=True) / np.sqrt(n + n * (n - 1) / 20)
        joint = _RUN * self.joint + _FRESH * _within(surprise, 4)  # so one day is no break
        broke = abs(joint) > s.joint_alarm
        mean = (weight**2 * error).sum(axis=1, keepdims=True) / total
        jump, self.joint_last = broke * _within(mean, 2 * self.joint_last), mean
        shrunk = (z * weight).sum(axis=1, keepdims=True) / (total + s.small**-2)
        nudge = ~broke * s.follow * shrunk
        self.state[:2] += share * np.array([jump + nudge, nudge])
        self.joint, self.jumps = joint * ~broke, self.jumps + share * jump
        if (
            broke.any()
            and np.average(self.mixed(broke), weights=self.clicks[self.row]) > 0.5
        ):
            self.alarms.append((self.row, -1))

    def variances(self) -> tuple[Array, Array]:
        """Return the variance of a day's shock and of a usual day's noise, in ln CPC."""
        s, year = self.s, slice(max(self.row - 364, 0), self.row + 1)
        scale, priced = self.means[0] + 1e-5, self.clicks[year] > 0
        # Shocks: the filtered price's moves in a week, and three weeks of the filters' view.
        fresh = np.logical_or.reduceat(priced[::-1], np.arange(0, len(priced), 7))
        weeks = np.where(fresh, self.path[year][::-7], np.nan)[::-1]
        moves = np.diff(weeks, axis=0) ** 2 / s.growth(7)
        shock, count = fading_mean(np.minimum(moves, 4 * fading_mean(moves, 26)[0]), 26)
        shock = (count * shock + 3 * self.mixed(scale * SPEEDS**0.5) ** 2) / (count + 3)
        # The pool goes by clicks squared, so that thin keywords can't swamp it.
        size = (fading_mean(self.clicks[year], 20)[0] * fresh[0]) ** 2
        pool = size @ shock / max(size.sum(), 1e-300)
        usual = fading_mean(np.where(priced, np.sqrt(self.noise[year]), np.nan), 14)[0]
        noise = (self.mixed(scale) * usual) ** 2
        noise *= (
            1 + np.minimum(noise, 2) / 12
        )  # a lognormal's errors grow slower than its s.d.
        return s.widen**2 * ((1 - s.pool) * shock + s.pool * pool), noise

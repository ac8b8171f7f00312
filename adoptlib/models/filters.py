"""Follow each keyword's level and swing through its noise, a day at a time.

Arrays of prices have a row per day and a column per keyword, with NaN for no price. Nothing
here looks ahead, so one pass serves every date of a backtest. Chapter 10 has the equations.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from adoptlib._checks import Array, Flags
from adoptlib.models import history
from adoptlib.models.settings import Settings

SPEEDS = 1e-5 * 5.0 ** np.arange(8)[:, None]  # a shock's variance over one click's
_USUAL_CLICKS = 50  # assumed where they are not known
_USUAL_SHOCK, _SHOCK_DOUBT = 0.1, 1.5  # the prior's median s.d., and the s.d. of its log
_RUN, _FRESH = 0.8, 0.6  # a run's weights on its past and on today, whose squares sum to 1
# `Bank.means` has three running means: of the errors' size, lately and for longer, and of the log
# of their spread. Their half-lives are counted in prices.
_LATELY, _LONGER, _LOG_SPREAD = range(3)
_FADE = 0.5 ** (1 / np.reshape([20, 90, 90], (3, 1, 1)))
_WEEK_FADE = 0.5 ** (1 / 120)  # a weekly pattern's evidence halves in four months
_MOST_SURPRISE = 5  # standard deviations, so that one freak day can't be a break on its own
_MOST_JOINT_SURPRISE = 4  # the same for the whole account
_USUAL_LINK = 1 / 20  # the correlation of two keywords' surprises on an ordinary day
_TINY = 1e-12  # keeps a ratio of two zeros at 0


def fading_mean(values: Array, half_life: float) -> tuple[Array, Array]:
    """Return each column's mean, with weights that halve every ``half_life`` rows back.

    The second result is the sum of the weights. An empty column has mean 0.
    """
    weights = 0.5 ** (np.arange(len(values))[::-1] / half_life)
    seen = ~np.isnan(values)
    total = weights @ seen
    return weights @ np.where(seen, values, 0) / np.maximum(total, 1e-300), total


def _within(values: Array, most: Any) -> Array:
    """Return the values, with their signs, but no larger in size than ``most``."""
    return np.copysign(np.minimum(abs(values), abs(most)), values)


class Week:
    """Each weekday's usual ratio to its week, shrunk to 1 unless the pattern is clear."""

    def __init__(self, cpc: Array, bar: float) -> None:
        table = pd.DataFrame(cpc)
        # Each price over the mean of the week round it, less 1. That is known three days later.
        self.gaps = (table.shift(3) / table.rolling(7, min_periods=4).mean() - 1).to_numpy()
        self.bar = bar
        # By weekday, the sums of 1, of the gaps and of their squares.
        self.sums = np.zeros((3, 7, cpc.shape[1]))
        self.factors = np.ones((7, cpc.shape[1]))  # by row number, modulo 7

    def learn(self, row: int) -> None:
        """Take in what became known on a day."""
        self.sums *= _WEEK_FADE
        count, total, squares = self.sums
        weekday = (row - 3) % 7
        seen = ~np.isnan(self.gaps[row])
        gap = np.where(seen, self.gaps[row], 0)
        count[weekday] += seen
        squares[weekday] += gap**2
        variance = squares.sum(axis=0) / (count.sum(axis=0) + _TINY) + _TINY
        total[weekday] += _within(gap, 3 * np.sqrt(variance))

        mean = total / (count + _TINY)
        chi_squared = (total * mean).sum(axis=0) / variance
        factors = 1 + mean * np.maximum(1 - self.bar / (chi_squared + 1e-9), 0)
        self.factors = factors / factors.mean(axis=0)


class Bank:
    """A Kalman filter for each speed (rows) and keyword, which learns its own scale.

    Its variances are in units of that scale squared. ``path`` has each day's level plus swing,
    mixed over the speeds, less its breaks. ``alarms`` has the row and column of each break,
    with a column of -1 for the whole account's.
    """

    def __init__(self, cpc: Array, clicks: Array, s: Settings) -> None:
        self.cpc, self.s = cpc, s
        self.row = -1  # the last day taken in
        self.week = Week(cpc, s.weekday_bar)
        self.clicks = np.where(
            np.isnan(cpc), 0, np.where(clicks > 0, clicks, _USUAL_CLICKS)
        )
        counted = np.where(self.clicks * s.many > 0, self.clicks, _USUAL_CLICKS)
        self.noise = 1 / counted + 1 / (s.many or np.inf)  # each day's variance
        self.first = np.isfinite(cpc).argmax(axis=0)  # each keyword's first priced row
        # Start at the first price, in doubt about its noise and about how much of it is swing.
        first_cells = self.first, np.arange(cpc.shape[1])
        zero = np.zeros((len(SPEEDS), cpc.shape[1]))
        noise = self.noise[first_cells]
        level = zero + np.nan_to_num(np.log(cpc[first_cells]))
        swing_var = zero + (1 - s.lasting) * SPEEDS / (1 - s.keep**2)
        # The level, the swing, their variances and their covariance.
        self.state = np.array([level, zero, noise + swing_var, swing_var, -swing_var])

        scale = 0.7 * np.sqrt(noise / (noise + SPEEDS))
        self.means = np.array([scale, scale, np.log(noise + SPEEDS) / 2])
        self.counts = np.ones((3, 1, cpc.shape[1]))  # of the prices in each mean

        self.run = self.last = zero  # each keyword's run of surprises, and its last error
        self.joint_run = self.joint_last = zero[:, :1]  # the same for the whole account
        self.thinness = zero  # the share of a surprise that may be the luck of few clicks
        self.jumps = zero  # the sum of the breaks so far
        self.belief = self._belief()
        self.path = np.empty(cpc.shape)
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
        """Weigh each speed by its likelihood, to the power ``trust``, times its prior."""
        scale = self.means[_LONGER] + 1e-5
        misfit_a_day = np.log(scale) + self.means[_LOG_SPREAD]
        fit = -self.s.trust * self.counts[_LONGER] * misfit_a_day
        z = np.log(scale * SPEEDS**0.5 / _USUAL_SHOCK) / _SHOCK_DOUBT
        fit -= np.maximum(z, -1) ** 2 / 2  # flat below, so that a still price may be still
        weights = np.exp(fit - fit.max(axis=0))
        return weights / weights.sum(axis=0)

    def _step(self, row: int) -> None:
        """Take in one day: predict its price, measure the surprise, and learn from it."""
        s = self.s
        noise = self.noise[row]
        self._predict(started=row > self.first)
        level, swing, level_var, swing_var, cross = self.state

        seen = (row > self.first) & (self.clicks[row] > 0)
        price = np.log(self.cpc[row] / self.week.factors[row % 7])
        error = np.where(seen, price - level - swing, 0)
        scale = self.means[_LATELY] + 1e-4
        spread = np.sqrt(level_var + swing_var + 2 * cross + noise)  # in units of the scale
        sd = np.hypot(scale * spread, s.small)
        luck = scale**2 * noise
        # Few clicks make a day's log too low on average, by half the variance of their luck.
        centred = error + np.where(seen, np.minimum(luck, 1) / 2, 0)
        surprise = _within(centred / sd, _MOST_SURPRISE)

        broke, jump = self._breaks(seen, surprise, centred)
        level_var += np.where(broke, (jump / scale) ** 2, 0)
        gain = self._correct(seen, noise, _within(error, s.clip * sd), broke, jump)
        self._learn_scale(seen, error, spread, scale)
        self.thinness = np.where(seen, luck / (luck + s.small**2), self.thinness)
        if seen.sum() > 1:
            self._follow_account(seen, surprise, centred, sd, self.thinness * (1 - gain))

    def _predict(self, started: Flags) -> None:
        """Move on a day: the swing is multiplied by ``keep``, and a shock adds to both doubts."""
        s = self.s
        _, swing, level_var, swing_var, cross = self.state  # views, so we change the state
        swing *= s.keep
        cross *= np.where(started, s.keep, 1)
        level_var += np.where(started, s.lasting * SPEEDS, 0)
        swing_var[:] = s.keep**2 * swing_var + (1 - s.lasting) * SPEEDS

    def _breaks(self, seen: Flags, surprise: Array, error: Array) -> tuple[Flags, Array]:
        """Return where a run of surprises to one side makes a break, and how large it is.

        run = 0.8 run + 0.6 surprise. A jump is today's error, but at most twice yesterday's.
        """
        run = np.where(seen, _RUN * self.run + _FRESH * surprise, self.run)
        broke = abs(run) > self.s.alarm
        jump = _within(error, 2 * self.last)
        self.run = np.where(broke, 0, run)
        self.last = np.where(seen, error, self.last)
        if broke.any():
            believed = np.flatnonzero(self.mixed(broke) > 0.5)
            self.alarms += [(self.row, int(column)) for column in believed]
        return broke, jump

    def _correct(
        self, seen: Flags, noise: Array, error: Array, broke: Flags, jump: Array
    ) -> Array:
        """Move towards the price by Kalman's gain, doubt / (doubt + noise), and return that.

        The move is made in money, so that the new guess is a weighted mean of two CPCs.
        """
        _, _, level_var, swing_var, cross = self.state
        # The covariances of the level, and of the swing, with their sum.
        of_level, of_swing = level_var + cross, swing_var + cross
        doubt = of_level + of_swing
        precision = np.where(seen, 1 / (doubt + noise), 0)
        gain = doubt * precision
        step = np.where(broke, gain * jump, np.log1p(gain * np.expm1(error)))
        self.state[:2] += step / doubt * np.array([of_level, of_swing])
        self.state[2:] -= precision * np.array(
            [of_level**2, of_swing**2, of_level * of_swing]
        )
        self.jumps = self.jumps + np.where(broke, step, 0)
        return gain

    def _learn_scale(self, seen: Flags, error: Array, spread: Array, scale: Array) -> None:
        """Update the running means. A normal's mean size is sqrt(2 / pi) of its deviation."""
        most = _MOST_SURPRISE * np.hypot(scale * spread, 0.02)
        size = np.sqrt(np.pi / 2) * np.minimum(abs(np.expm1(error)), most) / spread
        self.counts = np.where(seen, _FADE * self.counts + 1, self.counts)
        today = np.array([size, size, np.log(spread)])
        self.means += np.where(seen, 1 / self.counts, 0) * (today - self.means)

    def _follow_account(
        self, seen: Flags, surprise: Array, error: Array, sd: Array, share: Array
    ) -> None:
        """Move thin keywords with the account's surprise: partly, or wholly if it broke."""
        s = self.s
        count = seen.sum()
        weight = np.where(seen, 1 / sd**2, 0)
        total = weight.sum(axis=1, keepdims=True)
        mean_error = (weight * error).sum(axis=1, keepdims=True) / total

        variance = count + count * (count - 1) * _USUAL_LINK  # of the sum of the surprises
        joint = surprise.sum(axis=1, keepdims=True) / np.sqrt(variance)
        run = _RUN * self.joint_run + _FRESH * _within(joint, _MOST_JOINT_SURPRISE)
        broke = abs(run) > s.joint_alarm
        jump = np.where(broke, _within(mean_error, 2 * self.joint_last), 0)
        shrunk = (surprise / sd).sum(axis=1, keepdims=True) / (total + s.small**-2)
        nudge = np.where(broke, 0, s.follow * shrunk)

        self.state[:2] += share * np.array([jump + nudge, nudge])
        self.jumps = self.jumps + share * jump
        self.joint_run = np.where(broke, 0, run)
        self.joint_last = mean_error
        if (
            broke.any()
            and np.average(self.mixed(broke), weights=self.clicks[self.row]) > 0.5
        ):
            self.alarms.append((self.row, -1))

    def today(self) -> Array:
        """Return `state`, mixed over the speeds, with its variances in ln CPC."""
        variances = self.state[2:] * self._scale() ** 2
        return self.mixed(np.array([*self.state[:2], *variances]))

    def _scale(self) -> Array:
        return self.means[_LATELY] + 1e-5  # never 0, even for a price that never moves

    def variances(self) -> tuple[Array, Array]:
        """Return the variance of a day's shock and of a usual day's noise, in ln CPC."""
        s = self.s
        year = history.up_to(self.row, history.FIT_DAYS)
        scale = self._scale()
        priced = self.clicks[year] > 0

        # Shocks: the filtered price's weekly moves, counted back from today.
        week_priced = np.logical_or.reduceat(priced[::-1], np.arange(0, len(priced), 7))
        weeks = np.where(week_priced, self.path[year][::-7], np.nan)[::-1]
        moves = np.diff(weeks, axis=0) ** 2 / s.growth(7)
        usual_move, _ = fading_mean(moves, half_life=26)
        measured, count = fading_mean(np.minimum(moves, 4 * usual_move), half_life=26)
        # The filters' own view counts as three weeks more, which steadies a new keyword.
        shock = (count * measured + 3 * self.mixed(scale * SPEEDS**0.5) ** 2) / (count + 3)

        # The pool goes by clicks squared, so that thin keywords can't swamp it.
        clicks, _ = fading_mean(self.clicks[year], half_life=20)
        size = np.where(week_priced[0], clicks**2, 0)
        pool = size @ shock / max(size.sum(), 1e-300)

        usual_sd, _ = fading_mean(np.where(priced, np.sqrt(self.noise[year]), np.nan), 14)
        noise = (self.mixed(scale) * usual_sd) ** 2
        # We measured errors in money, and a lognormal's grow more slowly than its deviation.
        noise *= 1 + np.minimum(noise, 2) / 12
        return s.widen**2 * ((1 - s.pool) * shock + s.pool * pool), noise

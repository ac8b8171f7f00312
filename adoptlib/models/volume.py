"""An account's volume: how much each series takes on each day of the week, when it is running.

The same steps serve for money and for clicks. The book's "Next month's bill" builds them.

1. `running` sets aside the days that say nothing about demand: stops, and freak days.
2. `next_week` takes weighted means of the other days, allowing for the day of the week.

Every table here has a row for each calendar day, oldest first, and a column for each series.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adoptlib._checks import Array, Flags

WEEK = 7
MEMORY = 26 * WEEK  # days. Older ones would have under a fiftieth of the weight
OFFSET = 5.0  # a day's weight is 1 / (its age + OFFSET)², so the last week has about 60%
SLOWER = 8  # times that offset gives a second, slow mean, whose last week has about 20%
BUSY = 50  # clicks. With fewer, a series' silences and weekdays can't be told from chance

_MISSED_CLICKS = 7  # a silence in which this many were due has a chance of e⁻⁷, under 0.1%
_AROUND = 15  # days round each day, whose median is its usual level
_FREAK_DEVIATIONS = 3  # standard deviations of a day's noise
_LEAST_DIP = 0.1  # in logs, so that an account with no noise has no dips either
_LEAST_SPIKE = np.log(2)  # smaller peaks are part of ordinary demand
_LASTING_FALL = 4  # days
_ENDED_DAYS = 2  # of silence, after a month with none
_PERIOD = 4 * WEEK  # stops recur if most periods of this length have them
_SCHEDULE_WEEKS = 3  # this many alike make a schedule, such as weekdays only


@dataclass(frozen=True)
class Running:
    """When an account ran, over its last `MEMORY` days or fewer.

    Attributes
    ----------
    stopped, freak
        For each day: whether nothing ran at all, and whether it ran far from its usual level.
    series
        For each day and series: False before a launch, in a pause of a week or more, and once
        a series that ran daily has fallen silent.
    open_share
        For each of the next seven days, the share of such weekdays on which the account runs.
    open_doubt
        How far that share has varied from month to month, relative to its size.
    clicks
        Each series' clicks over all these days.
    noise
        The standard deviation of the log of a day's spend, about its level.
    """

    stopped: Flags
    freak: Flags
    series: Flags
    open_share: Array
    open_doubt: float
    clicks: Array
    noise: float

    @property
    def usual(self) -> Flags:
        """Whether each day is a guide to the days to come."""
        return ~self.stopped & ~self.freak


def running(cost: Array, clicks: Array, last_is_partial: bool = False) -> Running:
    """Find when an account and each of its series ran."""
    cost, clicks = cost[-MEMORY:], clicks[-MEMORY:]
    total = cost.sum(axis=1)
    stopped = _stops(total, clicks.sum())
    level = pd.Series(levelled(total, stopped))
    logs = np.log(level.where(level > 0))
    noise = _noise(logs)
    freak = _freaks(logs, noise)
    if last_is_partial and not stopped[-1]:
        freak[-1] = True
    series = ~_pauses(cost, clicks, counted=~stopped)
    open_share, open_doubt = _recurring_stops(stopped)
    return Running(
        stopped, freak, series, open_share, open_doubt, clicks.sum(axis=0), noise
    )


def next_week(amounts: Array, ran: Running, offset: float = OFFSET) -> Array:
    """Return each series' expected amount, of money or of clicks, on each of the next 7 days.

    A series' level is sum(weight × amount) / sum(weight × weekday factor), over the days that
    it ran. We take two: one whose weights fall quickly with age, and one whose weights fall slowly.
    """
    amounts = amounts[-MEMORY:][ran.usual]
    weekday = _weekdays(len(ran.usual))[ran.usual]
    counted = ran.series[ran.usual]
    factors = _series_factors(amounts, weekday, counted, ran.clicks)
    age = np.arange(len(amounts), dtype=float)[::-1]  # in days of running: no pause counts
    exposure = factors[weekday] * counted
    quick, slow = _weights(age, offset), _weights(age, SLOWER * offset)
    still_running = ran.series[-1]
    quick_level, slow_level = (
        _ratio(weights @ amounts, weights @ exposure) * still_running
        for weights in (quick, slow)
    )
    # Follow the quick mean as far as its gap from the slow one stands out from a day's noise.
    gap = quick_level.sum() - slow_level.sum()
    by_chance = ran.noise * quick_level.sum() * np.linalg.norm(quick - slow)
    follow = gap**2 / (gap**2 + by_chance**2) if gap else 0
    level = slow_level + follow * (quick_level - slow_level)
    return level * factors * ran.open_share[:, None]


def _weights(age: Array, offset: float) -> Array:
    """Return each day's weight, 1 / (its age + offset)², scaled to add up to 1."""
    weights = 1 / (age + offset) ** 2
    return weights / weights.sum()


def over_term(week: Array, days: int) -> Array:
    """Repeat the rows of `next_week` for a term."""
    return week[np.arange(days) % WEEK]


def levelled(total: Array, stopped: Flags) -> Array:
    """Return each day's total over its weekday's factor, or NaN if nothing was due."""
    weekday = _weekdays(len(total))
    by_weekday = np.eye(WEEK)[weekday[~stopped]].T
    means = _ratio(by_weekday @ total[~stopped], by_weekday.sum(axis=1))
    factor = _ratio(means, means.mean())[weekday]
    return total / np.where(~stopped & (factor > 0), factor, np.nan)


def _weekdays(days: int) -> NDArray[np.intp]:
    """Number the weekdays of some past days, so that tomorrow's is 0."""
    return np.arange(-days, 0) % WEEK


def _ratio(top: Array, bottom: Array) -> Array:
    """Divide, with 0 where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)


def _run_totals(flags: Flags, values: Array) -> Array:
    """For each flagged day, add up ``values`` over its unbroken run of flagged days."""
    day = np.arange(len(flags)).reshape(-1, *[1] * (flags.ndim - 1))
    first = np.maximum.accumulate(np.where(flags, 0, day + 1))
    after_last = np.minimum.accumulate(np.where(flags, len(flags), day)[::-1])[::-1]
    so_far = np.append(0, np.cumsum(values))
    return np.where(flags, so_far[after_last] - so_far[first], 0)


def _sure_clicks(clicks: Array, active_days: Array) -> Array:
    """Return a cautious daily rate of clicks. A day is seen only if it has one, so drop that."""
    return _ratio(clicks, active_days) - 1


def _stops(total: Array, clicks: Array) -> Flags:
    """Flag the whole account's silences that are too long to be chance."""
    silent = total == 0
    length = _run_totals(silent, np.ones(len(total)))
    return length * _sure_clicks(clicks, np.sum(~silent)) >= _MISSED_CLICKS


def _pauses(cost: Array, clicks: Array, counted: Flags) -> Flags:
    """Flag each series' long silences, if they are too long to be chance.

    Only the ``counted`` days, on which the account ran, are evidence that a series did not.
    """
    silent = cost == 0
    all_clicks = clicks.sum(axis=0)
    rate = _sure_clicks(all_clicks, np.sum(~silent, axis=0))
    rate[all_clicks < BUSY] = 0
    rate[all_clicks == 0] = _MISSED_CLICKS  # it pays for views, which come in thousands
    long = _run_totals(silent, np.ones(len(cost))) >= WEEK
    missed_days = _run_totals(silent, counted.astype(float))
    # A series that ran daily and has now fallen silent need not wait a week: it may be renamed.
    rests = (silent & counted[:, None])[-_PERIOD:].sum(axis=0)
    just_ended = (missed_days[-1] >= _ENDED_DAYS) & (rests == missed_days[-1])
    still_silent = np.logical_and.accumulate(silent[::-1])[::-1]
    return (long | (still_silent & just_ended)) & (missed_days * rate >= _MISSED_CLICKS)


def _noise(logs: pd.Series) -> float:
    """Return the standard deviation of a day's noise, in a way that steps and freaks can't sway."""
    changes = logs.dropna().diff().abs().dropna()
    # For normal noise, the median size of a change between two days is 0.954 deviations.
    return float(changes.median() / 0.954) if len(changes) else 0.0


def _freaks(logs: pd.Series, noise: float) -> Flags:
    """Flag the days far from those round them: a holiday, a half-reported day or a one-day sale.

    A new level that lasts becomes the median, and so is no freak.
    """
    far = _FREAK_DEVIATIONS * noise
    above = logs - logs.rolling(_AROUND, center=True, min_periods=1).median()
    dips = above < -max(far, _LEAST_DIP)
    spikes = above > max(far, _LEAST_SPIKE)
    # A rise that is still going on the last day may be the start of a new level.
    still_up = spikes[::-1].cummin()[::-1]
    # So may a fall, once it has outlasted a long weekend.
    before = logs.shift(WEEK).rolling(_AROUND, min_periods=1).median().iloc[-1]
    still_down = (logs - before < -max(far, _LEAST_DIP))[::-1].cummin()[::-1]
    if still_down.sum() < _LASTING_FALL:
        still_down[:] = False
    return np.array((dips & ~still_down) | (spikes & ~still_up))


def _recurring_stops(stopped: Flags) -> tuple[Array, float]:
    """Return the share of each coming weekday that the account runs on, and the doubt in it."""
    weeks = stopped[len(stopped) % WEEK :].reshape(-1, WEEK)
    latest = weeks[~weeks.all(axis=1)][-_SCHEDULE_WEEKS:]
    if len(latest) == _SCHEDULE_WEEKS and latest.any() and (latest == latest[0]).all():
        return np.where(latest[0], 0.0, 1.0), 0.0

    short = stopped & (_run_totals(stopped, np.ones(len(stopped))) < _PERIOD)
    periods = short[len(short) % _PERIOD :].reshape(-1, _PERIOD // WEEK, WEEK)
    counts = periods.sum(axis=(1, 2))
    # Stops that even the better half of the periods have are a habit, and no accident.
    better_half = periods[np.argsort(counts, kind="stable")[: len(periods) // 2]]
    if len(periods) < 3 or not better_half.any():  # one stop may straddle two periods
        return np.ones(WEEK), 0.0

    # That half shows their weekdays. All show their number, less any one long accident.
    by_weekday = better_half.mean(axis=(0, 1))
    shares = np.minimum(counts, 2 * np.median(counts)) / _PERIOD
    stopped_share = np.minimum(by_weekday / by_weekday.mean() * shares.mean(), 1)
    return 1 - stopped_share, float(shares.std() / (1 - shares.mean()))


def _series_factors(
    amounts: Array, weekday: NDArray[np.intp], counted: Flags, clicks: Array
) -> Array:
    """Return each series' weekday factors: its own if it is busy, and else the account's."""
    by_weekday = np.eye(WEEK)[weekday].T
    seen = by_weekday @ amounts
    days = by_weekday @ counted
    # With no pattern, each series would take its mean on each day that it ran. Setting what was
    # seen against that keeps a launch on a Friday from passing for busy Fridays.
    if_flat = days @ _ratio(seen.sum(axis=0), days.sum(axis=0))
    account = _ratio(seen.sum(axis=1), if_flat)[:, None]
    level = _ratio(seen.sum(axis=0), (account * days).sum(axis=0))
    own = _ratio(seen, level * days)
    # Its own pattern needs many clicks, and the weekday seen more than once.
    trust = np.where(days > 1, clicks / (clicks + WEEK * BUSY), 0)
    return trust * own + (1 - trust) * account

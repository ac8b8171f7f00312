"""A forecast of what an account will really spend, with clicks varying as well as prices.

The plain forecast is `volume.next_week`, on money. Its range, and any drift or season, come from
that forecast's own past misses. A miss is ln(outcome / plain forecast). The book's "Next month's
bill" builds the model, and scores it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from adoptlib._checks import Array
from adoptlib.models import history, volume
from adoptlib.models.volume import MEMORY, WEEK

FIRST_ROW = 2 * WEEK - 1  # a forecast needs two weeks behind it

_PAST_WEEKS = 52  # whose misses set the range
_YEARS = 3  # looked back for a season
_POINTS = 400  # evenly spaced quantiles of the noise
_IMAGINED_MISSES = 4  # of the size of the recent changes, which steady a short history
_DRIFT_MISSES = 13  # weekly misses that a drift needs: three months
_PLAIN_YEARS = 3.0  # imagined, with no season: few enough that last year's is in the range
_CLEAR_SEASON = 3  # times the noise's scale: years that agree beyond it are no accident
_CLEAR_PLAIN_YEARS = 0.5  # and then outweigh the plain forecast
_UNKNOWN_CHANGE = 0.3  # in logs, if there are not two spells to compare
_SCALED_TERM = 31  # days. For longer terms, recent changes are scaled up like a random walk
_WILDEST = 0.5  # the noise's largest scale, at which the range is a third to three times
_TOP_SHARE = 0.975  # higher quantiles are lowered to this one, or they would rule the mean
_SLOPE_PRIOR = 1.0  # imagined evidence of no elasticity: as much as 11 misses of 0.3
_SLOPE_DOUBT = 0.1  # the standard error that is allowed for an elasticity
_STEEPEST = 0.5  # elasticity


@dataclass(frozen=True)
class Constants:
    """The two constants that were fitted to real advertisers.

    Attributes
    ----------
    offset
        A day's weight is 1 / (its age + offset)².
    width
        A factor on the scale of the noise.
    """

    offset: float = volume.OFFSET
    width: float = 1


@dataclass(frozen=True)
class Spread:
    """A forecast's distribution: possible ``values`` in rising order, and their ``weights``."""

    values: Array
    weights: Array

    def quantile(self, share: float | Array) -> Array:
        """Return the value below which ``share`` of the forecast lies."""
        below = np.cumsum(self.weights) - self.weights / 2
        return np.asarray(np.interp(share, below, self.values))

    def chance_above(self, value: float) -> float:
        """Return the share of the forecast that lies above ``value``."""
        return float(self.weights[self.values > value].sum())

    def summary(self) -> dict[str, float]:
        """Return the ``low`` (5%), ``median``, ``expected`` and ``high`` (95%)."""
        low, median, high = self.quantile(np.array([0.05, 0.5, 0.95])).tolist()
        expected = float(self.weights @ self.values)
        return {"low": low, "median": median, "expected": expected, "high": high}


def spread(centres: Iterable[float], weights: Iterable[float], scale: float) -> Spread:
    """Return a weighted mixture of some centres, each with Laplace noise in its log.

    Real misses have heavier tails than a normal's, and a Laplace's scale is its mean size.
    """
    noise = min(scale, _WILDEST) * stats.laplace.ppf((np.arange(_POINTS) + 0.5) / _POINTS)
    values = np.outer(list(centres), np.exp(noise)).ravel()
    shares = np.repeat(list(weights), _POINTS)
    order = np.argsort(values)
    whole = Spread(values[order], shares[order] / shares.sum())
    return Spread(np.minimum(whole.values, whole.quantile(_TOP_SHARE)), whole.weights)


@dataclass(frozen=True)
class Guess:
    """What was known on one day: the plain forecasts for the term, and how unsettled things are."""

    cost: float
    clicks: float
    cost_change: float
    price_change: float


class SpendModel:
    """Forecasts of one account's next ``days`` days, made on any row from that row's past alone."""

    def __init__(
        self,
        dates: pd.DatetimeIndex,
        cost: Array,
        clicks: Array,
        days: int,
        constants: Constants | None = None,
        last_is_partial: bool = False,
    ) -> None:
        self.dates, self.cost, self.clicks, self.days = dates, cost, clicks, days
        self.constants = constants or Constants()
        self.today = len(cost) - 1  # the last row
        self.last_is_partial = last_is_partial
        self.daily_cost, self.daily_clicks = cost.sum(axis=1), clicks.sum(axis=1)
        self._guesses: dict[int, Guess] = {}

    def spend(self, row: int, with_seasons: bool = True) -> Spread:
        """Return the distribution of the money spent in the term after ``row``."""
        guess = self.guess(row)
        misses = self._past(self.miss, row)
        drift = _drift(misses)
        changes = self._past(lambda then: self.guess(then).cost_change, row)
        scale = self._scale(misses - drift, changes, guess.cost_change)
        seasons = self.seasons(row) - drift if with_seasons else np.array([])
        plain_years = _PLAIN_YEARS
        if _agree(seasons, beyond=_CLEAR_SEASON * scale):
            plain_years = _CLEAR_PLAIN_YEARS
        centres = guess.cost * np.exp(drift + np.append(0, seasons))
        return spread(centres, [plain_years, *np.ones(len(seasons))], scale)

    def clicks_for(self, row: int, money: float, elastic: bool = True) -> Spread:
        """Return the distribution of the clicks that ``money`` buys in the term after ``row``.

        If ``elastic``, clicks get dearer with more spend, as far as this account's have.
        """
        guess = self.guess(row)
        more, dearer = self.misses(row)
        slope = _elasticity(more, dearer) if elastic else 0.0
        changes = self._past(lambda then: self.guess(then).price_change, row)
        scale = self._scale(dearer - slope * more, changes, guess.price_change)
        stretch = np.log(money / guess.cost)
        price = guess.cost / guess.clicks * np.exp(slope * stretch)
        return spread([money / price], [1], float(np.hypot(scale, _SLOPE_DOUBT * stretch)))

    def elasticity(self, row: int) -> float:
        """Return the rise in ln CPC that has gone with each unit's rise in ln spend."""
        return _elasticity(*self.misses(row))

    def misses(self, row: int) -> tuple[Array, Array]:
        """Return the last year's weekly misses in spend, and those in the cost per click."""
        return self._past(self.miss, row), self._past(self.price_miss, row)

    def seasons(self, row: int) -> Array:
        """Return the plain forecast's miss on this date in each earlier year that has one."""
        rows = [self.years_before(row, years) for years in range(1, _YEARS + 1)]
        return np.array([self.miss(then) for then in rows if self.settled(then, row)])

    def years_before(self, row: int, years: int) -> int:
        """Return the row of the same date in an earlier year. It may be before row 0."""
        date = self.dates[row]
        return row - (date - (date - pd.DateOffset(years=years))).days

    def guess(self, row: int) -> Guess:
        """Return the plain forecasts made on ``row``. Each is worked out only once."""
        if row not in self._guesses:
            past = history.up_to(row, MEMORY)
            partial = self.last_is_partial and row == self.today
            self._guesses[row] = self._guess(past, partial)
        return self._guesses[row]

    def spent(self, row: int) -> float:
        """Return the money really spent in the term after ``row``."""
        return float(self.daily_cost[row + 1 : row + 1 + self.days].sum())

    def clicked(self, row: int) -> float:
        """Return the clicks really bought in the term after ``row``."""
        return float(self.daily_clicks[row + 1 : row + 1 + self.days].sum())

    def miss(self, row: int) -> float:
        """Return ln(money spent / its plain forecast)."""
        return float(np.log(self.spent(row) / self.guess(row).cost))

    def price_miss(self, row: int) -> float:
        """Return the same for the account's cost per click."""
        return self.miss(row) - float(np.log(self.clicked(row) / self.guess(row).clicks))

    def settled(self, row: int, today: int) -> bool:
        """Say whether the forecast made on ``row`` can be scored by ``today``.

        One is not scored if the account spent nothing for a week that ends on that day or in the
        term. Stopping is a decision, and no forecast.
        """
        if row < FIRST_ROW or row + self.days > today:
            return False
        days = self.daily_cost[row + 1 - WEEK : row + 1 + self.days]
        if np.convolve(days, np.ones(WEEK), "valid").min() == 0:
            return False
        guess = self.guess(row)
        return min(guess.cost, guess.clicks, self.spent(row), self.clicked(row)) > 0

    def _guess(self, past: slice, last_is_partial: bool) -> Guess:
        cost, clicks = _thin_as_one(self.cost[past], self.clicks[past])
        ran = volume.running(cost, clicks, last_is_partial)
        cost_week = volume.next_week(cost, ran, self.constants.offset)
        click_week = volume.next_week(clicks, ran, self.constants.offset)
        cost_spells = self._spells(cost.sum(axis=1), ran)
        click_spells = self._spells(clicks.sum(axis=1), ran)
        return Guess(
            cost=float(volume.over_term(cost_week.sum(axis=1), self.days).sum()),
            clicks=float(volume.over_term(click_week.sum(axis=1), self.days).sum()),
            cost_change=float(np.hypot(self._recent_change(cost_spells), ran.open_doubt)),
            price_change=self._recent_change(cost_spells / click_spells),
        )

    def _spells(self, total: Array, ran: volume.Running) -> Array:
        """Return the mean level in each week of running, newest first, or NaN if it was 0.

        For a term of under a week, the spells are as long as the term.
        """
        level = volume.levelled(total, ran.stopped)[~ran.stopped][::-1]
        length = min(self.days, WEEK)
        spells = np.nan_to_num(level[: len(level) // length * length]).reshape(-1, length)
        means = spells.mean(axis=1)
        return np.where(means > 0, means, np.nan)

    def _recent_change(self, spells: Array) -> float:
        """Return the mean size of the changes between spells, in logs. The latest count most."""
        changes = np.abs(np.diff(np.log(spells[~np.isnan(spells)])))
        if not len(changes):
            return _UNKNOWN_CHANGE
        weights = 1 / (np.arange(len(changes)) + 2) ** 2
        longer = np.sqrt(max(self.days / _SCALED_TERM, 1))
        return float(np.average(changes, weights=weights) * longer)

    def _past(self, figure: Callable[[int], float], today: int) -> Array:
        """Return a figure for each of the last year's weekly forecasts whose terms have ended."""
        latest = today - WEEK * int(np.ceil(self.days / WEEK))
        rows = range(latest, latest - _PAST_WEEKS * WEEK, -WEEK)
        return np.array([figure(row) for row in rows if self.settled(row, today)])

    def _scale(self, misses: Array, changes_then: Array, change_now: float) -> float:
        """Return the noise's scale: half from the past misses, and half from recent changes.

        If this account's misses have been smaller than its changes, the second half shrinks.
        """
        imagined = [change_now] * _IMAGINED_MISSES
        usual_miss = np.mean([*np.abs(misses), *imagined])
        usual_change = np.mean([*changes_then, *imagined])
        shrink = usual_miss / usual_change if usual_miss < usual_change else 1
        return self.constants.width * float(usual_miss + shrink * change_now) / 2


def _elasticity(more: Array, dearer: Array) -> float:
    """Return the slope of the misses in price on those in spend, pulled towards 0."""
    slope = more @ dearer / (more @ more + _SLOPE_PRIOR)
    return float(np.clip(slope, 0, _STEEPEST))


def _thin_as_one(cost: Array, clicks: Array) -> tuple[Array, Array]:
    """Add up the series that are too thin to have weekdays or pauses of their own.

    This changes little, and keeps a report of many thousands of keywords quick.
    """
    total = clicks.sum(axis=0)
    alone = (total >= volume.BUSY) | ((total == 0) & cost.any(axis=0))
    return (
        np.column_stack([cost[:, alone], cost @ ~alone]),
        np.column_stack([clicks[:, alone], clicks @ ~alone]),
    )


def _drift(misses: Array) -> float:
    """Return the usual miss, as far as it stands out from their scatter: steady growth, say."""
    if len(misses) < _DRIFT_MISSES:
        return 0.0
    usual = float(np.median(misses))
    scatter = float(stats.median_abs_deviation(misses, scale="normal"))
    return usual * (1 - scatter**2 / usual**2) if abs(usual) > scatter else 0.0


def _agree(seasons: Array, beyond: float) -> bool:
    """Say whether two or more years all missed the same way, and by more than ``beyond``."""
    return len(seasons) > 1 and bool(seasons.min() > beyond or seasons.max() < -beyond)

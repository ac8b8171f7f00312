"""Part a history of CPCs into moves that last and a day's noise. Both `Walk` models start here."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import softmax

from adoptlib._checks import DAYS_PER_YEAR, Array
from adoptlib.models import history

# The shares of lasting moves in (a day's lasting variance + the noise's), a filter for each.
_SHARES = 1 / (1 + np.geomspace(1e4, 1e-3, 30))[:, None]
_UNKNOWN = 1e9  # the doubt in a level before its first price
_LEAST_VARIANCE = 1e-12  # so that a price that never moves needs no case of its own
_MOST_CORR = 0.95  # a fit stays within what the pricing integral can do
_AROUND = 15  # days, whose median shows a freak. A step is that median within four days


class Lasting:
    """A random walk plus noise, fitted to each keyword's ln CPC by the Kalman filter.

    ``variance`` is the walk's in a year, ``noise`` a standard deviation, and ``level`` today's
    expected CPC. They are consistent whether or not the moves are normal.
    """

    def __init__(self, cpc: pd.DataFrame) -> None:
        frame, self.excluded = history.usable(cpc)
        self.spot = frame.ffill().iloc[-1]
        # The filter would take a freak on the last day for a lasting move.
        self.logs = np.log(frame.where(history.freaks(frame, _AROUND).isna())).to_numpy()
        level, scale, log_likelihood = _filtered(self.logs)
        belief = softmax(log_likelihood, axis=0)
        self.variance = DAYS_PER_YEAR * (belief * scale * _SHARES).sum(axis=0)
        self.noise = np.sqrt((belief * scale * (1 - _SHARES)).sum(axis=0))
        self.level = np.exp((belief * level).sum(axis=0) + self.noise**2 / 2)

    def changes(self, days: int) -> Array:
        """Return every change in ln CPC over ``days``, or NaN if either price is missing."""
        return self.logs[days:] - self.logs[:-days]

    def corr(self, sigma: Array, otherwise: float = 0) -> float:
        """Return the one correlation that explains how the keywords' weeks go together.

        Noise is each keyword's own, so it adds nothing to a covariance. Whole weeks keep a weekly
        pattern out of it. ``otherwise`` is the annual covariance that has another cause.
        """
        years = 7 / DAYS_PER_YEAR
        size = np.sqrt(self.variance * years + 2 * self.noise**2)
        weeks = centred(self.changes(7)) / size
        if_as_one = np.where(np.isnan(weeks), np.nan, sigma * np.sqrt(years) / size)
        corr = pair_ratio(weeks, if_as_one) - otherwise / np.mean(sigma) ** 2
        return float(np.clip(corr, 0, _MOST_CORR))


def centred(values: Array) -> Array:
    """Return each column less its mean. NaN stays NaN."""
    return values - pd.DataFrame(values).mean().to_numpy()


def pair_ratio(top: Array, bottom: Array) -> float:
    """Return the sum over days and pairs of keywords of top's products, over that of bottom's."""

    def products(values: Array) -> float:
        return np.sum(np.nansum(values, axis=1) ** 2) - np.nansum(values**2)

    return products(top) / (products(bottom) + 1e-9)  # one keyword has no pairs


def _filtered(logs: Array) -> tuple[Array, Array, Array]:
    """Return each filter's last level, the variance that fits it, and its log likelihood."""
    level, squares, log_variances = np.zeros((3, len(_SHARES), logs.shape[1]))
    doubt = np.full(level.shape, _UNKNOWN)
    seen = ~np.isnan(logs)
    foreseen = seen & (seen.cumsum(axis=0) > 1)  # nothing foretells a first price
    for prices, is_seen, is_foreseen in zip(logs, seen, foreseen, strict=True):
        doubt += _SHARES
        variance = doubt + 1 - _SHARES
        error = np.where(is_seen, prices - level, 0)
        squares += np.where(is_foreseen, error**2 / variance, 0)
        log_variances += np.where(is_foreseen, np.log(variance), 0)
        gain = np.where(is_seen, doubt / variance, 0)
        level += gain * error
        doubt *= 1 - gain
    count = foreseen.sum(axis=0)
    scale = squares / count + _LEAST_VARIANCE
    return level, scale, -(count * np.log(scale) + log_variances) / 2

"""The one interval that is put on every score of a backtest. Chapter 9 builds it.

A score is a ratio of two sums over sale dates, such as payouts over fees. Resampling the dates
gives its standard error, and the interval is laid out in a way that suits the score's range.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from adoptlib import _checks
from adoptlib._checks import Array

# A score is "positive", such as a loss ratio; a "share" between 0 and 1; or "signed".
Kind = Literal["positive", "share", "signed"]

_RESAMPLES = 2000
_FEWEST_DATES = 8
_WIDEST = 50  # in logs: an interval this wide already says nothing, and more would overflow


@dataclass(frozen=True)
class Score:
    """The ratio sum(top) / sum(bottom). Each has a row for each contract or sale."""

    top: pd.Series
    bottom: pd.Series
    kind: Kind = "positive"


def fewest(block: int) -> int:
    """Return the fewest sale dates that an interval needs: at least two whole terms."""
    return max(2 * block, _FEWEST_DATES)


def shortage(dates: int, block: int) -> list[str]:
    """Return a note if there are too few sale dates for an interval."""
    if dates >= fewest(block):
        return []
    return [
        f"The history is too short for intervals, which need {fewest(block)} sales. "
        "Scores may be luck."
    ]


def table(
    scores: dict[str, Score], dates: pd.Series, block: int, level: float, seed: int
) -> pd.DataFrame:
    """Return a row for each score: its ``value``, and an interval from ``low`` to ``high``."""
    rows = {
        name: interval(score, dates, block, level, seed) for name, score in scores.items()
    }
    return pd.DataFrame(rows, ["value", "low", "high"]).T.rename_axis("score")


def as_text(summary: pd.DataFrame, notes: tuple[str, ...]) -> str:
    """Return a `table` and its notes, for a terminal."""
    return "\n".join([summary.to_string(float_format="{:.3f}".format), *notes])


def interval(
    score: Score, dates: pd.Series, block: int, level: float = 0.9, seed: int = 0
) -> tuple[float, float, float]:
    """Return a score and its interval's ends. ``block`` sales in a row overlap in time."""
    value, resampled = _resampled(score, dates, block, seed)
    margin = _margin(resampled, dates.nunique(), block, level)
    if math.isnan(margin):
        return value, math.nan, math.nan
    if score.kind == "share":
        return value, *_around_share(value, margin, dates.nunique() / block, level)
    if score.kind == "positive":
        return value, *_around_positive(value, margin)
    return value, value - margin, value + margin


def difference(
    a: Score, b: Score, dates: pd.Series, block: int, level: float, seed: int
) -> dict[str, float]:
    """Return two scores, and a's less b's with its interval. Both meet the same resamples."""
    first, first_resampled = _resampled(a, dates, block, seed)
    second, second_resampled = _resampled(b, dates, block, seed)
    gap = first - second
    margin = _margin(first_resampled - second_resampled, dates.nunique(), block, level)
    return {
        "a": first,
        "b": second,
        "value": gap,
        "low": gap - margin,
        "high": gap + margin,
    }


def _resampled(
    score: Score, dates: pd.Series, block: int, seed: int
) -> tuple[float, Array]:
    """Return the score, and the same on each resample of the dates. It is NaN if 0 divides.

    Contracts sold on one day share the market's moves, and those of nearby days overlap. So
    whole dates are drawn, ``block`` in a row. A block that runs off the end wraps round.
    """
    tops = score.top.groupby(dates).sum().to_numpy()
    bottoms = score.bottom.groupby(dates).sum().to_numpy()
    count = len(tops)
    rng = _checks.generator(seed)
    starts = rng.integers(count, size=(_RESAMPLES, math.ceil(count / block), 1))
    picks = (starts + np.arange(block)).reshape(_RESAMPLES, -1)[:, :count] % count

    def ratio(rows: NDArray[np.intp]) -> Array:
        bottom = bottoms[rows].sum(axis=-1)
        return tops[rows].sum(axis=-1) / np.where(bottom != 0, bottom, np.nan)

    return float(ratio(np.arange(count))), ratio(picks)


def _margin(resampled: Array, dates: int, block: int, level: float) -> float:
    """Return the standard error times Student's t, or NaN if there are too few dates."""
    level = _checks.number("level", level, 0.5, 0.99)
    if dates < fewest(block) or np.isnan(resampled).all():
        return math.nan
    terms = dates / block
    # Each cut between two blocks parts sales that overlap, and loses some of the variance.
    kept_by_blocks = (2 * block**2 + 1) / (3 * block**2)
    # Resamples vary about our sample's score, not the true one: the n - 1 of any variance.
    kept_by_sample = (terms - 1) / terms
    stderr = np.nanstd(resampled) / math.sqrt(kept_by_blocks * kept_by_sample)
    return float(stderr * stats.t.ppf((1 + level) / 2, terms - 1))


def _around_positive(value: float, margin: float) -> tuple[float, float]:
    """Return an interval that is even in logs, since a sample often lacks the largest claims."""
    if value <= 0:  # nothing was paid, which says nothing of how much might be
        return math.nan, math.nan
    factor = math.exp(min(margin / value, _WIDEST))
    return value / factor, value * factor


def _around_share(
    value: float, margin: float, terms: float, level: float
) -> tuple[float, float]:
    """Return Wilson's interval, on as many independent trials as would give this margin."""
    z = stats.norm.ppf((1 + level) / 2)
    # If every date had the same share, resampling is silent: count each term as one trial.
    trials = value * (1 - value) * (z / margin) ** 2 if margin > 1e-12 else terms
    pull = z**2 / trials
    centre = (value + pull / 2) / (1 + pull)
    half = math.sqrt(pull * value * (1 - value) + pull**2 / 4) / (1 + pull)
    return float(np.clip(centre - half, 0, value)), float(np.clip(centre + half, value, 1))

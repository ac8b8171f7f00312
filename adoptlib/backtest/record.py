"""What the backtests of a bill and of spend share: a forecast's record, beside a naive one's."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from adoptlib._checks import Array
from adoptlib.backtest import intervals
from adoptlib.models import history

RECENT = 28  # the days behind a naive forecast, and behind a plan's usual clicks and CPCs
_NAIVE_MISSES = 52  # that the naive forecast's range learns from
_IMAGINED_MISSES = 4  # beside those, so that it has a range from the start


def recent(row: int) -> slice:
    """Return the last `RECENT` rows, up to and including ``row``."""
    return history.up_to(row, RECENT)


@dataclass(frozen=True, eq=False, repr=False)
class Record(ABC):
    """``sales`` has a row for each date. The terms of ``block`` dates in a row overlap."""

    sales: pd.DataFrame
    block: int

    @abstractmethod
    def summary(self, level: float = 0.9, seed: int = 0) -> pd.DataFrame:
        """Return each score's ``value``, with an interval from ``low`` to ``high``."""

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what was scored, and how far to trust it."""
        dates = len(self.sales)
        short = intervals.shortage(dates, self.block)
        return f"Scored the forecasts of {dates:,} date(s).", *short

    def __repr__(self) -> str:
        return intervals.as_text(self.summary(), self.notes)


def naive_deviations(dates: pd.Series, misses: Array, days: int, imagined: float) -> Array:
    """Return the naive forecast's standard deviation on each date, in logs.

    It is the root mean square of the misses that had settled by then, and of a few ``imagined``.
    """
    settled_by = dates.searchsorted(dates - pd.Timedelta(days=days), side="right")
    known = [
        np.append(misses[:count][-_NAIVE_MISSES:], [imagined] * _IMAGINED_MISSES)
        for count in settled_by
    ]
    return np.sqrt([np.mean(each**2) for each in known])

"""Date and size the breaks that the filters noticed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib._checks import Array

_DAYS = 21  # looked at on each side of an alarm
_LEAST = np.log(1.2)  # a smaller step is not worth naming


def table(
    cpc: pd.DataFrame, clicks: Array, alarms: list[tuple[int, int]], clear: float = 7
) -> pd.DataFrame:
    """Return the ``date``, ``keyword`` and ``factor`` of each alarm that proved a lasting step.

    An alarm comes some days late, so its date is that of the best split of the days round it.
    The step must be ``clear`` times its error, going by the scatter that the split leaves.
    """
    factors = {}  # by date and keyword, since two alarms may be of one break
    for row, column in alarms:
        days = slice(max(row - _DAYS, 0), row + _DAYS)
        keyword = None if column < 0 else cpc.columns[column]
        at = slice(None) if column < 0 else [column]
        index = price_index(cpc.iloc[days, at], clicks[days, at])
        if len(index) < 5:  # a split needs three prices before it, and two after
            continue
        split, step, error = _best_split(np.log(index.to_numpy()))
        date = index.index[split]
        if abs(step) > max(_LEAST, clear * error) and date in cpc.index[: row + 1]:
            factors[date, keyword] = np.exp(step)
    rows = [(*key, factor) for key, factor in factors.items()]
    result = pd.DataFrame(rows, columns=["date", "keyword", "factor"])
    result = result.astype({"date": cpc.index.dtype, "factor": float})
    return result.sort_values("date", kind="stable", ignore_index=True)


def price_index(cpc: pd.DataFrame, clicks: Array) -> pd.Series:
    """Return each priced day's cost over that of its clicks at their keywords' mean CPCs."""
    clicks = np.where(cpc.notna(), clicks, 0)
    cost = cpc.fillna(0) * clicks
    usual = clicks @ (cost.sum() / np.maximum(clicks.sum(axis=0), 1e-300))
    return cost.sum(axis=1)[usual > 0] / usual[usual > 0]


def _best_split(logs: Array) -> tuple[int, float, float]:
    """Return where the logs step, by how much, and that step's error.

    We go by medians, which a freak day does not move.
    """
    n = len(logs)
    scatter, k = min((_scatter(logs[:k]) + _scatter(logs[k:]), k) for k in range(3, n - 1))
    step = np.median(logs[k:]) - np.median(logs[:k])
    return k, step, scatter / np.sqrt(n * k * (n - k))


def _scatter(logs: Array) -> float:
    return float(abs(logs - np.median(logs)).sum())

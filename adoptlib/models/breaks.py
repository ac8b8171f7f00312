"""Date and size the breaks that the filters noticed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib._checks import Array

_DAYS = 21  # looked at on each side of an alarm
_LEAST = np.log(1.2)


def table(
    cpc: pd.DataFrame, clicks: Array, alarms: list[tuple[int, int]], clear: float = 7
) -> pd.DataFrame:
    """Return the ``date``, ``keyword`` and ``factor`` of each alarm that proved a lasting step.

    An alarm comes some days late, so its date is that of the best split of the days round it.
    The step must be ``clear`` times its error, going by the scatter that the split leaves.
    """
    found = {}
    for row, column in alarms:
        days = slice(max(row - _DAYS, 0), row + _DAYS)
        at = slice(None) if column < 0 else [column]
        index = price_index(cpc.iloc[days, at], clicks[days, at])
        logs = np.log(index.to_numpy())
        if len(logs) < 5:
            continue
        # By medians, which a freak day does not move.
        n, splits = len(logs), range(3, len(logs) - 1)
        left, k = min((_scatter(logs[:k]) + _scatter(logs[k:]), k) for k in splits)
        step, date = np.median(logs[k:]) - np.median(logs[:k]), index.index[k]
        least = max(_LEAST, clear * left / np.sqrt(n * k * (n - k)))
        if abs(step) > least and date in cpc.index[: row + 1]:
            found[date, None if column < 0 else cpc.columns[column]] = np.exp(step)
    rows = [(*key, factor) for key, factor in found.items()]
    result = pd.DataFrame(rows, columns=["date", "keyword", "factor"])
    result = result.astype({"date": cpc.index.dtype, "factor": float})
    return result.sort_values("date", kind="stable", ignore_index=True)


def price_index(cpc: pd.DataFrame, clicks: Array) -> pd.Series:
    """Return each priced day's cost over that of its clicks at their keywords' mean CPCs."""
    clicks = np.where(cpc.notna(), clicks, 0)
    cost = cpc.fillna(0) * clicks
    usual = clicks @ (cost.sum() / np.maximum(clicks.sum(axis=0), 1e-300))
    return cost.sum(axis=1)[usual > 0] / usual[usual > 0]


def _scatter(logs: Array) -> float:
    return float(abs(logs - np.median(logs)).sum())

"""Date and size the breaks that the filters noticed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib._checks import Array

_DAYS = 21  # looked at on each side of an alarm
_LEAST = np.log(1.2)


def table(cpc: pd.DataFrame, clicks: Array, alarms: list[tuple[int, int]]) -> pd.DataFrame:
    """Return the ``date``, ``keyword`` and ``factor`` of each alarm that proved a lasting step.

    An alarm comes some days late, so its date is that of the best split of the days round it.
    """
    found = {}
    for row, column in alarms:
        days = slice(max(row - _DAYS, 0), row + _DAYS)
        at = slice(None) if column < 0 else [column]
        index = price_index(cpc.iloc[days, at], clicks[days, at])
        logs = np.log(index.to_numpy())
        splits = range(3, min(cpc.index[: row + 1].isin(index.index).sum(), len(logs) - 1))
        if splits:  # by medians, which a freak day does not move
            k = min(splits, key=lambda k: _scatter(logs[:k]) + _scatter(logs[k:]))
            step, sd = np.median(logs[k:]) - np.median(logs[:k]), _scatter(logs) / len(logs)
            if abs(step) > max(_LEAST, sd):
                keyword = None if column < 0 else cpc.columns[column]
                found[index.index[k], keyword] = np.exp(step)
    rows = [(*key, factor) for key, factor in found.items()]
    result = pd.DataFrame(rows, columns=["date", "keyword", "factor"])
    return result.sort_values("date", kind="stable", ignore_index=True)


def price_index(cpc: pd.DataFrame, clicks: Array) -> pd.Series:
    """Return each priced day's cost over that of its clicks at their keywords' mean CPCs."""
    clicks = np.where(cpc.notna(), clicks, 0)
    cost = cpc.fillna(0) * clicks
    usual = clicks @ (cost.sum() / np.maximum(clicks.sum(axis=0), 1e-300))
    return cost.sum(axis=1)[usual > 0] / usual[usual > 0]


def _scatter(logs: Array) -> float:
    return float(abs(logs - np.median(logs)).sum())

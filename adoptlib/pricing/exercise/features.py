"""What an exercise rule sees of a path, and the functions of it that it regresses on.

Nothing here looks ahead: a day's values depend on that day and those before it.
"""

from __future__ import annotations

from itertools import combinations_with_replacement

import numpy as np

from adoptlib._checks import Array
from adoptlib.contract import Terms

_FAST, _SLOW = 0.5, 0.15  # the weight of today's ln CPC in two running averages
_USUAL_MOVE = 0.2  # a day's change in ln CPC, at which the regressor for it is a half


def summarise(terms: Terms, cpc: Array, memory: bool) -> Array:
    """Reduce paths (paths, days + 1, keywords) to a few numbers: (days, numbers, paths).

    The first number is the saving on a click taken that day. Then come the largest gains.
    With ``memory`` the best gains at two running averages of the CPCs follow, and last the
    mean size of the daily changes so far. These stand in for a model's hidden state.

    A keyword with no price (NaN) can't be bought that day, and is remembered at its last.
    """
    has_gaps = np.isnan(cpc).any()  # simulated paths have none, and skip that work
    last = cpc[:, 0]
    fast = slow = before = np.log(np.maximum(last, 1e-300))
    moved = np.zeros(len(cpc))
    rows = []
    for day in range(1, cpc.shape[1]):
        today = cpc[:, day]
        last = np.where(np.isnan(today), last, today) if has_gaps else today.copy()
        row = _largest(terms.gains(last), 2 if memory else 3)
        best = on_offer(terms, today).max(axis=1) if has_gaps else row[0]
        row.insert(0, best.clip(0, terms.max_saving))
        if memory:
            logs = np.log(np.maximum(last, 1e-300))
            fast = fast + _FAST * (logs - fast)
            slow = slow + _SLOW * (logs - slow)
            moved += np.abs(logs - before).mean(axis=1)
            before = logs
            row += _largest(terms.gains(np.exp(fast)), 1)
            row += [*_largest(terms.gains(np.exp(slow)), 2), moved / day]
        rows.append(row)
    return np.array(rows)


def on_offer(terms: Terms, cpc: Array) -> Array:
    """Return each keyword's or basket's gain, or minus infinity if it lacks a price."""
    missing = np.isnan(cpc)
    if terms.weights is not None:
        missing = missing @ terms.weights.T > 0
    return np.where(missing, -np.inf, terms.gains(np.nan_to_num(cpc)))


def basis(seen: Array, unit: float, memory: bool) -> tuple[Array, Array]:
    """Return one day's regressors (regressors, paths), and the money that they are in.

    CPCs can span many powers of ten, so each path is measured on a scale of its own, at
    least ``unit``. Every regressor then lies between -1 and 1, and no path rules the fit.
    """
    gains = seen[1:-1] if memory else seen[1:]
    above = np.maximum(gains, 0)
    scale = unit + above.max(axis=0)
    x = list(gains / (np.abs(gains) + unit))
    if memory:
        x.append(seen[-1] / (seen[-1] + _USUAL_MOVE))
    pairs = [a * b for a, b in combinations_with_replacement(x, 2)]
    rows = np.array([np.ones(len(scale)), *x, *pairs, pairs[0] * x[0], *(above / unit)])
    rows *= unit / scale
    return rows, scale


def _largest(gains: Array, count: int) -> list[Array]:
    """Return each path's largest gain, its next, and so on. One or two need no slow sort."""
    if gains.shape[1] == 1:
        return [gains[:, 0]]
    if gains.shape[1] == 2:
        return [np.maximum(*gains.T), np.minimum(*gains.T)][:count]
    return list(np.sort(gains, axis=1)[:, : -count - 1 : -1].T.copy())

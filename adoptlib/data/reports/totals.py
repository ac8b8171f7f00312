"""Find the rows that add up other rows, whatever they are called."""

from __future__ import annotations

import numpy as np

from adoptlib.data.reports import limits
from adoptlib.data.reports.column import Column, Figures
from adoptlib.data.reports.daily import cost_and_weight
from adoptlib.data.reports.words import TOTALS, fold

_BUSIEST = 30  # only so many labels are tried as totals
_CLICKS, _DAYS = 30, 5  # with fewer of both, a match may be chance


def find(day: np.ndarray, label: Column, figures: Figures) -> np.ndarray:
    """Mark the totals, given each row's day as a code, which is -1 for none."""
    dated, amount = day >= 0, np.nan_to_num(next(iter(figures.values())))
    named = dated & label.test(lambda text: fold(text) in TOTALS)  # may be a keyword, too
    rest = amount[dated & ~named].sum()
    named &= rest > 0 and np.isclose(amount[named].sum(), rest, rtol=1e-3)
    if "clicks" not in figures or not dated.any():
        return named
    rows, days = np.nan_to_num(cost_and_weight(figures)) * ~named, day.max() + 1
    limits.check("keyword-days", size := len(label.values) * days)
    cell = (label.codes * days + day)[dated]
    sums = [np.bincount(cell, row[dated], size).reshape(-1, days) for row in rows]
    table, found = np.stack(sums, axis=1), np.zeros(len(label.values), dtype=bool)
    for i in np.argsort(sums[1].sum(axis=1))[-_BUSIEST:]:  # subtotals before totals
        if _is_sum(table, table[i]):
            found[i], table[i] = True, 0
    total, whole = named | found[label.codes], table.sum(axis=(0, 2))
    if whole[1] >= _CLICKS:  # the total of all days has no date
        total[~dated] |= _equal(rows.T[~dated, :, None], whole[:, None])
    return total


def _is_sum(table: np.ndarray, own: np.ndarray) -> bool:
    """Say whether `own`, the cost and clicks by day, adds up two or more in `table`."""
    clicks, days = table[:, 1], int(np.count_nonzero(own[1]))
    within = (clicks <= own[1]).all(axis=1) & (clicks < own[1]).any(axis=1)
    parts = table[within & clicks.any(axis=1)]
    if len(parts) < 2 or (own[1].sum() < _CLICKS and days < _DAYS):
        return False
    if len(parts) < min(2 * days, 200) and not _equal(parts.sum(axis=0), own):
        # A subtotal adds up only some of them.
        shares = np.linalg.lstsq(parts.reshape(len(parts), -1).T, own.ravel())[0]
        parts = parts[shares > 0.5]
    return bool(_equal(parts.sum(axis=0), own))


def _equal(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Compare costs and clicks by day. Only the costs may have been rounded."""
    cost = np.isclose(one[..., 0, :], other[0], rtol=0.01, atol=0.02)
    return (cost & np.isclose(one[..., 1, :], other[1], rtol=1e-9)).all(axis=-1)

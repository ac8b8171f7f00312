"""Find the dated rows that add up others by their figures, whatever they are called.

A total need not be the exact sum, since an export may leave out small rows. But it rises
and falls with the sum from day to day, more closely than any real series would.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from adoptlib.data.reports.column import Column, Table, first_labels
from adoptlib.data.reports.daily import add_up
from adoptlib.data.reports.series import labels_of
from adoptlib.data.reports.totals import prefix_of
from adoptlib.data.reports.words import TOTALS, fold

_COST, _CLICKS = 0, 1
_SAME_MONEY = 1e-3  # rounding alone parts two sums of the same rows by less
_BUSIEST = 30  # only so many labels are tried as totals
_MAX_PARTS = 200  # a subtotal's parts are looked for among at most so many labels
#: With fewer clicks and fewer days than these, a match may be chance.
_MIN_CLICKS, _MIN_DAYS = 30, 5
#: How far a total may be from the sum of the rows, as a multiple of it.
_LOWEST, _HIGHEST = 0.8, 1.35
_FEW_MORE = 1.1  # and how far, if the export lacks only a few small rows
#: Correlations with the sum. Between the two, a weekly pattern may be all that they share.
_UNRELATED, _CLOSE = 0.5, 0.9
_NEARLY = 0.9  # on no day is a total less than this share of its rows
#: Rounding may move a sum of costs by this share, and by this amount.
_ROUNDING_SHARE, _ROUNDING = 0.01, 0.02


class _Groups(NamedTuple):
    """The rows of a report, added up by label."""

    of_row: np.ndarray
    labels: list[str]
    prefixes: np.ndarray  # what stands before each label's colon
    nameless: np.ndarray  # whether a group's rows have no series
    figures: np.ndarray  # by group, cost or clicks, and day
    money: np.ndarray


def find(
    table: Table, rows: pd.DataFrame, known: pd.DataFrame, choice: bool | None
) -> pd.Index:
    """Return the dated `rows` that are totals. The `known` totals are not among them."""
    if choice is False or rows.empty:
        return rows.index[:0]
    groups = _by_series(table, rows)
    in_campaign = np.ones(len(groups.labels), dtype=bool)
    campaigns = labels_of(table, "campaign")
    if campaigns:
        in_campaign = np.bincount(groups.of_row, ~campaigns[0].blank()[rows.index]) > 0
    found = _totals(groups, in_campaign, choice)
    found |= _siblings(table, groups, found, known)
    totals = found[groups.of_row]
    for column in table.labels:  # such as "All" among the devices
        if 2 < len(column.values) <= _BUSIEST and not totals.all():
            totals[~totals] = _in_exact_total(column, rows[~totals])
    return rows.index[totals]


def _by_series(table: Table, rows: pd.DataFrame) -> _Groups:
    """Group the rows by series. One with none goes by the label that only its kind has."""
    series = table.series.keep(rows.index)
    blank = series.blank()
    unnamed = rows.index[blank]
    own_labels = []
    empty_cells = np.zeros(len(unnamed))  # a grand total has more than a subtotal
    for column in table.labels if blank.any() else []:
        cells = column.keep(unnamed)
        is_shared = np.isin(column.codes[unnamed], column.codes[rows.index[~blank]])
        own_labels.append(np.where(is_shared, "", cells.map(str)))
        empty_cells[cells.blank()] += 1
    label = first_labels(own_labels, len(unnamed))
    extra, kinds = pd.Series(zip(label, empty_cells, strict=True), dtype=object).factorize()
    codes = series.codes.copy()
    codes[blank] = len(series.values) + extra
    of_row, used = pd.factorize(codes)
    names = [*map(str, series.values), *(text for text, _ in kinds)]
    labels = [names[i] for i in used]
    prefixes = np.array(list(map(prefix_of, labels)))
    figures = _daily_figures(of_row, rows)
    money = figures[:, _COST].sum(axis=1)
    return _Groups(of_row, labels, prefixes, used >= len(series.values), figures, money)


def _daily_figures(group: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
    day, _ = pd.factorize(rows["day"])
    return np.stack(add_up(rows[["cost", "clicks"]], group, day), axis=1)


def _totals(groups: _Groups, in_campaign: np.ndarray, choice: bool | None) -> np.ndarray:
    """Mark the groups that are totals, trying subtotals before the totals that hold them."""
    prefixes, figures, money = groups.prefixes, groups.figures, groups.money
    found = np.zeros(len(money), dtype=bool)
    for i in np.argsort(money, kind="stable")[-_BUSIEST:]:
        own = figures[i]
        label = groups.labels[i]
        # "Total: Search" is no part of "Total: Account".
        kin = (prefixes == prefixes[i]) & (prefixes != "")
        others = ~found & ~kin
        parts = others & (money > 0) & (money * _LOWEST <= money[i])
        parts[i] = False
        smaller = parts & (money < money[i])
        lone_colon = bool(prefixes[i]) and not any(prefixes[others])
        hinted = not label or lone_colon or fold(label) in TOTALS or not in_campaign[i]
        readings = [
            smaller,
            smaller & ~groups.nameless,
        ]  # a subtotal may hold only keywords
        if hinted:  # a larger group may be a part too, or a second total
            readings.append(parts)
        found[i] = any(_is_sum(own, figures, each, hinted) for each in readings)
        found[i] |= _is_subtotal(own, figures, smaller)
        # Campaigns' subtotals add up to the grand total, and neither is a part of the other.
        unlike = ~np.isclose(money, money[i], rtol=_SAME_MONEY)
        largest = money[i] >= money[others & unlike].max(initial=0)
        if (hinted or choice) and largest and not found[i]:
            rest = figures[parts & unlike]
            found[i] = _is_loose_total(own, rest, label, in_campaign[i], choice)
    return found


def _is_sum(own: np.ndarray, figures: np.ndarray, parts: np.ndarray, hinted: bool) -> bool:
    """Say whether `own` is the sum of the `parts` of `figures`, or follows it as a total does."""
    if np.count_nonzero(parts) < (1 if hinted else 2):
        return False
    rest = np.tensordot(parts, figures, axes=1)
    active = own[_COST] > 0
    money = own[_COST].sum()
    their_money = rest[_COST, active].sum()
    if not money or not _LOWEST * their_money <= money <= _HIGHEST * their_money:
        return False
    on_most_days = np.count_nonzero(active) > np.count_nonzero(rest[_COST]) / 2
    own, rest = own[:, active], rest[:, active]
    equal = _are_equal(own, rest)
    no_chance = _is_beyond_chance(own[:, equal])
    if equal.mean() >= 0.5 and (hinted or no_chance):
        return True
    if hinted and np.isclose(own, rest, rtol=_FEW_MORE - 1).all():
        return True
    if own.shape[1] < _MIN_DAYS or not on_most_days:
        return False
    # An export that lacks a few small rows is never above its total, and on some days equal.
    never_below = (own >= rest - _ROUNDING).all() and rest[_CLICKS].std() > 0
    just_above = (own.sum(axis=1) <= _FEW_MORE * rest.sum(axis=1)).all()
    often_equal = np.count_nonzero(equal) > 1 and no_chance
    return bool(never_below and (just_above or often_equal)) or _follows(own, rest)


def _follows(own: np.ndarray, rest: np.ndarray) -> bool:
    """Say whether `own` follows `rest` more closely than two separate counts could.

    A count of clicks varies by chance, with a variance of at least its mean. So the gap
    between two real series has a variance of at least the sum of their means. A total's is
    under a quarter of that, and under a tenth of the variance of the rest.
    """
    scale = own.sum(axis=1, keepdims=True) / rest.sum(axis=1, keepdims=True).clip(1e-9)
    # What the export lacks may be a steady amount, or a steady share.
    gap = np.minimum((own - rest).var(axis=1), (own - scale * rest).var(axis=1))
    chance = (own + rest)[_CLICKS].mean()
    closer_than_chance = gap[_CLICKS] < chance / 4
    return bool(closer_than_chance and (gap < rest.var(axis=1) / 10).all())


def _is_subtotal(own: np.ndarray, figures: np.ndarray, smaller: np.ndarray) -> bool:
    """Say whether `own` is on every day the exact sum of two or more `smaller` groups."""
    parts = figures[smaller & (figures[:, _CLICKS] <= own[_CLICKS]).all(axis=1)]
    if len(parts) < 2 or not _is_beyond_chance(own):
        return False
    # Each day's cost and clicks are two equations for the shares of the parts.
    solvable = len(parts) < min(2 * int(np.count_nonzero(own[_CLICKS])), _MAX_PARTS)
    if solvable and not _are_equal(own, parts.sum(axis=0)).all():
        shares = np.linalg.lstsq(parts.reshape(len(parts), -1).T, own.ravel())[0]
        parts = parts[shares > 0.5]
    return len(parts) > 1 and bool(_are_equal(own, parts.sum(axis=0)).all())


def _is_loose_total(
    own: np.ndarray, parts: np.ndarray, label: str, in_campaign: bool, choice: bool | None
) -> bool:
    """Say whether rows that are labelled as a total might be, and outweigh the rest, are one."""
    rest = parts.sum(axis=0)
    if not len(parts) or (own < _NEARLY * rest).any():
        return False
    if choice or not in_campaign:
        return True
    varied = own.shape[1] >= _MIN_DAYS and own[_COST].std() > 0 and rest[_COST].std() > 0
    correlation = np.corrcoef(own[_COST], rest[_COST])[0, 1] if varied else 0
    if correlation < _UNRELATED:
        return False
    if correlation > _CLOSE and (rest <= own).all() and (own <= _HIGHEST * rest).all():
        return True
    raise ValueError(
        f"The rows labelled {label!r} cost {own[_COST].sum():,.2f}, and all others "
        f"{rest[_COST].sum():,.2f}. They may be a total that counts rows which the report "
        "lacks. Pass totals=True if they are, or totals=False if they are spend."
    )


def _siblings(
    table: Table, groups: _Groups, found: np.ndarray, known: pd.DataFrame
) -> np.ndarray:
    """Mark "Total: Display" beside "Total: Account", unless that total has room for it."""
    totals = [pd.Series(groups.money, groups.prefixes)[found]]
    for column in [table.series, *table.labels]:
        labels = column.keep(known.index).map(str)
        totals.append(known["cost"].groupby(labels).sum().rename(prefix_of))
    money = pd.concat(totals).drop("", errors="ignore")
    has_room = groups.money[~found].sum() <= (1 + _SAME_MONEY) * money.max()
    return np.isin(groups.prefixes, [] if has_room else money.index)


def _in_exact_total(column: Column, rows: pd.DataFrame) -> np.ndarray:
    """Mark the rows of the one label in `column` that is the exact sum of its others."""
    label = column.codes[rows.index]
    money = np.bincount(label, rows["cost"].fillna(0))
    largest = money.argmax()
    is_half = np.isclose(2 * money[largest], money.sum(), _ROUNDING_SHARE)
    if np.count_nonzero(money) < 3 or not is_half:
        return np.zeros(len(rows), dtype=bool)
    figures = _daily_figures(label, rows)
    is_total = _is_subtotal(figures[largest], figures, np.arange(len(figures)) != largest)
    return (label == largest) & is_total


def _is_beyond_chance(figures: np.ndarray) -> bool:
    clicks = figures[_CLICKS]
    return bool(clicks.sum() >= _MIN_CLICKS or np.count_nonzero(clicks) >= _MIN_DAYS)


def _are_equal(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Compare cost and clicks, by day. Only the costs may have been rounded."""
    cost = np.isclose(one[_COST], other[_COST], _ROUNDING_SHARE, _ROUNDING)
    return cost & np.isclose(one[_CLICKS], other[_CLICKS], rtol=1e-9)

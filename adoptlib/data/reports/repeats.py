"""Find the rows that are copies of others, because a day was loaded or exported again."""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib.data.market import counted
from adoptlib.data.reports import overlaps
from adoptlib.data.reports.column import Column, Table
from adoptlib.data.reports.dates import ONE_DAY, days_in, minutes_in
from adoptlib.data.reports.meanings import is_id, mentions
from adoptlib.data.reports.series import labels_of

#: A connector stamps the rows of one load over some time, but not over more minutes than this.
_LOAD_MINUTES = 30
_DAY_MINUTES = 24 * 60
_EPOCH_DIGITS = 10  # of a time in seconds since 1970
_RENAMED_DAYS, _RENAMED_CLICKS = 3, 30  # fewer may match another campaign's by chance
_FEW_ROWS = 10  # fewer can't show that two loads are unrelated
_NEARLY_ALL = 0.9  # of the rows were loaded twice, if a second account was loaded
_SELDOM = 0.1  # a cost that is loaded again falls in at most this share of rows


def copies(
    table: Table, rows: pd.DataFrame, order: str, choice: str | None, notes: list[str]
) -> pd.Index:
    """Return the `rows` that are copies. `order` is that of the report's dates."""
    stamps = [column for column in table.times if _is_load_time(column, rows, order)]
    loads = table.loads + stamps
    key = _keys(rows, _segments(table, loads), minutes_in(table.date))
    if not choice:
        _refuse_renamed(table, rows)
    if choice == "add" or not key.duplicated().any():
        return rows.index[:0]
    if choice:
        return rows.index[key.duplicated(keep=choice)]
    line = table.date.rows[rows.index]
    rows = rows.assign(key=key, cost=rows["cost"].fillna(0), line=line)
    earlier = np.zeros(len(rows), dtype=bool)
    for column in loads:
        loaded = pd.Series(_load_minutes(column, order)[rows.index], rows.index)
        earlier |= loaded.groupby(key).transform("max") - loaded > _LOAD_MINUTES
    _refuse_unrelated_loads(rows, earlier)
    found = rows.index[earlier].union(overlaps.copies(rows[~earlier]))
    paid = rows[rows["cost"] > 0].drop(found, errors="ignore")
    twins = paid[paid.duplicated(["key", "cost", "clicks"])]
    if len(twins):
        notes.append(
            f"Counted {counted(len(twins), 'row')} of {twins['cost'].sum():,.2f} in all with "
            "the same day, labels and figures as another. So few may match by chance, so "
            "they count as segments that the report does not show."
        )
    return found


def _refuse_renamed(table: Table, rows: pd.DataFrame) -> None:
    """Refuse exports that overlap, with a campaign renamed between them and no ID to show it.

    The old name stops before the report does, and all its last rows recur under another.
    """
    campaigns = labels_of(table, "campaign")
    if table.unit == "campaign" or not campaigns or _is_whole_id(campaigns[-1]):
        return
    paid = rows.loc[rows["cost"] > 0, ["day", "cost", "clicks"]]
    paid["campaign"] = campaigns[0].codes[paid.index]
    paid["series"] = table.series.codes[paid.index]
    last = paid.groupby("campaign")["day"].transform("max")
    is_ending = (last < paid["day"].max()) & ((last - paid["day"]).dt.days < _RENAMED_DAYS)
    paid = paid[paid["day"].isin(paid["day"][is_ending])]
    same_rows = paid.groupby(["day", "series", "cost", "clicks"])
    paid["recurs"] = same_rows["campaign"].transform("nunique") > 1
    ending = paid[is_ending[paid.index]].groupby("campaign")
    renamed = (
        (ending["day"].nunique() == _RENAMED_DAYS)
        & (ending["clicks"].sum() >= _RENAMED_CLICKS)
        & ending["recurs"].all()
    )
    if renamed.any():
        raise ValueError(
            f"The last rows of the campaign {campaigns[0].values[renamed.idxmax()]!r} recur "
            "under another name, as if it was renamed between two exports that overlap. Give "
            "it one name, or pass repeats='add' if they are separate spend."
        )


def _segments(table: Table, loads: list[Column]) -> list[Column]:
    """Return the columns on which a row and its copy agree."""
    settings = [column for column in table.labels if mentions(column.name, "setting")]
    ignored = loads + settings
    for role in ("campaign", "ad group"):
        columns = labels_of(table, role)
        if table.unit == role:
            columns.insert(0, table.series)
        if columns and _is_whole_id(columns[-1]):
            ignored += columns[:-1]  # it may have been renamed between two loads or exports
    columns = [table.series, *table.labels, *table.times]
    return [column for column in columns if column not in ignored]


def _is_whole_id(column: Column) -> bool:
    """Say whether a column holds IDs that no spreadsheet has rounded, as to 1.2E+17."""
    return is_id(column.name) and not column.test(lambda text: "E+" in text.upper()).any()


def _keys(rows: pd.DataFrame, segments: list[Column], minutes: np.ndarray) -> pd.Series:
    """Number the rows so that those of one time and the same `segments` share a number."""
    key = pd.factorize(rows["day"])[0] * (_DAY_MINUTES + 1) + minutes[rows.index]
    for column in segments:
        # Number the keys afresh if the next step would overflow.
        if key.max() > np.iinfo(np.int64).max // len(column.values) - 1:
            key = pd.factorize(key)[0]
        key = key * len(column.values) + column.codes[rows.index]
    return pd.Series(key, rows.index)


def _is_load_time(column: Column, rows: pd.DataFrame, order: str) -> bool:
    """Say whether a column with an unknown header holds times after the rows' days."""
    if not minutes_in(column).any() or mentions(column.name, "other_date"):
        return False
    delay = (days_in(column, order)[rows.index] - rows["day"].to_numpy()) / ONE_DAY
    return bool((delay >= 0).all() and np.mean(delay > 0) > 0.5)


def _load_minutes(column: Column, order: str) -> np.ndarray:
    """Return when each row was loaded, in minutes, from times or from numbers of batches."""
    numbers = pd.to_numeric(pd.Series(column.values), errors="coerce").to_numpy(float)
    if np.isnan(numbers).all():
        days = (days_in(column, order) - np.datetime64(0, "D")) / ONE_DAY
        return days * _DAY_MINUTES + minutes_in(column)
    digits = len(f"{np.nanmax(numbers):.0f}")
    if digits >= _EPOCH_DIGITS:  # seconds, or thousandths of them and so on
        return numbers[column.codes] / 10 ** (digits - _EPOCH_DIGITS) / 60
    if len(column.values) > len(column.codes) / 2:  # it numbers the rows, not the batches
        return np.zeros(len(column.codes))
    return numbers[column.codes] * _DAY_MINUTES


def _refuse_unrelated_loads(rows: pd.DataFrame, earlier: np.ndarray) -> None:
    """Refuse loads that each bring other figures for every day: they may be two accounts."""
    latest = rows[~earlier].groupby("key")["cost"].sum()
    replaced = rows[earlier & (rows["cost"] > 0)]
    nearly_all = replaced["key"].nunique() >= _NEARLY_ALL * np.count_nonzero(latest)
    if len(replaced) < _FEW_ROWS or not nearly_all:
        return
    before, after = replaced["cost"], replaced["key"].map(latest)
    if overlaps.are_alike(before, after).mean() < 0.5 and (before > after).mean() > _SELDOM:
        raise ValueError(
            "Every day was loaded more than once, with figures too different to be copies. "
            f"{overlaps.ADVICE}"
        )

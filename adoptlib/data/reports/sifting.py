"""Decide which of a table's rows count."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from adoptlib.data.market import AMOUNTS
from adoptlib.data.reports import (
    currencies,
    dates,
    figures,
    repeats,
    series,
    spans,
    sums,
    totals,
)
from adoptlib.data.reports.column import Table
from adoptlib.data.reports.header import Header
from adoptlib.data.reports.ledger import DELETED, FOREIGN, REPEATS, TOTALS, UNDATED, Ledger
from adoptlib.data.reports.options import Options
from adoptlib.data.reports.rows import are_dated
from adoptlib.data.reports.words import NO_VALUE

_NOT_DELETED = NO_VALUE | {"false", "f", "0", "0.0", "no"}


def sift(
    header: Header, table: Table, exports: np.ndarray, options: Options, notes: list[str]
) -> tuple[Ledger, str | None]:
    """Return the rows, with their figures, "day" and "export", and the report's currency."""
    foreign = currencies.in_another(table, options.currency)
    labelled = totals.labelled(table)
    day, order = _days(header, table, options, notes)
    dated = ~np.isnat(day)
    trusted = ~foreign & ~labelled & (dated | totals.have_series_name(table, dated))
    rows, currency = figures.read(header, table, trusted, options, notes)

    ledger = Ledger(rows.assign(day=day, export=exports))
    ledger.leave_out(FOREIGN, np.flatnonzero(foreign))
    if "deleted" in table.roles:
        deleted = table.roles["deleted"].test(lambda text: text.lower() not in _NOT_DELETED)
        ledger.leave_out(DELETED, np.flatnonzero(deleted))
    undated = ledger.rows[ledger.rows["day"].isna()]
    data = ledger.rows.dropna(subset="day")
    series.refuse_grouped(table, data[~labelled[data.index]])

    ledger.copies = repeats.copies(table, data, order, options.repeats, notes)
    ledger.leave_out(TOTALS, np.flatnonzero(labelled))
    distinct = data.drop(ledger.copies)
    ledger.leave_out(TOTALS, _dated_totals(table, distinct, labelled, options))
    if len(undated):
        exported = ledger.rows.dropna(subset="day")
        ledger.leave_out(TOTALS, totals.undated(table, undated, exported))
    ledger.leave_out(REPEATS, ledger.copies)
    _refuse_undated(table, ledger.rows)
    ledger.leave_out(UNDATED, undated.index)

    if table.series.name:  # a row with neither a name nor a figure says nothing
        nameless = ledger.rows[table.series.blank()[ledger.rows.index]]
        has_figure = nameless.filter(AMOUNTS).any(axis=1)
        ledger.rows = ledger.rows.drop(nameless.index[~has_figure])
    if ledger.rows.empty:
        raise ValueError("No row has a paid click, apart from totals. Export the rows too.")
    return ledger, currency


def _days(
    header: Header, table: Table, options: Options, notes: list[str]
) -> tuple[np.ndarray, str]:
    """Return each row's day, or NaT if it is not of one day, and the order of the dates."""
    date = table.date
    dated = are_dated(table)
    if not dated.any():
        raise dates.not_a_day(date.cite())
    order = dates.find_order(date.keep(dated), options.date_order, notes)
    day = np.where(dated, dates.days_in(date, order), dates.NO_DAY)
    day[spans.spanning(table, day)] = dates.NO_DAY
    # Alone, a start date may be a campaign's. Meta's date_start is always the row's.
    is_sure = "date" in options.named or "end" in table.roles or date.name == "date_start"
    if not is_sure and not header.wide and header.is_guess("date"):
        spans.refuse_unless_daily(table, day)
    return day, order


def _dated_totals(
    table: Table, rows: pd.DataFrame, labelled: np.ndarray, options: Options
) -> pd.Index:
    """Return the `rows` that are totals although they are not `labelled` so."""
    if not table.only_prices:
        known = labelled[rows.index]
        return sums.find(table, rows[~known], rows[known], options.totals)
    # Prices do not add up. One with no series is their mean.
    series = table.series
    return rows.index[series.blank()[rows.index]] if series.name else rows.index[:0]


def _refuse_undated(table: Table, rows: pd.DataFrame) -> None:
    """Refuse the rows with no day, if their dates are faulty or were written only once."""
    date = table.date.keep(rows.index[rows["day"].isna()])
    faulty = date.test(re.compile(r"\d").search)
    if faulty.any():
        raise dates.not_a_day(date.cite(faulty))
    if len(faulty) > max(len(rows) / 3, 1):  # too many to be odd rows of spend
        raise ValueError(
            f"Many dates are missing, as in a pivot table or merged cells: see "
            f"{date.cite()}. Repeat the date on every row."
        )

"""Find the rows that cover several days, as those of a summary do."""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib.data.reports.column import Column, Table
from adoptlib.data.reports.dates import BY_DAY, ONE_DAY, ORDERS, days_in, minutes_in
from adoptlib.data.reports.encoding import if_garbled
from adoptlib.data.reports.header import NO_DATE
from adoptlib.data.reports.meanings import meaning, mentions

_LONGEST = 366  # the most days that a report's last row may span


def spanning(table: Table, day: np.ndarray) -> np.ndarray:
    """Mark the rows with no series that span days, as Meta's total does. Refuse any other."""
    end = table.roles.get("end") or _unheaded_end(table, day)
    if not end:
        return np.zeros(len(day), dtype=bool)
    dated = ~np.isnat(day)
    length = _lengths(end, day)
    end_at_midnight = _steps_of_a_day(day).any() and not (length == 0).any()
    length_of_a_day = 1 if end_at_midnight else 0
    marked = dated & (length != length_of_a_day)
    is_summary = marked[dated].mean() > 0.5
    faulty = marked & (is_summary | ~table.series.blank())
    if faulty.any():
        raise ValueError(
            f"Rows span several days, as in a summary: see {end.cite(faulty)}. {BY_DAY}"
        )
    return marked


def refuse_unless_daily(table: Table, day: np.ndarray) -> None:
    """Refuse dates that may be a campaign's own: few series have them on days in a row."""
    visits = pd.DataFrame({"series": table.series.codes, "day": day}).dropna()
    recurring = visits.drop_duplicates()["series"].duplicated(keep=False)
    steps = _steps_of_a_day(day)
    if not steps.any() or steps.mean() < 0.5 or recurring.mean() < 0.5:
        name = table.date.name
        raise ValueError(
            f"{NO_DATE} The dates in {name!r} do not run from day to day.{if_garbled(name)}"
        )


def _distinct(day: np.ndarray) -> np.ndarray:
    return np.unique(day[~np.isnat(day)])


def _steps_of_a_day(day: np.ndarray) -> np.ndarray:
    """Say, for each step from one of the report's days to the next, whether it is one day."""
    return np.diff(_distinct(day)) == ONE_DAY


def _unheaded_end(table: Table, day: np.ndarray) -> Column | None:
    """Return the column of dates, if any, that is where the rows end, whatever its header."""
    for column in table.times:
        if not mentions(column.name, "hour") and _bounds_rows(column, day, table.date.name):
            return column
    return None


def _bounds_rows(column: Column, day: np.ndarray, date_header: str) -> bool:
    """Say whether a column of dates under an unknown header is where the rows end.

    It is if most rows run up to the report's next date and no further. Under an unknown
    date header, it also is if some rows end on their own day and others later.
    """
    days = _distinct(day)
    role = meaning(date_header).role
    if len(days) == 1 and role == "date":
        return False
    dated = ~np.isnat(day)
    length = _lengths(column, day)[dated]
    gaps = np.append(np.diff(days) / ONE_DAY, _LONGEST)
    gap = gaps[np.searchsorted(days, day[dated])]
    if np.mean((length > 0) & (length <= gap) & (gap > 1)) > 0.5:
        return True
    if role or minutes_in(column).any():
        return False
    earlier = day[dated] < days[-1]  # a campaign may end on the report's last day
    return bool((length >= 0).all() and (length[earlier] == 0).any() and length.any())


def _lengths(end: Column, day: np.ndarray) -> np.ndarray:
    """Return the days from each row's date to its `end`, in the order that fits best."""
    readings = [(days_in(end, order) - day) / ONE_DAY for order in ORDERS]
    return min(readings, key=lambda length: np.nan_to_num(abs(length), nan=1e6).sum())

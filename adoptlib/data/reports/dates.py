"""Read a column of dates, however they are spelled, and check that they are days."""

from __future__ import annotations

import contextlib
import datetime as dt
import re
import unicodedata
from functools import lru_cache

import numpy as np

from adoptlib.data.reports.column import Column
from adoptlib.data.reports.encoding import if_garbled
from adoptlib.data.reports.words import CROATIAN_MONTHS, MONTHS, fold

ORDERS = ("dmy", "mdy", "ymd")
BY_DAY = "Export the report segmented by day (Google Ads: Segment, Time, Day)."
NO_DAY = np.datetime64("NaT", "D")
ONE_DAY = np.timedelta64(1, "D")
_EXCEL_DAY_0 = dt.date(1899, 12, 30)
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")  # a spreadsheet's number for a day
#: The time and all after it. Microsoft writes an hour as "|7".
_TIME = re.compile(r"(\d{1,2}):(\d\d).*|\|(\d\d?)$")
#: Croatian puts a point after both the day and the year, as neither Polish nor Czech does.
_CROATIAN = re.compile(r"\d\. *[^\W\d]+\.? \d{4}\.")
#: Polish would have no point after the day, and Czech has neither word.
_CROATIAN_OR_POLISH = re.compile(r"(?i)\d\. *(listopada|lip)\.? \d{4}(?!\.| ?r)")
#: Days read in the wrong order are scattered over at least so many times the span.
_SCATTER = 5
#: One date in another order is a slip, if it scatters the rest by so many times.
_SLIP_SCATTER = 20


def looks_like_date(cell: object) -> bool:
    """Say whether `cell` is a date in some order of day, month and year."""
    return bool(_readings(cell))


def is_written_date(text: str) -> bool:
    """Say whether `text` is a date, and no number that only a spreadsheet takes for one."""
    return looks_like_date(text) and not _SERIAL.fullmatch(text)


def days_in(column: Column, order: str) -> np.ndarray:
    """Return each row's day under one `order`, or NaT where it has none."""
    return column.map(lambda text: _readings(text).get(order), "datetime64[D]")


def minutes_in(column: Column) -> np.ndarray:
    """Return each row's time in minutes since midnight; 0 if it has none."""
    return column.map(_minutes, int)


def not_a_day(where: str) -> ValueError:
    """Return the error for the cell that `where` cites."""
    return ValueError(
        f"{where} is not a day, or its month's name is not known, or it does not follow the "
        "order of the other dates. Correct it, or check date= and date_order=. "
        f"For weeks or months: {BY_DAY}{if_garbled(where)}"
    )


def find_order(column: Column, given: str | None, notes: list[str]) -> str:
    """Return the one order of day, month and year that fits a whole column of dates."""
    column.refuse(
        column.test(_CROATIAN_OR_POLISH.search),
        "may be Croatian or Polish, in which its month differs. Write the months as numbers.",
    )
    readings = [_readings(value) for value in column.values]
    days = {  # of each distinct value
        order: np.array([reading.get(order) for reading in readings], "datetime64[D]")
        for order in ORDERS
    }
    orders = [given] if given else list(ORDERS)
    for value, reading in enumerate(readings):
        orders = [order for order in orders if order in reading]
        if not orders:
            raise not_a_day(column.cite(column.codes == value))
    if "dmy" in orders and all("." in str(value)[:3] for value in column.values):
        orders = [order for order in orders if order != "mdy"]  # 01.02.2024 is day first
    if any(isinstance(value, dt.date) for value in column.values):
        swappable = days["dmy"] != days["mdy"]
        column.refuse(
            swappable[column.codes],
            "is text among date cells, whose day and month a spreadsheet may have swapped. "
            "Use the report as it was exported.",
        )
    best = _daily_order(column, {order: days[order] for order in orders}, notes)
    if not given:
        _refuse_slip(column, days, best)
    _refuse_periods(np.unique(days[best]))
    return best


def _daily_order(column: Column, days: dict[str, np.ndarray], notes: list[str]) -> str:
    """Return, of the orders that fit, the one that clearly gives a run of days."""
    best, *others = sorted(days, key=lambda order: np.ptp(days[order]))
    others = [order for order in others if (days[order] != days[best]).any()]
    if not others:
        return best
    rival = days[others[0]]
    example = column.cite((rival != days[best])[column.codes])
    compact = np.ptp(days[best]) * _SCATTER < np.ptp(rival)
    if not compact or any(_are_monthly(days[order]) for order in others):
        raise ValueError(
            f"The dates are ambiguous, such as {example}. Pass date_order={best!r} or "
            f"{others[0]!r} (d is the day, m the month, y the year)."
        )
    notes.append(f"Read dates such as {example} with date_order={best!r}, the daily one.")
    return best


def _refuse_slip(column: Column, days: dict[str, np.ndarray], best: str) -> None:
    """Refuse one date in another order, which would turn all the others."""
    for other in days.values():
        fits = ~np.isnat(other)
        all_but_one = len(other) > 3 and np.count_nonzero(~fits) == 1
        if all_but_one and np.ptp(other[fits]) * _SLIP_SCATTER < np.ptp(days[best][fits]):
            fault = "is in another order. Correct it, or set date_order=."
            column.refuse(~fits[column.codes], fault)


def _refuse_periods(days: np.ndarray) -> None:
    """Refuse distinct, sorted days that stand for weeks or months."""
    if len(days) <= 2:
        return
    whole_weeks = days[1:] if len(days) > 3 else days  # the first may start in midweek
    if not (np.diff(whole_weeks).astype(int) % 7).any():
        raise ValueError(f"The rows are weeks, not days. {BY_DAY}")
    if _are_monthly(days[1:]):
        raise ValueError(f"The rows are months, not days. {BY_DAY}")


def _are_monthly(days: np.ndarray) -> bool:
    """Say whether the days all start a month, or all end one."""
    after = days + ONE_DAY
    return any((day == day.astype("datetime64[M]")).all() for day in (days, after))


def _minutes(text: str) -> int:
    if _SERIAL.fullmatch(text):
        return round(float(text.replace(",", ".")) % 1 * 24 * 60)
    time = _TIME.search(text)
    if not time:
        return 0
    hour = int(time[1] or time[3])
    if re.search(r"(?i)\dam|\sam", time[0]):
        hour %= 12
    elif re.search(r"(?i)\dpm|\spm", time[0]):
        hour = hour % 12 + 12
    return 60 * hour + int(time[2] or 0)


def _readings(cell: object) -> dict[str, dt.date]:
    """Return the day that `cell` means under each order in which it is valid."""
    text = unicodedata.normalize("NFKC", str(cell)[:80]).strip()
    if _SERIAL.fullmatch(text):
        return dict.fromkeys(ORDERS, _EXCEL_DAY_0 + dt.timedelta(int(text[:5])))
    return _day_readings(_TIME.sub("", text))  # the day counts as written, in any time zone


@lru_cache(maxsize=10_000)
def _day_readings(text: str) -> dict[str, dt.date]:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", text)
    numbers = re.findall(r"\d+", text)
    words = [fold(word) for word in re.findall(r"[^\W\d]+(?=.*\d)", text)]
    known = MONTHS | CROATIAN_MONTHS if _CROATIAN.search(text) else MONTHS
    months = [known[word] for word in words if word in known]
    # A month's name or a year that comes first may leave only one order: the `fixed` one.
    if len(numbers) == 2 and months:  # the last, as "mar." is also a Tuesday
        numbers.insert(1, str(months[-1]))
        fixed = "ymd" if len(numbers[0]) == 4 else "dmy"
    elif len(numbers) != 3 or (months and not re.search(r"\d([-./])\d+\1\d", text)):
        return {}  # "Mar 1 - Mar 7, 2024" is no day
    else:
        fixed = "ymd" if len(numbers[0]) == 4 or "年" in text else ""
    days = {}
    for order in ORDERS:
        with contextlib.suppress(ValueError):
            days[order] = _day(**dict(zip(fixed or order, numbers, strict=True)))
    return days


def _day(y: str, m: str, d: str) -> dt.date:
    """Return the day that these digits give, or raise a ValueError."""
    year = 2000 + int(y) if len(y) == 2 else int(y)
    if not 1980 <= year < 2100 or len(m) > 2 or len(d) > 2:
        raise ValueError("No report has such a date.")
    return dt.date(year, int(m), int(d))

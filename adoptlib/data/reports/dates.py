"""Read a column of dates, however they are spelled, and check that they are days."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata

import numpy as np
import pandas as pd

from adoptlib.data.reports.column import Column
from adoptlib.data.reports.words import MONTHS, fold

ORDERS = ("dmy", "mdy", "ymd")
BY_DAY = "Export the report segmented by day (Google Ads: Segment, Time, Day)."
_EXCEL_DAY_0 = dt.date(1899, 12, 30)


def looks_like_date(cell: object) -> bool:
    """Say whether `cell` is a date in some order of day, month and year."""
    return bool(_readings(cell))


def day_codes(column: Column) -> np.ndarray:
    """Number the rows by their day, whatever its order and hour; -1 means no date."""
    days = [tuple(_readings(value).items()) or None for value in column.values]
    return pd.Series(days, dtype=object).factorize()[0][column.codes]


def parse_dates(column: Column, order: str | None, notes: list[str]) -> np.ndarray:
    """Return each row's day. One order of day, month and year must fit the whole column."""
    readings = [_readings(value) for value in column.values]
    orders = [order] if order else list(ORDERS)
    for value, reading in enumerate(readings):
        orders = [order for order in orders if order in reading]
        if not str(column.values[value]).strip():
            raise ValueError(
                f"A date is missing: {column.cite(value)}. Repeat the date on every row, "
                "or remove the row if it is a total."
            )
        if not orders:
            raise ValueError(
                f"{column.cite(value)} is not a day, or does not follow the order of the "
                "other dates. Correct it, or check date= and date_order=. For weeks or "
                f"months: {BY_DAY}"
            )
    if "dmy" in orders and all("." in str(value)[:3] for value in column.values):
        orders = [order for order in orders if order != "mdy"]  # 01.02.2024 is day first
    unsure = [value for value, r in enumerate(readings) if r.get("dmy") != r.get("mdy")]
    if unsure and any(isinstance(value, dt.date) for value in column.values):
        raise ValueError(
            f"{column.cite(unsure[0])} is text among date cells, whose day and month a "
            "spreadsheet may have swapped. Use the report as it was exported."
        )
    days = {o: np.array([r.get(o) for r in readings], "datetime64[D]") for o in ORDERS}
    best, *others = sorted(orders, key=lambda order: np.ptp(days[order]))
    if others := [order for order in others if (days[order] != days[best]).any()]:
        example = column.cite(int(np.argmax(days[others[0]] != days[best])))
        # A daily report read in the wrong order is scattered over months or years.
        compact = np.ptp(days[best]) * 5 < np.ptp(days[others[0]])
        if not compact or any(_monthly(days[order]) for order in others):
            raise ValueError(
                f"The dates are ambiguous, such as {example}. Pass date_order={best!r} or "
                f"{others[0]!r} (d is the day, m the month, y the year)."
            )
        notes.append(
            f"Read dates such as {example} with date_order={best!r}, the daily one."
        )
    for rest in days.values() if not order and len(readings) > 3 else ():
        fits = ~np.isnat(rest)  # one slip must not turn all the other dates
        if (~fits).sum() == 1 and np.ptp(rest[fits]) * 20 < np.ptp(days[best][fits]):
            slip = column.cite(int(fits.argmin()))
            raise ValueError(f"{slip} is in another order. Correct it, or set date_order=.")
    distinct = np.unique(days[best])
    weekly = not (np.diff(distinct).astype(int)[int(len(distinct) > 3) :] % 7).any()
    if len(distinct) > 2 and (weekly or _monthly(distinct[1:])):
        period = "weeks" if weekly else "months"
        raise ValueError(f"The rows are {period}, not days. {BY_DAY}")
    return days[best][column.codes]


def refuse_spans(day: np.ndarray, end: Column, known: bool) -> None:
    """Refuse rows that cover several days, up to an `end` that is `known` or guessed."""
    readings = [_readings(value) for value in end.values]
    ends = np.array([[r.get(order) for r in readings] for order in ORDERS], "datetime64[D]")
    gaps = abs(ends[:, end.codes] - day).astype(np.int64)
    daily = (np.diff(np.unique(day)).astype(int) == 1).any()  # may end at the next midnight
    spans = min(gaps != 0, key=np.sum)
    stamp = not known and len(end.values) == 1  # such as the day of the export
    if spans.any() and not (daily and (stamp or (gaps == 1).all(1).any())):
        where = end.cite(end.codes[spans.argmax()])
        raise ValueError(f"Rows span several days, as in a summary: see {where}. {BY_DAY}")


def _monthly(days: np.ndarray) -> bool:
    """Say whether the days all start a month, or all end one."""
    after = days + np.timedelta64(1, "D")
    return any((day == day.astype("datetime64[M]")).all() for day in (days, after))


def _readings(cell: object) -> dict[str, dt.date]:
    """Return the day that `cell` means under each order in which it is valid."""
    text = unicodedata.normalize("NFKC", str(cell)[:80]).strip()
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's serial number
        return dict.fromkeys(ORDERS, _EXCEL_DAY_0 + dt.timedelta(int(text[:5])))
    # The day counts as written, in any time zone. Microsoft writes an hour as "|7".
    text = re.sub(r"\d{1,2}:\d\d.*|\|\d\d?$", "", text)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", text)
    numbers = re.findall(r"\d+", text)
    words = [fold(word) for word in re.findall(r"[^\W\d]+(?=.*\d)", text)]
    months = [MONTHS[w[:n]] for w in words for n in (3, 4) if w[:n] in MONTHS]
    if len(numbers) == 2 and months:  # the last, as "mar." is also a Tuesday
        numbers.insert(1, str(months[-1]))
        fixed = "ymd" if len(numbers[0]) == 4 else "dmy"
    elif len(numbers) != 3 or (months and not re.search(r"\d([-./])\d+\1\d", text)):
        return {}  # "Mar 1 - Mar 7, 2024" is no day
    else:
        fixed = "ymd" if len(numbers[0]) == 4 or "年" in text else ""
    readings = {}
    for order in ORDERS:
        part = dict(zip(fixed or order, numbers, strict=True))
        year = int(part["y"]) + 2000 * (len(part["y"]) == 2)
        if 1980 <= year < 2100 and len(part["d"]) <= 2 and len(part["m"]) <= 2:
            try:
                readings[order] = dt.date(year, int(part["m"]), int(part["d"]))
            except ValueError:
                continue
    return readings

"""Read each row's clicks, money and conversions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib.data.reports import currencies
from adoptlib.data.reports.column import Table
from adoptlib.data.reports.header import Header
from adoptlib.data.reports.meanings import MEASURES
from adoptlib.data.reports.micros import MILLION, in_micros
from adoptlib.data.reports.numbers import Numbers, decimal_marks, mark_for
from adoptlib.data.reports.options import Options
from adoptlib.data.reports.words import SMALL_CURRENCIES


def read(
    header: Header, table: Table, trusted: np.ndarray, options: Options, notes: list[str]
) -> tuple[pd.DataFrame, str | None]:
    """Return each row's cost, clicks and any conversions, and the report's currency.

    Only the `trusted` rows settle the decimal mark, currency and scale, and only a fault
    in them is refused. The others are totals and the like.
    """
    columns = {
        role: column if trusted.all() else column.keep(trusted)
        for role, column in table.roles.items()
        if role in (*MEASURES, "currency", "conversions")
    }
    numbers = {role: Numbers(columns[role]) for role in MEASURES if role in columns}
    signs = {sign for column in numbers.values() for sign in column.currencies}
    currency = currencies.settle(columns, signs, header.titles, options.currency)
    marks = dict.fromkeys(numbers, options.decimal)
    if not options.decimal:
        whole_money = currency in SMALL_CURRENCIES
        marks = decimal_marks(numbers, header.cells("impressions"), whole_money)

    figures = {}
    for role, column in numbers.items():
        figures[role] = np.empty(len(trusted))
        figures[role][trusted] = column.parse(marks[role])
        rest = Numbers(table.roles[role].keep(~trusted))
        figures[role][~trusted] = rest.parse_leniently(marks[role])
    if "clicks" in numbers and not options.decimal:
        written = ~numbers["clicks"].typed[columns["clicks"].codes]
        columns["clicks"].refuse(
            written & (figures["clicks"][trusted] % 1 > 0),
            "is not a whole number of clicks: its mark may set off thousands. Pass decimal=.",
        )
    for role in sorted(figures.keys() - {"clicks"}):
        micros = options.micros
        if micros is None:
            cpc = _per_click(role, figures)[trusted]
            micros = in_micros(header, columns[role], figures[role][trusted], cpc, currency)
        if micros:
            figures[role] /= MILLION
            notes.append(f"Read {columns[role].name!r} as millionths of the currency.")

    rows = _cost_and_clicks(figures)
    if "conversions" in columns:
        mark = marks.get("cost") or marks.get("cpc")
        clicks = np.inf if table.only_prices else rows["clicks"][trusted].sum()
        try:
            counts = _conversions(Numbers(columns["conversions"]), mark, clicks)
        except ValueError:
            name = columns["conversions"].name
            notes.append(f"Did not read {name!r}, which is no count of conversions.")
        else:
            rows["conversions"] = 0.0
            rows.loc[trusted, "conversions"] = counts
    return rows, currency


def _per_click(role: str, figures: dict[str, np.ndarray]) -> np.ndarray:
    """Return the CPCs that a column of money gives, or the money itself without clicks."""
    if role == "cpc" or "clicks" not in figures:
        return figures[role]
    return figures["cost"] / np.where(figures["clicks"] > 0, figures["clicks"], np.nan)


def _cost_and_clicks(figures: dict[str, np.ndarray]) -> pd.DataFrame:
    """Return each row's cost and clicks, or the nearest that the columns allow.

    A CPC alone counts as one click at that price. Blank clicks are 0, and a blank
    cost stays NaN.
    """
    cost, clicks = figures.get("cost"), figures.get("clicks")
    if "cpc" in figures:
        cpc = np.where(figures["cpc"] > 0, figures["cpc"], np.nan)
        if cost is not None:
            clicks = cost / cpc
        else:
            clicks = np.where(cpc > 0, 1.0, 0.0) if clicks is None else clicks
            cost = cpc * clicks
    return pd.DataFrame({"cost": cost, "clicks": clicks}).fillna({"clicks": 0})


def _conversions(column: Numbers, mark: str | None, clicks: float) -> np.ndarray:
    """Return the counts in a column of conversions. Anything else is a ValueError."""
    counts = np.nan_to_num(column.parse(mark_for(column.votes()) or mark))
    if column.currencies or counts.sum() > clicks:
        raise ValueError("The column holds values, not counts.")
    return counts

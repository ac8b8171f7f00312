"""Read an advertiser's keyword report.

The steps, a file each: `sheets` opens it, `header` finds the columns, `wide` stacks
them, `series` names each row, `rows` and `totals` drop what is not data, `dates`,
`numbers` and `money` interpret the cells, and `daily` adds them up.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from adoptlib.data.market import Market
from adoptlib.data.reports import money, rows, series, totals, wide
from adoptlib.data.reports.column import Column, Figures
from adoptlib.data.reports.daily import by_day
from adoptlib.data.reports.dates import ORDERS, day_codes, parse_dates, refuse_spans
from adoptlib.data.reports.header import MEASURES, Header, find_header, meaning
from adoptlib.data.reports.numbers import Numbers, parse_numbers
from adoptlib.data.reports.sheets import open_file, open_frame
from adoptlib.data.reports.words import SMALL_CURRENCIES, counted


def read_report(
    path: str | os.PathLike[str] | pd.DataFrame,
    *,
    date: str | None = None,
    keyword: str | None = None,
    clicks: str | None = None,
    cost: str | None = None,
    cpc: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    currency: str | None = None,
    micros: bool | None = None,
    layout: Literal["long", "wide"] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Market:
    """Read a daily keyword report as a `Market`.

    A keyword's CPC on a day is its total cost over its total clicks. Without
    keywords, the series are search terms, ad groups, campaigns or the account, as
    ``Market.unit`` says. The options are needed only where an error asks for one.

    Parameters
    ----------
    path : str, path or DataFrame
        A report from Google Ads, Microsoft Advertising, Amazon, Apple or Yandex,
        or a plain table: CSV, TSV or xlsx, perhaps zipped or gzipped.
    date, keyword, clicks, cost, cpc : str, optional
        The header of each column, where it is not recognised.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in a date such as 01/02/24.
    decimal : {".", ","}, optional
        The decimal mark.
    currency : str, optional
        The currency's code. Of a report with a currency column, only these rows are read.
    micros : bool, optional
        Whether money is in millionths of the currency.
    layout : {"long", "wide"}, optional
        Whether keywords are in rows, or each has a column of CPCs.
    sheet : str, optional
        The worksheet's name.
    encoding : str, optional
        The text's encoding, such as "cp1250".

    Returns
    -------
    Market
        Its ``notes`` say what was dropped, merged or inferred.

    Raises
    ------
    ValueError
        If the report is ambiguous, damaged, not by day or too large. The message
        names the option or the export setting that mends it.
    """
    _choice("date_order", date_order, ORDERS)
    _choice("decimal", decimal, (".", ","))
    _choice("micros", micros, (True, False))
    _choice("layout", layout, ("long", "wide"))
    options = {"date": date, "keyword": keyword, "clicks": clicks, "cost": cost, "cpc": cpc}
    named = {role: name for role, name in options.items() if name is not None}
    for option, text in (named | {"currency": currency, "encoding": encoding}).items():
        if not isinstance(text, str | None):
            raise ValueError(f"{option} must be text, not {text!r}.")
    currency = money.currency_code(currency) if currency else None
    notes: list[str] = []

    if isinstance(path, pd.DataFrame):
        source, sheets = "DataFrame", [open_frame(path, date)]
    elif isinstance(path, (str, os.PathLike)):
        file = Path(path).expanduser()
        source, sheets = file.name, open_file(file, encoding, notes)
    else:
        raise ValueError(f"path must be a file's path or a DataFrame, not {type(path)}.")
    if any(each.name for each in sheets):
        _choice("sheet", sheet, tuple(each.name for each in sheets))
        sheets = [each for each in sheets if sheet in (None, each.name)]
    elif sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but the report is not a workbook.")
    header = find_header(sheets, named, layout)
    if header.wide:
        columns, unit = wide.stacked(header, layout == "wide", notes), "keyword"
    else:
        label, unit = series.choose(header, notes)
        columns = rows.long_columns(header, label, named, notes)
    columns = _data(columns, currency, notes)

    figures, currency = _figures(header, columns, decimal, currency, micros, notes)
    total = totals.find(day_codes(columns["date"]), columns["keyword"], figures)
    if total.any():
        names = ", ".join(map(repr, columns["keyword"].keep(total).values))
        notes.append(f"Dropped {counted(total.sum(), 'total row')}, labelled {names}.")
        columns = {role: column.keep(~total) for role, column in columns.items()}
        figures = {role: values[~total] for role, values in figures.items()}
    day = parse_dates(columns["date"], date_order, notes)
    if "end" in columns:
        refuse_spans(day, columns["end"], known=bool(meaning(columns["date"].name)[0]))
    prices, counts = by_day(day, columns["keyword"], figures, unit, notes)
    if header.wide and counts is None and layout != "wide":
        wide.refuse_metrics(header, prices)
    return Market(prices, counts, currency, source, notes=tuple(notes), unit=unit)


def _choice(name: str, value: object, allowed: tuple[object, ...]) -> None:
    if value is not None and value not in allowed:
        raise ValueError(f"{name} must be one of {allowed}, not {value!r}.")


def _data(
    columns: dict[str, Column], currency: str | None, notes: list[str]
) -> dict[str, Column]:
    """Keep the rows of data, in `currency` if one is given."""
    keep = rows.data_rows(columns, notes)
    if not keep.any():
        raise ValueError("The report has no rows of data. Export days when the ads ran.")
    if currency and "currency" in columns:
        mine = columns["currency"].test(lambda t: money.currency_code(t) in (currency, ""))
        if not (keep & mine).any():
            raise ValueError(f"No row is in currency={currency!r}.")
        if others := np.count_nonzero(keep & ~mine):
            notes.append(f"Dropped {counted(others, 'row')} not in {currency}.")
        keep &= mine
    return {role: column.keep(keep) for role, column in columns.items()}


def _figures(
    header: Header,
    columns: dict[str, Column],
    decimal: str | None,
    currency: str | None,
    micros: bool | None,
    notes: list[str],
) -> tuple[Figures, str | None]:
    """Return each row's clicks and money, by role, and the currency."""
    numbers = {role: Numbers(columns[role]) for role in MEASURES if role in columns}
    signs = {sign for column in numbers.values() for sign in column.currencies}
    currency = money.find_currency(header, columns, signs, currency)
    whole = [cell for i in header.roles.get("impressions", []) for cell in header.sample(i)]
    figures = parse_numbers(numbers, decimal, whole, currency in SMALL_CURRENCIES)
    for role in sorted({"cost", "cpc"} & set(figures)):
        column, amount = columns[role], figures[role]
        per = figures.get("clicks", 1) if role == "cost" else 1
        paid = (header, column, amount, amount / np.where(per, per, np.nan), currency)
        if money.in_micros(*paid) if micros is None else micros:
            figures[role] = amount / 1e6
            notes.append(f"Read {column.name!r} as millionths of the currency.")
    return figures, currency

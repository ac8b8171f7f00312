"""Read an advertiser's report.

The steps, in the order of `read_report`:

1. `sheets` opens the file, and `header` finds the row that names the columns.
2. `long` or `wide` takes the columns, as a `Table` with a series in each row.
3. `dates` and `figures` interpret the cells.
4. `sifting` leaves out totals and copies, and a `Ledger` accounts for their money.
5. `series` names each row, and `daily` adds the rows up.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Literal

import pandas as pd

from adoptlib.data.market import Market
from adoptlib.data.reports import currencies, daily, ledger, long, rows, series, wide
from adoptlib.data.reports.column import Table
from adoptlib.data.reports.dates import ORDERS
from adoptlib.data.reports.header import Header, find_header
from adoptlib.data.reports.options import Options
from adoptlib.data.reports.sheets import Sheet, open_file, open_frame
from adoptlib.data.reports.sifting import sift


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
    repeats: Literal["add", "first", "last"] | None = None,
    totals: bool | None = None,
) -> Market:
    """Read a daily keyword report as a `Market`.

    A keyword's CPC on a day is its total cost over its total clicks. Without
    keywords, the series are search terms, ad groups, campaigns or the account, as
    ``Market.unit`` says. The options are needed only where an error asks for one.

    Parameters
    ----------
    path : str, path or DataFrame
        A report from an advertising platform or a connector, or a plain table:
        CSV, TSV or xlsx, perhaps zipped or gzipped.
    date, keyword, clicks, cost, cpc : str, optional
        The header of each column, where it is not recognised.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in a date such as 01/02/24.
    decimal : {".", ","}, optional
        The decimal mark.
    currency : str, optional
        The currency's code. Of a report with a currency column, only these rows are read.
        With "any", no column is taken for a currency column.
    micros : bool, optional
        Whether money is in millionths of the currency.
    layout : {"long", "wide"}, optional
        Whether keywords are in rows, or each has a column of CPCs.
    sheet : str, optional
        The worksheet's name.
    encoding : str, optional
        The text's encoding, such as "cp1250".
    repeats : {"add", "first", "last"}, optional
        Whether rows with the same day and labels add up, or only the first or last counts.
    totals : bool, optional
        Whether rows that look like a total by their figures are one.

    Returns
    -------
    Market
        Its ``cost`` and ``left_out`` add up to the report's cost column, and its
        ``notes`` say what was left out, merged or inferred.

    Raises
    ------
    ValueError
        If the report is ambiguous, damaged, not by day or too large. The message
        names the option or the export setting that mends it.
    """
    columns = {"date": date, "keyword": keyword, "clicks": clicks, "cost": cost, "cpc": cpc}
    named = {role: name for role, name in columns.items() if name is not None}
    for option, text in (named | {"currency": currency, "encoding": encoding}).items():
        if not isinstance(text, str | None):
            raise ValueError(f"{option} must be text, not {text!r}.")
    _check("date_order", date_order, ORDERS)
    _check("decimal", decimal, (".", ","))
    _check("micros", micros, (True, False))
    _check("layout", layout, ("long", "wide"))
    _check("repeats", repeats, ("add", "first", "last"))
    _check("totals", totals, (True, False))
    notes: list[str] = []

    if isinstance(path, pd.DataFrame):
        source = "DataFrame"
        sheets = [open_frame(path, date)]
    elif isinstance(path, (str, os.PathLike)):
        source = Path(path).name
        sheets = open_file(Path(path).expanduser(), encoding, notes)
    else:
        raise ValueError(f"path must be a file's path or a DataFrame, not {type(path)}.")
    header = find_header(_chosen(sheets, sheet), named, layout)
    if header.wide:
        table = wide.table(header, layout == "wide", notes)
    else:
        table = long.table(header, named, notes)
    code = currencies.code_of(currency or "")
    if code == currencies.ANY:
        table = currencies.as_label(table)
        code = ""
    options = Options(named, date_order, decimal, code, micros, layout, repeats, totals)
    return _market(header, table, options, source, notes)


def _check(name: str, value: object, allowed: tuple[object, ...]) -> None:
    if value is not None and value not in allowed:
        raise ValueError(f"{name} must be one of {allowed}, not {value!r}.")


def _chosen(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    """Return the worksheet called `name`, or else all the sheets."""
    if name is None:
        return sheets
    if not any(sheet.name for sheet in sheets):
        raise ValueError(f"sheet={name!r} was given, but the report is not a workbook.")
    _check("sheet", name, tuple(sheet.name for sheet in sheets))
    return [sheet for sheet in sheets if sheet.name == name]


def _market(
    header: Header, table: Table, options: Options, source: str, notes: list[str]
) -> Market:
    """Return the market of a table's rows, with an account of their money."""
    data = rows.are_data(table)
    margins = header.titles + rows.footers(table, data)
    exports = rows.export_numbers(table)[data]
    table = table.keep(data)
    accounts, currency = sift(header, table, exports, options, notes)

    kept = accounts.rows.assign(series=series.names(table, accounts.rows, notes))
    has_money = not table.only_prices
    check_prices = table.only_prices and options.layout != "wide"
    if check_prices and options.repeats != "add":
        daily.refuse_plain_mean(kept)
    tables = daily.by_day(kept, table.unit, notes)
    if check_prices and header.wide:
        wide.refuse_metrics(header, tables["cpc"])

    notes += accounts.notes(table)
    missing = ledger.missing(accounts, table, notes) if has_money else 0.0
    notes += ledger.row_count_note(margins, accounts)
    doubt = daily.last_day_doubt(tables["clicks"])
    if ledger.is_flagged_incomplete(margins):
        doubt = "the report says 'Potential Incomplete Data: true'"
    if doubt:
        last = tables["cpc"].index[-1]
        notes.append(f"The last day, {last:%Y-%m-%d}, looks incomplete: {doubt}.")
    return Market(
        tables["cpc"],
        tables["clicks"] if "clicks" in table.roles else None,
        currency,
        source,
        notes=tuple(notes),
        unit=table.unit,
        cost=tables["cost"] if has_money else None,
        conversions=tables.get("conversions"),
        left_out=accounts.amounts() if has_money else {},
        missing=missing,
    )

"""Tell a table's rows of figures from its titles and footers, and clean their names."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from adoptlib.data.reports.column import Table
from adoptlib.data.reports.dates import looks_like_date
from adoptlib.data.reports.meanings import MEASURES

#: A figure other than 0, with no more letters than a currency has.
_FIGURE = re.compile(r"\D{0,4}[\d\W]*[1-9][^:]*")
_ROW_IN_A_CELL = re.compile(r"\n.*[,;\t|].*[,;\t|]")


def clean_keyword(cell: object) -> str:
    """Strip match marks, collapse whitespace and lower the case."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = " ".join(unicodedata.normalize("NFC", str(cell)).lower().split())
    text = re.sub(r"[\x00-\x1f\u200b\ufeff]|^'(?=[+=])|^=(?=\+)", "", text)
    while re.fullmatch(r'\[(?![^[]*\].).*\]|".*"|“.*”', text):  # but not "[uk] shoes [new]"
        text = text[1:-1].strip()
    return re.sub(r"(?<!\S)\+(?=[^\s+])", "", text)


def are_dated(table: Table) -> np.ndarray:
    """Mark the rows that have a date. "Report Time: 4/8/2024" is a title."""
    return table.date.test(lambda text: looks_like_date(text) and ": " not in text)


def are_data(table: Table) -> np.ndarray:
    """Mark the rows that have a date or a figure, so that no money is lost unseen."""
    swallowed = table.series.test(_ROW_IN_A_CELL.search)
    table.series.refuse(swallowed, "runs into the next row. Close its quotation mark.")
    data = are_dated(table)
    undated = table.keep(~data).roles
    measures = undated.keys() & MEASURES
    figures = [undated[role].test(_FIGURE.fullmatch) for role in measures]
    filled = [~column.blank() for role, column in undated.items() if role != "first"]
    is_line_of_text = np.count_nonzero(filled, axis=0) < 2
    if "first" in undated:  # a figure that stands alone in another column is no footer
        is_line_of_text &= ~undated["first"].blank()
    data[~data] = np.any(figures, axis=0) & ~is_line_of_text
    if not data.any():
        raise ValueError("The report has no rows of data. Export days when the ads ran.")
    return data


def export_numbers(table: Table) -> np.ndarray:
    """Number each row by its export, in a file that repeats its header for each."""
    return np.cumsum(table.date.test(lambda text: text != "" and text == table.date.name))


def footers(table: Table, data: np.ndarray) -> list[str]:
    """Return the first cells of the rows that are not `data`."""
    first = table.roles.get("first", table.date)
    return list(first.keep(~data).map(str))

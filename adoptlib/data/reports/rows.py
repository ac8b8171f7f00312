"""Take the data rows from under the header, leaving totals and footers behind."""

from __future__ import annotations

import re
import unicodedata

import numpy as np
import pandas as pd

from adoptlib.data.reports import money
from adoptlib.data.reports.column import Column
from adoptlib.data.reports.dates import looks_like_date
from adoptlib.data.reports.header import LOOSE, MEASURES, Header, meaning
from adoptlib.data.reports.words import BLANKS, TOTALS, counted, fold


def clean_keyword(cell: object) -> str:
    """Strip match marks, collapse whitespace and lower the case."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = " ".join(unicodedata.normalize("NFC", str(cell)).lower().split())
    text = re.sub(r"[\x00-\x1f\u200b\ufeff]|^'(?=[+=])|^=(?=\+)", "", text)
    while re.fullmatch(r'\[(?![^[]*\].).*\]|".*"|“.*”', text):  # but not "[uk] shoes [new]"
        text = text[1:-1].strip()
    return re.sub(r"(?<!\S)\+(?=[^\s+])", "", text)


def long_columns(
    header: Header, label: int | None, named: dict[str, str], notes: list[str]
) -> dict[str, Column]:
    """Return, by role, the columns needed from a table with a series in each row."""
    roles = {"date", *MEASURES} & set(header.roles)
    if "cpc" in named and "cost" not in named:
        roles.discard("cost")
    elif {"cost", "clicks"} <= roles:
        roles.discard("cpc")
    places = {role: header.column(role) for role in sorted(roles)}
    for role, i in places.items():
        if role not in named and meaning(header.names[i])[1] >= LOOSE:
            notes.append(f"Took {header.names[i]!r} as the {role} column.")
    places |= money.currency_column(header, list(places.values()))
    places |= {} if label is None else {"keyword": label}
    if len({header.column(role) for role in named}) < len(named):
        raise ValueError(f"Each option must name a different column: {named}.")
    places |= _other_end(header, places["date"])
    cells = header.sheet.body(header.row, sorted(set(places.values())), notes)
    rows = cells.index.to_numpy()
    columns = {r: Column.of(header.names[i], cells[i], rows) for r, i in places.items()}
    return {"keyword": Column("", np.array(["account"], object), 0 * rows, rows)} | columns


def _other_end(header: Header, date: int) -> dict[str, int]:
    """Find the column that bounds a row's days: by its header, or as the date's twin."""
    name, role = header.names[date], meaning(header.names[date])[0]
    ends = [*header.roles.get("end", []), *header.roles.get("start", [])]
    if role == "date" or (not role and len(ends) > 1):  # the ends are the campaign's
        return {}
    for i, other in sorted(enumerate(header.names), key=lambda c: c[0] not in ends):
        twin = i in ends or other[:4] == name[:4] or other[-4:] == name[-4:]
        near = abs(i - date) == 1 or (role and i in ends and i != date)
        if twin and near and header.has_dates(i):
            return {"end": i}
    return {}


def data_rows(columns: dict[str, Column], notes: list[str]) -> np.ndarray:
    """Mark the rows that hold one keyword's figures.

    A row with a keyword and figures is kept even if its date is unreadable, so
    that it is refused by name instead of being lost.
    """
    date, keyword = columns["date"], columns["keyword"]
    dated = date.test(looks_like_date)
    swallowed = keyword.test(lambda text: re.search(r"\n.*[,;\t|].*[,;\t|]", text))
    if swallowed.any():
        where = keyword.cite(keyword.codes[swallowed.argmax()])
        raise ValueError(f"{where} runs into the next row. Close its quotation mark.")
    ruined = keyword.test(lambda text: re.fullmatch(r"#[A-ZА-Я¿]+[?!]", text))
    if ruined.any():
        notes.append(
            f"Dropped {counted(ruined.sum(), 'row')} whose keyword a spreadsheet replaced "
            "with an error such as #NAME?; the report as exported has them."
        )
    keep = ~ruined & ~keyword.test(_is_no_keyword)
    if (doubtful := keep & ~dated).any():
        figures = [
            column.keep(doubtful).test(lambda text: re.search("[1-9]", text))
            for role, column in columns.items()
            if role in MEASURES
        ]
        total = date.keep(doubtful).test(lambda t: _has_total(t) or t in BLANKS - {""})
        total |= keyword.keep(doubtful).test(_has_total)
        keep[doubtful] = np.any(figures, axis=0) & ~total
    _refuse_grouped(keyword, date, keep, dated & ~keyword.test(bool))
    gone = ~keep & ~ruined
    filled = np.any([c.keep(gone).test(bool) for c in columns.values() if c.name], axis=0)
    if count := len(pd.unique(date.rows[gone][filled])):
        dropped = counted(count, "row")
        notes.append(f"Dropped {dropped} of totals, footers or figures with no keyword.")
    return keep


def _refuse_grouped(
    keyword: Column, date: Column, keep: np.ndarray, blank: np.ndarray
) -> None:
    """Refuse a pivot table that names each keyword only on the first of its days."""
    heads = keep[:-1] & blank[1:] & (date.codes[:-1] != date.codes[1:])
    if blank.sum() > 2 * keep.sum() and heads.sum() > keep.sum() / 2:
        raise ValueError(
            f"The days under {keyword.cite(keyword.codes[heads.argmax()])} have no "
            "keyword, as in a pivot table or merged cells. Repeat the keyword on every row."
        )


def _is_no_keyword(text: str) -> bool:
    """Recognise a blank, "Total: Account" or "Total (account)", but not "total gym"."""
    first, *rest = re.split("[:：(（]| [-–—] ", text)
    return clean_keyword(text) in BLANKS or (bool(rest) and fold(first) in TOTALS)


def _has_total(text: str) -> bool:
    return any(fold(word) in TOTALS for word in re.findall(r"\w+", text))

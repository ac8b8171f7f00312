"""Settle a report's currency, and whether its money is in millionths of it."""

from __future__ import annotations

import re

import numpy as np

from adoptlib.data.reports import words
from adoptlib.data.reports.column import Column
from adoptlib.data.reports.header import Header, split_unit
from adoptlib.data.reports.words import HEADERS, NO_NUMBER, currency_of, fold

_YANDEX = {"criterion", "criteria", "avgcpc"}  # its API's field names
_PLAIN = re.compile(r"[\d\s.,'eE+]+")  # millionths never carry a currency sign


def currency_code(cell: object) -> str:
    """Return the currency that a cell names; nothing for a blank."""
    text = str(cell).strip()
    return "" if text.lower() in NO_NUMBER else currency_of(text) or fold(text).upper()


def currency_column(header: Header, taken: list[int]) -> dict[str, int]:
    """Find the column of currencies by its header or, whatever that is, by its cells."""
    folded = [fold(name) for name in header.names]
    if any("convertedcurrency" in folded[i] for i in taken):  # not the account's own
        code = "convertedcurrencycode"
        return {"currency": folded.index(code)} if code in folded else {}
    known = header.roles.get("currency", [])
    for i in known + [i for i in range(len(folded)) if [i] not in header.roles.values()]:
        cells = [cell for cell in header.sample(i)[:20] if cell.lower() not in NO_NUMBER]
        named = i in known or ("currency" in folded[i] and "converted" not in folded[i])
        fits = [not re.search(r"\d", c) if named else c in words.CURRENCIES for c in cells]
        if 2 * sum(fits) >= len(fits) > 0:
            return {"currency": i}
    late = [i for i in known if not any(map(currency_code, header.sample(i)))]
    return {"currency": late[0]} if late and not header.wide else {}


def find_currency(
    header: Header, columns: dict[str, Column], signs: set[str], given: str | None
) -> str | None:
    """Return the one currency named by a column, the cells' `signs`, the header or a title."""
    cells = list(columns["currency"].values) if "currency" in columns else []
    stated = set(map(currency_code, cells)) - {""}
    for found in (stated, signs):
        if len(found) > 1:
            raise ValueError(
                f"The report mixes currencies ({', '.join(sorted(found))}). Export one "
                "account at a time or, with a currency column, keep one with currency=."
            )
    candidates = [*stated, *filter(re.compile("[A-Z]{3}").fullmatch, signs)]
    for role in {"cost", "cpc"} & set(columns):
        unit = split_unit(columns[role].name)[1]
        if currency_of(unit) and fold(unit) not in HEADERS:
            candidates.append(currency_of(unit))
    for row in header.sheet.head[: header.row]:
        name, unit = split_unit(" ".join(row).strip().replace(":", " "))
        if currency_of(unit) and HEADERS.get(fold(name), ("", 0))[0] == "currency":
            candidates.append(currency_of(unit))
    if given and candidates and candidates[0] != given:
        raise ValueError(f"currency={given!r}, but the report is in {candidates[0]}.")
    return given or next(iter([*candidates, *signs]), None)


def in_micros(
    header: Header, column: Column, money: np.ndarray, cpc: np.ndarray, currency: str | None
) -> bool:
    """Say whether a column counts millionths, as APIs do, going by most of its cells."""
    if not (paid := cpc > 0).any():
        return False
    usual, small = np.median(cpc[paid]), currency in words.SMALL_CURRENCIES
    whole, cents = (np.mean(money[paid] % step == 0) >= 0.5 for step in (1, 10_000))
    micros = "micros" in fold(column.name) or fold(column.name) == "metricsaveragecpc"
    yandex = not _YANDEX.isdisjoint(name.lower() for name in header.names)
    mean = not whole and (money == cpc)[paid].all()  # a cost in millionths is whole
    limit = 1e6 if small else 1e4 if currency or cents or yandex or mean else 1e5
    if usual >= limit and not micros and column.test(_PLAIN.fullmatch)[paid].mean() >= 0.5:
        micros = yandex and whole and not small and (cents or usual >= 1e5)
        if not micros:
            raise ValueError(
                f"The column {column.name!r} may be in millionths of the currency: a click "
                f"costs about {usual:,.0f}. Pass micros=True or micros=False."
            )
    odd = (cpc < max(usual / 1e4, 1e3)) & (money % 1 > 0) if micros else cpc > 1e5 * usual
    if (odd := odd & paid).any():
        raise ValueError(
            f"{column.cite(column.codes[odd.argmax()])} is out of scale, as if millionths "
            "were mixed with plain money. Correct it, or pass micros=True or micros=False."
        )
    return micros

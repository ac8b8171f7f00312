"""Settle a report's currency."""

from __future__ import annotations

import re

import numpy as np

from adoptlib.data.reports.column import SAMPLE, Column, Table, mostly
from adoptlib.data.reports.meanings import meaning, split_currency
from adoptlib.data.reports.words import NO_VALUE, WORDS, currency_of, fold

ANY = "ANY"  # as ``currency=``: no column holds currencies, whatever it looks like


def code_of(cell: object) -> str:
    """Return the currency that a cell names; nothing for a blank."""
    text = str(cell).strip()
    return "" if text.lower() in NO_VALUE else currency_of(text) or fold(text).upper()


def column(candidates: list[Column], roles: dict[str, Column]) -> dict[str, Column]:
    """Find the column of currencies by its header or, whatever that is, by its cells."""
    # Money that was converted has its own column of currencies.
    converted = any("convertedcurrency" in fold(each.name) for each in roles.values())
    found = [each for each in candidates if ("converted" in fold(each.name)) == converted]
    found = list(filter(_holds_currencies, found))
    # A known header comes before an unknown one.
    found.sort(key=lambda each: (not meaning(each.name).role, meaning(each.name).rank))
    return {"currency": found[0]} if found else {}


def _holds_currencies(column: Column) -> bool:
    cells = {str(cell).strip() for cell in column.values[:SAMPLE]} - {column.name}
    cells = {cell for cell in cells if cell.lower() not in NO_VALUE}
    role = meaning(column.name).role
    if role == "currency" or "currency" in fold(column.name):
        return mostly(re.compile(r"\D*").fullmatch, cells)
    telling = set(map(fold, filter(_is_currency, cells))) - WORDS["seldom_currency"]
    return not role and bool(telling) and mostly(_is_currency, cells)


def _is_currency(cell: str) -> bool:
    # Two letters, as in "DA" or "RM", are more often a label than a currency's sign.
    return bool(currency_of(cell)) and not re.fullmatch(r"\w\w?", cell)


def as_label(table: Table) -> Table:
    """Return `table` with its column of currencies, if any, as one more label."""
    roles = dict(table.roles)
    labels = [roles.pop("currency")] if "currency" in roles else []
    return table._replace(roles=roles, labels=table.labels + labels)


def in_another(table: Table, currency: str) -> np.ndarray:
    """Mark the rows that are in another currency than the one asked for."""
    if not currency or "currency" not in table.roles:
        return np.zeros(len(table.date.rows), dtype=bool)
    other = table.roles["currency"].test(lambda text: code_of(text) not in (currency, ""))
    if other.all():
        raise ValueError(f"No row is in currency={currency!r}.")
    return other


def settle(
    roles: dict[str, Column], signs: set[str], titles: list[str], given: str
) -> str | None:
    """Return the one currency named by a column, the cells' `signs`, a header or a title."""
    cells = roles["currency"].values if "currency" in roles else ()
    stated = set(map(code_of, cells)) - {""}
    if len(stated) > 1:
        raise ValueError(
            f"The report mixes currencies ({', '.join(sorted(stated))}). Keep one with "
            f"currency=. If {roles['currency'].name!r} is not the currency of the money, "
            "pass currency='any'."
        )
    if len(signs) > 1:
        raise ValueError(
            f"The report mixes currencies ({', '.join(sorted(signs))}). Export one account "
            "at a time or, with a currency column, keep one with currency=."
        )
    named = [*stated, *filter(re.compile("[A-Z]{3}").fullmatch, signs)]
    for role in ("cost", "cpc"):
        if role in roles:
            named.append(split_currency(roles[role].name)[1])
    for title in titles:
        label, currency = split_currency(title.replace(":", " "))
        if meaning(label).role == "currency":
            named.append(currency)
    found = next(filter(None, named), None)
    if given and found and found != given:
        raise ValueError(f"currency={given!r}, but the report is in {found}.")
    return given or found or next(iter(signs), None)

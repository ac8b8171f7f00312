"""Find the header row, and which column holds what."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import NamedTuple

from adoptlib.data.reports.column import mostly
from adoptlib.data.reports.dates import BY_DAY, is_written_date, looks_like_date
from adoptlib.data.reports.encoding import if_garbled
from adoptlib.data.reports.meanings import (
    FIGURES,
    GUESSED,
    MEASURES,
    PREFIXED,
    UNITS,
    meaning,
    mentions,
)
from adoptlib.data.reports.pivots import pivoted
from adoptlib.data.reports.sheets import Sheet
from adoptlib.data.reports.words import fold

NO_DATE = f"There is no date column. {BY_DAY} Or name the column with date=."
_NOT_DAYS = f"The rows are weeks or months, not days. {BY_DAY}"
_MANY_ROLES = 3  # so many known words in one row are no chance
FIRST_CELLS = 9  # enough to tell dates, figures and text apart


class Header(NamedTuple):
    """A row of a sheet, with the columns that tie for each role."""

    sheet: Sheet
    row: int
    roles: dict[str, list[int]]
    wide: bool = False

    @property
    def names(self) -> list[str]:
        """The header's cells."""
        return self.sheet.head[self.row]

    @property
    def titles(self) -> list[str]:
        """The lines above the header."""
        return [" ".join(row).strip() for row in self.sheet.head[: self.row]]

    @property
    def below(self) -> list[list[str]]:
        """The first rows under the header."""
        return self.sheet.head[self.row + 1 :]

    def sample(self, column: int) -> list[str]:
        """Return the first cells under a header, leaving out empty ones."""
        return [row[column] for row in self.below if column < len(row) and row[column]]

    def cells(self, role: str) -> list[str]:
        """Return the first cells of the columns that have `role`."""
        return [cell for column in self.roles.get(role, []) for cell in self.sample(column)]

    def has_dates(self, column: int) -> bool:
        """Say whether most of the first cells under a header are written as dates."""
        return mostly(is_written_date, self.sample(column)[:FIRST_CELLS])

    def column(self, role: str) -> int:
        """Return the position of the one column that has `role`."""
        first, *others = self.roles[role]
        if others and role in ("date", "keyword", *MEASURES):
            raise ValueError(
                f"Both {self.names[first]!r} and {self.names[others[0]]!r} could be the "
                f"{role} column. Remove one, or name the right one with {role}=."
            )
        return first

    def is_guess(self, role: str) -> bool:
        """Say whether the header of `role` has words that are not known."""
        known, rank = meaning(self.names[self.roles[role][0]])
        return known != role or rank >= GUESSED


def find_header(sheets: list[Sheet], named: dict[str, str], layout: str | None) -> Header:
    """Return the header of the one report in `sheets`; `named` gives columns by role."""
    candidates = [
        _with_date(Header(sheet, row, _roles(cells, named)), named)
        for sheet in sheets
        for row, cells in enumerate(sheet.head)
        if len(cells) > 1
    ]
    if not candidates:
        raise ValueError(
            "The report is empty, or not a table. Export it as CSV or xlsx, or pass encoding=."
        )
    found = []
    if layout != "wide":
        found = [header for header in candidates if not _lack(header, named)]
    if layout != "long" and not found and set(named) <= {"date"}:
        found = _wide_headers(candidates, named, forced=layout == "wide")
    titles = sorted({header.sheet.name for header in found})
    if len(titles) > 1:
        raise ValueError(f"The sheets {titles} each hold a report. Choose one with sheet=.")
    if found:
        return found[0]
    nearest = max(candidates, key=lambda h: (len(h.roles), len(set(h.names) - {""})))
    shown = ", ".join(repr(name[:60]) for name in nearest.names[:15] if name)
    problem = _lack(nearest, named) or "No column of dates was found. Name it with date=."
    raise ValueError(f"{problem} The columns are {shown}.{if_garbled(shown)}")


def _roles(cells: list[str], named: dict[str, str]) -> dict[str, list[int]]:
    """Return, by role, the columns that tie for the best name."""
    ranks: dict[str, dict[int, float]] = defaultdict(dict)
    for column, cell in enumerate(cells):
        if not cell.strip("0123456789.,-") and cell not in named.values():
            continue  # most cells are plain numbers
        chosen = [role for role, name in named.items() if cell and fold(name) == fold(cell)]
        for role in chosen:
            ranks[role][column] = 0 if cell == named[role] else 1
        role, rank = meaning(cell)
        if role and role not in named and not chosen:
            ranks[role][column] = rank
    return {
        role: [column for column in rank if rank[column] == min(rank.values())]
        for role, rank in ranks.items()
    }


def _with_date(header: Header, named: dict[str, str]) -> Header:
    """Give a table of prices with no plain date header the column that may stand for it."""
    roles = header.roles
    if "date" in roles or "date" in named or "period" in roles:
        return header
    if "start" in roles:
        return header._replace(roles=roles | {"date": roles["start"]})
    if roles.keys().isdisjoint(MEASURES):
        return header
    dated = [
        column
        for column, name in enumerate(header.names)
        if not mentions(name, "load", "other_date") and header.has_dates(column)
    ]
    return header._replace(roles=roles | {"date": dated}) if dated else header


def _lack(header: Header, named: dict[str, str]) -> str:
    """Say what keeps this row from heading a long table; nothing if it does."""
    roles = header.roles
    for role, name in named.items():
        if role not in roles:
            return f"{role}={name!r} names no column."
    if "date" not in roles:
        return _NOT_DAYS if "period" in roles else NO_DATE
    lacking = [role for role in ("cost", "clicks") if role not in roles]
    if lacking and "cpc" not in roles:
        return (
            f"There is no {' column and no '.join(lacking)} column, so there are no prices "
            f"(a bid is not one). Export what is lacking, or name it with "
            f"{'= and '.join(lacking)}=. For a column of CPCs pass cpc=, and for one to "
            "each keyword layout='wide'."
        )
    if set(named) <= {"date"} and _may_be_wide(header):
        return "There is no keyword column. Pass keyword=, cpc= or layout='wide'."
    return ""


def _may_be_wide(header: Header) -> bool:
    """Say whether a row with a date and prices may have its keywords in its headers."""
    roles = header.roles
    if "keyword" in roles or "search term" in roles:
        return False
    labels = pivoted(header.names)
    if len(labels) > 1:
        return True
    if labels and roles.keys().isdisjoint(UNITS):
        return all(map(header.is_guess, roles.keys() & MEASURES))
    # "roof cost" and "clicks game" may be keywords, and so may "cpc".
    only_guesses = all(map(header.is_guess, roles.keys() - {"date", "cpc"}))
    rest = [i for i in range(1, len(header.names)) if [i] not in roles.values()]
    return only_guesses and any(re.match(r"\W*\d", "".join(header.sample(i))) for i in rest)


def _wide_headers(
    candidates: list[Header], named: dict[str, str], forced: bool
) -> list[Header]:
    """Return the rows that can head a table with a column for each keyword."""
    most_roles = max(len(header.roles) for header in candidates)
    if most_roles >= _MANY_ROLES and not forced:
        candidates = [header for header in candidates if len(header.roles) == most_roles]
    found = []
    for header in candidates:
        if "date" in header.roles:
            date = header.roles["date"][0]
        elif not named and not header.names[0] and all(header.names[1:]):
            date = 0  # an unnamed index, as pandas writes it
        else:
            continue
        if _starts_days(header, date, named) and (forced or not _looks_long(header)):
            found.append(header._replace(roles={"date": [date]} | header.roles, wide=True))
    return found


def _starts_days(header: Header, date: int, named: dict[str, str]) -> bool:
    """Say whether dates stand just below a row, and no other header does."""
    below = [row for row in header.below if any(row)][:2]
    is_title = any("date" in _roles(row, named) for row in below)
    return not is_title and any(map(looks_like_date, header.sample(date)[:2]))


def _looks_long(header: Header) -> bool:
    """Say whether a row has plain headers that no table of keywords' columns would."""
    plain = {role for role, rank in map(meaning, header.names) if rank < PREFIXED}
    if plain & {"keyword", "search term"}:
        return True
    figures = plain & FIGURES - {"metric", "conversions", "outcomes"}
    return bool(figures) and not pivoted(header.names)

"""Find the header row, and which column holds what."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from adoptlib.data.reports.dates import BY_DAY, looks_like_date
from adoptlib.data.reports.sheets import Sheet
from adoptlib.data.reports.words import HEADERS, PREFIXES, TOTALS, currency_of, fold

MEASURES = ("clicks", "cost", "cpc")
#: The roles that can name a series, best first.
UNITS = ("keyword", "search term", "ad group", "campaign")
#: Added to the rank of a header that is known only once its prefixes are gone.
LOOSE = 1000
_HARMLESS = re.compile(r"(?i)[a-z]{3}\.?|micros|converted currency")
_BIDS = ("max", "min", "bid", "url")


class Header(NamedTuple):
    """A row of a sheet, with the columns that could fill each role, best first."""

    sheet: Sheet
    row: int
    roles: dict[str, list[int]]
    wide: bool = False

    @property
    def names(self) -> list[str]:
        """The header's cells."""
        return self.sheet.head[self.row]

    def sample(self, column: int) -> list[str]:
        """Return the first cells under a header, leaving out empty ones."""
        below = self.sheet.head[self.row + 1 :]
        return [row[column] for row in below if column < len(row) and row[column]]

    def has_dates(self, column: int) -> bool:
        """Say whether a date stands just under a header."""
        return any(map(looks_like_date, self.sample(column)[:2]))

    def column(self, role: str) -> int:
        """Return the position of the one column that has `role`."""
        first, *others = self.roles[role]
        if others and role in ("date", "keyword", *MEASURES):
            raise ValueError(
                f"Both {self.names[first]!r} and {self.names[others[0]]!r} could be the "
                f"{role} column. Remove one, or name the right one with {role}=."
            )
        return first


def find_header(sheets: list[Sheet], named: dict[str, str], layout: str | None) -> Header:
    """Return the header of the one report in `sheets`; `named` gives columns by role."""
    candidates = [
        Header(sheet, row, _roles(cells, named))
        for sheet in sheets
        for row, cells in enumerate(sheet.head)
        if len(cells) > 1
    ]
    found = []
    if layout != "wide":
        found = [header for header in candidates if not _lacks(header, named)]
    if layout != "long" and not found and set(named) <= {"date"}:
        best = max((len(header.roles) for header in candidates), default=0)
        likely = [h for h in candidates if layout or best < 3 or len(h.roles) == best]
        found = [wide for h in likely if (wide := _as_wide(h, named, bool(layout)))]
    if len(titles := sorted({header.sheet.name for header in found})) > 1:
        raise ValueError(f"The sheets {titles} each hold a report. Choose one with sheet=.")
    if found:
        return found[0]
    if not candidates:
        raise ValueError("The report is empty, or not a table. Export it as CSV or xlsx.")
    nearest = max(candidates, key=lambda h: (len(h.roles), sum(map(bool, h.names))))
    shown = ", ".join(repr(name[:60]) for name in nearest.names[:15] if name)
    problem = _lacks(nearest, named) or "No column of dates was found. Name it with date=."
    garbled = "" if shown.isascii() else " If they look garbled, pass encoding=."
    raise ValueError(f"{problem} The columns are {shown}.{garbled}")


def split_unit(name: str) -> tuple[str, str]:
    """Split "Cost (USD)", "Расход, руб.", "costMicros" or "Date UTC" at the last word."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    last = r"(?i)[ ,_(\[]+(?:in )?(converted currency|\$ ..|[^ ,_()\[\]]+)[)\]]?$"
    rest, word, *_ = *re.split(last, text), ""
    known = currency_of(word) or currency_of(word.lower()) or _HARMLESS.fullmatch(word)
    return (rest, word) if known and fold(word) not in _BIDS else (name, "")


def meaning(name: str) -> tuple[str, float]:
    """Return a header's role, if any, and its rank among the headers of that role."""
    forms = [(fold(name[:200]), 0.0), (fold(split_unit(name[:200])[0]), 0.5)]
    for text, penalty in forms:
        role, rank = HEADERS.get(text, ("", 0))
        if role and not (penalty % 1 and role in (*UNITS[2:], "start", "end")):
            return role, rank + penalty
        forms += [(text[len(p) :], penalty + LOOSE) for p in PREFIXES if text.startswith(p)]
    return "", 0


def pivoted(names: list[str]) -> dict[str, dict[str, int]]:
    """Return the priced columns headed "label_Cost" or "Cost_label", by label and role."""
    ways = [(gap, side) for gap in (r"_| ?[:|] ?| - ", "[ .]") for side in (1, -1)]
    return max((_pivot(names, gap, side) for gap, side in ways), key=len)


def _pivot(names: list[str], gap: str, side: int) -> dict[str, dict[str, int]]:
    """Cut every header at a `gap`, with the metric last if `side` is 1, else first."""
    labels: dict[str, dict[str, int]] = {}
    for column, name in enumerate(names):
        for cut in re.finditer(gap, name[:200]):
            label, metric = (name[: cut.start()], name[cut.end() :])[::side]
            role, rank = meaning(re.sub(r"(?i)^sum of ", "", metric))
            if role and rank < LOOSE and fold(label) not in TOTALS:
                labels.setdefault(label, {}).setdefault(role, column)
                break
    # Keywords such as "roof cost" or "google cpc" do not make a pivot.
    joined = "_" in gap and "_" in names[-1]
    alone = [{"cpc"}] if joined and 2 * len(labels) >= len(names) else []
    for roles in [{"clicks", "cost"}, {"clicks", "cpc"}, *alone]:
        if priced := [label for label in labels if roles <= set(labels[label])]:
            return {label: {r: labels[label][r] for r in roles} for label in priced}
    return {}


def _roles(cells: list[str], named: dict[str, str]) -> dict[str, list[int]]:
    """Return, by role, the columns that tie for the best name."""
    ranks: dict[str, dict[int, float]] = {}
    for column, cell in enumerate(cells):
        if not cell.strip("0123456789.,-") and cell not in named.values():
            continue  # most cells are plain numbers
        mine = [role for role, name in named.items() if fold(name) == fold(cell) and cell]
        for role in mine:
            ranks.setdefault(role, {})[column] = cell != named[role]
        role, rank = meaning(cell)
        if role and role not in named and not mine:
            ranks.setdefault(role, {})[column] = rank
    # Alone, a start date may be a campaign's. Meta's date_start is the row's.
    if "start" in ranks and ("end" in ranks or "date_start" in cells):
        ranks.setdefault("date", ranks["start"])
    return {
        role: [column for column in rank if rank[column] == min(rank.values())]
        for role, rank in ranks.items()
    }


def _lacks(header: Header, named: dict[str, str]) -> str:
    """Say what keeps this row from heading a long table; nothing if it does."""
    roles = header.roles
    for role, name in named.items():
        if role not in roles:
            return f"{role}={name!r} names no column."
    if "date" not in roles and "period" in roles:
        return f"The rows are weeks or months, not days. {BY_DAY}"
    if "date" not in roles:
        return f"There is no date column. {BY_DAY} Or name the column with date=."
    if "cpc" not in roles and not {"cost", "clicks"} <= set(roles):
        return (
            "There are no prices (a bid is not one). Export cost and clicks, or name the "
            "columns with cost= and clicks=, or cpc=; or pass layout='wide'."
        )
    if set(named) <= {"date"} and not set(roles) & set(UNITS[:2]):
        rest = [i for i in range(1, len(header.names)) if [i] not in roles.values()]
        figures = any(re.match(r"\W*\d", "".join(header.sample(i))) for i in rest)
        if len(pivoted(header.names)) > 1 or (figures and set(roles) == {"date", "cpc"}):
            return "There is no keyword column. Pass keyword=, cpc= or layout='wide'."
    return ""


def _as_wide(header: Header, named: dict[str, str], forced: bool) -> Header | None:
    """Return the row as the header of a table with a column per keyword, if it is one."""
    if "date" in header.roles:
        column = header.roles["date"][0]
    elif not named and not header.names[0] and all(header.names[1:]):
        column = 0  # an unnamed index, as pandas writes it
    else:
        return None
    plain = {role for role, rank in map(meaning, header.names) if rank < LOOSE}
    long = plain & {*MEASURES, *UNITS[:2], "impressions", "bid"}
    if long and not forced and (long & set(UNITS) or not pivoted(header.names)):
        return None
    below = [row for row in header.sheet.head[header.row + 1 :] if any(row)][:2]
    if any("date" in _roles(row, named) for row in below) or not header.has_dates(column):
        return None  # a title: the header is still to come
    return header._replace(roles={"date": [column]} | header.roles, wide=True)

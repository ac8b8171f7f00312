"""Take the columns of a table that has a series in each row."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from adoptlib.data.reports import currencies
from adoptlib.data.reports.column import SAMPLE, Column, Table, mostly
from adoptlib.data.reports.dates import is_written_date, looks_like_date
from adoptlib.data.reports.header import Header
from adoptlib.data.reports.meanings import (
    FIGURES,
    MEASURES,
    PREFIXED,
    UNITS,
    is_id,
    meaning,
    mentions,
)
from adoptlib.data.reports.numbers import Numbers, are_labels
from adoptlib.data.reports.words import words_in

_FEW_ROWS = 10  # so few may each have their own ID, although it does not number the rows


def table(header: Header, named: dict[str, str], notes: list[str]) -> Table:
    """Return the columns that have a role, and those that tell a day's rows apart."""
    places = _places(header, named, notes)
    unplaced = [i for i in range(len(header.names)) if i not in places.values()]
    rest = [i for i in unplaced if _may_matter(header, i)]
    wanted = sorted({0, *places.values(), *rest})
    cells = header.sheet.body(header.row, wanted, notes)
    columns = {i: Column.of(header.names[i], cells[i]) for i in wanted}
    roles = {role: columns[i] for role, i in places.items()} | {"first": columns[0]}
    others = [columns[i] for i in rest]
    roles |= currencies.column(others, roles)

    kinds: dict[str, list[Column]] = defaultdict(list)
    for column in others:
        if column is not roles.get("currency"):
            kinds[_kind(column)].append(column)
    if kinds["deleted"]:
        roles["deleted"] = kinds["deleted"][0]
    if "series" not in roles:
        roles["series"] = _telling_label(roles["date"], kinds["label"])
    labels = [column for column in kinds["label"] if column is not roles["series"]]
    unit = _unit(roles["series"], "keyword" in named, notes)
    return Table(roles, unit, labels, kinds["time"], kinds["load"])


def _places(header: Header, named: dict[str, str], notes: list[str]) -> dict[str, int]:
    """Return the position of each column that its header gives a role."""
    if len({header.column(role) for role in named}) < len(named):
        raise ValueError(f"Each option must name a different column: {named}.")
    roles = header.roles.keys() & {"date", *MEASURES}
    if {"cost", "cpc"} <= roles and "cost" not in named:
        cpc_is_surer = header.is_guess("cost") and not header.is_guess("cpc")
        if "cpc" in named or (cpc_is_surer and not _is_cpc_times_clicks(header)):
            roles.discard("cost")
            unread = header.names[header.roles["cost"][0]]
            notes.append(
                f"Went by the CPC column, and did not read {unread!r} as the cost."
            )
    if {"cost", "clicks"} <= roles:
        roles.discard("cpc")
    places = {role: header.column(role) for role in sorted(roles)}
    for role, i in places.items():
        name = header.names[i]
        if role not in named and (header.is_guess(role) or meaning(name).rank >= PREFIXED):
            notes.append(f"Took {name!r} as the {role} column.")
    units = [unit for unit in UNITS if unit in header.roles]
    if units:
        places["series"] = header.column(units[0])
    return places | _conversions(header) | _end(header, places["date"])


def _is_cpc_times_clicks(header: Header) -> bool:
    """Say whether the first rows bear out a guess at the cost column."""
    if any(len(header.roles.get(role, [])) != 1 for role in MEASURES):
        return False
    rows = [row for row in header.below if len(row) >= len(header.names)]
    clicks, cost, cpc = (
        Numbers.of([row[header.column(role)] for row in rows]).parse_leniently(None)
        for role in MEASURES
    )
    agrees = np.isclose(cost, cpc * clicks, rtol=0.1)[cpc * clicks > 0]
    return bool(np.count_nonzero(agrees) > len(agrees) / 2)


def _conversions(header: Header) -> dict[str, int]:
    """Find the one column of conversions, or else of purchases, orders or installs."""
    outcomes = [
        i for i, name in enumerate(header.names) if meaning(name).role == "outcomes"
    ]
    found = header.roles.get("conversions", outcomes)
    return {"conversions": found[0]} if len(found) == 1 else {}


def _end(header: Header, date: int) -> dict[str, int]:
    """Find the other end of a date that is headed as a start or as an end."""
    other = {"start": "end", "end": "start"}.get(meaning(header.names[date]).role, "")
    for i in header.roles.get(other, []):
        if any(map(looks_like_date, header.sample(i))):
            return {"end": i}
    return {}


def _may_matter(header: Header, i: int) -> bool:
    """Say whether a column is more than a figure, going by its header and first cells."""
    name = header.names[i]
    role = meaning(name).role
    if role:
        return role not in FIGURES
    if is_id(name) or mentions(name, "hour", "load"):
        return True
    cells = header.sample(i)
    is_text = any(re.search(r"[^\d.,%\s-]", cell) for cell in cells)
    return not cells or is_text or header.has_dates(i)


def _kind(column: Column) -> str:
    """Say whether a column is a "label", "time", "load" or "deleted"; else nothing."""
    name = column.name
    cells = list(filter(None, map(str, column.values[:SAMPLE])))
    dated = mostly(is_written_date, cells)
    if name.lower() == "_fivetran_id":  # stands for the segments of its row
        return "time"
    if name.startswith("_") and "deleted" in words_in(name):
        return "deleted"
    if not meaning(name).role and (mentions(name, "load") or name.startswith("_")):
        return "load" if dated or not are_labels(cells) else ""
    if dated or mentions(name, "hour"):
        return "time"
    if not name or mentions(name, "storage") or name == "Source.Name":  # Power Query's file
        return ""
    if is_id(name):
        numbers_the_rows = len(column.values) > len(column.codes) > _FEW_ROWS
        return "" if numbers_the_rows else "label"
    return "label" if meaning(name).role in UNITS or are_labels(cells) else ""


def _telling_label(date: Column, labels: list[Column]) -> Column:
    """Return the one column of labels that tells a day's rows apart; else an empty one."""
    dated = date.test(looks_like_date)
    codes = pd.DataFrame({i: column.codes[dated] for i, column in enumerate(labels)})
    codes["date"] = date.codes[dated]
    codes = codes.drop_duplicates()
    parts = [len(codes.drop_duplicates(["date", i])) for i in range(len(labels))]
    varied = [i for i, count in enumerate(parts) if count > codes["date"].nunique()]
    best = [i for i in varied if parts[i] == len(codes)] or varied
    if not best:
        return Column("", np.array([""], object), np.zeros_like(date.codes), date.rows)
    # A name and its ID group the rows in the same way, so either will do.
    if len({pd.factorize(codes[i])[0].tobytes() for i in best}) > 1:
        shown = " or ".join(repr(labels[i].name) for i in best)
        raise ValueError(f"{shown} could be the keyword column. Name one with keyword=.")
    return min((labels[i] for i in best), key=lambda column: is_id(column.name))


def _unit(series: Column, chosen: bool, notes: list[str]) -> str:
    """Return what the `series` are, which the user may have `chosen` as the keywords."""
    if not series.name:
        notes.append("There is no keyword column, so the account is read as one series.")
        return "account"
    unit = meaning(series.name).role
    if unit not in UNITS and chosen:
        unit = "keyword"
    elif unit not in UNITS:
        unit = "account" if re.search("(?i)account|customer", series.name) else "series"
    if unit != "keyword":
        notes.append(f"Each {unit} in the column {series.name!r} stands in for a keyword.")
    return unit

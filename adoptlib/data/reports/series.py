"""Choose the column that names each row's series: the keyword, or what stands in for it."""

from __future__ import annotations

import re

import pandas as pd

from adoptlib.data.reports.column import Column
from adoptlib.data.reports.dates import day_codes, looks_like_date
from adoptlib.data.reports.header import UNITS, Header, meaning
from adoptlib.data.reports.numbers import Numbers


def choose(header: Header, notes: list[str]) -> tuple[int | None, str]:
    """Return the column's position, or None for a whole account, and what it names."""
    unit = next((unit for unit in UNITS if unit in header.roles), "")
    place = header.column(unit) if unit else _telling(header)
    if place is None:
        notes.append("There is no keyword column, so the account is read as one series.")
        return None, "account"
    name = header.names[place]
    unit = unit or ("account" if re.search("(?i)account|customer", name) else "series")
    unit = role if (role := meaning(name)[0]) in UNITS else unit  # keyword="Campaign"
    if unit != "keyword":
        notes.append(f"Each {unit} in the column {name!r} stands in for a keyword.")
    return place, unit


def _telling(header: Header) -> int | None:
    """Return the one column of labels that tells a day's rows apart, if any does."""
    date, names = header.column("date"), header.names
    free = [i for i in range(len(names)) if [i] not in header.roles.values()]
    labels = [i for i in free if _has_labels(header.sample(i))]
    labels += [i for i in free if re.search(r"(?i:(\b|_)id)$|[a-z]I[dD]$", names[i])]
    cells = header.sheet.body(header.row, sorted({date, *labels}), [])
    day = day_codes(Column.of("", cells[date], cells.index.to_numpy()))
    cells, day = cells[day >= 0], day[day >= 0]
    parts = {i: cells[i].groupby(day).nunique(dropna=False) for i in labels}
    varied = [i for i in parts if (parts[i] > 1).any()]
    best = [i for i in varied if parts[i].sum() == len(day)] or varied
    if len({pd.factorize(cells[i])[0].tobytes() for i in best}) > 1:  # not a name and ID
        shown = " or ".join(repr(names[i]) for i in best)
        raise ValueError(f"{shown} could be the keyword column. Name one with keyword=.")
    return next(iter(best), None)


def _has_labels(cells: list[str]) -> bool:
    bare = Numbers.of([cell for cell in cells if not looks_like_date(cell)]).text
    return len(re.findall(r"(?m)^.*[^\W\deE]", bare)) > len(set(cells)) / 4

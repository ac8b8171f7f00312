"""The records that ship with the library: each finding's table, and each benchmark's last run.

The real data can't be shipped, but its aggregates can. So a book built without the data still
shows the real results, and one built with it checks them against the record.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adoptlib.chapter.sets import credited

FOLDER = Path(__file__).parent / "recorded"


@dataclass(frozen=True)
class Record:
    """A finding's ``table``, and the fingerprint of the ``code`` that made it."""

    table: pd.DataFrame
    code: str


def read(name: str) -> Record | None:
    """Return a finding's record, if it has one."""
    file = FOLDER / f"{name}.json"
    if not file.is_file():
        return None
    kept = json.loads(file.read_text(encoding="utf-8"))
    table = pd.DataFrame(kept["rows"], columns=kept["columns"])
    return Record(credited(table, kept["data"]), kept["code"])


def recorded(name: str) -> pd.DataFrame:
    """Return the table that a finding gave on the real data, with the book's own code."""
    record = read(name)
    if record is None:
        raise ValueError(f"no finding is called {name!r}: the findings page lists them")
    return record.table


def as_stored(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table as it would come back from a record."""
    return pd.DataFrame(rows(table), columns=list(table.columns))


def rows(table: pd.DataFrame) -> list[list[object]]:
    """Return a table's cells as a record holds them."""
    if any(table.index.names):
        raise ValueError("a finding's table must have no index: call reset_index()")
    return [list(map(_plain, row)) for row in table.itertuples(index=False)]


def _plain(value: object) -> object:
    """Return a cell as JSON can hold it, to ten significant figures."""
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value):
        return None
    return float(f"{value:.10g}") if isinstance(value, float) else value


def drift(old: pd.DataFrame, new: pd.DataFrame, rtol: float = 0) -> list[str]:
    """List the columns that have moved: counts or text at all, other numbers by 1e-6."""
    if list(old.columns) != list(new.columns) or len(old) != len(new):
        return ["its rows or columns differ"]
    faults = []
    for name in old.columns:
        was, now = old[name], new[name]
        if was.dtype.kind == now.dtype.kind == "f":
            # Some values are noise about 0, so the column's usual size counts too.
            size = np.maximum(was.abs(), was.abs().median())
            slack = 1e-6 * np.maximum(was.abs(), 1e-3) + rtol * size
            same = (now - was).abs() <= slack
        else:
            same = was == now
        moved = ~(same | (was.isna() & now.isna()))
        if moved.any():
            row = int(moved.argmax())
            faults.append(f"{name} in row {row} was {was[row]} and is {now[row]}")
    return faults


def benchmark_file(name: str) -> Path:
    """Return the file that ``benchmarks/NAME.py --record`` writes."""
    return FOLDER / f"benchmark-{name}.json"


def recorded_benchmark(name: str) -> dict[str, Any]:
    """Return the last recorded run of ``benchmarks/NAME.py``."""
    return json.loads(benchmark_file(name).read_text(encoding="utf-8"))

"""A report's columns, each kept as its distinct values, which are interpreted only once."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from adoptlib.data.reports.meanings import MEASURES
from adoptlib.data.reports.words import BLANKS

STACKED = "header"  # the name of the column of series that a wide table's headers make
SAMPLE = 100  # so many cells show what a column holds


@dataclass(eq=False)
class Column:
    """The cell of row ``rows[i]`` holds ``values[codes[i]]``; an empty cell holds ""."""

    name: str
    values: np.ndarray
    codes: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, name: str, cells: pd.Series) -> Column:
        """Build a column from `cells` that are indexed by row number."""
        codes, distinct = pd.factorize(cells)
        values = np.append(np.asarray(pd.Index(distinct, dtype=object)), "")
        codes[codes < 0] = len(distinct)
        return cls(name, values, codes, cells.index.to_numpy())

    def keep(self, which: np.ndarray | pd.Index) -> Column:
        """Return the rows that a mask or their positions select, and only their values."""
        is_all = isinstance(which, pd.Index) and which.equals(pd.RangeIndex(len(self.rows)))
        chosen = slice(None) if is_all else which  # a slice copies nothing
        codes = self.codes[chosen]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        if not used[:-1].all():  # a gap before the last value changes the codes
            codes = (used.cumsum() - 1)[codes]
        return Column(self.name, self.values[used], codes, self.rows[chosen])

    def map(self, function: Callable[[str], object], dtype: Any = object) -> np.ndarray:
        """Return, for each row, what `function` makes of its cell's text."""
        results = [function(str(value).strip()) for value in self.values]
        return np.array(results, dtype=dtype).take(self.codes)

    def test(self, predicate: Callable[[str], object]) -> np.ndarray:
        """Return, for each row, whether its cell's text meets `predicate`."""
        return self.map(predicate, bool)

    def blank(self) -> np.ndarray:
        """Return, for each row, whether its cell is empty or a dash."""
        return self.test(BLANKS.__contains__)

    def cite(self, marked: np.ndarray | bool = True) -> str:
        """Say what the first of the `marked` rows holds, for an error message."""
        first = np.argmax(marked)
        text = str(self.values[self.codes[first]])
        return f"{text[:60]!r} (row {self.rows[first]}, column {self.name!r})"

    def refuse(self, marked: np.ndarray, fault: str) -> None:
        """Refuse the report if any row is `marked`, citing the first before its `fault`."""
        if marked.any():
            raise ValueError(f"{self.cite(marked)} {fault}")


def mostly(predicate: Callable[[str], object], cells: Collection[str]) -> bool:
    """Say whether over half of `cells` meet `predicate`."""
    return len(list(filter(predicate, cells))) > len(cells) / 2


def first_labels(choices: Iterable[Any], rows: int) -> np.ndarray:
    """Return, for each of so many `rows`, the first of its `choices` that is not blank."""
    labels = np.full(rows, "", dtype=object)
    for texts in choices:
        labels = np.where((labels == "") & ~pd.Index(texts).isin(BLANKS), texts, labels)
    return labels


class Table(NamedTuple):
    """The columns that are read, as if the report had a series in each row.

    ``roles`` has the "date" and the "series", some of the "clicks", "cost" and "cpc", and
    perhaps the "conversions", "currency", "end", "deleted" and "first" columns.
    """

    roles: dict[str, Column]
    unit: str  # what a series is
    labels: list[Column]  # the other names and IDs, such as the campaign and the device
    times: list[Column]  # hours and other dates
    loads: list[Column]  # what a connector says of when it loaded the row

    @property
    def date(self) -> Column:
        """The column of dates."""
        return self.roles["date"]

    @property
    def series(self) -> Column:
        """The column that names the series. It has no name if the report is one series."""
        return self.roles["series"]

    @property
    def only_prices(self) -> bool:
        """Whether there are CPCs, but neither clicks nor cost."""
        return self.roles.keys() & MEASURES == {"cpc"}

    def keep(self, mask: np.ndarray) -> Table:
        """Return the rows where `mask` is true."""
        if mask.all():
            return self
        return Table(
            {role: column.keep(mask) for role, column in self.roles.items()},
            self.unit,
            [column.keep(mask) for column in self.labels],
            [column.keep(mask) for column in self.times],
            [column.keep(mask) for column in self.loads],
        )

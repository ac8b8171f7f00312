"""A column kept as its distinct values, so that each is interpreted only once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Figures = dict[str, np.ndarray]  # each row's clicks and money, by role


class Column(NamedTuple):
    """The cell of row ``rows[i]`` holds ``values[codes[i]]``; an empty cell holds ""."""

    name: str
    values: np.ndarray
    codes: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, name: str, cells: Any, rows: np.ndarray) -> Column:
        """Build a column from a Series or an array."""
        codes, distinct = pd.factorize(cells)
        values = np.append(np.asarray(pd.Index(distinct, dtype=object)), "")
        return cls(name, values, codes % len(values), rows)

    def keep(self, mask: np.ndarray) -> Column:
        """Return the rows where `mask` is true, and only their values."""
        codes = self.codes[mask]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        renumbered = (used.cumsum() - 1)[codes]
        return Column(self.name, self.values[used], renumbered, self.rows[mask])

    def test(self, predicate: Callable[[str], object]) -> np.ndarray:
        """Return, for each row, whether its cell's text meets `predicate`."""
        met = [bool(predicate(str(value).strip())) for value in self.values]
        return np.array(met, dtype=bool)[self.codes]

    def cite(self, value: int) -> str:
        """Say where ``values[value]`` first stands, for an error message."""
        row = self.rows[np.argmax(self.codes == value)]
        return f"{str(self.values[value])[:60]!r} (row {row}, column {self.name!r})"

"""Validation of arguments. Every failure is a ValueError that names the argument."""

from __future__ import annotations

import datetime
import html
import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Vector: TypeAlias = ArrayLike | Mapping[Any, float]

DAYS_PER_YEAR = 365
MAX_DAYS = 3650
MAX_KEYWORDS = 2000
MAX_BYTES = 4e9


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return ``value`` as a finite float from ``low`` to ``high``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    _refuse_times(name, [value])
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, got {value!r:.60}")
    result = float(value)
    if result < low:
        raise ValueError(f"{name} must be at least {low:,.10g}, got {result:,.10g}")
    if result > high:
        raise ValueError(f"{name} must be at most {high:,.10g}, got {result:,.10g}")
    return result


def whole(name: str, value: Any, low: float = 0, high: float = math.inf) -> int:
    """Return ``value`` as an int from ``low`` to ``high``."""
    if not number(name, value, low, high).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value}")
    return int(value)


def rate(value: Any) -> float:
    """Return an annual interest rate. One past 1,000% is surely a slip, and would overflow."""
    return number("rate", value, -10, 10)


def term(days: Any, shortest: int = 1) -> int:
    """Return a whole number of days that a contract may run for."""
    return whole("days", days, shortest, MAX_DAYS)


def generator(seed: Any) -> np.random.Generator:
    """Return the source of random numbers that a user's ``seed`` stands for."""
    return np.random.default_rng(whole("seed", seed))


def choice(name: str, value: Any, allowed: Sequence[str]) -> None:
    """Refuse a value that is not one of some words."""
    if not isinstance(value, str) or value not in allowed:
        listed = listing(allowed, most=len(allowed))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}")


def floats(name: str, values: Any, copy: bool | None = True) -> Array:
    """Return an array of floats, which is a fresh one unless ``copy`` is None."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mMO":
            _refuse_times("it", array.flat if array.dtype == object else array.flat[:1])
        return np.array(array, dtype=float, copy=copy)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold numbers, in rows of one length: {error}"
        ) from None


def _refuse_times(name: str, values: Iterable[Any]) -> None:
    """NumPy would take a duration or a date for a count of whatever unit it happens to have."""
    for value in values:
        if isinstance(value, np.timedelta64 | np.datetime64 | datetime.timedelta):
            raise ValueError(
                f"{name} takes a plain number, not the duration or date {value!r}: divide a "
                "duration by np.timedelta64(1, 'D') for days, and then by 365 for years"
            )


def labels(name: str, values: Any) -> pd.Index:
    """Return one or more distinct keywords."""
    if not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a list of keywords, got {values!r:.60}")
    index = pd.Index([values] if isinstance(values, str) else values)
    if index.empty:
        raise ValueError(f"{name} is empty: at least one keyword is needed")
    unique(name, index)
    return index


def listing(labels: Iterable[Hashable], most: int = 5) -> str:
    """Name the first few labels, for a message."""
    names = [repr(label) for label in labels]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def printable(text: str) -> str:
    """Replace control characters, and those that reorder text, which a screen would obey."""
    return re.sub("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]", "?", text)


def as_html(text: str) -> str:
    """Escape text. JupyterLab would read a pair of dollar signs in one element as mathematics."""
    return html.escape(text).replace("$", "<span>$</span>")


def unique(name: str, labels: pd.Index) -> None:
    """Refuse labels that repeat."""
    if labels.has_duplicates:
        raise ValueError(f"{name} repeats {listing(labels[labels.duplicated()].unique())}")


def is_labelled(values: Any) -> bool:
    """Say whether ``values`` names its keywords."""
    return isinstance(values, Mapping | pd.Series | pd.DataFrame)


def vector(name: str, values: Vector, low: float = -math.inf) -> pd.Series:
    """Return finite numbers, one per keyword. Unlabelled ones are labelled 0, 1, ..."""
    if isinstance(values, Mapping):
        values = pd.Series(dict(values), dtype=object)
    data = np.atleast_1d(floats(name, values))
    if data.ndim != 1 or not data.size:
        raise ValueError(f"{name} needs one number per keyword, got shape {data.shape}")
    series = pd.Series(data, index=values.index if isinstance(values, pd.Series) else None)
    unique(name, series.index)
    for rule, bad in (("finite", ~np.isfinite(data)), (f"at least {low:g}", data < low)):
        if bad.any():
            raise ValueError(
                f"{name} must be {rule}, got {data[bad][0]} for {listing(series.index[bad])}"
            )
    return series


def same_labels(name: str, labels: pd.Index, keywords: pd.Index) -> None:
    """Refuse labels that are not ``keywords`` in some order."""
    unique(name, labels)
    missing = keywords.difference(labels, sort=False)
    extra = labels.difference(keywords, sort=False)
    faults = []
    if len(missing):
        faults.append(f"lacks {listing(missing)}")
    if len(extra):
        faults.append(f"has the unknown {listing(extra)}")
    if faults:
        raise ValueError(f"keywords do not match: {name} {' and '.join(faults)}")


def aligned(
    name: str, values: Vector, keywords: Sequence[Hashable], low: float = -math.inf
) -> pd.Series:
    """Return a vector in the order of ``keywords``: by label if it has any, else as is."""
    index = pd.Index(keywords)
    series = vector(name, values, low)
    if is_labelled(values):
        same_labels(name, series.index, index)
        return series.reindex(index)
    if len(series) != len(index):
        raise ValueError(f"{name} has {len(series)} value(s) for {len(index)} keyword(s)")
    return series.set_axis(index)

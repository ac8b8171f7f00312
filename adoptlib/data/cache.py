"""Keep a parsed table on disk, so that only the first load is slow."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adoptlib._files import write
from adoptlib.data.files import cache_folder


def cached(
    name: str, inputs: Sequence[Path], parse: Callable[[], pd.DataFrame]
) -> pd.DataFrame:
    """Return ``parse()``, or its stored result if no file in `inputs` has changed.

    The store is optional: a damaged one is rebuilt, and one that cannot be
    written is done without. It holds plain arrays, never pickles.
    """
    stats = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in inputs]
    key = repr((stats, pd.__version__))
    path = cache_folder() / "parsed" / f"{name}.npz"
    with contextlib.suppress(Exception):  # damage surfaces as almost any kind of error
        return _read(path, key)
    table = parse()
    with contextlib.suppress(OSError):
        _write(path, key, table)
    return table


def _read(path: Path, key: str) -> pd.DataFrame:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
        if saved["key"] != key:
            raise LookupError("The inputs have changed.")
        columns = {
            column: pd.Index(saved[f"{column}.values"]).take(saved[f"{column}.codes"])
            for column in saved["columns"].tolist()
        }
    return pd.DataFrame(columns)


def _write(path: Path, key: str, table: pd.DataFrame) -> None:
    arrays: dict[str, Any] = {"key": key, "columns": list(table.columns)}
    for column in table.columns:
        codes, distinct = table[column].factorize(use_na_sentinel=False)
        values = distinct.to_numpy()
        if values.dtype == object:  # which NumPy would pickle
            values = values.astype(str)
        arrays[f"{column}.codes"] = codes.astype(np.int32)
        arrays[f"{column}.values"] = values
    content = io.BytesIO()
    np.savez(content, **arrays)
    write(path, content.getvalue(), parents=True)

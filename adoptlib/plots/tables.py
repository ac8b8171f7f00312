"""Tables in which every cell stays text."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from adoptlib._checks import as_html
from adoptlib._tables import Table
from adoptlib.plots.output import LAST_SHOWN, Output


def table(
    frame: pd.DataFrame | pd.Series,
    formats: str | Mapping[Any, str] = ",.3f",
    source: str = "",
) -> Output:
    """Show a table. Its index is shown too, unless that is a nameless count of rows.

    ``formats`` is a format such as ``".1%"`` for all floats, or one for each column named.
    ``source`` is a line beneath that says where the data is from.
    """
    frame = pd.DataFrame(frame)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        # A nameless level gets a blank heading, of a length that no other has.
        names = [name or " " * level for level, name in enumerate(frame.index.names)]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    heads = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]
    columns = []
    for at, name in enumerate(frame.columns):
        spec = formats if isinstance(formats, str) else formats.get(name, ",.3f")
        columns.append([_text(value, spec) for value in frame.iloc[:, at]])
    cells = Table([heads, *zip(*columns, strict=True)])
    LAST_SHOWN[".tex"] = lambda: cells.latex(source).encode()
    note = f'<p class="ad-source"><small>{as_html(source)}</small></p>' if source else ""
    html = (
        '<div class="ad-table tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
        f"{cells.html()}{note}</div>"
    )
    return Output(
        {
            "text/html": html,
            "text/markdown": cells.markdown(source),
            "text/plain": "\n".join(cells.text()),
        },
        {"source": source},
    )


def interval(
    found: pd.DataFrame | pd.Series,
    name: str = "value",
    spec: str = ".2f",
    scale: float = 1,
) -> Any:
    """Return "0.99 (0.80 to 1.20)" for a row, or a column of such texts for a table.

    The ends are ``name``_low and ``name``_high, or else low and high. NaN ends are left out.
    """
    if isinstance(found, pd.DataFrame):
        return found.apply(interval, axis=1, args=(name, spec, scale))
    prefix = f"{name}_" if f"{name}_low" in found else ""
    value, low, high = scale * found[[name, f"{prefix}low", f"{prefix}high"]].astype(float)
    ends = "" if np.isnan(low) else f" ({_text(low, spec)} to {_text(high, spec)})"
    return _text(value, spec) + ends


def _text(value: Any, spec: str) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}".replace("-", "−")
    if isinstance(value, float | np.floating):
        text = format(value, spec)
        return text.replace("-", "−") if re.search("[1-9]|inf", text) else text.lstrip("+-")
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    return str(value)

"""Sliders over precomputed values, which need no kernel and no network."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib import resources
from typing import Any

import numpy as np
from matplotlib import ticker
from numpy.typing import ArrayLike

from adoptlib._checks import Array
from adoptlib.plots.figures import COLORS, figure, show
from adoptlib.plots.output import Output, until_trusted


def sliders(
    controls: Mapping[str, ArrayLike],
    series: Mapping[str, ArrayLike],
    *,
    ylabel: str,
    alt: str,
    source: str,
    start: Sequence[int] | None = None,
    digits: int = 3,
) -> Output:
    """Show curves against the first control, with a slider for every control.

    Each array in ``series`` has one axis per control, in order. ``start`` gives the
    sliders' first positions, by default the middle. Print gets a still picture of those.
    """
    grids = [np.asarray(grid, dtype=float) for grid in controls.values()]
    arrays = [np.asarray(values, dtype=float) for values in series.values()]
    shape = tuple(map(len, grids))
    if any(array.shape != shape or not np.isfinite(array).all() for array in arrays):
        raise ValueError(f"each of series must hold finite numbers, shaped {shape}")
    at = list(start) if start is not None else [size // 2 for size in shape]
    names = list(controls)

    fig, ax = figure()
    for name, array in zip(series, arrays, strict=True):
        ax.plot(grids[0], np.moveaxis(array, 0, -1)[tuple(at[1:])], label=name)
    held = [f"{names[i]}: {grids[i][at[i]]:.4g}" for i in range(1, len(names))]
    ax.set(xlabel=names[0], ylabel=ylabel, title="; ".join(held))
    fig.legend(loc="outside upper center", ncols=2)
    still = show(fig, alt, source)

    data = {
        "x": grids[0].tolist(),
        "positions": [[f"{value:.4g}" for value in _rounded(grid)] for grid in grids],
        "series": [
            {"values": _rounded(array, digits + 3).tolist(), "color": color}
            for array, color in zip(arrays, COLORS, strict=False)
        ],
        "xticks": _ticks(grids[0]),
        "yticks": _ticks(np.append(arrays, 0.0)),
        "xlabel": names[0],
        "ylabel": ylabel,
        "digits": digits,
    }
    payload = json.dumps(data, separators=(",", ":")).replace("<", r"\u003c")
    key = "sliders-" + hashlib.sha256(payload.encode()).hexdigest()[:12]
    inputs = "".join(
        '<label style="display:flex;gap:.6em;align-items:center;margin:.3em 0">'
        f'<span style="flex:0 0 38%">{escape(name)}</span>'
        f'<input type="range" min="0" max="{size - 1}" value="{first}" autocomplete="off" '
        'data-lm-suppress-shortcuts="true" '  # or JupyterLab takes the arrow keys
        'style="flex:1;min-width:0"><span style="flex:0 0 3em"></span></label>'
        for name, size, first in zip(names, shape, at, strict=True)
    )
    readouts = "".join(
        f'<div><span style="color:{color}">●</span> {escape(name)}: <b><output></output></b></div>'
        for name, color in zip(series, COLORS, strict=False)
    )
    script = resources.files(__package__).joinpath("sliders.js").read_text(encoding="utf-8")
    png = still.data["image/png"]
    picture = f'<img alt="{escape(alt)}" width="640" src="data:image/png;base64,{png}">'
    page = (
        f'<div id="{key}" class="ad-sliders" style="background:#fff;color:#222;padding:.7em;'
        'border:1px solid #ddd;border-radius:4px;font-size:14px">'
        f"{until_trusted('The sliders', picture)}"
        f'<svg role="img" aria-label="{escape(alt)}" width="100%" height="260" fill="#222" '
        f'font-size="12"></svg>{inputs}{readouts}'
        f'<p class="ad-source"><small>{escape(source)}</small></p></div>'
        f'<script>({script})(document.getElementById("{key}"), {payload})</script>'
    )
    return Output({"text/html": page, **still.data}, still.metadata)


def _ticks(values: Array) -> list[tuple[float, str]]:
    locator = ticker.MaxNLocator(6, steps=[1, 2, 5, 10])
    ticks = locator.tick_values(values.min(), values.max())
    return [(float(tick), f"{_rounded(tick):g}") for tick in ticks]


def _rounded(values: Any, digits: int = 10) -> Array:
    """Round away the noise of arithmetic. Adding 0 turns -0 into 0."""
    return np.round(values, digits) + 0

"""The two charts of a budget's page."""

from __future__ import annotations

from html import escape
from typing import Any

import pandas as pd

from adoptlib.backtest import Bills
from adoptlib.plots.figures import COLORS, GREY, date_axis, figure, show


def images(bills: pd.Series, naive: float, record: Bills | None) -> list[str]:
    """Return an image element for the simulated bills, and one for the record or else ""."""
    ax, ends = _start("What the next bill could be"), tuple(bills.quantile([0.001, 0.995]))
    ax.hist(bills, 40, range=ends, color=COLORS[5], lw=0, label="Simulated bills")
    ax.axvline(naive, color=GREY, ls="--", label="At the last 28 days' CPCs")
    ax.set_yticks([])
    ax.locator_params("x", nbins=2 if naive > 1e8 else 4)
    ax.xaxis.set_major_formatter("{x:,.15g}")
    future = _finish(ax, "A histogram of the next bill, beside its cost at recent CPCs.")
    if record is None:
        return [future, ""]
    ax, past = (
        _start("Past bills, over the plain 28-day guess"),
        record.sales.set_index("date"),
    )
    past = past.div(past["naive"], axis=0)
    ax.vlines(past.index, past["low"], past["high"], COLORS[5], lw=2, label="90% range")
    ax.axhline(1, color=GREY, ls="--", lw=1)
    ax.plot(past["expected"], "_", ms=4, color=COLORS[0], label="Expected")
    ax.plot(past["bill"], "o", ms=2.5, color=COLORS[1], label="At real CPCs")
    date_axis(ax)
    return [future, _finish(ax, "Each past forecast's range, with the bill that followed.")]


def _start(title: str) -> Any:
    fig, ax = figure(height=2.7)
    fig.set_figwidth(4.6)
    ax.set_title(title)
    return ax


def _finish(ax: Any, alt: str) -> str:
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, columnspacing=1)
    png = show(ax.figure, alt, "").data["image/png"]
    return f'<img alt="{escape(alt)}" src="data:image/png;base64,{png}">'

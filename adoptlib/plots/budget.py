"""The charts of a budget's page. Each is returned as an HTML image element."""

from __future__ import annotations

from html import escape
from typing import Any

import numpy as np
import pandas as pd

from adoptlib.plots.figures import COLORS, GREY, date_axis, figure, log_axis, show

_BLUE, _RED, _PALE = COLORS[0], COLORS[1], COLORS[5]
_PERIODS = 13  # shown before the forecast: for months, back to the same one last year


def spend(spent: pd.Series, forecast: pd.Series, days: int) -> str:
    """Chart what was spent in the last periods of ``days``, and the forecast for the next."""
    periods = min(len(spent) // days, _PERIODS)
    totals = spent.tail(periods * days).to_numpy().reshape(periods, days).sum(axis=1)
    step = pd.Timedelta(days=days)
    middles = pd.date_range(end=spent.index[-1] + step / 2, periods=periods + 1, freq=step)

    ax = _start(f"Spend in each {days} days" if days > 1 else "Spend on each day")
    if periods:
        ax.bar(middles[:-1], totals, 0.8 * days, color="#b5b5b5", lw=0, label="Spent")
    ax.bar(middles[-1], forecast["median"], 0.8 * days, color=_PALE, lw=0, label="Forecast")
    ax.vlines(
        middles[-1], forecast["low"], forecast["high"], _BLUE, lw=2, label="90% range"
    )
    ax.set_ylim(bottom=0)
    ax.grid(visible=False, axis="x")
    date_axis(ax)
    return _finish(ax, "Bars of past spend, and then the forecast with its range.")


def bills(costs: pd.Series, recent: float, what: str) -> str:
    """Chart the simulated costs of ``what``, beside its cost at recent prices."""
    ax = _start(f"What {what} could cost")
    ends = tuple(costs.quantile([0.001, 0.995]))
    ax.hist(costs, 40, range=ends, color=_PALE, lw=0, label="Simulated costs")
    ax.axvline(recent, color=GREY, ls="--", label="At the last 28 days' prices")
    ax.set_yticks([])
    ax.locator_params("x", nbins=2 if recent > 1e8 else 4)
    ax.xaxis.set_major_formatter("{x:,.15g}")
    return _finish(
        ax, "A histogram of the possible costs, beside the cost at recent prices."
    )


def record(past: pd.DataFrame, title: str) -> str:
    """Chart each past forecast's range, and what followed."""
    ax = _start(title)
    past = past.set_index("date")
    missed = ~past["real"].between(past["low"], past["high"])
    ax.vlines(past.index, past["low"], past["high"], _PALE, lw=2, label="90% range")
    ax.plot(past["real"][~missed], "o", ms=2.5, color=_BLUE, label="What followed")
    ax.plot(past["real"][missed], "x", ms=4, mew=1.2, color=_RED, label="Missed")
    if past["high"].max() > 10 * past["low"].min():
        log_axis(ax.yaxis)
    if len(past) == 1:
        ax.set_xlim(*(past.index[0] + pd.to_timedelta(np.array([-7, 7]), "D")))
    date_axis(ax)
    return _finish(ax, "Each past forecast's range, with what followed.")


def _start(title: str) -> Any:
    fig, ax = figure(height=2.5)
    fig.set_figwidth(4.6)
    ax.set_title(title)
    ax.yaxis.set_major_formatter("{x:,.10g}")
    return ax


def _finish(ax: Any, alt: str) -> str:
    ax.figure.legend(loc="outside lower center", ncols=3, columnspacing=1, handlelength=1.2)
    png = show(ax.figure, alt, "").data["image/png"]
    return f'<img alt="{escape(alt)}" src="data:image/png;base64,{png}">'

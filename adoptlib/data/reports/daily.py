"""Add a report's rows up to one CPC for each keyword and day."""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib.data.reports import limits
from adoptlib.data.reports.column import Column, Figures
from adoptlib.data.reports.rows import clean_keyword
from adoptlib.data.reports.words import AUTOMATIC, counted


def by_day(
    day: np.ndarray, keyword: Column, figures: Figures, unit: str, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the CPCs (total cost over total clicks) and, if reported, the clicks."""
    cleaned = np.array([clean_keyword(value) for value in keyword.values], dtype=object)
    names, place = np.unique(cleaned, return_inverse=True)
    dates = pd.date_range(day.min(), day.max())
    shape = len(dates), len(names)
    limits.check("keyword-days", shape[0] * shape[1])
    cell = (day - day.min()).astype(np.int64) * len(names) + place[keyword.codes]

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values, shape[0] * shape[1]).reshape(shape)

    cost, weight = cost_and_weight(figures)
    unknown = np.isnan(cost) | np.isnan(weight)
    if half := np.count_nonzero(unknown & (np.fmax.reduce([*figures.values()]) > 0)):
        notes.append(f"Left out {counted(half, 'row')} with only one of clicks and money.")
    cpc, clicks = total(np.where(unknown, 0, cost)), total(np.where(unknown, 0, weight))
    priced = (cpc > 0) & (clicks > 0)
    if not priced.any():
        raise ValueError("No row has a paid click. Export days on which the ads ran.")
    np.divide(cpc, clicks, out=cpc, where=priced)
    cpc[~priced] = np.nan

    if automatic := ", ".join(map(repr, sorted(AUTOMATIC.intersection(names)))):
        notes.append(f"Kept {automatic}: unnamed or automatic targeting, not one keyword.")
    for i in np.flatnonzero((2 * clicks >= clicks.sum(axis=1, keepdims=True)).all(axis=0)):
        if ": " in names[i] and len(names) > 2:  # "Total: Account" counts hidden rows, too
            notes.append(f"Kept {names[i]!r}, the busiest by far. Remove it if a total.")
    if spellings := len(keyword.values) - len(names):
        merged = counted(spellings, "spelling")
        notes.append(f"Merged {merged} differing by match type, case or spaces.")
    if (cells := np.count_nonzero(np.bincount(cell))) < len(cell):
        merged = f"{counted(len(cell), 'row')} into {counted(cells, f'{unit}-day')}"
        how = ("by a plain mean, for want of clicks", "weighted by clicks")
        notes.append(f"Merged {merged}, {how[len(figures) > 1]}.")
    if empty := np.count_nonzero(~priced.any(axis=1)):
        notes.append(f"No {unit} has a price on {empty:,} of the {len(dates):,} days.")
    if doubt := _last_day_doubt(dates[-1], clicks.sum(axis=1)):
        notes.append(f"The last day, {dates[-1]:%Y-%m-%d}, looks incomplete: {doubt}.")
    counts = pd.DataFrame(clicks, dates, names, copy=False) if "clicks" in figures else None
    return pd.DataFrame(cpc, dates, names, copy=False), counts


def cost_and_weight(figures: Figures) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's cost and clicks, or the nearest that the columns allow."""
    if "cpc" not in figures:
        return figures["cost"], figures["clicks"]
    cpc = np.where(figures["cpc"] > 0, figures["cpc"], np.nan)
    if "cost" in figures:
        return figures["cost"], figures["cost"] / cpc
    weight = figures.get("clicks", np.isfinite(cpc).astype(float))
    return cpc * weight, weight


def _last_day_doubt(last: pd.Timestamp, activity: np.ndarray) -> str:
    """Say why the last day may be partial; nothing if it seems whole."""
    if last >= pd.Timestamp.today().normalize():
        return "it is not over yet"
    # Weekends are quiet, so compare with the same weekday where there is one.
    usual = activity[-8::-7][:4] if len(activity) > 7 else activity[:-1]
    if len(usual) and activity[-1] < 0.5 * np.median(usual):
        return "it has under half the usual activity"
    return ""

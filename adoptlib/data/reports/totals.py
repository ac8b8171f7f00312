"""Find the rows that add up other rows, by their labels."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pandas as pd

from adoptlib.data.reports.column import STACKED, Column, Table
from adoptlib.data.reports.meanings import UNITS, meaning
from adoptlib.data.reports.words import NO_VALUE, TOTALS, WORDS, fold, words_in

#: An undated row with this share of the report's money is its total, although short of it.
_MOST = 0.8
#: How near an undated row must be to the sum of the rows beside it, or of its own label.
_NEAR_BLOCK, _NEAR_LABEL = 0.1, 0.01


def has_total_word(text: str) -> bool:
    """Say whether a label has a word such as "total", as "total gym" does too."""
    return not TOTALS.isdisjoint(words_in(text))


def labelled(table: Table) -> np.ndarray:
    """Mark the rows whose label leaves no doubt, such as "Total: Account"."""
    may_be_name = table.unit not in ("keyword", "search term")
    found = table.series.test(partial(_is_total_label, may_be_name=may_be_name))
    nameless = table.series.blank()
    for column in table.labels:
        may_be_name = meaning(column.name).role in UNITS
        labels = column.keep(nameless)
        found[nameless] |= labels.test(partial(_is_total_label, may_be_name=may_be_name))
    return found


def _is_total_label(text: str, may_be_name: bool) -> bool:
    """Recognise "Total: Account" and "Total (account)", but not "Total - Body Workout".

    No keyword has a colon, so there "Total: anything" is a total. A campaign's name may.
    """
    parts = re.fullmatch(r"(.+?)([:：(（]| [-–—] )(.*)", text)
    if not parts or fold(parts[1]) not in TOTALS:
        return False
    mark = parts[2]
    scope = set(words_in(parts[3]))
    if mark in ":：" and not may_be_name:
        return True
    # "Total - Search" is a usual name for a campaign.
    if mark.startswith(" ") and may_be_name:
        return bool(scope & {"account", "all"}) and scope <= WORDS["scope"]
    return scope <= WORDS["scope"]


def have_series_name(table: Table, data: np.ndarray | pd.Index) -> np.ndarray:
    """Mark the rows that name a series which the rows of `data` name too."""
    series = table.series
    if series.name == STACKED:  # every row of a wide table has, totals too
        return np.zeros(len(series.codes), dtype=bool)
    in_data = np.bincount(series.codes[data], minlength=len(series.values)) > 0
    return in_data[series.codes] & ~series.blank()


def undated(table: Table, rows: pd.DataFrame, data: pd.DataFrame) -> pd.Index:
    """Return the undated `rows` that are totals of the dated `data`, and not spend."""
    columns = [table.series, *table.labels]
    # A row that has the name of a series is that series' spend, unless it is its sum.
    is_series = have_series_name(table, data.index)[rows.index]
    date = table.date.keep(rows.index)
    said = date.test(_is_a_word)
    for column in columns:
        said |= column.keep(rows.index).test(has_total_word)
    cost = rows["cost"].to_numpy()
    looks_total = said | (cost >= _MOST * data["cost"].sum()) | _adds_up_block(rows, data)
    found = date.test(has_total_word) | (looks_total & ~is_series)
    for column in columns:
        found |= _adds_up_label(column, rows, data)
    # "Yhteensä: haku" is a total if "Yhteensä: tili" is.
    for column in columns:
        prefix = column.keep(rows.index).map(prefix_of)
        found |= np.isin(prefix, prefix[found]) & (prefix != "") & ~is_series
    return rows.index[found]


def _is_a_word(text: str) -> bool:
    return text.lower() not in NO_VALUE and not re.search(r"\d", text)


def prefix_of(text: str) -> str:
    """Return what stands before a label's colon, if it has one."""
    first, *rest = re.split("[:：]", text)
    return fold(first) if rest else ""


def _adds_up_block(rows: pd.DataFrame, data: pd.DataFrame) -> np.ndarray:
    """Mark the `rows` that are about the sum of the `data` just above or just below them."""
    block = np.searchsorted(rows.index, data.index)  # block i ends just above row i
    size = np.bincount(block, minlength=len(rows) + 1)
    sums = np.bincount(block, data["cost"].fillna(0), len(rows) + 1)
    sums = np.where(size > 1, sums, np.nan)
    above = np.isclose(rows["cost"], sums[:-1], _NEAR_BLOCK)
    return above | np.isclose(rows["cost"], sums[1:], _NEAR_BLOCK)


def _adds_up_label(column: Column, rows: pd.DataFrame, data: pd.DataFrame) -> np.ndarray:
    """Mark the `rows` that are the sum of all `data` with the same label in `column`."""
    sums = data[["cost", "clicks"]].groupby(column.codes[data.index]).sum()
    expected = sums.reindex(column.codes[rows.index])
    return np.isclose(rows[["cost", "clicks"]], expected, _NEAR_LABEL).all(axis=1)

"""Account for every row's money: it is counted once, or left out for a stated reason."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from adoptlib.data.market import counted
from adoptlib.data.reports.column import Table, first_labels

TOTALS = "total rows"
REPEATS = "repeated rows"
UNDATED = "rows without a date"
FOREIGN = "rows in other currencies"
DELETED = "deleted rows"
_WHY = {
    TOTALS: "they add up other rows",
    REPEATS: "they repeat days that were loaded or exported again, and only the newest counts",
    UNDATED: "they have no date",
    FOREIGN: "they are in other currencies",
    DELETED: "the connector marks them as deleted",
}
#: A stated total under this share of the rows is taken for a subtotal.
_SUBTOTAL = 0.8
_ROW_COUNT = re.compile(r"(?i)(?:total )?rows: *(\d[\d,]*)")
_INCOMPLETE = re.compile(r"(?i)potential incomplete data: *true")


class Ledger:
    """A report's rows: those that still count, and those left out, by reason."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.size = len(rows)
        self.rows = rows
        self.copies = rows.index[:0]  # of data, and of totals too
        self._left_out = rows[:0].assign(reason="")

    def leave_out(self, reason: str, positions: pd.Index | np.ndarray) -> None:
        """Stop counting those of the rows at `positions` that still count."""
        if len(positions):
            chosen = self.rows.index.isin(positions)
            left = self.rows[chosen].assign(reason=reason)
            self._left_out = pd.concat([self._left_out, left])
            self.rows = self.rows[~chosen]

    def left(self, reason: str) -> pd.DataFrame:
        """Return the rows that were left out for `reason`."""
        return self._left_out[self._left_out["reason"] == reason]

    def amounts(self) -> dict[str, float]:
        """Return the money that was left out, by reason."""
        amounts = self._left_out.groupby("reason", sort=False)["cost"].sum()
        return amounts[amounts != 0].to_dict()

    def notes(self, table: Table) -> list[str]:
        """Return a sentence for each reason."""
        notes = []
        for reason, rows in self._left_out.groupby("reason", sort=False):
            what = counted(len(rows), "row")
            if not table.only_prices:
                what += f" of {rows['cost'].sum():,.2f} in all"
            why = _WHY[reason]
            if reason == TOTALS:
                labels = pd.unique(_labels(table, rows.sort_index()))[:5]
                shown = ", ".join(repr(label) for label in labels if label)
                if shown:
                    why += f" ({shown})"
            notes.append(f"Left out {what}: {why}.")
        return notes


def missing(ledger: Ledger, table: Table, notes: list[str]) -> float:
    """Return the money that was spent and is not counted, going by the report's own totals."""
    undated = max(float(ledger.left(UNDATED)["cost"].sum()), 0.0)
    excess = _excess(ledger, table)
    if np.isnan(excess):
        return undated
    cost = ledger.rows["cost"]
    # Each row was rounded, and such errors add up as the root of their number.
    smallest_coin = 0.01 if (cost % 1 > 0).any() else 1
    rounding = smallest_coin * np.sqrt(len(cost))
    if excess > rounding:
        verdict = (
            f"which is {excess:,.2f} more than its dated rows. That spend is missing here: "
            "the export may be filtered, or lack campaigns that have no such rows"
        )
    elif excess < -rounding:
        verdict = f"which is {-excess:,.2f} less than its rows. The rows count"
    else:
        verdict = "and its rows agree"
    notes.append(f"The report's own total is {cost.sum() + excess:,.2f}, {verdict}.")
    return max(excess, undated) if excess > rounding else undated


def _excess(ledger: Ledger, table: Table) -> float:
    """Return how far the report's own totals are above the rows; NaN if it has none."""
    totals = ledger.left(TOTALS).dropna(subset="cost")
    if totals.empty or "cost" not in table.roles:
        return np.nan
    if len(ledger.left(FOREIGN)):  # a total in no currency may add them all up
        totals = totals[~table.roles["currency"].keep(totals.index).blank()]
    totals = totals.drop(ledger.copies, errors="ignore")

    by_label = totals.groupby(["day", _labels(table, totals)])["cost"].sum()
    of_days = _excess_over(ledger.rows, by_label.groupby("day").max())

    # Each export's total counts its own copy of the days that they share.
    exported = pd.concat([ledger.rows, ledger.left(REPEATS)])
    share = ledger.rows["cost"].sum() / exported["cost"].sum()
    by_export = totals[totals["day"].isna()].groupby("export")["cost"].max()
    return float(np.fmax(of_days, share * _excess_over(exported, by_export)))


def _excess_over(rows: pd.DataFrame, stated: pd.Series) -> float:
    """Return the excess of totals, `stated` by day or by export, over the `rows` of those.

    It is NaN if they are too small to be their totals.
    """
    cost = rows["cost"][rows[stated.index.name].isin(stated.index)].sum()
    return stated.sum() - cost if stated.sum() > _SUBTOTAL * cost else np.nan


def _labels(table: Table, rows: pd.DataFrame) -> np.ndarray:
    """Return the first text that labels each of `rows`."""
    columns = [table.series, *table.labels]
    return first_labels((column.keep(rows.index).map(str) for column in columns), len(rows))


def row_count_note(margins: list[str], ledger: Ledger) -> list[str]:
    """Compare the rows with the count that the titles and footers, its `margins`, give."""
    counts = [match[1] for match in map(_ROW_COUNT.fullmatch, margins) if match]
    stated = sum(int(count.replace(",", "")) for count in counts)
    found = ledger.size
    if not counts or stated in (found, found - len(ledger.left(TOTALS))):
        return []
    fault = "added to"
    if found < stated:
        fault = "cut short or filtered, so spend may be missing"
    return [
        f"The report says that it has {counted(stated, 'row')}, but it has {found:,}. "
        f"It was {fault}."
    ]


def is_flagged_incomplete(margins: list[str]) -> bool:
    """Say whether the report's titles carry Microsoft's warning that figures may still rise."""
    return any(map(_INCOMPLETE.match, margins))

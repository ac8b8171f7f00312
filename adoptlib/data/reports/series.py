"""Name each row's series."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from adoptlib.data.market import counted
from adoptlib.data.reports.column import Column, Table, first_labels
from adoptlib.data.reports.meanings import is_id, meaning, mentions
from adoptlib.data.reports.rows import clean_keyword
from adoptlib.data.reports.words import AUTOMATIC, BLANKS

_SPREADSHEET_ERROR = re.compile(r"#[A-ZА-Я¿]+[?!]")
#: Yandex lists a keyword's negative words after it, and they change while it runs.
_YANDEX_HEADER = re.compile(r"(?i)criteri(on|a)|[а-я ]+")
_NEGATIVE_WORDS = re.compile(r"( -[^\s-]\S*)+$")


def names(table: Table, rows: pd.DataFrame, notes: list[str]) -> pd.Categorical:
    """Return the name of the series of each of `rows`."""
    column = table.series.keep(rows.index)
    if not column.name:
        return pd.Categorical(["account"]).repeat(len(rows))
    ruined = column.test(_SPREADSHEET_ERROR.fullmatch)
    if ruined.any():
        notes.append(
            f"A spreadsheet replaced the {table.unit} in {counted(ruined.sum(), 'row')} "
            "with an error such as #NAME?. The report as exported has the names."
        )
    if table.unit == "keyword" and _YANDEX_HEADER.fullmatch(column.name):
        bare = [_NEGATIVE_WORDS.sub("", str(value)) for value in column.values]
        column = replace(column, values=np.array(bare, dtype=object))
    named = _cleaned(column)
    spellings = len(column.values) - len(named.categories)
    if spellings:
        notes.append(
            f"Merged {counted(spellings, 'spelling')} differing by match type, case or spaces."
        )
    automatic = ", ".join(map(repr, sorted(AUTOMATIC.intersection(named.categories))))
    if automatic:
        notes.append(f"Kept {automatic}: unnamed or automatic targeting, not one keyword.")
    if table.unit in ("ad group", "campaign"):
        named = _told_apart(named, table, rows, notes)
    nameless = ruined | named.isin(BLANKS)
    if nameless.any():
        named = _with_stand_ins(named, nameless, table, rows, notes)
    return named


def labels_of(table: Table, role: str) -> list[Column]:
    """Return the columns that name each row's campaign or ad group, with IDs last."""
    found = [column for column in table.labels if meaning(column.name).role == role]
    return sorted(found, key=lambda column: is_id(column.name))


def refuse_grouped(table: Table, rows: pd.DataFrame) -> None:
    """Refuse a pivot table that names each keyword only on the first of its days."""
    series = table.series.keep(rows.index)
    blank = series.blank()
    day = rows["day"].to_numpy()
    heads = ~blank[:-1] & blank[1:] & (day[:-1] != day[1:])
    named = np.count_nonzero(~blank)
    seldom_repeated = named < 2 * (len(series.values) - 1)
    if seldom_repeated and np.count_nonzero(heads) > named / 2 and blank.sum() >= named:
        raise ValueError(
            f"The days under {series.cite(heads)} have no keyword, as in "
            "a pivot table or merged cells. Repeat the keyword on every row."
        )


def _cleaned(column: Column) -> pd.Categorical:
    return pd.Categorical(list(map(clean_keyword, column.values)))[column.codes]


def _told_apart(
    named: pd.Categorical, table: Table, rows: pd.DataFrame, notes: list[str]
) -> pd.Categorical:
    """Add the campaign, account or ID to a name that several ad groups or campaigns share."""
    ids = labels_of(table, table.unit)[-1:]
    parents = labels_of(table, "campaign") if table.unit == "ad group" else []
    accounts = [column for column in table.labels if mentions(column.name, "account")]
    for column in [*parents, *accounts, *ids]:
        owner = _cleaned(column.keep(rows.index))
        shared = _is_shared(named, owner)
        for own_id in ids:  # with one ID, it is the campaign that was renamed
            shared &= _is_shared(named, _cleaned(own_id.keep(rows.index)))
        if shared.any():
            text = np.array(named, dtype=object)
            text[shared] += " (" + np.array(owner[shared], dtype=object) + ")"
            count = counted(len(named[shared].unique()), "name")
            notes.append(f"Told {table.unit}s that share {count} apart by {column.name!r}.")
            named = pd.Categorical(text)
    return named


def _is_shared(named: pd.Categorical, owner: pd.Categorical) -> np.ndarray:
    """Mark the rows whose name goes with more than one `owner`."""
    known = ~owner.isin(BLANKS) & ~named.isin(BLANKS)
    owners = pd.Series(owner.codes).where(known).groupby(named.codes).transform("nunique")
    return known & (owners.to_numpy() > 1)


def _with_stand_ins(
    named: pd.Categorical,
    nameless: np.ndarray,
    table: Table,
    rows: pd.DataFrame,
    notes: list[str],
) -> pd.Categorical:
    """Name the `nameless` rows, such as those of Performance Max, for their campaign."""
    unknown = f"(no {table.unit})"
    positions = rows.index[nameless]
    parents = labels_of(table, "campaign") + labels_of(table, "ad group")
    choices = (_cleaned(column.keep(positions)) for column in parents)
    stand_in = first_labels(choices, len(positions))
    stand_in[stand_in == ""] = unknown
    stand_in[pd.Index(stand_in).isin(named.categories)] += f" {unknown}"
    shown = ", ".join(map(repr, pd.unique(stand_in)[:5]))
    notes.append(
        f"Rows with no {table.unit} spent {rows['cost'][nameless].sum():,.2f}. They count "
        f"under their campaign's name, if they have one: {shown}."
    )
    text = np.array(named, dtype=object)
    text[nameless] = stand_in
    return pd.Categorical(text)

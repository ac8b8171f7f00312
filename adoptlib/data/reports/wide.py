"""Stack a table that has a column for each keyword, or for each keyword and metric."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from adoptlib.data.reports import currencies, limits
from adoptlib.data.reports.column import SAMPLE, STACKED, Column, Table
from adoptlib.data.reports.dates import looks_like_date
from adoptlib.data.reports.header import FIRST_CELLS, Header
from adoptlib.data.reports.meanings import GUESSED, meaning
from adoptlib.data.reports.pivots import pivoted
from adoptlib.data.reports.sheets import HEAD
from adoptlib.data.reports.words import NO_VALUE, TOTALS, fold

_ADVICE = "Name the columns with keyword=, cost= and clicks=, or pass layout='wide'."
_UNNAMED = re.compile(r"(Unnamed: \d+)?")  # what pandas calls a blank header
_METRICS = {"clicks", "cost", "impressions", "metric", "conversions", "outcomes"}
_METRIC_WORD = re.compile(r"\b(?:clicks|impressions|spen[dt])\b")  # unlike "roof cost"
_FEW_COLUMNS = 8  # among more, some would move together by chance
_FEW_VALUES = 3  # so few different prices may all be whole by chance
#: Counts move together if their daily changes, over so many days, have this correlation.
_MIN_DAYS, _TOGETHER = 7, 0.8


def table(header: Header, forced: bool, notes: list[str]) -> Table:
    """Return the columns, as if the table had a keyword in each row."""
    names = header.names
    date = header.column("date")
    places = [
        i for i, name in enumerate(names) if i != date and not _UNNAMED.fullmatch(name)
    ]
    limits.check("keyword-days", (header.sheet.lines - HEAD) * len(places))
    cells = header.sheet.body(header.row, sorted([date, *places]), notes)
    limits.check("keyword-days", len(cells) * len(places))
    texts = {
        i: Column.of(names[i], cells[i])
        for i in places
        if not _has_figures(header.sample(i)[:FIRST_CELLS])
    }
    currency = currencies.column(list(texts.values()), {}).get("currency")
    shared = {"date": date}
    if currency:
        shared["currency"] = names.index(currency.name)
    places = [i for i in places if i not in shared.values()]

    labels = pivoted(names)
    if labels and (not forced or "_" in "".join(names)):
        grid = pd.DataFrame(labels).T  # the position of each label's column, by role
        rest = [i for i in places if i not in grid.to_numpy()]
        shown = ", ".join(repr(names[i]) for i in rest) or "none"
        notes.append(f"Read the headers as keywords by metrics. Columns left out: {shown}.")
        segments = [texts[i] for i in rest if i in texts]
    else:
        prices = _prices(header, cells, places, forced, notes)
        grid = pd.DataFrame({"cpc": prices}, [names[i] for i in prices])
        segments = []
    if grid.empty:
        raise ValueError(f"No column holds CPCs. {_ADVICE}")

    # Each row becomes a row for each keyword.
    stacked = cells.index.to_numpy().repeat(len(grid))
    series = np.tile(np.arange(len(grid)), len(cells))
    roles = {"series": Column(STACKED, grid.index.to_numpy(object), series, stacked)}
    for role, at in grid.assign(**shared).items():
        name = "CPC" if role == "cpc" else names[at.iloc[0]]
        roles[role] = Column.of(name, pd.Series(cells[at].to_numpy().ravel(), stacked))
    segments = [column.keep(np.arange(len(cells)).repeat(len(grid))) for column in segments]
    return Table(roles, "keyword", segments, [], [])


def _has_figures(cells: Iterable[str]) -> bool:
    """Say whether any cell is a number, after no more letters than a currency has."""
    return any(map(re.compile(r"\D{0,4}\d").match, cells))


def _prices(
    header: Header, cells: pd.DataFrame, places: list[int], forced: bool, notes: list[str]
) -> list[int]:
    """Return those of `places` that hold CPCs."""
    date = header.column("date")
    days = Column.of(header.names[date], cells[date])
    dated = days.test(looks_like_date)
    if not forced:
        repeated = pd.Index(days.codes).duplicated(keep=False)
        days.refuse(dated & repeated, f"is repeated. {_ADVICE}")
    prices = []
    for i in places:
        name = header.names[i]
        texts = {str(cell).strip().lower() for cell in cells[i][dated][:SAMPLE]} - NO_VALUE
        if not forced and (fold(name) in TOTALS or i in header.roles.get("period", [])):
            notes.append(f"Left out the column {name!r}; layout='wide' keeps it.")
        elif not texts or _has_figures(texts):
            prices.append(i)
        elif len(texts) == 1 and not forced:
            raise ValueError(f"The column {name!r} holds text, not CPCs. {_ADVICE}")
        else:
            notes.append(f"Left out the column {name!r}, which holds text.")
    notes.append("Read each column as the CPCs of one keyword.")
    return prices


def refuse_metrics(header: Header, cpc: pd.DataFrame) -> None:
    """Refuse a wide table whose title, headers or figures show that it is not of CPCs."""
    titles = [cell for row in header.sheet.head[: header.row] for cell in row]
    named = [[name, *name.split("_"), *_METRIC_WORD.findall(name)] for name in cpc]
    mostly_metrics = np.mean(list(map(_names_a_metric, named))) >= 0.5
    if _names_a_metric(titles) or mostly_metrics or _has_counts(cpc):
        raise ValueError(f"The columns seem to be metrics, not keywords' CPCs. {_ADVICE}")


def _names_a_metric(texts: list[str]) -> bool:
    return any(role in _METRICS and rank < GUESSED for role, rank in map(meaning, texts))


def _has_counts(table: pd.DataFrame) -> bool:
    """Say whether some columns are counts.

    Whole numbers are if they stand beside decimals. Among whole numbers, such as yen,
    they are if a column ten times their size rises and falls with them.
    """
    table = table.loc[:, table.nunique() > _FEW_VALUES]
    decimals = (table % 1 > 0).sum() / table.count()
    if (decimals > 0).any() or table.shape[1] > _FEW_COLUMNS:
        return bool((decimals == 0).any() and (decimals > 0.5).any())
    level = table.median().to_numpy()
    together = np.log(table).diff().corr(min_periods=_MIN_DAYS).to_numpy() > _TOGETHER
    return bool((together & (level[:, None] > 10 * level)).any())

"""Stack a table that has a column for each keyword, or for each keyword and metric."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from adoptlib.data.reports import limits, money
from adoptlib.data.reports.column import Column
from adoptlib.data.reports.dates import looks_like_date
from adoptlib.data.reports.header import Header, meaning, pivoted
from adoptlib.data.reports.words import NO_NUMBER, TOTALS, fold

_ADVICE = "Name the columns with keyword=, cost= and clicks=, or pass layout='wide'."


def stacked(header: Header, forced: bool, notes: list[str]) -> dict[str, Column]:
    """Return the columns by role, as if the table had a keyword in each row."""
    names, date = header.names, header.column("date")
    shared = {"date": date} | money.currency_column(header, [])
    unnamed = re.compile(r"(Unnamed: \d+)?")  # what pandas calls a blank header
    places = [i for i, name in enumerate(names) if not unnamed.fullmatch(name)]
    places = [i for i in places if i not in shared.values()]
    cells = header.sheet.body(header.row, sorted([*shared.values(), *places]), notes)
    limits.check("keyword-days", len(cells) * len(places))
    labels: dict = pivoted(names)  # or, by position, the columns of CPCs
    if labels and (not forced or "_" in "".join(names)):
        used = {i for roles in labels.values() for i in roles.values()}
        rest = ", ".join(repr(names[i]) for i in places if i not in used) or "none"
        notes.append(f"Read the headers as keywords by metrics. Columns left out: {rest}.")
    else:
        labels = {i: {"cpc": i} for i in _prices(header, cells, places, forced, notes)}
    if not labels:
        raise ValueError(f"No column holds CPCs. {_ADVICE}")
    grid = pd.DataFrame(labels).T.rename(lambda k: k if isinstance(k, str) else names[k])
    rows, codes = cells.index.repeat(len(grid)), np.tile(np.arange(len(grid)), len(cells))
    columns = {"keyword": Column("header", grid.index.to_numpy(object), codes, rows.values)}
    for role, at in grid.assign(**shared).items():
        name = names[at.iloc[0]] if role != "cpc" else "CPC"
        columns[role] = Column.of(name, cells[at].to_numpy().ravel(), rows.values)
    return columns


def _prices(
    header: Header, cells: pd.DataFrame, places: list[int], forced: bool, notes: list[str]
) -> list[int]:
    """Return those of `places` that hold CPCs."""
    names, date = header.names, header.column("date")
    days = Column.of(names[date], cells[date], cells.index.to_numpy())
    dated = days.test(looks_like_date)
    if (repeats := np.bincount(days.codes[dated])).max(initial=0) > 1 and not forced:
        raise ValueError(f"{days.cite(int(repeats.argmax()))} is repeated. {_ADVICE}")
    for i in list(places):
        texts = {str(cell).strip().lower() for cell in cells[i][dated][:100]} - NO_NUMBER
        if not forced and (fold(names[i]) in TOTALS or i in header.roles.get("period", [])):
            notes.append(f"Left out the column {names[i]!r}; layout='wide' keeps it.")
            places.remove(i)
        elif texts and not any(re.match(r"\D{0,4}\d", text) for text in texts):
            if len(texts) == 1 and not forced:
                raise ValueError(f"The column {names[i]!r} holds text, not CPCs. {_ADVICE}")
            notes.append(f"Left out the column {names[i]!r}, which holds text.")
            places.remove(i)
    notes.append("Read each column as the CPCs of one keyword.")
    return places


def refuse_metrics(header: Header, table: pd.DataFrame) -> None:
    """Refuse a wide `table` whose headers, title or figures show that it is not of CPCs.

    Whole numbers are counts if they stand beside decimals. Among whole numbers, such
    as yen, they are if a far larger column of a few rises and falls with them.
    """
    metrics = {"clicks", "cost", "impressions", "metric"}
    telling = re.compile(r"\b(?:clicks|impressions|spen[dt])\b")  # unlike "roof cost"
    parts = [{name, *name.split("_"), *telling.findall(name)} for name in table]
    named = [{meaning(part)[0] for part in each} for each in parts]
    title = {meaning(cell)[0] for row in header.sheet.head[: header.row] for cell in row}
    table = table.loc[:, table.nunique() > 3]
    decimals, level = (table % 1 > 0).sum() / table.count(), table.median().to_numpy()
    counts = (decimals == 0).any() and (decimals > 0.5).any()
    if (decimals == 0).all() and len(level) <= 8:
        together = np.log(table).diff().corr(min_periods=7).to_numpy() > 0.8
        counts = (together & (level[:, None] > 10 * level)).any()
    if counts or title & metrics or np.mean([bool(n & metrics) for n in named]) >= 0.5:
        raise ValueError(f"The columns seem to be metrics, not keywords' CPCs. {_ADVICE}")

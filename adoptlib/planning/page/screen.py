"""A budget as text, and as HTML."""

from __future__ import annotations

import textwrap
from importlib import resources
from typing import Any

import pandas as pd

from adoptlib._checks import as_html, printable
from adoptlib._installed import has_extra, need_extra
from adoptlib._tables import Table
from adoptlib.planning.figures import Figures
from adoptlib.planning.page import words
from adoptlib.planning.phrases import money, shortened

_WIDTH = 79
# Rows of a table, so that the page prints on one sheet. The workbook has them all.
_MOST_ROWS = 6
_MOST_JUMPS = 3
_USUAL_POINTS, _FEWEST_POINTS = 8.6, 6.5
_ROOM = 1000  # letters of notes that fit on a sheet at the usual size, as found in Chromium
_LETTERS_A_POINT = 1500  # more, for each point smaller
_LINE_END = 60  # letters' room lost at the end of each warning
_NAME_FITS = 20  # letters, on one line of a table
_WRAPPED_ROW = 100  # letters' room lost to a longer name
_TOP = (
    '<!doctype html><html lang="en"><meta charset="utf-8"><title>Budget</title>'
    '<meta name="viewport" content="width=device-width">'
    "<style>@page { margin: 11mm; }</style>"
)


def text(b: Figures) -> str:
    """Return the budget for a terminal."""
    answer, its_range = words.headline(b)
    lines = [*_wrap(words.title(b)), *_wrap(words.source(b)), ""]
    lines += _wrap(" ".join([f"{answer}.", its_range, *words.facts(b)]))
    for caution in words.cautions(b):
        lines += _wrap(caution, initial_indent="! ", subsequent_indent="  ")
    for section in words.sections(b):
        lines += ["", section.heading, *_wrap(" ".join(section.paragraphs))]
        # Names go last, since their width on a screen can't be known.
        lines += Table([[*row[1:], row[0]] for row in _cells(section.table)]).text()
    return "\n".join([*lines, "", *_wrap(" ".join(words.small_print(b)))])


def html(b: Figures, whole: bool) -> str:
    """Return the budget as a ``whole`` page, or as part of a notebook."""
    if whole:
        need_extra("a page with charts", "notebook")
    future, past = _charts(b) if has_extra("notebook") else ("", "")
    title, heading = ("h1", "h2") if whole else ("b", "b")
    answer, its_range = words.headline(b)
    cautions = "".join(_tag("li", caution) for caution in words.cautions(b))

    body = _tag(title, words.title(b)) + _tag("p", words.source(b), "source")
    lead = _tag("p", answer, "answer") + _tag("p", its_range)
    lead += _tag("p", " ".join(words.facts(b)))
    listed = f"<ul>{cautions}</ul>" if cautions else ""
    body += f'<section class="top"><div>{lead}</div>{future}{listed}</section>'
    for section in words.sections(b):
        beside = past if section.table.empty else _table(section.table)
        said = "".join(_tag("p", paragraph) for paragraph in section.paragraphs)
        body += (
            f"<section><div>{_tag(heading, section.heading)}{said}</div>{beside}</section>"
        )
    body += f"<footer>{_tag('p', ' '.join(words.small_print(b)))}</footer>"

    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    classes = "ad-budget tex2jax_ignore mathjax_ignore"
    size = f"--print-size: {_print_size(b):.1f}pt"
    page = f'<div class="{classes}" style="{size}"><style>{style}</style>{body}</div>'
    return _TOP + page if whole else page


def _print_size(b: Figures) -> float:
    """Return the type's size in points: smaller if notes or long names would overfill a sheet."""
    letters = sum(map(len, b.notes)) + _LINE_END * len(b.warnings)
    names = [*b.keywords.index[:_MOST_ROWS], *b.events["keyword"].head(_MOST_JUMPS)]
    letters += _WRAPPED_ROW * sum(len(str(name)) > _NAME_FITS for name in names)
    return max(_USUAL_POINTS - max(letters - _ROOM, 0) / _LETTERS_A_POINT, _FEWEST_POINTS)


def _charts(b: Figures) -> tuple[str, str]:
    """Return a chart of the headline, and one of its record."""
    from adoptlib.plots import budget as charts  # Matplotlib is optional

    if b.spend is not None and b.spent is not None and b.lead != "bill":
        future = charts.spend(b.spent, b.spend, b.days)
    else:
        what = "a click" if b.lead == "price" else "these clicks"
        future = charts.bills(
            b.outcomes["auction"] / b.divisor, b.bill["naive"] / b.divisor, what
        )

    spends = b.trust.clicks if b.lead == "clicks" else b.trust.spends
    if b.lead in ("spend", "clicks") and spends:
        return future, charts.record(spends.sales, f"Past forecasts of {b.lead}")
    if b.trust.record and b.trust.verdict != "untested":
        sales = b.trust.record.sales.set_index("date").rename(columns={"bill": "real"})
        relative = sales.div(sales["naive"], axis=0).reset_index()
        return future, charts.record(relative, "Past bills, over the plain guess")
    return future, ""


def _cells(table: pd.DataFrame) -> list[list[str]]:
    """Return a table's headings and first rows as text. The rest are added up, or counted."""
    if table.empty:
        return []
    most = _MOST_JUMPS if "Date" in table else _MOST_ROWS
    shown = len(table) if len(table) <= most else most - 1
    rows = table.head(shown).to_dict("records")
    rest = table.iloc[shown:]
    if len(rest):
        # Without clicks, each cost is that of one click, and those don't add up.
        adds_up = ["Clicks", "Cost"] if "Clicks" in table else []
        last = dict.fromkeys(table, "")
        last |= rest.filter([*adds_up, "Share of risk"]).sum().to_dict()
        last[table.columns[0]] = f"({len(rest):,} more)"
        rows.append(last)
    # Sums of money in one table have the same decimals.
    size = table.filter(["Fee", "Cost"]).max().max()
    cells = [[_cell(name, value, size) for name, value in row.items()] for row in rows]
    return [list(table), *cells]


def _cell(heading: str, value: Any, size: float) -> str:
    if isinstance(value, str):
        return shortened(printable(value))
    if pd.isna(value):
        return "-"
    if heading in ("Set at", "Share of risk"):
        return f"{value:z.0%}"
    if heading == "Clicks":
        return f"{value:,.0f}"
    if heading == "± error" and size < 100:
        return money(value, size / 100)
    return money(value, size if heading in ("Fee", "± error", "Cost") else value)


def _wrap(paragraph: str, **indents: Any) -> list[str]:
    return textwrap.wrap(printable(paragraph), _WIDTH, **indents)


def _tag(name: str, content: str, kind: str = "") -> str:
    start = f'{name} class="{kind}"' if kind else name
    return f"<{start}><bdi>{as_html(printable(content))}</bdi></{name}>"


def _table(table: pd.DataFrame) -> str:
    return f'<div class="table">{Table(_cells(table)).html()}</div>'

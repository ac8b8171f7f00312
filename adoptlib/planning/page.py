"""A budget in words and tables: for a terminal, as a page to forward, and as sheets."""

from __future__ import annotations

import os
import textwrap
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from adoptlib._checks import as_html, printable
from adoptlib._installed import has_extra, need_extra
from adoptlib._workbook import workbook
from adoptlib.data.reports.words import counted

if TYPE_CHECKING:
    from adoptlib.planning.answer import Budget

_ROWS = 8  # of a long table, outside the workbook
_SHARES = ("Level", "Share of risk")
_SPOTS = ("Fixed CPC", "CPC times")
_NAMES = {
    "low": "Low (5%)",
    "high": "High (95%)",
    "naive": "At the last 28 days' CPCs",
    "stderr": "± error",
    "most": "At most",
    "fixed_cpc": "Fixed CPC",
    "risk_share": "Share of risk",
    "factor": "CPC times",
    "average_fee": "Average cap's fee",
    "average_payout": "Average cap's payout",
}
_CAPS = (
    "An average cap limits the whole bill, and a daily cap each day's CPCs. The level is a share "
    "of the last 28 days' CPCs. A fee is the expected saving, discounted at 5% a year, with no "
    "margin for the seller. The last two columns are the cost, fee included. With no cap, the "
    "high cost is {high}."
)
_TOP = (
    '<!doctype html><html lang="en"><meta charset="utf-8"><title>Budget</title>'
    '<meta name="viewport" content="width=device-width">'
)


def _name(key: str) -> str:
    return _NAMES.get(key, key.replace("_", " ").capitalize())


def _digits(b: Budget) -> int:
    """Return the decimals that give the bill four figures."""
    return int(np.clip(3 - np.floor(np.log10(b.bill["naive"])), 0, 9))


def sections(b: Budget) -> list[tuple[str, str, pd.DataFrame]]:
    """Return each part's heading, its text and its table."""
    m, money = b.market, b.bill.map(lambda value: f"{value:,.{_digits(b)}f}")
    expect = (
        f"Expect {money['expected']} for {b.clicks:,.0f} clicks in the {counted(b.days, 'day')} "
        f"after {m.cpc.index[-1]:%Y-%m-%d}, and {money['low']} to {money['high']} nine times in "
        f"ten, if your bids and ads stay as they are. Money is in {m.currency or 'your currency'}. "
        f"The plan covers {int(100 * b.covered + 1e-6)}% of the last 28 days' spend."
    )
    bill = (
        b.bill.drop("stderr").rename(_name).rename_axis("forecast").reset_index(name="bill")
    )
    caps = b.caps.rename(str.capitalize, level="settle").replace(np.inf, np.nan)
    risks = b.keywords.reset_index(names=m.unit)
    events = b.events[["date", "event", "factor"]].astype({"date": str})
    events.insert(0, m.unit, b.events["keyword"].fillna("(the whole plan)"))
    news = "The forecast may lag a recent break. It gives a freak day little weight."
    parts = [
        ("The bill", expect, bill),
        ("What a cap is worth", _CAPS.format(**money), caps.reset_index()),
        ("Where the risk is", "The shares of the bill's variance add up to 100%.", risks),
        ("Breaks and freak days", news if len(events) else "None lately.", events),
        ("Can you trust this?", b.trust.text, pd.DataFrame()),
    ]
    return [
        (heading, words, table.rename(columns=_name)) for heading, words, table in parts
    ]


def _title(b: Budget) -> str:
    dates = " to ".join(f"{day:%Y-%m-%d}" for day in b.market.cpc.index[[0, -1]])
    kind = "SIMULATED data" if b.market.simulated else b.market.source or "your prices"
    return f"Budget from {kind}, {dates}"


def _cells(b: Budget, table: pd.DataFrame) -> list[list[str]]:
    """Return a table's headings and first rows as text. The rest are added up, or counted."""

    def cell(heading: str, value: Any) -> str:
        if isinstance(value, str) or pd.isna(value):
            return printable(value) if isinstance(value, str) else "-"
        if heading in _SPOTS:
            return f"{value:,.{max(2, 1 - int(np.floor(np.log10(value))))}f}"
        digits = 0 if heading == "Clicks" else _digits(b)
        return f"{value:z.0%}" if heading in _SHARES else f"{value:,.{digits}f}"

    rows = table.head(_ROWS).to_dict("records")
    if len(rest := table.iloc[_ROWS:]):
        last = rest.filter(["Clicks", "Expected", "Share of risk"]).sum().to_dict()
        last[table.columns[0]] = f"({len(rest):,} more)"
        rows.append(dict.fromkeys(table, "") | last)
    cells = [[cell(*each) for each in row.items()] for row in rows]
    return [list(table), *cells] if cells else []


def text(b: Budget) -> str:
    """Return the budget for a terminal."""
    lines = [printable(_title(b))]
    for heading, words, table in sections(b):
        lines += ["", heading, *textwrap.wrap(printable(words), 79)]
        rows = _cells(b, table)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        if rows and rows[0][0] == _name(b.market.unit):  # last, as its width can't be known
            rows, widths = [[*row[1:], row[0]] for row in rows], [*widths[1:], 0]
        lines += ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows]
    return "\n".join([*lines, "", *textwrap.wrap(printable(" ".join(b.notes)), 79)])


def _tag(name: str, words: str) -> str:
    return f"<{name}><bdi>{as_html(printable(words))}</bdi></{name}>"


def html(b: Budget, whole: bool) -> str:
    """Return the budget as a whole page, or as part of a notebook."""
    if whole:
        need_extra("a page with charts", "notebook")
    parts, charts = sections(b), ["", ""]
    if has_extra("notebook"):
        from adoptlib.plots.budget import images

        charts = images(b.outcomes["auction"], b.bill["naive"], b.trust.record)
    body = _tag("h1" if whole else "b", _title(b))
    for n, (heading, words, table) in enumerate(parts):
        body += f"<section>{_tag('h2' if whole else 'b', heading)}{_tag('p', words)}"
        if cells := _cells(b, table):
            rows = [
                [_tag("td" if i else "th", c) for c in row] for i, row in enumerate(cells)
            ]
            body += f"<div><table><tr>{'<tr>'.join(map(''.join, rows))}</table></div>"
        body += {0: charts[0], len(parts) - 1: charts[1]}.get(n, "") + "</section>"
    body += f"<footer>{''.join(_tag('p', note) for note in b.notes)}</footer>"
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    top = f'<div class="ad-budget tex2jax_ignore mathjax_ignore"><style>{style}</style>'
    return f"{_TOP * whole}{top}{body}</div>"


def excel(b: Budget) -> bytes:
    """Return the budget as a workbook, with every row of every table."""
    parts, money = sections(b), f"#,##0.{'0' * _digits(b)}".rstrip(".")
    summary = [("Data", _title(b)), ("Days", b.days), ("Clicks", round(b.clicks))]
    summary += [part[:2] for part in parts] + [("Note", note) for note in b.notes]
    tables = {"Summary": pd.DataFrame(summary, columns=["Item", "Answer"])}
    tables |= {heading: table for heading, _, table in parts if len(table)}
    if b.trust.record:
        past = b.trust.record.sales.drop(columns=["crps", "naive_crps", "rank"])
        tables["Backtest"] = past.astype({"date": str}).rename(columns=_name)
    formats = {heading: money for table in tables.values() for heading in table}
    formats |= {"Clicks": "#,##0", "Answer": "#,##0"} | dict.fromkeys(_SHARES, "0%")
    return workbook(tables, formats | dict.fromkeys(_SPOTS, "#,##0.00##"))


def save(path: str | os.PathLike[str], content: bytes, overwrite: bool) -> None:
    """Write a file, but not over another unless asked to."""
    try:
        with Path(path).expanduser().open("wb" if overwrite else "xb") as file:
            file.write(content)
    except FileExistsError:
        raise ValueError(f"{path} exists: rename it, or pass overwrite=True") from None
    except OSError as error:
        raise ValueError(f"can't write {path}: {error.strerror}") from None

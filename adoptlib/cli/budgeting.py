"""``adoptlib budget``: the whole account's answer, as text, JSON, a page or a workbook."""

from __future__ import annotations

import argparse
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from adoptlib._installed import need_extra
from adoptlib.cli.quoting import as_json
from adoptlib.contract import TERM
from adoptlib.data import read_report
from adoptlib.planning import budget, outlook

SUMMARY = "Forecast the whole account's next bill, and price a cap on it."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's own arguments."""
    add = parser.add_argument
    add("report", help="a daily report, as exported")
    add("--clicks", type=int, metavar="N", help="in all; default: as in the last 28 days")
    add("--days", type=int, default=TERM, metavar="D", help=f"default: {TERM}")
    add("--keywords", nargs="+", metavar="K", help="each in quotes; default: all")
    add("--since", metavar="DATE", help="use no history before this: 2024-03-01")
    add("--seed", type=int, default=0, help="for the simulations")
    add("--json", action="store_true", help="print JSON")
    add("--html", type=Path, metavar="FILE", help="write a page to forward")
    add("--xlsx", type=Path, metavar="FILE", help="write a workbook")
    add("--overwrite", action="store_true", help="replace those files if they exist")


def run(arguments: argparse.Namespace, reading: dict[str, Any]) -> None:
    """Check the files, read the report, and give the budget in each form asked for."""
    a, taken = arguments, [Path(arguments.report).expanduser().resolve()]
    for file in (path.expanduser().resolve() for path in (a.html, a.xlsx) if path):
        if file in taken or file.is_dir() or not file.parent.is_dir():
            raise ValueError(
                f"can't write {file}: it needs a name of its own, in a folder that exists"
            )
        if file.exists() and not a.overwrite:
            raise ValueError(f"{file} exists: choose another name, or add --overwrite")
        taken.append(file)
    if a.html:
        need_extra("--html", "notebook")
    choices = {
        name: vars(a)[name] for name in ("clicks", "days", "keywords", "since", "seed")
    }
    b = budget(read_report(a.report, **reading), **choices)
    for path, write in ((a.html, b.to_html), (a.xlsx, b.to_excel)):
        if path:
            write(path, overwrite=a.overwrite)
            print(f"Wrote {path}", file=sys.stderr)
    fees = {
        "cap": outlook.fee(b.caps, "daily"),
        "average_cap": outlook.fee(b.caps, "average"),
    }
    content = {
        "clicks": round(b.clicks),
        "days": b.days,
        "covered": b.covered,
        "keywords": b.keywords.to_dict("index"),
        "cost": outlook.spread(b.outcomes).to_dict("index") | {"auction": b.bill.to_dict()},
        "fee": {name: asdict(fee) for name, fee in fees.items()},
        "caps": b.caps.reset_index().to_dict("records"),
        "events": b.events.astype({"date": str}).to_dict("records"),
        "notes": b.notes,
    }
    print(as_json(b.market, b.trust, content) if a.json else b)

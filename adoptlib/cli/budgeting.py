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
from adoptlib.planning import Budget, budget, outlook

SUMMARY = "Forecast what the whole account will spend, and price a cap on its clicks."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's own arguments."""
    add = parser.add_argument
    add("report", help="a daily report, as exported")
    add("--clicks", type=int, metavar="N", help="plan for exactly this many, in all")
    add("--spend", type=float, metavar="X", help="or plan from this sum of money")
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
    _check_files(arguments)
    answer = budget(
        read_report(arguments.report, **reading),
        clicks=arguments.clicks,
        spend=arguments.spend,
        days=arguments.days,
        keywords=arguments.keywords,
        since=arguments.since,
        seed=arguments.seed,
    )
    for path, write in (
        (arguments.html, answer.to_html),
        (arguments.xlsx, answer.to_excel),
    ):
        if path:
            write(path, overwrite=arguments.overwrite)
            print(f"Wrote {path}", file=sys.stderr)
    print(
        as_json(answer.market, answer.trust, _content(answer)) if arguments.json else answer
    )


def _check_files(arguments: argparse.Namespace) -> None:
    """Refuse a file that could not be written, before the slow work and not after."""
    taken = [Path(arguments.report).expanduser().resolve()]
    for path in filter(None, [arguments.html, arguments.xlsx]):
        file = path.expanduser().resolve()
        if file in taken or file.is_dir() or not file.parent.is_dir():
            raise ValueError(
                f"can't write {file}: it needs a name of its own, in a folder that exists"
            )
        if file.exists() and not arguments.overwrite:
            raise ValueError(f"{file} exists: choose another name, or add --overwrite")
        taken.append(file)
    if arguments.html:
        need_extra("--html", "notebook")


def _content(b: Budget) -> dict[str, Any]:
    """Return the JSON's keys that are the budget's own."""
    fees = {
        "cap": outlook.fee(b.caps, "daily"),
        "average_cap": outlook.fee(b.caps, "average"),
    }
    return {
        "clicks": round(b.clicks),
        "days": b.days,
        "lead": b.lead,
        "spend": None if b.spend is None else b.spend.to_dict(),
        "clicks_bought": None if b.clicks_bought is None else b.clicks_bought.to_dict(),
        "chance_over": b.chance_over,
        "cost_per_conversion": b.cost_per_conversion,
        "cap_worth": b.cap_worth.to_dict(),
        "covered": b.covered,
        "keywords": b.keywords.to_dict("index"),
        "cost": outlook.spread(b.outcomes).to_dict("index") | {"auction": b.bill.to_dict()},
        "fee": {name: asdict(fee) for name, fee in fees.items()},
        "caps": b.caps.reset_index().to_dict("records"),
        "events": b.events.astype({"date": str}).to_dict("records"),
        "warnings": b.warnings,
        "notes": b.notes,
    }

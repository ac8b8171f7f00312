"""``adoptlib quote``: a screenful of plain words, or JSON."""

from __future__ import annotations

import argparse
import json
import textwrap
from dataclasses import asdict
from typing import Any

from adoptlib import _checks
from adoptlib._checks import printable
from adoptlib._tables import Table
from adoptlib.data import Market, read_report
from adoptlib.data.market import counted
from adoptlib.planning.outlook import CAVEAT
from adoptlib.planning.phrases import money
from adoptlib.planning.quote import Quote, quote
from adoptlib.planning.trust import Trust
from adoptlib.pricing import Estimate

SUMMARY = (
    "Say how much your costs can move, what a cap is worth, and whether to trust that."
)

_SHOWN_KEYWORDS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's own arguments."""
    add = parser.add_argument
    add("report", help="a daily keyword report, as exported")
    add(
        "--keywords",
        nargs="+",
        metavar="K",
        help="each in quotes; default: the five busiest",
    )
    add("--clicks", type=int, required=True, metavar="N", help="clicks to buy, in all")
    add("--days", type=int, required=True, metavar="D", help="days to buy them in")
    add(
        "--fixed-cpc",
        nargs="+",
        type=float,
        metavar="F",
        help="one a keyword; default: its last",
    )
    add("--seed", type=int, default=0, help="for the simulations")
    add("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace, reading: dict[str, Any]) -> None:
    """Read the report and print the quote."""
    clicks = _checks.whole("--clicks", arguments.clicks, 1, 1e15)
    days = _checks.whole("--days", arguments.days, 1, _checks.MAX_DAYS)
    keywords, fixed = arguments.keywords, arguments.fixed_cpc
    if keywords and fixed and len(keywords) != len(fixed):
        raise ValueError(
            f"--fixed-cpc needs a number for each of {len(keywords)} keyword(s)"
        )
    market = read_report(arguments.report, **reading)
    answer = quote(market, clicks, days, keywords, fixed, arguments.seed)
    print((_as_json if arguments.json else _as_text)(market, answer))


def _as_text(market: Market, answer: Quote) -> str:
    option, trust = answer.option, answer.trust
    first, last = market.cpc.index[[0, -1]]
    currency = market.currency or "the report's currency"
    plan = f"{counted(option.clicks, 'click')} over the next {counted(option.days, 'day')}"
    costs = answer.budget[["low", "expected", "high"]]
    size = costs["expected"].max()  # sums in one table have the same decimals
    cost_table = [
        ["", "Low (5%)", "Expected", "High (95%)"],
        ["At auction", *(money(cost, size) for cost in costs.loc["auction"])],
        [
            "With a cap, fee included",
            *(money(cost, size) for cost in costs.loc["with_cap"]),
        ],
    ]
    lines = [
        f"{market.source}: {first:%Y-%m-%d} to {last:%Y-%m-%d}. Money is in {currency}.",
        *_keyword_lines(market, answer),
        "",
        f"How much can my costs move? {plan}:",
        *Table(cost_table).text(),
        "",
        "What is a cap worth? Its expected saving, with no margin for the seller:",
        f"  Never paying over the fixed CPC on those clicks: {_fee(answer.cap)}",
        *_wrap(
            f"The paper's option (all the clicks on the last day, on the {market.unit} that "
            f"saves most): {_fee(answer.forecast_fee)} under Forecast; "
            f"{_fee(answer.paper_fee)} under the paper's model."
        ),
        "",
        "Can I trust that?",
        *_wrap(f"{trust.text} {trust.cap_text}"),
        "",
        *_wrap(" ".join([*answer.notes, *market.notes]), indent=""),
        *_wrap(CAVEAT, indent=""),
    ]
    return "\n".join(map(printable, lines))


def _keyword_lines(market: Market, answer: Quote) -> list[str]:
    unit = market.unit.capitalize()
    shown = answer.keywords.head(_SHOWN_KEYWORDS)
    rows = [["Last CPC", "Fixed CPC", "Share of clicks", "Noise in daily moves", unit]]
    places = 2 if shown["last_cpc"].min() >= 0.1 else 4
    for keyword, last, fixed, share, noise in shown.itertuples():
        prices = f"{last:,.{places}f}", f"{fixed:,.{places}f}"
        rows.append([*prices, f"{share:.0%}", f"{noise:.0%}", keyword])
    lines = Table(rows).text()
    others = len(answer.keywords) - len(shown)
    if others:
        lines.append(f"  and {others:,} more, which --json lists")
    return lines


def _fee(estimate: Estimate | None) -> str:
    if estimate is None:
        return "not available"
    value = money(estimate.value)
    error = money(estimate.stderr, estimate.value)
    if not estimate.converged and estimate.stderr >= 0.1 * estimate.value:
        return f"about {value} (too seldom used to price well)"
    return f"{value} +/- {error}" if error.strip("0.") else value


def _wrap(text: str, indent: str = "  ") -> list[str]:
    return textwrap.wrap(text, 79, initial_indent=indent, subsequent_indent=indent)


def _as_json(market: Market, answer: Quote) -> str:
    fees = {"cap": answer.cap, "forecast": answer.forecast_fee, "paper": answer.paper_fee}
    content = {
        "clicks": answer.option.clicks,
        "days": answer.option.days,
        "keywords": answer.keywords.to_dict("index"),
        "cost": answer.budget.to_dict("index"),
        "fee": {name: fee and asdict(fee) for name, fee in fees.items()},
        "notes": [*answer.notes, *market.notes, CAVEAT],
    }
    return as_json(market, answer.trust, content)


def as_json(market: Market, trust: Trust, content: dict[str, Any]) -> str:
    """Return an answer, with its report and its backtest. What is not finite is null."""
    records = {"plan": trust.record, "spend": trust.spends, "clicks_bought": trust.clicks}
    backtest = {
        "verdict": trust.verdict,
        "text": trust.text,
        "cap_verdict": trust.cap_verdict,
        "cap_text": trust.cap_text,
        **{name: table.to_dict("index") for name, table in trust.scores.items()},
        **{
            name: each and each.summary().to_dict("index") for name, each in records.items()
        },
    }
    whole = {
        "report": market.source,
        "currency": market.currency,
        "unit": market.unit,
        "last_day": f"{market.cpc.index[-1]:%Y-%m-%d}",
        **content,
        "backtest": backtest,
    }
    # Python writes NaN and Infinity, which JSON lacks. Reading them back turns them into None.
    finite = json.loads(json.dumps(whole), parse_constant=lambda _: None)
    return json.dumps(finite, indent=2)

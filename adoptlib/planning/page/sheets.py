"""A budget as a workbook, with every row of every table. Its totals and what-if are formulas."""

from __future__ import annotations

import pandas as pd

from adoptlib._workbook import Formula, Input, workbook
from adoptlib.planning.figures import Figures
from adoptlib.planning.page import words
from adoptlib.planning.phrases import decimals

_RISK = "Where the risk is"
_SHEETS = {
    "Is a cap on click prices worth buying?": "Caps",
    "Jumps in prices": "Jumps in prices",
}
_FOUR = {
    "low": "Low (5%)",
    "median": "Median",
    "expected": "Expected",
    "high": "High (95%)",
}
_PAST = _FOUR | {
    "date": "Forecast on",
    "real": "What followed",
    "bill": "What followed",
    "naive": "Plain guess",
    "average_fee": "Whole-bill cap: fee",
    "average_payout": "Whole-bill cap: paid back",
    "fee": "Daily cap: fee",
    "payout": "Daily cap: paid back",
}
_FORMATS = {
    "Clicks": "#,##0",
    "Set at": "0%",
    "Share of risk": "0%",
    "Capped price": "#,##0.00##",
    "Expected price": "#,##0.00##",
    "Times usual": "0.00",
}


def excel(b: Figures) -> bytes:
    """Return the workbook's bytes."""
    sheets = {"Summary": _summary(b), "Forecast": _forecast(b)}
    if b.clicks:
        sheets |= {"What if": _what_if(b), _RISK: _keywords(b)}
    for section in words.sections(b):
        if section.heading in _SHEETS:
            sheets[_SHEETS[section.heading]] = section.table
    records = {"spend": b.trust.spends, "clicks": b.trust.clicks, "bills": b.trust.record}
    for name, record in records.items():
        if record:
            past = record.sales.filter(_PAST).rename(columns=_PAST)
            past.insert(0, "Forecast on", past.pop("Forecast on"))  # the date comes first
            sheets[f"Past {name}"] = past
    size = b.bill["naive"] / b.divisor
    money = f"#,##0.{'0' * decimals(size)}".rstrip(".")
    formats = {heading: money for table in sheets.values() for heading in table}
    return workbook(sheets, formats | _FORMATS)


def _summary(b: Figures) -> pd.DataFrame:
    answer, its_range = words.headline(b)
    rows = [("Answer", f"{answer}. {its_range}"), ("Period", words.title(b))]
    rows += [("Compare", fact) for fact in words.facts(b)]
    rows += [("Warning", caution) for caution in words.cautions(b)]
    rows += [(part.heading, " ".join(part.paragraphs)) for part in words.sections(b)]
    rows += [("Data", words.source(b)), *(("Note", note) for note in words.small_print(b))]
    return pd.DataFrame(rows, columns=["Item", "Answer"])


def _forecast(b: Figures) -> pd.DataFrame:
    """Return the forecasts as numbers, with the headline first."""
    rows = {
        "spend": ("Spend, if the account is run as it has been", b.spend),
        "clicks": ("Clicks that the sum buys", b.clicks_bought),
        "price": ("Cost of a click", b.bill / b.clicks if b.lead == "price" else None),
        "bill": (f"Bill for exactly {b.clicks:,.0f} clicks", b.bill),
    }
    ordered = [rows.pop(b.lead), *rows.values()]
    table = pd.DataFrame(
        {name: row[list(_FOUR)] for name, row in ordered if row is not None}
    )
    return table.T.rename(columns=_FOUR).reset_index(names="Forecast")


def _keywords(b: Figures) -> pd.DataFrame:
    """Return a row for each keyword, whose cost is its clicks times its price, and the totals."""
    rows = []
    for line, (name, row) in enumerate(b.keywords.iterrows(), start=2):
        price = row["expected"] / row["clicks"] if row["clicks"] else row["fixed_cpc"]
        cost = Formula(f"=B{line}*D{line}", row["expected"])
        rows.append([name, row["clicks"], row["fixed_cpc"], price, cost, row["risk_share"]])

    def total(letter: str, column: str) -> Formula:
        return Formula(
            f"=SUM({letter}2:{letter}{len(b.keywords) + 1})", b.keywords[column].sum()
        )

    sums = total("B", "clicks"), total("E", "expected"), total("F", "risk_share")
    rows.append(["Total", sums[0], None, None, sums[1], sums[2]])
    headings = ["Clicks", "Capped price", "Expected price", "Cost", "Share of risk"]
    return pd.DataFrame(rows, columns=[b.market.unit.capitalize(), *headings])


def _what_if(b: Figures) -> pd.DataFrame:
    """Return the plan's figures, beside the same for a number of clicks that the reader types."""
    cap = b.caps.loc["average", 1]
    typed = round(b.clicks) or 1
    figures = {
        "Expected bill": b.bill["expected"],
        "Low bill (5%)": b.bill["low"],
        "High bill (95%)": b.bill["high"],
        "Fee for a cap on the whole bill": cap["fee"],
        "Most paid with that cap, fee included": cap["most"],
        "Fee for a cap on each day's prices": b.caps.loc[("daily", 1), "fee"],
    }
    rows: list[list[object]] = [
        ["Clicks (type your own in the shaded cell)", b.clicks, Input(typed)]
    ]
    for line, (name, value) in enumerate(figures.items(), start=3):
        rows.append([name, value, Formula(f"=B{line}*$C$2/$B$2", value * typed / b.clicks)])
    rows.append(
        ["The mix of clicks, and their prices, are taken to stay the same.", None, None]
    )
    return pd.DataFrame(rows, columns=["What if", "As planned", "With your clicks"])

"""What a budget says, for a reader who has never heard of this library."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from adoptlib.backtest.record import RECENT
from adoptlib.data.market import counted
from adoptlib.planning.figures import Figures
from adoptlib.planning.phrases import day, money, period
from adoptlib.planning.trust import LEADS

_WORTHWHILE = 1 / 3  # of a bad month's overrun, that a cap must remove to be worth a look
_SKEWED = 0.1  # a mean that is this far from the median is given too
_CAPS = {"average": "The whole bill", "daily": "Each day's prices"}
_EVENTS = {"Break": "A lasting step", "Freak day": "One odd day"}


@dataclass(frozen=True)
class Section:
    """A part of the page below the headline."""

    heading: str
    paragraphs: list[str]
    table: pd.DataFrame = field(default_factory=pd.DataFrame)


def title(b: Figures) -> str:
    """Return the page's title, with the dates that the forecast covers."""
    simulated = ", on SIMULATED data" if b.market.simulated else ""
    return f"Budget for {period(b.term)} ({counted(b.days, 'day')}){simulated}"


def source(b: Figures) -> str:
    """Say where the figures come from."""
    m = b.market
    return (
        f"From {m.source or 'your report'}, {period(m.cpc.index)}. "
        f"Money is in {m.currency or 'the currency of the report'}."
    )


def headline(b: Figures) -> tuple[str, str]:
    """Return the answer in a few words, and the sentence that gives its range."""
    if b.lead == "spend" and b.spend is not None:
        if not b.spend["high"]:
            return "Expect to spend 0", "The ads don't run on these days."
        return (
            f"Expect to spend about {money(b.spend['median'])}",
            f"{_range(b.spend)}, if the account is run as it has been.{_skew(b.spend)}",
        )
    if b.clicks_bought is not None and b.money:
        low, median, _, high = b.clicks_bought
        return (
            f"Expect {money(b.money)} to buy about {median:,.0f} clicks",
            f"Nine times in ten it will buy {low:,.0f} to {high:,.0f}, if all of it is spent.",
        )
    if b.lead == "price":
        price = b.bill / b.clicks
        return (
            f"Expect a click to cost {money(price['expected'])}",
            f"{_range(price)}. That is the average over the period, with each {b.market.unit} "
            "counting equally. The report has no clicks, so it can't show what will be spent.",
        )
    return (
        f"Expect {b.clicks:,.0f} clicks to cost {money(b.bill['expected'])}",
        f"{_range(b.bill)}, if exactly that many are bought.",
    )


def facts(b: Figures) -> list[str]:
    """Return what a reader would check the headline against."""
    found = []
    if b.spent is not None and b.spend is not None:
        lately = b.spent.tail(RECENT)
        found.append(
            f"The last {len(lately)} days really cost {money(lately.sum())}. At that daily "
            f"rate, {counted(b.days, 'day')} would cost {money(b.days * lately.mean())}."
        )
    if b.cost_per_conversion is not None:
        found.append(f"A conversion cost {money(b.cost_per_conversion)} in those days.")
    if b.spend is not None and b.lead != "spend":
        low, _, high = _three(b.spend)
        found.append(
            f"Run as it has been, the account would spend about {money(b.spend['median'])} "
            f"({low} to {high})."
        )
    if b.chance_over is not None and b.money:
        found.append(
            f"The chance that it would pass {money(b.money)} is {_chance(b.chance_over)}."
        )
    if b.money and b.elasticity and b.elasticity >= 0.01:
        found.append(
            f"Spending 10% more has gone with clicks {1.1**b.elasticity - 1:.1%} dearer, and "
            "the forecast allows for that."
        )
    return found


def cautions(b: Figures) -> list[str]:
    """Return the warnings, after the verdict if that is a warning too."""
    verdict = [] if b.trust.verdict == "consistent" else [LEADS[b.trust.verdict]]
    return [*verdict, *b.warnings]


def small_print(b: Figures) -> list[str]:
    """Return the notes that are not warnings."""
    return [note for note in b.notes if note not in b.warnings]


def sections(b: Figures) -> list[Section]:
    """Return the parts below the headline. The last is the record."""
    found = [_cap(b), _bill(b), _jumps(b)] if b.clicks else []
    record = [*filter(None, [b.trust.text, b.trust.cap_text])]
    return [*filter(None, found), Section("How well has this forecast done?", record)]


def cap_advice(b: Figures) -> str:
    """Say whether a cap on the whole bill is worth buying."""
    fee, overrun, removed = b.cap_worth / b.divisor
    per = " a click" if b.lead == "price" else ""
    share = removed / overrun if overrun > 1e-9 * b.bill["naive"] / b.divisor else 0
    if share < _WORTHWHILE:
        advice = "Probably not"
    elif b.lead == "spend":
        advice = "It is worth asking for a quote"
    else:
        advice = "Only if the number of clicks is fixed"
    before, after = money(overrun), money(overrun - removed, overrun)
    effect = (
        f"cut that to {after}, or by {share:.0%}" if share >= 0.005 else "not lower that"
    )
    left = (
        "it would leave you the risk in the number of clicks, which no cap covers"
        if b.lead == "spend"
        else "it would not cover the risk of buying more clicks, which these figures leave out"
    )
    return (
        f"{advice}. A bad period, the worst in 20, costs {before}{per} more than an average "
        f"one. For a fee of {money(fee, overrun)}, a cap on the whole bill would {effect}; {left}."
    )


def _cap(b: Figures) -> Section:
    caps = (b.caps / b.divisor).replace(np.inf, np.nan).reset_index()
    table = pd.DataFrame(
        {
            "Cap on": caps["settle"].map(_CAPS),
            "Set at": caps["level"],
            "Fee": caps["fee"],
            "± error": caps["stderr"],
            "Most paid": caps["most"],
        }
    )
    at_recent = np.isclose(b.keywords["clicks"] @ b.keywords["fixed_cpc"], b.bill["naive"])
    prices = (
        "the last 28 days' average prices" if at_recent else "the prices that you chose"
    )
    clicks = "a click" if b.lead == "price" else f"{b.clicks:,.0f} clicks"
    text = (
        "A cap is insurance: for a fee, click prices above an agreed level are refunded. Here "
        f"100% is {prices}. The fees have no margin for a seller. The most paid is for {clicks}, "
        "with the fee."
    )
    if b.trust.cap_verdict in ("too low", "too high"):
        text += f" Take care: in the past such fees were {b.trust.cap_verdict}."
    return Section("Is a cap on click prices worth buying?", [cap_advice(b), text], table)


def _bill(b: Figures) -> Section:
    table = b.keywords.reset_index()
    table.columns = [
        b.market.unit.capitalize(),
        "Clicks",
        "Capped price",
        "Cost",
        "Share of risk",
    ]
    low, expected, high = _three(b.bill)
    text = (
        f"A cap is priced on a fixed {b.clicks:,.0f} clicks. Their bill is expected to be "
        f"{expected} ({low} to {high}), and would be {money(b.bill['naive'])} at the last 28 "
        f"days' prices. Such clicks were {int(100 * b.covered + 1e-6)}% of the report's spend "
        "in those days."
    )
    if b.lead == "spend":
        text += " Unlike the headline, this allows for no season and no change in clicks."
    if b.lead == "clicks":
        text += " A cap is priced as if the size of the budget did not move prices."
    if b.lead == "price":
        table["Cost"] /= table.pop("Clicks")
        text = "Each one's expected cost for a click, and its share of the risk in the average."
    return Section("Where the risk in prices is", [text], table)


def _jumps(b: Figures) -> Section | None:
    if b.events.empty:
        return None
    table = pd.DataFrame(
        {
            b.market.unit.capitalize(): b.events["keyword"].fillna("(all together)"),
            "Date": b.events["date"].map(day),
            "Kind": b.events["event"].map(_EVENTS),
            "Times usual": b.events["factor"],
        }
    )
    text = (
        "In the last six months. The forecast may take a few weeks to catch up with a step."
    )
    return Section("Jumps in prices", [text], table)


def _three(forecast: pd.Series) -> list[str]:
    return [
        money(forecast[key], forecast["expected"]) for key in ("low", "expected", "high")
    ]


def _range(forecast: pd.Series) -> str:
    low, _, high = _three(forecast)
    return f"Nine times in ten it will be {low} to {high}"


def _skew(spend: pd.Series) -> str:
    """Give the mean too, if the chance of a very large sum pulls it far from the median."""
    if abs(spend["expected"] / spend["median"] - 1) < _SKEWED:
        return ""
    mean = money(spend["expected"])
    return f" Allowing for the chance of a much larger sum, the average is {mean}."


def _chance(share: float) -> str:
    """Spell a chance. The forecast's far tails have not been tested, so don't quote them."""
    if share < 0.05:
        return "under 5%"
    return "over 95%" if share > 0.95 else f"{share:.0%}"

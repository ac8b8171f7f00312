"""Whether to trust an answer: make it again on past dates, and see what followed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from adoptlib._checks import Array
from adoptlib.backtest import Bills, Spends, billing, sales, spending
from adoptlib.data.market import Market, counted, part
from adoptlib.models import Forecast, volume
from adoptlib.models.spend import SpendModel
from adoptlib.models.volume import WEEK
from adoptlib.planning import purchase
from adoptlib.planning.purchase import Purchase

Rule = float | Callable[[pd.DataFrame], pd.Series]

_MOST_SALES = 104  # two years
_PRICES = 4e6  # simulated for each past date, within these numbers of paths
_FEWEST_PATHS, _MOST_PATHS = 100, 400
_ENOUGH_TERMS = 6  # in a record, for it to have been able to show a fault
_SURE = 0.95  # the confidence that condemning a forecast needs, as it faces two tests
_SLIGHT_BIAS = 0.02  # is forgiven, however sure
_POOR_COVERAGE = 0.8
_FAR = 1.5  # payouts must be this far from fees, and surely so, to condemn them

LEADS = {
    "untested": "This forecast is untested, so treat it as rough.",
    "inconclusive": "This forecast's past record is too short or too mixed to judge it by.",
    "consistent": "Past ranges for this account held up, though that is no promise.",
    "too low": "Take care: past forecasts for this account were too low.",
    "too high": "Take care: past forecasts for this account were too high.",
    "too narrow": "Take care: past ranges for this account were too narrow.",
}
_CAP_LEADS = {
    "untested": "",
    "inconclusive": "The past can't pin the caps' fees down.",
    "consistent": "Nothing shows the caps' fees to be far out.",
    "too low": "The caps' fees have been too low.",
    "too high": "The caps' fees have been too high.",
}


@dataclass(frozen=True)
class Trust:
    """An answer's record on the report's own past, and what to make of it.

    Attributes
    ----------
    verdict, text
        Of the number that leads the answer: one of the keys of `LEADS`, and the evidence.
    cap_verdict, cap_text
        The same for the caps' fees, which are never "too narrow".
    record, spends, clicks
        The backtests of the bill and its caps, of spend, and of the clicks that money buys.
        Each is None if it was not run, or if there was no past date to run it on.
    scores
        In a quote, the scores of the paper's option.
    """

    verdict: str
    text: str
    cap_verdict: str = "untested"
    cap_text: str = ""
    record: Bills | None = None
    spends: Spends | None = None
    clicks: Spends | None = None
    scores: dict[str, pd.DataFrame] = field(default_factory=dict)


def of_bill(plan: Purchase, seed: int, rule: Rule | None = None) -> Trust:
    """Judge a plan's bill and caps. ``rule`` sets past fixed CPCs, as in `backtest.bills`."""
    try:
        record = _replay(plan, _same_levels(plan) if rule is None else rule, seed)
    except ValueError as error:
        return _untested(error)
    return Trust(*verdict(record), *cap_verdict(record), record)


def with_spend(trust: Trust, market: Market, model: SpendModel, lead: str) -> Trust:
    """Add the record of spend. If spend or the clicks that it buys ``lead``, judge that."""
    try:
        spends = spending.replay_spend(market, model, _rows(market, model.days), WEEK)
        trust = replace(trust, spends=spends)
        if lead == "clicks":
            clicks = spending.replay_clicks(market, model, _rows(market, model.days), WEEK)
            trust = replace(trust, clicks=clicks)
        word, text = verdict(trust.clicks or spends)
    except ValueError as error:
        word, text = "untested", _untested(error).text
    return trust if lead == "bill" else replace(trust, verdict=word, text=text)


def verdict(record: Bills | Spends) -> tuple[str, str]:
    """Test a forecast's bias and its range's coverage. Return the verdict and the evidence."""
    scores = record.summary(_SURE)
    bias, coverage = scores.loc["bias"], scores.loc["coverage"]
    if bias["high"] < 1 and bias["value"] < 1 - _SLIGHT_BIAS:
        word = "too low"
    elif bias["low"] > 1 and bias["value"] > 1 + _SLIGHT_BIAS:
        word = "too high"
    elif coverage["high"] < 0.9 and coverage["value"] < _POOR_COVERAGE:
        word = "too narrow"
    elif _is_long(record) and coverage["value"] >= _POOR_COVERAGE:
        word = "consistent"
    else:
        word = "inconclusive"
    return word, f"{LEADS[word]} {_evidence(record, bias['value'], coverage['value'])}"


def _evidence(record: Bills | Spends, bias: float, coverage: float) -> str:
    past = record.sales
    # Score the figure that the page shows: a bill's mean, and the median of anything else.
    shown, real = ("expected", "bill") if isinstance(record, Bills) else ("median", "real")
    misses = np.log(past[[shown, "naive"]].div(past[real], axis=0)).abs()
    ours, plain = np.expm1(misses.mean())
    lean = bias - 1
    side = f"{abs(lean):.1%} too {'high' if lean > 0 else 'low'}"
    text = (
        f"We made it again from {counted(len(past), 'past date')}. What "
        f"followed was within the range {coverage:.0%} of the time, against an aim of "
        f"90%. Overall the forecasts were {side if abs(lean) >= 0.001 else 'on the mark'}. "
        f"Each was typically out by {ours:.1%}, and a plain guess from the last 28 days by "
        f"{plain:.1%}."
    )
    if round(plain, 3) < round(ours, 3):
        text += " So the plain guess did better."
    return text


def cap_verdict(record: Bills) -> tuple[str, str]:
    """Set each cap's payouts against its fees. A fault in either is the verdict."""
    scores = record.summary()
    totals = record.sales.drop(columns="date").sum()
    words, evidence = [], []
    for prefix, name in (("average_", "the whole bill"), ("", "each day's prices")):
        if totals[[f"{prefix}fee", f"{prefix}payout"]].max() < 1e-3 * totals["bill"]:
            evidence.append(f"A cap on {name} was worth too little to judge.")
            continue
        value, low, high = scores.loc[f"{prefix}loss_ratio"]
        words.append(_fee_verdict(value, low, high, _is_long(record)))
        ends = "" if np.isnan(low) else f" (90% interval {low:.2f} to {high:.2f})"
        times = f"{value:.2f} times its fees{ends}" if np.isfinite(value) else "for no fee"
        evidence.append(f"A cap on {name} paid back {times}.")
    by_weight = ("too low", "too high", "consistent")
    word = next((each for each in by_weight if each in words), "inconclusive")
    return word, " ".join([_CAP_LEADS[word], *evidence])


def _fee_verdict(ratio: float, low: float, high: float, is_long: bool) -> str:
    if low > 1 and ratio > _FAR:
        return "too low"
    if high < 1 and ratio < 1 / _FAR:
        return "too high"
    return "consistent" if is_long and low >= 0.5 and high <= 2 else "inconclusive"


def _is_long(record: Bills | Spends) -> bool:
    return len(record.sales) >= max(_ENOUGH_TERMS * record.block, 13)  # and three months


def _untested(reason: ValueError) -> Trust:
    return Trust("untested", f"Untested: {reason}. Treat these figures as rough.")


def _rows(market: Market, days: int) -> Iterable[int]:
    """Return the rows to forecast from: weekly, on the weekday of the report's last day."""
    last = len(market.cpc) - 1
    weeks_back = min((last - sales.START) // WEEK, _MOST_SALES - 1 + math.ceil(days / WEEK))
    start = last - WEEK * weeks_back
    if weeks_back * WEEK < days:  # no such weekday leaves room for a term
        start = sales.START
    return sales.rows(market, days, start, WEEK)


def _same_levels(plan: Purchase) -> Rule:
    """Return a rule that keeps each fixed CPC in the same ratio to its recent mean."""
    levels = (plan.fixed_cpc / plan.usual_cpc).reindex(
        plan.market.cpc.columns, fill_value=1
    )
    if (levels == 1).all():
        return 1
    return lambda past: levels * billing.mean_cpc(plan.market, len(past) - 1)


def _replay(plan: Purchase, rule: Rule, seed: int) -> Bills:
    """Make the plan on past dates, with the clicks that the account was buying then."""
    market = plan.market
    days = len(plan.daily)
    own = part(market, keywords=plan.series)
    at = market.cpc.columns.get_indexer(plan.series)
    priced = own.cpc.notna().to_numpy()

    def plan_on(row: int) -> Array:
        modelled = purchase.well_priced(priced[: row + 1])
        week = np.where(modelled, purchase.next_week(own, row), 0)
        clicks = np.zeros((days, market.cpc.shape[1]))
        clicks[:, at] = volume.over_term(week, days)
        return clicks

    paths = int(np.clip(_PRICES / (days * len(at)), _FEWEST_PATHS, _MOST_PATHS))
    fit = sales.fitter(market, Forecast)
    rows = _rows(market, days)
    return billing.replay(market, fit, plan_on, rows, days, WEEK, rule, paths, seed)

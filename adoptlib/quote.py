"""An analyst's three questions, answered from their own report.

How much can my costs move, what is a cap worth, and can I trust that? Internal: it backs
``adoptlib quote`` and chapter 13.
"""

from __future__ import annotations

import difflib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from adoptlib import _checks, backtest
from adoptlib._checks import DAYS_PER_YEAR, MAX_DAYS
from adoptlib.backtest.sales import EVERY, START
from adoptlib.contract import MONTH, RATE, AdOption
from adoptlib.data import Market
from adoptlib.data.market import plural
from adoptlib.data.reports.rows import clean_keyword
from adoptlib.models import GBM, Forecast
from adoptlib.models.base import Gate
from adoptlib.models.history import MIN_PRICES, STALE_DAYS
from adoptlib.pricing import Estimate, price

CAVEAT = (
    "Your own CPC depends on your bids and ads, so it is not a market price. This is a "
    "valuation, not an offer from any platform."
)

_DEFAULT_KEYWORDS = 5
_RECENT_DAYS = 28
_TESTED_KEYWORDS = 30
_TESTED_DAYS = 800


@dataclass(frozen=True)
class Trust:
    """A backtest of both models on the report's own past, and what to make of it.

    ``verdict`` is "untested", "inconclusive", "consistent", "too low" or "too high".
    """

    verdict: str
    text: str
    scores: dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Quote:
    """The answers for a plan: the option's clicks, spread evenly over its days.

    Attributes
    ----------
    keywords
        A row each: ``last_cpc``, ``fixed_cpc``, ``click_share`` and ``noise_share``.
    outcomes
        The plan's simulated cost at ``auction`` and ``with_cap``, the cap's fee included.
    cap
        The expected discounted saving from paying at most the fixed CPC on the plan's clicks.
    forecast_fee, paper_fee
        The fee for the paper's option, under `Forecast` and under GBM. The second is None
        if the last 31 days are too thin, and ``notes`` then says so.
    """

    option: AdOption
    keywords: pd.DataFrame
    outcomes: pd.DataFrame
    cap: Estimate
    forecast_fee: Estimate
    paper_fee: Estimate | None
    trust: Trust
    notes: tuple[str, ...]

    @property
    def budget(self) -> pd.DataFrame:
        """The ``low`` (5%), ``expected`` and ``high`` (95%) cost, with and without the cap."""
        costs = self.outcomes
        columns = {"low": costs.quantile(0.05), "expected": costs.mean()}
        return pd.DataFrame(columns | {"high": costs.quantile(0.95), "stderr": costs.sem()})


def quote(
    market: Market,
    clicks: int,
    days: int,
    keywords: Sequence[str] | None = None,
    fixed_cpc: Sequence[float] | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda step: None,
) -> Quote:
    """Quote for ``keywords``, by default the five busiest, at their last CPCs by default."""
    days = _checks.whole("days", days, 1, MAX_DAYS)
    if fixed_cpc is not None and keywords is None and market.cpc.shape[1] > 1:
        raise ValueError("fixed CPCs need keywords, to say which is which")
    progress("Fitting the model")
    if (most := market.cpc.count().max()) < MIN_PRICES:
        raise ValueError(
            f"the report is too short: each {market.unit} needs {MIN_PRICES} days with a price, "
            f"and none has more than {most}. Export a longer period, ideally a year"
        )
    enough = market.cpc.loc[:, market.cpc.count() >= MIN_PRICES]
    if not enough.tail(STALE_DAYS).count().any():
        raise ValueError(
            f"the report runs to {enough.index[-1]:%Y-%m-%d}, but no {market.unit} with "
            f"enough prices has one after {enough.last_valid_index():%Y-%m-%d}. Export a "
            "period that ends while the ads ran"
        )
    everything = Forecast.fit(market.cpc, market.clicks)
    ranked = _busiest(market, everything.keywords)
    chosen = (
        ranked[:_DEFAULT_KEYWORDS] if keywords is None else _named(keywords, everything)
    )
    model = everything.select(chosen)
    fixed = _checks.aligned(
        "fixed_cpc", model.spot if fixed_cpc is None else fixed_cpc, chosen
    )
    option = AdOption(fixed, days, clicks)
    notes = []
    if keywords is None and len(ranked) > len(chosen):
        notes.append(
            f"These are the {len(chosen)} busiest of {len(ranked):,} usable {plural(market.unit)}."
        )
    if keywords is None:
        notes += [
            f"Left out {keyword!r}: it has {everything.excluded[keyword]}."
            for keyword in _busiest(market, list(market.cpc))[:_DEFAULT_KEYWORDS]
            if keyword in everything.excluded
        ]
    if not 14 <= days <= 62:
        notes.append("The model has been scored only on terms of about a month.")

    progress("Simulating costs")
    mix = pd.Series(1.0, chosen)
    if market.clicks is not None and market.clicks[chosen].tail(_RECENT_DAYS).sum().any():
        mix = market.clicks[chosen].tail(_RECENT_DAYS).sum()
    mix /= mix.sum()
    outcomes, cap = _plan(model, option, mix, seed)
    if outcomes["auction"].mean() > 1.2 * outcomes["auction"].median():
        notes.append(
            "These CPCs are wild: the fees rest on rare, huge rises, and may be far out."
        )
    forecast_fee = price(option, model, RATE, rtol=0.01, seed=seed)
    try:
        paper_fee = price(option, GBM.fit(market.cpc[chosen].tail(MONTH)), RATE, seed=seed)
    except ValueError:
        paper_fee = None
        notes.append(
            f"The paper's model needs 10 prices per {market.unit} in the last 31 days."
        )

    notes += _price_notes(market.cpc[chosen].tail(_RECENT_DAYS), fixed_cpc is None)
    if days > 62:
        notes.append(f"Fees are paid now, so they are discounted at {RATE:.0%} a year.")

    progress("Backtesting on your history")
    tested = list(dict.fromkeys([*chosen, *ranked]))[:_TESTED_KEYWORDS]
    table = pd.DataFrame({"last_cpc": model.spot, "fixed_cpc": fixed, "click_share": mix})
    table["noise_share"] = model.parameters["noise_share"]
    trust = _trust(market, tested, days, seed)
    return Quote(option, table, outcomes, cap, forecast_fee, paper_fee, trust, tuple(notes))


def _busiest(market: Market, usable: list[Hashable]) -> list[Hashable]:
    """Rank keywords by recent clicks or, without those, by how often the price was new."""
    recent = market.cpc[usable].tail(_RECENT_DAYS)
    traffic = (
        recent.nunique()
        if market.clicks is None
        else market.clicks.loc[recent.index, usable].sum()
    )
    return list(traffic.sort_values(ascending=False, kind="stable").index)


def _price_notes(recent: pd.DataFrame, fixed_at_last: bool) -> list[str]:
    """Warn of prices that never move, and of a freak last price taken as the fixed CPC."""
    notes = []
    if flat := list(recent.columns[(recent.std() < 1e-9 * recent.mean())]):
        notes.append(
            f"The CPC of {_checks.listing(flat)} has not moved lately, so its range and "
            "fees rest on older prices, other series and the model's assumptions."
        )
    ratio = recent.ffill().iloc[-1] / recent.median()
    if fixed_at_last and (odd := list(ratio.index[~ratio.between(2 / 3, 3 / 2)])):
        notes.append(
            f"The last CPC of {_checks.listing(odd)} is far from its recent median, so "
            "consider naming your own fixed CPC."
        )
    return notes


def _named(keywords: Sequence[str], model: Forecast) -> list[Hashable]:
    """Find the keywords as the report's reader would have spelled them."""
    known = {str(keyword) for keyword in (*model.keywords, *model.excluded)}
    found: list[Hashable] = []
    for typed in [keywords] if isinstance(keywords, str) else keywords:
        keyword = typed if typed in known else clean_keyword(typed)
        if keyword in model.excluded:
            raise ValueError(
                f"{keyword!r} can't be quoted: it has {model.excluded[keyword]}"
            )
        if keyword not in known:
            close = difflib.get_close_matches(keyword, known)
            # A phrase typed without quotation marks arrives as its words.
            phrases = sorted(
                k for k in known if f" {k} " in f" {' '.join(keywords).lower()} "
            )
            if split := [k for k in phrases if keyword in k.split()]:
                raise ValueError(f'put a keyword of several words in quotes: "{split[0]}"')
            hint = "did you mean" if close else "it has"
            raise ValueError(
                f"the report has no keyword {typed!r}; {hint} "
                f"{_checks.listing(close or model.keywords)}{'?' * bool(close)}"
            )
        found.append(keyword)
    return found


def _plan(
    model: Forecast, option: AdOption, mix: pd.Series, seed: int
) -> tuple[pd.DataFrame, Estimate]:
    """Simulate buying the same clicks every day, at auction and under a cap."""
    daily = option.clicks / option.days * mix.to_numpy()
    discount = np.exp(-RATE * np.arange(1, option.days + 1) / DAYS_PER_YEAR)
    paths = int(np.clip(3e7 / (option.days * len(mix)), 200, 20_000))
    parts = []
    for cpc in Gate(model, model.keywords).paths(option.days, paths, seed):
        saved = (cpc[:, 1:] - option.fixed_cpc.to_numpy()).clip(0) @ daily
        parts.append(
            [(cpc[:, 1:] @ daily).sum(axis=1), saved.sum(axis=1), saved @ discount]
        )
    auction, saving, worth = np.hstack(parts)
    paid = np.count_nonzero(worth)
    error = float(stats.sem(worth)) if paid else np.inf
    cap = Estimate(float(worth.mean()), error, "monte-carlo", converged=bool(paid >= 30))
    return pd.DataFrame({"auction": auction, "with_cap": auction - saving + cap.value}), cap


def _trust(market: Market, keywords: list[Hashable], days: int, seed: int) -> Trust:
    """Backtest one-keyword options of the same term, on the last two years or so."""
    rows = _TESTED_DAYS + days
    counts = None if market.clicks is None else market.clicks[keywords].tail(rows)
    past = Market(market.cpc[keywords].tail(rows), counts)
    options: dict[str, Any] = {
        "days": days,
        "min_prices": MIN_PRICES,
        "rate": RATE,
        "seed": seed,
    }
    # Sales are weekly, so put them on the weekday that has the most prices.
    priced = past.cpc.count(axis=1)
    options["start"] = max(
        range(START, START + EVERY),
        key=lambda row: priced.iloc[row::7].sum() * (len(priced) > row + days),
    )
    try:
        tests = {"forecast": backtest.run(past, Forecast, **options)}
        tests["paper"] = backtest.run(past, GBM, **options)
    except ValueError as error:
        return Trust("untested", f"Untested: {error}. Treat these figures as rough.", {})
    scores = {name: test.summary() for name, test in tests.items()}
    value, low, high = scores["forecast"].loc["loss_ratio"]
    settled = tests["forecast"].settled
    record = (
        f"On {len(settled):,} past one-{market.unit} options from "
        f"{settled['date'].nunique()} dates, "
        f"Forecast's 90% ranges held {scores['forecast'].loc['coverage', 'value']:.0%} of the time"
    )
    if np.isnan(low):
        text = f"Too little history to tell. {record}. Treat these figures as rough."
        return Trust("inconclusive", text, scores)
    if settled["date"].nunique() < 6 * tests["forecast"].block:
        verdict, lead = (
            "inconclusive",
            "Too few months to be sure, whatever the interval says.",
        )
    elif low > 1:
        verdict, lead = "too low", "No: its fees have been too low."
    elif high < 1:
        verdict, lead = "too high", "No: its fees have been too high."
    elif low < 0.5 or high > 2:
        verdict, lead = (
            "inconclusive",
            "Only roughly: the fees could be out by half or more.",
        )
    else:
        verdict, lead = "consistent", "The record fits, though a calm past proves little."
    paper = scores["paper"].loc["loss_ratio", "value"]
    text = (
        f"{lead} {record}, and payouts were {value:.2f} times its fees (90% interval "
        f"{low:.2f} to {high:.2f})."
    )
    if np.isfinite(paper):
        text += f" They were {paper:.2f} times the paper's fees."
    return Trust(verdict, text, scores)

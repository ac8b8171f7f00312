"""An analyst's three questions, answered from their own report.

How much can my costs move, what is a cap worth, and can I trust that? Internal: it backs
``adoptlib quote``.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from adoptlib import _checks, backtest
from adoptlib._checks import MAX_DAYS
from adoptlib.backtest.billing import RECENT
from adoptlib.backtest.sales import EVERY, START
from adoptlib.contract import MONTH, RATE, AdOption
from adoptlib.data import Market
from adoptlib.data.market import plural
from adoptlib.models import GBM, Forecast
from adoptlib.models.history import MIN_PRICES
from adoptlib.planning import account, outlook
from adoptlib.pricing import Estimate, price

_DEFAULT_KEYWORDS = 5
_TESTED_KEYWORDS = 30
_TESTED_DAYS = 800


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
    trust: outlook.Trust
    notes: tuple[str, ...]

    @property
    def budget(self) -> pd.DataFrame:
        """The ``low`` (5%), ``expected`` and ``high`` (95%) cost, with and without the cap."""
        return outlook.spread(self.outcomes)


def quote(
    market: Market,
    clicks: int,
    days: int,
    keywords: Sequence[str] | None = None,
    fixed_cpc: Sequence[float] | None = None,
    seed: int = 0,
) -> Quote:
    """Quote for ``keywords``, by default the five busiest, at their last CPCs by default."""
    days = _checks.whole("days", days, 1, MAX_DAYS)
    if fixed_cpc is not None and keywords is None and market.cpc.shape[1] > 1:
        raise ValueError("fixed CPCs need keywords, to say which is which")
    account.refuse_unusable(market.cpc, market.unit)
    everything = Forecast.fit(market.cpc, market.clicks)
    ranked = _busiest(market, everything.keywords)
    chosen: Any = (
        ranked[:_DEFAULT_KEYWORDS] if keywords is None else account.named(keywords, market)
    )
    for keyword in everything.excluded.keys() & chosen:
        raise ValueError(
            f"{keyword!r} can't be quoted: it has {everything.excluded[keyword]}"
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
    if not 7 <= days <= 90:
        notes.append("The model has been scored only on terms of 7 to 90 days.")

    mix = pd.Series(1.0, chosen)
    if market.clicks is not None and market.clicks[chosen].tail(RECENT).sum().any():
        mix = market.clicks[chosen].tail(RECENT).sum()
    mix /= mix.sum()
    daily = pd.DataFrame([option.clicks / days * mix] * days)
    bills, caps, capped = outlook.simulate(model, daily, fixed, [1], seed)
    cap = outlook.fee(caps, "daily")
    outcomes = pd.DataFrame({"auction": bills.sum(axis=1), "with_cap": capped})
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

    notes += _price_notes(market.cpc[chosen].tail(RECENT), fixed_cpc is None)
    if days > 62:
        notes.append(f"Fees are paid now, so they are discounted at {RATE:.0%} a year.")

    tested = list(dict.fromkeys([*chosen, *ranked]))[:_TESTED_KEYWORDS]
    table = pd.DataFrame({"last_cpc": model.spot, "fixed_cpc": fixed, "click_share": mix})
    table["noise_share"] = model.parameters["noise_share"]
    level = fixed / market.cpc[chosen].tail(RECENT).mean()

    def rule(cpc: pd.DataFrame) -> pd.Series:
        """Return the fixed CPCs that this plan would have had."""
        recent = cpc[chosen].tail(RECENT)
        return recent.ffill().iloc[-1] if fixed_cpc is None else level * recent.mean()

    trust = outlook.judge(market, chosen, days, fixed_cpc=rule, seed=seed)
    trust = replace(trust, scores=_option_scores(market, tested, days, seed))
    return Quote(option, table, outcomes, cap, forecast_fee, paper_fee, trust, tuple(notes))


def _busiest(market: Market, usable: list[Hashable]) -> list[Hashable]:
    """Rank keywords by recent clicks or, without those, by how often the price was new."""
    recent = market.cpc[usable].tail(RECENT)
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


def _option_scores(market: Market, keywords: list[Hashable], days: int, seed: int) -> dict:
    """Backtest one-keyword options of the same term, on the last two years or so."""
    rows = _TESTED_DAYS + days
    counts = None if market.clicks is None else market.clicks[keywords].tail(rows)
    past = Market(market.cpc[keywords].tail(rows), counts)
    # Sales are weekly, so put them on the weekday that has the most prices.
    priced, firsts = past.cpc.count(axis=1), range(START, START + EVERY)
    start = max(firsts, key=lambda at: priced.iloc[at::7].sum() * (len(priced) > at + days))
    test = partial(
        backtest.run, past, days=days, start=start, min_prices=MIN_PRICES, seed=seed
    )
    try:
        return {"forecast": test(Forecast).summary(), "paper": test(GBM).summary()}
    except ValueError:
        return {}

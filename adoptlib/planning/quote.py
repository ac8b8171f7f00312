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
from adoptlib.backtest.record import RECENT
from adoptlib.backtest.sales import EVERY, START
from adoptlib.contract import MONTH, RATE, AdOption
from adoptlib.data import Market
from adoptlib.data.market import plural
from adoptlib.models import GBM, Forecast
from adoptlib.models.history import MIN_PRICES
from adoptlib.planning import account, alerts, outlook, purchase, trust
from adoptlib.planning.trust import Trust
from adoptlib.pricing import Estimate, price

_DEFAULT_KEYWORDS = 5
_TESTED_KEYWORDS, _TESTED_DAYS = 30, 800  # so that the option's backtest takes seconds
_WILD = 1.2  # the mean bill over the median one


@dataclass(frozen=True)
class Quote:
    """The answers for a plan: the option's clicks, bought as `budget` would buy them.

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
    days = _checks.term(days)
    if fixed_cpc is not None and keywords is None and market.cpc.shape[1] > 1:
        raise ValueError("fixed CPCs need keywords, to say which is which")
    account.refuse_unusable(market.cpc, market.unit)
    unfit = account.unfit(market)
    ranked = _busiest(market, [keyword for keyword in market.cpc if keyword not in unfit])
    chosen: Any = (
        ranked[:_DEFAULT_KEYWORDS] if keywords is None else account.named(keywords, market)
    )
    account.refuse_unfit(market, chosen)

    def last_cpcs(past: pd.DataFrame) -> pd.Series:
        return past[chosen].tail(RECENT).ffill().iloc[-1]

    fixed = last_cpcs(market.cpc) if fixed_cpc is None else fixed_cpc
    option = AdOption(_checks.aligned("fixed_cpc", fixed, chosen), days, clicks)
    plan = purchase.plan(market, chosen, days, option.clicks, option.fixed_cpc)
    future = outlook.simulate(plan, [1], seed)
    model = plan.model.select(chosen)
    table = pd.DataFrame(
        {
            "last_cpc": model.spot,
            "fixed_cpc": option.fixed_cpc,
            "click_share": plan.clicks[chosen] / option.clicks,
            "noise_share": model.parameters["noise_share"],
        }
    )

    notes = [] if keywords is not None else _choice_notes(market, len(ranked), unfit)
    notes += alerts.of_term(days)
    notes += _if_wild(future.outcomes["auction"])
    try:
        paper_fee = price(option, GBM.fit(market.cpc[chosen].tail(MONTH)), RATE, seed=seed)
    except ValueError:
        paper_fee = None
        notes.append(
            f"The paper's model needs 10 prices per {market.unit} in the last 31 days."
        )
    notes += _price_notes(market.cpc[chosen].tail(RECENT), fixed_cpc is None)
    if days > 2 * MONTH:
        notes.append(f"Fees are paid now, so they are discounted at {RATE:.0%} a year.")

    record = trust.of_bill(plan, seed, last_cpcs if fixed_cpc is None else None)
    tested = list(dict.fromkeys([*chosen, *ranked]))[:_TESTED_KEYWORDS]
    return Quote(
        option=option,
        keywords=table,
        outcomes=future.outcomes,
        cap=outlook.fee(future.caps, "daily"),
        forecast_fee=price(option, model, RATE, rtol=0.01, seed=seed),
        paper_fee=paper_fee,
        trust=replace(record, scores=_option_scores(market, tested, days, seed)),
        notes=tuple(notes),
    )


def _choice_notes(market: Market, usable: int, unfit: dict[Hashable, str]) -> list[str]:
    """Say how the default keywords were chosen, and name any busy one that was passed over."""
    notes = []
    if usable > _DEFAULT_KEYWORDS:
        notes.append(
            f"These are the {_DEFAULT_KEYWORDS} busiest of {usable:,} usable "
            f"{plural(market.unit)}."
        )
    for keyword in _busiest(market, list(market.cpc))[:_DEFAULT_KEYWORDS]:
        if keyword in unfit:
            notes.append(f"Left out {keyword!r}: it has {unfit[keyword]}.")
    return notes


def _busiest(market: Market, usable: list[Hashable]) -> list[Hashable]:
    """Rank keywords by recent clicks or, without those, by how often the price was new."""
    recent = market.cpc[usable].tail(RECENT)
    traffic = (
        recent.nunique()
        if market.clicks is None
        else market.clicks.loc[recent.index, usable].sum()
    )
    return list(traffic.sort_values(ascending=False, kind="stable").index)


def _if_wild(bills: pd.Series) -> list[str]:
    if bills.mean() <= _WILD * bills.median():
        return []
    return ["These CPCs are wild: the fees rest on rare, huge rises, and may be far out."]


def _price_notes(recent: pd.DataFrame, fixed_at_last: bool) -> list[str]:
    """Warn of prices that never move, and of a freak last price taken as the fixed CPC."""
    notes = []
    flat = recent.columns[recent.std() < 1e-9 * recent.mean()]
    if len(flat):
        notes.append(
            f"The CPC of {_checks.listing(flat)} has not moved lately, so its range and "
            "fees rest on older prices, other series and the model's assumptions."
        )
    ratio = recent.ffill().iloc[-1] / recent.median()
    odd = list(ratio.index[~ratio.between(2 / 3, 3 / 2)])
    if fixed_at_last and odd:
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
    priced = past.cpc.count(axis=1)
    firsts = [row for row in range(START, START + EVERY) if row + days < len(priced)]
    start = max(firsts, key=lambda row: priced.iloc[row::EVERY].sum(), default=START)
    test = partial(
        backtest.run, past, days=days, start=start, min_prices=MIN_PRICES, seed=seed
    )
    try:
        return {"forecast": test(Forecast).summary(), "paper": test(GBM).summary()}
    except ValueError:
        return {}

"""An account made ready for a plan: its keywords, its thin ones pooled, and its odd days."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib.backtest.billing import RECENT, usual
from adoptlib.data.market import Market, plural
from adoptlib.data.reports.rows import clean_keyword
from adoptlib.models import Forecast
from adoptlib.models.breaks import price_index
from adoptlib.models.history import MIN_PRICES, STALE_DAYS

_NEWS = 182  # days back in which a break or a freak day is named


def refuse_unusable(cpc: pd.DataFrame, unit: str) -> None:
    """Say why no forecast can be made from these prices, if none can, and what to do."""
    if (most := cpc.count().max()) < MIN_PRICES:
        raise ValueError(
            f"the report is too short: each {unit} needs {MIN_PRICES} days with a price, and "
            f"none has more than {most}. Export a longer period, ideally a year"
        )
    enough = cpc.loc[:, cpc.count() >= MIN_PRICES]
    if not enough.tail(STALE_DAYS).count().any():
        raise ValueError(
            f"the report runs to {enough.index[-1]:%Y-%m-%d}, but no {unit} with enough prices "
            f"has one after {enough.last_valid_index():%Y-%m-%d}. Export a period that ends "
            "while the ads ran"
        )


def named(keywords: Sequence[str], market: Market) -> list[str]:
    """Find the keywords as the report's reader would have spelled them."""
    typed, known = list(map(str, _checks.labels("keywords", keywords))), list(market.cpc)
    found = [word if word in market.cpc else clean_keyword(word) for word in typed]
    for word, keyword in zip(typed, found, strict=True):
        if keyword not in market.cpc:
            # A phrase typed without quotation marks arrives as its words.
            phrases = sorted(k for k in known if f" {k} " in f" {' '.join(typed).lower()} ")
            if split := [k for k in phrases if keyword in k.split()]:
                raise ValueError(f'put a name of several words in quotes: "{split[0]}"')
            close = difflib.get_close_matches(keyword, known)
            hint = f"did you mean {_checks.listing(close)}?" if close else ""
            raise ValueError(
                f"the report has no {market.unit} {word!r}; "
                + (hint or f"it has {_checks.listing(known)}")
            )
    return list(_checks.labels("keywords", found))


def _counts(market: Market) -> pd.DataFrame:
    return market.cpc.notna() * (1.0 if market.clicks is None else market.clicks.fillna(0))


def _recent(market: Market) -> pd.DataFrame:
    found = usual(market, len(market.cpc) - 1)
    columns = dict(zip(("clicks", "cpc", "steady"), found, strict=True))
    return pd.DataFrame(columns, market.cpc.columns)


def pooled(
    market: Market, wanted: list[str]
) -> tuple[Market, pd.DataFrame, float, list[str]]:
    """Merge those of ``wanted`` that are too thin to model into one series.

    Return the new market, the daily ``clicks`` and mean ``cpc`` of each series in the plan, the
    plan's share of the recent spend, and notes.
    """
    cpc, counts, recent, notes = market.cpc, _counts(market), _recent(market), []
    asked = (recent["clicks"] > 0) & cpc.columns.isin(wanted)
    thin = asked & (cpc.tail(RECENT).count() < MIN_PRICES)
    if (paused := cpc.columns[asked & ~thin & ~recent["steady"]]).size:
        notes.append(f"Left out, with no click for a week: {_checks.listing(paused)}.")
    keep = ~thin & (cpc.count() >= MIN_PRICES)
    prices, traffic = cpc.loc[:, keep].copy(), counts.loc[:, keep].copy()
    pool = f"({thin.sum():,} thin, pooled)"
    traffic[pool] = counts.loc[:, thin].sum(axis=1)
    prices[pool] = (cpc.loc[:, thin] * counts.loc[:, thin]).sum(axis=1) / traffic[pool]
    merged = replace(market, cpc=prices, clicks=None if market.clicks is None else traffic)
    plan = _recent(merged)
    plan = plan[plan["steady"] & plan.index.isin([*wanted, pool])]
    if plan.empty:
        refuse_unusable(cpc[wanted], market.unit)
        raise ValueError(
            f"the report is too thin: a budget needs clicks on {MIN_PRICES} of the last {RECENT} "
            f"days. Take more {plural(market.unit)}, or a period that ends while the ads ran"
        )
    spend, pools = recent["clicks"] * recent["cpc"], pool in plan.index
    if thin.any():
        fate = "pooled, and so capped, as one" if pools else "too thin even when pooled"
        which = f"{plural(market.unit)} with clicks on under {MIN_PRICES} days of {RECENT}"
        notes.append(f"The {which} ({thin.sum():,} in all) are {fate}.")
    covered = spend[spend.index.isin(plan.index) | (thin & pools)].sum() / spend.sum()
    return merged, plan, float(covered), notes


def events(market: Market, model: Forecast, spend: pd.Series) -> pd.DataFrame:
    """Return the recent breaks and freak days, of the whole plan and of its larger keywords."""
    cpc, large = market.cpc[spend.index], spend.index[spend >= 0.05 * spend.sum()]
    counts = _counts(market)[spend.index]
    whole = price_index(cpc, counts.to_numpy()).reindex(cpc.index)
    steps = Forecast.fit(whole, counts.sum(axis=1)).breaks.assign(keyword=None)
    own = model.select(large if len(large) else spend.index[:1]).breaks
    own = own[own["keyword"].isin(large)]
    rows = [
        (*row, "Break") for table in (steps, own) for row in table.itertuples(index=False)
    ]
    for keyword, prices in [(None, whole), *cpc[large].items()]:
        logs = np.log(prices.dropna())
        gap = logs - logs.rolling(5, min_periods=3, center=True).median()
        odd = gap[gap.abs() > max(np.log(2), 6 * logs.diff().abs().median())]
        rows += [(day, keyword, np.exp(size), "Freak day") for day, size in odd.items()]
    table = pd.DataFrame(rows, columns=["date", "keyword", "factor", "event"])
    table = table[table["date"].isin(cpc.index[-_NEWS:])]
    shared = table["date"].isin(table.loc[table["keyword"].isna(), "date"])
    table = table[table["keyword"].isna() | ~shared]
    return table.sort_values("date", ascending=False, kind="stable", ignore_index=True)

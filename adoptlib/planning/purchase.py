"""The clicks that a plan buys, day by day, and at what fixed CPCs.

`budget` and `quote` both make their plan here, so the same request gives the same fees.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from adoptlib._checks import Array, Flags
from adoptlib.backtest.billing import mean_cpc
from adoptlib.backtest.record import RECENT, recent
from adoptlib.data.market import Market, part, plural
from adoptlib.models import Forecast, history, volume
from adoptlib.models.history import FIT_DAYS, MIN_PRICES, STALE_DAYS
from adoptlib.planning import account


@dataclass(frozen=True)
class Purchase:
    """A plan's clicks, and the model of their prices.

    Attributes
    ----------
    market, model
        The account with its thin keywords merged into one, and a `Forecast` fitted to that.
    series
        The names in ``market`` that the plan may draw on, including any that no longer run.
    daily
        The clicks to buy: a row for each day of the term, and a column for each running series.
    usual_cpc, fixed_cpc
        For those columns: the mean CPC of the last 28 days, and the CPC that a cap fixes.
    usual_clicks
        What the account would buy in the term, if the plan were not scaled.
    pool, pooled, too_thin
        The merged series' name, or None; the keywords in it; and those that were left out
        because even together they have too few prices.
    """

    market: Market
    model: Forecast
    series: list[str]
    daily: pd.DataFrame
    usual_cpc: pd.Series
    fixed_cpc: pd.Series
    usual_clicks: float
    pool: str | None
    pooled: list[str]
    too_thin: list[str]

    @property
    def clicks(self) -> pd.Series:
        """Each series' clicks over the whole term."""
        return self.daily.sum()


def plan(
    market: Market,
    wanted: list[str],
    days: int,
    clicks: float | None = None,
    fixed_cpc: pd.Series | None = None,
) -> Purchase:
    """Plan to buy the ``wanted`` keywords as the account has been, or ``clicks`` in all.

    A keyword that is named in ``fixed_cpc`` is always modelled on its own.
    """
    fixed_cpc = pd.Series(dtype=float) if fixed_cpc is None else fixed_cpc
    own = part(market, keywords=market.cpc.columns[market.cpc.columns.isin(wanted)])
    account.refuse_unusable(market.cpc, market.unit)
    if len(fixed_cpc):
        account.refuse_unfit(market, fixed_cpc.index)
    last = len(market.cpc) - 1
    week = next_week(own, last, account.ends_in_a_part_day(market))
    week = pd.DataFrame(week, columns=own.cpc.columns)
    named = week.columns.isin(fixed_cpc.index)
    running = week.any().to_numpy() | named
    alone = running & (well_priced(own.cpc.notna().to_numpy()) | named)
    thin = list(week.columns[running & ~alone])
    merged, pool = _merge(market, thin)
    if pool is None and not alone.any():
        account.refuse_unusable(own.cpc, market.unit)
        raise ValueError(
            f"the report is too thin: a budget needs clicks on {MIN_PRICES} days, one of them "
            f"in the last {STALE_DAYS}. Take more {plural(market.unit)}, or a period that "
            "ends while the ads ran"
        )

    pool_week = 1.0 if market.clicks is None else week[thin].sum(axis=1)
    week = week.loc[:, alone].copy()
    if pool is not None:
        week[pool] = pool_week
    daily = pd.DataFrame(volume.over_term(week.to_numpy(), days), columns=week.columns)
    usual_cpc = pd.Series(mean_cpc(merged, last), merged.cpc.columns)[week.columns]
    return Purchase(
        market=merged,
        model=Forecast.fit(merged.cpc, merged.clicks),
        series=list(merged.cpc.columns[merged.cpc.columns.isin([*wanted, pool])]),
        daily=daily if clicks is None else _scaled(daily, week, clicks),
        usual_cpc=usual_cpc,
        fixed_cpc=fixed_cpc.reindex(week.columns).fillna(usual_cpc),
        usual_clicks=float(daily.to_numpy().sum()),
        pool=pool,
        pooled=thin if pool else [],
        too_thin=[] if pool else thin,
    )


def next_week(market: Market, row: int, last_is_partial: bool = False) -> Array:
    """Return each series' clicks on the seven days after ``row``, from the rows up to it.

    If the clicks are unknown, a series that is still priced gets one a day.
    """
    past = history.up_to(row, volume.MEMORY)
    if market.clicks is None or market.cost is None:
        priced = ~np.isnan(market.cpc.to_numpy()[recent(row)])
        paused = (priced.sum(axis=0) >= MIN_PRICES) & ~priced[-STALE_DAYS:].any(axis=0)
        one_a_day = np.where(priced.any(axis=0) & ~paused, 1.0, 0.0)
        return np.tile(one_a_day, (volume.WEEK, 1))
    cost = market.cost.to_numpy()[past]
    clicks = np.nan_to_num(market.clicks.to_numpy()[past])
    return volume.next_week(clicks, volume.running(cost, clicks, last_is_partial))


def priced_clicks(market: Market) -> pd.DataFrame:
    """Return the clicks behind each price: one for each, if they are unknown."""
    return market.cpc.notna() * (1.0 if market.clicks is None else market.clicks.fillna(0))


def well_priced(priced: Flags) -> Flags:
    """Flag the series to model singly, given whether each had a price on each day.

    They need 10 prices in the last 28 days on which the account ran, one in the last week.
    """
    priced = priced[-FIT_DAYS:]
    running_days = priced[priced.any(axis=1)]
    enough = running_days[-RECENT:].sum(axis=0) >= MIN_PRICES
    return enough & priced[-STALE_DAYS:].any(axis=0)


def _merge(market: Market, thin: Sequence[str]) -> tuple[Market, str | None]:
    """Return the series to model, with the ``thin`` ones as one, and its name if it is usable."""
    cpc = market.cpc
    counts = priced_clicks(market)
    is_thin = cpc.columns.isin(thin)
    keep = ~is_thin & (cpc.count() >= MIN_PRICES)
    pool_clicks = counts.loc[:, is_thin].sum(axis=1)
    pool_cpc = (cpc.loc[:, is_thin] * counts.loc[:, is_thin]).sum(axis=1) / pool_clicks
    prices, clicks = cpc.loc[:, keep].copy(), counts.loc[:, keep].copy()
    name = None
    if well_priced(pool_cpc.to_frame().notna().to_numpy()).all():
        name = (
            thin[0] if len(thin) == 1 else f"({len(thin):,} {plural(market.unit)} together)"
        )
        prices[name], clicks[name] = pool_cpc, pool_clicks
    if prices.columns.empty:
        return market, None
    return Market(prices, None if market.clicks is None else clicks), name


def _scaled(daily: pd.DataFrame, week: pd.DataFrame, clicks: float) -> pd.DataFrame:
    """Scale a plan to ``clicks`` in all. On days when the ads never run, spread them evenly."""
    if not daily.to_numpy().any():
        daily = daily + (week.mean() if week.to_numpy().any() else 1.0)
    return daily * (clicks / daily.to_numpy().sum())

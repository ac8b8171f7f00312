"""The backtest of what an account really spent, beside the rate of its last 28 days."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.stats import norm

from adoptlib.backtest import intervals, sales
from adoptlib.backtest.intervals import Score
from adoptlib.backtest.record import Record, naive_deviations, recent
from adoptlib.contract import TERM
from adoptlib.data import Market
from adoptlib.models.spend import Constants, SpendModel

_IMAGINED_MISS = 0.3  # of the naive spend, in logs
_NONE_SCORED = "no forecast could be scored: the account never ran through a whole term"
_PENALTY = 20  # for each unit outside a 90% range: 2 / (1 - 0.9)
_TIE = 1e-9  # in logs: an outcome this near the range is in it, and only rounding differs


class Spends(Record):
    """What `spends` found.

    Attributes
    ----------
    sales : DataFrame
        A row per ``date`` on which a forecast was made.

        - ``real``: what followed in the term.
        - ``expected``, ``median``, ``low`` (5%), ``high`` (95%): the model's forecast of it.
        - ``naive``, ``naive_low``, ``naive_high``: the forecast from the last 28 days.
    block : int
        How many forecasts in a row have overlapping terms, and so are resampled together.
    """

    def summary(self, level: float = 0.9, seed: int = 0) -> pd.DataFrame:
        """Return each score's ``value``, with an interval from ``low`` to ``high``.

        ``error_ratio`` and ``interval_ratio`` are the model's errors over the naive forecast's:
        below 1, the model won. The error is the size of ln(real / median). The interval score
        is the range's width in logs, plus 20 times the distance by which it missed. ``bias``
        is the median over the real, averaged in logs. ``expected_bias`` is the expected over
        the real, averaged in units of the naive. ``coverage`` is the share inside the range.
        """
        t = self.sales
        logs = np.log(t.drop(columns="date").div(t["real"], axis=0)).round(12)
        inside = (logs["low"] <= _TIE) & (logs["high"] >= -_TIE)
        each = pd.Series(1.0, t.index)
        found = {
            "error_ratio": Score(logs["median"].abs(), logs["naive"].abs()),
            "interval_ratio": Score(
                _interval_score(logs["low"], logs["high"]),
                _interval_score(logs["naive_low"], logs["naive_high"]),
            ),
            "bias": Score(logs["median"], each, "signed"),
            "expected_bias": Score(t["expected"] / t["naive"], t["real"] / t["naive"]),
            "coverage": Score(1.0 * inside, each, "share"),
        }
        table = intervals.table(found, t["date"], self.block, level, seed)
        table.loc["bias"] = np.exp(table.loc["bias"])
        return table


def spends(
    market: Market,
    *,
    days: int = TERM,
    every: int = sales.EVERY,
    start: int = sales.START,
    constants: Constants | None = None,
) -> Spends:
    """Forecast an account's whole spend on past dates, as `budget` does, and see what followed.

    A forecast is made on row ``start`` and then ``every`` so many days, for the next ``days``.
    It is not scored if the account spent nothing for a week that ends on that day or in the
    term, since stopping is a decision. The naive forecast is the last 28 days' daily rate. Its
    range is log-normal, and as wide as its own last 52 errors and four imagined ones of 30%.

    Examples
    --------
    >>> import adoptlib as ad
    >>> len(ad.backtest.spends(ad.load("simulated"), every=28).sales)
    10
    """
    rows = sales.rows(market, days, start, every)
    return replay_spend(market, spend_model(market, days, constants), rows, every)


def spend_model(
    market: Market,
    days: int,
    constants: Constants | None = None,
    last_is_partial: bool = False,
) -> SpendModel:
    """Return the model of a market's spend, or say why it can have none."""
    if market.cost is None or market.clicks is None:
        raise ValueError("spend needs a market with clicks, and this one has prices alone")
    clicks = np.nan_to_num(market.clicks.to_numpy())
    cost = market.cost.to_numpy()
    return SpendModel(market.cpc.index, cost, clicks, int(days), constants, last_is_partial)


def replay_spend(
    market: Market, model: SpendModel, rows: Iterable[int], every: int
) -> Spends:
    """Score the forecasts of spend that ``model`` makes on these rows."""

    def forecast(row: int) -> sales.Sale | None:
        if not model.settled(row, model.today):
            return None
        naive = model.days * model.daily_cost[recent(row)].mean()
        return {"real": model.spent(row), "naive": naive} | model.spend(row).summary()

    return _record(sales.replay(market, rows, forecast, _NONE_SCORED), model.days, every)


def replay_clicks(
    market: Market, model: SpendModel, rows: Iterable[int], every: int, elastic: bool = True
) -> Spends:
    """Score the forecasts of the clicks that money buys, given the sum that was then spent.

    The naive forecast is that sum over the last 28 days' cost per click.
    """

    def forecast(row: int) -> sales.Sale | None:
        clicks, cost = model.daily_clicks[recent(row)], model.daily_cost[recent(row)]
        if not (model.settled(row, model.today) and clicks.any()):
            return None
        money = model.spent(row)
        outcome = {"real": model.clicked(row), "naive": money * clicks.sum() / cost.sum()}
        return outcome | model.clicks_for(row, money, elastic).summary()

    return _record(sales.replay(market, rows, forecast, _NONE_SCORED), model.days, every)


def _record(table: pd.DataFrame, days: int, every: int) -> Spends:
    """Give the naive forecast a range from its own earlier misses."""
    misses = np.log(table["real"] / table["naive"]).to_numpy()
    deviations = naive_deviations(table["date"], misses, days, _IMAGINED_MISS)
    factor = np.exp(norm.ppf(0.95) * deviations)
    table["naive_low"] = table["naive"] / factor
    table["naive_high"] = table["naive"] * factor
    return Spends(table, math.ceil(days / every))


def _interval_score(low: pd.Series, high: pd.Series) -> pd.Series:
    """Score a range whose ends are given in logs, less the log of the outcome."""
    return high - low + _PENALTY * (low.clip(lower=0) - high.clip(upper=0))

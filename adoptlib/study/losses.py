"""Findings on whether the paper's fee covered the payout (chapter 9).

Each runs on ``market`` (a `Market`, a data set's name or a report's path), or by default on
UCL's sets and the accounts. ``days`` is the term, and ``level`` the intervals' confidence.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib.backtest.sales import EVERY, PRICES, START
from adoptlib.contract import MONTH, RATE, TERM
from adoptlib.models import GBM
from adoptlib.study.findings import finding
from adoptlib.study.replays import Replay, rank_shares, replays
from adoptlib.study.sets import REAL, UCL, Data

SEPTEMBER = ("2012-09-01", "2012-10-02")  # when the UCL estimates stood far above August's
DEFAULTS = (0.5, 2.5)
_RATIOS = ("loss_ratio", "capped_loss_ratio", "money_loss_ratio", "capped_money_loss_ratio")


def _scored(test: Replay, keywords: int, sold: pd.DataFrame) -> dict:
    found = test.scores(sold, *_RATIOS, "crps", "coverage")
    return {"data": test.name, "keywords": keywords, "sold": len(sold)} | found


@finding(REAL)
def headline(
    market: Data = None,
    model: type = GBM,
    days: int = TERM,
    level: float = 0.9,
    window: int | None = None,
    rate: float = RATE,
    seed: int = 0,
) -> pd.DataFrame:
    """Every score of ``model``'s fee on one keyword for ``days`` days: a row per market.

    Intervals have confidence ``level``. The model is fitted on ``window`` days: by default
    31 for GBM, and all for any other. ``rate`` and ``seed`` are as in `backtest.run`.
    """
    return pd.DataFrame(
        _scored(test, 1, test.run(model, window=window, rate=rate, seed=seed).contracts)
        for test in replays(market, days, level)
    )


@finding(REAL, slow=True)
def several_keywords(
    market: Data = None, model: type = GBM, days: int = TERM, level: float = 0.9
) -> pd.DataFrame:
    """The scores of `headline`, for contracts on two keywords and on three."""
    return pd.DataFrame(
        _scored(test, keywords, test.run(model, keywords).contracts)
        for test in replays(market, days, level)
        for keywords in (2, 3)
    )


@finding(REAL)
def by_date(market: Data = None, model: type = GBM, days: int = TERM) -> pd.DataFrame:
    """``model``'s mean fee and the mean payout, per unit of spot, for a term of ``days``.

    There is a row per sale date, or per month if there are more than a year's sales.
    """
    tables = []
    for test in replays(market, days):
        c = test.run(model).settled
        date = c["date"].dt.strftime("%Y-%m-15" if c["date"].nunique() > 52 else "%Y-%m-%d")
        means = c[["fee", "payout"]].div(c["spot"], axis=0).groupby(date).mean()
        tables.append(means.reset_index().assign(data=test.name))
    return pd.concat(tables, ignore_index=True)[["data", "date", "fee", "payout"]]


@finding(REAL)
def fragility(
    market: Data = None, model: type = GBM, days: int = TERM, level: float = 0.9
) -> pd.DataFrame:
    """The loss ratios of `headline`, with doubtful contracts out, or unsettled ones in.

    ``payout_share`` is a sample's payouts, per unit of spot, over those of all settled.
    """
    rows = []
    for test in replays(market, days, level):
        sold = test.run(model).contracts
        c = sold.dropna(subset="payout")
        paid = c["payout"] / c["spot"]
        samples = {"All": c, "Without the top 1% of payouts": c[paid < paid.quantile(0.99)]}
        if any(part.empty for part in samples.values()):
            raise ValueError(f"{test.name} is too thin: hardly any contract paid out")
        if test.name in UCL:
            expiry = c["date"] + pd.Timedelta(days=days)
            end = (c["spot"] * np.exp(c["change"])).round(2)
            usual = ~c["spot"].isin(DEFAULTS) & ~end.isin(DEFAULTS)
            samples["Without September expiries"] = c[~expiry.between(*SEPTEMBER)]
            samples["Without default prices"] = c[usual]
        if test.name != "accounts":
            samples["Unsettled pay nothing"] = sold.fillna(
                {"payout": 0, "capped_payout": 0}
            )
            samples["Unsettled pay at the last price"] = _at_last_price(test, sold)
        for sample, part in samples.items():
            found = test.scores(part, "loss_ratio")
            kept = {
                k: v for k, v in found.items() if "loss" in k or k in ("contracts", "dates")
            }
            share = (part["payout"] / part["spot"]).sum() / paid.sum()
            rows.append(
                {"data": test.name, "sample": sample, **kept, "payout_share": share}
            )
    return pd.DataFrame(rows)


def _at_last_price(test: Replay, sold: pd.DataFrame) -> pd.DataFrame:
    """Settle the contracts with no price at expiry on the last price of their term."""
    last = test.market.cpc.ffill().shift(-test.days).stack()
    end = last.loc[list(zip(sold["date"], sold["keywords"].str[0], strict=True))].to_numpy()
    saving, discount = (end - sold["spot"]).clip(lower=0), np.exp(-RATE * test.days / 365)
    capped = np.minimum(saving, sold["spot"])
    return sold.assign(payout=discount * saving, capped_payout=discount * capped)


@finding(REAL)
def calibration(
    market: Data = None, model: type = GBM, days: int = TERM, level: float = 0.9
) -> pd.DataFrame:
    """The share of outcomes in each tenth of ``model``'s forecasts, ``days`` days ahead."""
    return rank_shares(market, model, days, level)


@finding(REAL)
def by_fee(
    market: Data = None, model: type = GBM, days: int = TERM, level: float = 0.9
) -> pd.DataFrame:
    """The mean fee and payout per unit of spot, in fifths from ``model``'s cheapest up."""
    rows = []
    for test in replays(market, days, level):
        c = test.run(model).settled
        if len(c) < 5:
            raise ValueError(f"{test.name} is too short: fifths need 5 settled contracts")
        c = c.assign(fee=c["fee"] / c["spot"], payout=c["payout"] / c["spot"], one=1.0)
        order = c["fee"].round(9).rank(method="first")
        for fifth, part in c.groupby(pd.qcut(order, 5, labels=False) + 1):
            payout = test.ratio(part["payout"], part["one"], part["date"])
            rows.append((test.name, fifth, part["fee"].mean(), *payout))
    return pd.DataFrame(rows, columns=["data", "fifth", "fee", "payout", "low", "high"])


@finding(REAL)
def growth(market: Data = None, days: int = TERM) -> pd.DataFrame:
    """The mean squared change in ln CPC over up to ``days`` days, over that of one day."""
    rows = []
    for test in replays(market, days):
        logs = np.log(test.market.cpc)
        spans = [h for h in (1, 2, 3, 5, 7, 10, 14, 21, 31, 62, 93, 182) if h < days]
        squares = {h: (logs.diff(h) ** 2).stack().mean() for h in (*spans, test.days)}
        if bad := [h for h, square in squares.items() if not square > 0]:
            raise ValueError(
                f"{test.name} is too short or too thin: it has no change in price over "
                f"{bad[0]} day(s)"
            )
        rows += [(test.name, h, square / squares[1]) for h, square in squares.items()]
    return pd.DataFrame(rows, columns=["data", "days", "multiple"])


def symptoms_of(cpc: pd.DataFrame, days: int = TERM) -> dict[str, float]:
    """Return four statistics of the month before each weekly sale, and the days after."""
    logs = np.log(cpc)
    square = logs.diff() ** 2
    month = square.rolling(MONTH - 1, min_periods=20)
    sales = slice(START, max(len(cpc) - days, 0), EVERY)
    columns = {
        "biggest": month.max() / month.sum().where(month.max() > 0),
        "before": month.mean(),
        "after": month.mean().shift(-MONTH),
        "gap": logs - logs.rolling(MONTH, min_periods=PRICES).median(),
        "change": logs.shift(-days) - logs,
    }
    t = pd.DataFrame({k: v.iloc[sales].to_numpy().ravel() for k, v in columns.items()})
    pairs = t[["gap", "change"]].dropna()
    both = t[["before", "after"]].dropna()
    if both.empty or pairs["gap"].nunique() < 2:
        raise ValueError(
            "the history is too short or too thin: it needs a price that moves on most "
            f"days, for at least {START + EVERY + max(days, MONTH) + 1} days"
        )
    return {
        "unchanged": (square == 0).sum().sum() / square.count().sum(),
        "biggest_day": t["biggest"].median(),
        "sigma_doubles_or_halves": (both.max(axis=1) > 4 * both.min(axis=1) + 1e-12).mean(),
        "reversion": -np.polyfit(pairs["gap"], pairs["change"], 1)[0],
    }


@finding(REAL)
def symptoms(market: Data = None, days: int = TERM) -> pd.DataFrame:
    """Stickiness, jumps, unsteady volatility, and reversion within ``days`` days."""
    return pd.DataFrame(
        {"data": test.name} | symptoms_of(test.market.cpc, test.days)
        for test in replays(market, days)
    )

"""Findings on which model forecasts CPCs best, and where `Forecast` fails (chapter 10).

Each runs on ``market`` (a `Market`, a data set's name or a report's path), or by default on
the real sets. ``days`` is the term, and ``level`` the confidence of the intervals.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks, backtest
from adoptlib.backtest.sales import EVERY, START
from adoptlib.contract import MONTH, TERM
from adoptlib.data import Market
from adoptlib.models import GBM, Forecast
from adoptlib.study import rivals
from adoptlib.study.findings import REAL, finding
from adoptlib.study.replays import Replay, rank_shares, replays
from adoptlib.study.sets import Data


def variant(**settings: Any) -> type[Forecast]:
    """Return `Forecast` with some of its settings changed."""
    return type(
        "Variant", (Forecast,), {"_settings": replace(Forecast._settings, **settings)}
    )


BASELINES = {"Walk": rivals.Walk, "Reverting": rivals.Reverting, "Pooled": rivals.Pooled}
MODELS = {
    "GBM": GBM,
    **BASELINES,
    "Kou": rivals.Kou,
    "Stochastic volatility": rivals.StochasticVolatility,
    "Forecast": Forecast,
}
# Forecast without the four refinements that were chosen on ucl-us, on the accounts up to
# CHOSEN_UNTIL and on the simulated market.
Unrefined = variant(
    short_lags=(3,), long_lags=(7,), noise_tail=0.7, weekday_bar=np.inf, common_days=0
)
CHOSEN_UNTIL = "2020-12-31"
_WITHOUT = {
    "Reversion": variant(lasting=1),
    "Heavy tails": variant(tail=0, noise_tail=0),
    "Pooling": variant(pool_shock=1e-9, pool_noise=1e-9),
    "Click counts": variant(click_share=0),
    "Weekday effects": variant(weekday_bar=np.inf),
}
_SHOWN = ("coverage", "capped_loss_ratio", "joint_coverage")


def _best_baseline(test: Replay) -> pd.DataFrame:
    """Put off ``test``'s sales until `Pooled` has seen whole terms, and find the best."""
    test.start = max(START, test.days + MONTH)
    found = [test.run(model).settled for model in BASELINES.values()]
    return min(found, key=lambda contracts: contracts["crps"].mean())


@finding(REAL, slow=True)
def table(
    market: Data = None, model: type | None = None, days: int = TERM, level: float = 0.9
) -> pd.DataFrame:
    """Every model's scores on one keyword. ``gain`` is in CRPS, on the best baseline.

    ``model`` is a class of your own, which joins the league as "Yours".
    """
    rows = []
    for test in replays(market, days, level):
        best = _best_baseline(test)
        for name, each in (MODELS | ({"Yours": model} if model else {})).items():
            c = test.run(each).settled
            found = test.scores(c, *_SHOWN) | test.gain(c, best)
            rows.append({"data": test.name, "model": name} | found)
    return pd.DataFrame(rows)


@finding(REAL)
def calibration(
    market: Data = None, model: type = Forecast, days: int = TERM, level: float = 0.9
) -> pd.DataFrame:
    """The share of outcomes in each tenth of ``model``'s forecasts, ``days`` days ahead."""
    return rank_shares(market, model, days, level)


@finding(REAL)
def held_out(market: Data = None, days: int = TERM, level: float = 0.9) -> pd.DataFrame:
    """`Forecast`'s scores before and after the refinements, and their ``gain`` in CRPS.

    ``held_out`` marks the data that played no part in choosing them, such as a report.
    """
    rows = []
    for test in replays(market, days, level):
        new, old = (test.run(model).settled for model in (Forecast, Unrefined))
        parts = [(test.name, test.name not in ("ucl-us", "simulated"), new["date"].notna())]
        if test.name == "accounts":
            expiry = new["date"] + pd.Timedelta(days=days)
            parts = [
                ("accounts to 2020", False, expiry <= CHOSEN_UNTIL),
                ("accounts from 2021", True, new["date"] > CHOSEN_UNTIL),
            ]
        for part, unseen, keep in (each for each in parts if each[2].any()):
            after, before = test.scores(new[keep]), test.scores(old[keep])
            row = {"part": part, "held_out": unseen, "dates": after["dates"]}
            for name in ("crps", *_SHOWN):
                row |= {f"{name}_before": before[name], name: after[name]}
            rows.append(row | test.gain(new[keep], old))
    return pd.DataFrame(rows)


@finding(REAL)
def regimes(market: Data = None, days: int = TERM, window: int = MONTH) -> pd.DataFrame:
    """Scores in calm and turbulent times, which are each half of a market's sale dates.

    With hindsight, a term is calm if the keywords' mean change was small. At the sale, the
    market is calm if daily changes were small over the last ``window`` days.
    """
    rows, window = [], _checks.whole("window", window, 1)
    for test in replays(market, days):
        best, c = _best_baseline(test), test.run(Forecast).settled
        move = c.groupby("date")["change"].mean()
        calm = move.abs() <= move.abs().median()
        daily = np.log(test.market.cpc).diff().abs().mean(axis=1)
        before = daily.rolling(window, min_periods=1).mean()[move.index]
        months = {
            "Calm term": calm,
            "Market rose": ~calm & (move > 0),
            "Market fell": ~calm & (move < 0),
            "Calm before the sale": before <= before.median(),
            "Turbulent before the sale": before > before.median(),
        }
        for regime, dates in months.items():
            keep = c["date"].map(dates)
            for name in ("GBM", "Forecast") if keep.any() else ():
                part = test.run(MODELS[name]).settled[keep]
                found = test.scores(part)
                row = {
                    k: found[k] for k in ("dates", "crps", "coverage", "capped_loss_ratio")
                }
                row["gain"] = 1 - found["crps"] / best["crps"][keep].mean()
                rows.append({"data": test.name, "regime": regime, "model": name} | row)
    return pd.DataFrame(rows)


@finding(REAL, slow=True)
def three_keywords(
    market: Data = None, days: int = TERM, level: float = 0.9, keywords: int = 3
) -> pd.DataFrame:
    """`Forecast` on contracts of up to 3 ``keywords``. ``gain`` is from the refinements."""
    rows = []
    for test in replays(market, days, level):
        new, old = (test.run(model, keywords).settled for model in (Forecast, Unrefined))
        rows.append({"data": test.name} | test.scores(new, *_SHOWN) | test.gain(new, old))
    return pd.DataFrame(rows)


@finding(REAL, slow=True)
def ablations(market: Data = None, days: int = TERM, level: float = 0.9) -> pd.DataFrame:
    """What each part of `Forecast` gains in CRPS, against the model without it.

    By default this runs on the held-out data: ucl-uk, and the accounts from 2021.
    """
    rows = []
    for test in replays(market, days, level, usual=("ucl-uk", "accounts")):
        full = test.run(Forecast).settled
        if test.name == "accounts" and (late := full["date"] > CHOSEN_UNTIL).any():
            full = full[late]
        start = test.market.cpc.index.get_loc(full["date"].iloc[0])
        for part, model in _WITHOUT.items():
            if part != "Click counts" or test.market.clicks is not None:
                less = test.run(model, start=start).settled
                rows.append({"data": test.name, "part": part} | test.gain(full, less))
    return pd.DataFrame(rows)


@finding(REAL, slow=True)
def alone(
    market: Data = None, days: int = TERM, level: float = 0.9, window: int = 60
) -> pd.DataFrame:
    """`Forecast` fitted to one keyword's last ``window`` days: up to 25 keywords a market.

    ``gain`` is on the usual fit, to all keywords and the whole past. To save time, the
    accounts are sold every 35 days.
    """
    rows = []
    for test in replays(market, days, level):
        whole, usual = test.market, test.run(Forecast).settled
        names = usual["keywords"].str[0].drop_duplicates().sort_values()
        parts, every = [], 35 if test.name == "accounts" else EVERY
        for name in names.iloc[:: -(-len(names) // 25)]:
            clicks = None if whole.clicks is None else whole.clicks[[name]]
            one = Market(whole.cpc[[name]], clicks)
            sold = backtest.run(one, Forecast, days=days, every=every, window=window)
            parts.append(sold.settled)
        c = pd.concat(parts, ignore_index=True)
        same = test.scores(c[["date", "keywords"]].merge(usual))
        found = test.scores(c, "coverage", "capped_loss_ratio") | test.gain(c, usual)
        del found["joint_coverage"]
        rows.append({"data": test.name} | found | {"usual_coverage": same["coverage"]})
    return pd.DataFrame(rows)

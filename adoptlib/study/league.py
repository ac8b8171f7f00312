"""Findings on which model forecasts CPCs best, and where `Forecast` fails (chapter 10).

Each runs on ``market`` (a `Market`, a data set's name or a report's path), or by default on
the real sets. ``days`` is the term, and ``level`` the confidence of the intervals.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib.backtest.sales import START
from adoptlib.contract import MONTH, TERM
from adoptlib.models import GBM, Forecast
from adoptlib.study import rivals
from adoptlib.study.checks import notice
from adoptlib.study.findings import finding, read_record
from adoptlib.study.replays import Replay, rank_shares, replays
from adoptlib.study.sets import REAL, Data

BASELINES = {"Walk": rivals.Walk, "Reverting": rivals.Reverting, "Pooled": rivals.Pooled}
MODELS = {
    "GBM": GBM,
    **BASELINES,
    "Kou": rivals.Kou,
    "Stochastic volatility": rivals.StochasticVolatility,
    "Forecast": Forecast,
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
    """`Forecast` on contracts of up to 3 ``keywords``. ``gain`` is on the reverting baseline."""
    rows = []
    for test in replays(market, days, level):
        ours, plain = (test.run(m, keywords).settled for m in (Forecast, rivals.Reverting))
        rows.append(
            {"data": test.name} | test.scores(ours, *_SHOWN) | test.gain(ours, plain)
        )
    return pd.DataFrame(rows)


def __getattr__(name: str) -> Any:
    """Give a reader's copy of chapter 10 from version 0.1 the tables that it describes."""
    if name not in ("held_out", "ablations", "alone"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def table() -> pd.DataFrame:
        notice(
            f"league.{name} is a record of version 0.1's Forecast, which has been replaced."
        )
        return read_record(f"0.1/league.{name}")

    return table

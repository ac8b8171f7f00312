"""Findings on a seller's whole book of limited options, priced by `Forecast` (chapter 12)."""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib.backtest.sales import fitter
from adoptlib.contract import TERM
from adoptlib.models import Forecast
from adoptlib.study.findings import finding
from adoptlib.study.replays import replays
from adoptlib.study.sets import REAL, Data


@finding(REAL)
def diversification(
    market: Data = None, model: type = Forecast, days: int = TERM, seed: int = 0
) -> pd.DataFrame:
    """The spread of the net loss per unit of spot, for books of several sizes.

    A book is a random choice of one sale date's ``days``-day contracts, at ``model``'s fee.
    ``independent`` is what the spread would be if each came from a date of its own.
    """
    rng, rows = np.random.default_rng(_checks.whole("seed", seed)), []
    for test in replays(market, days):
        c = test.run(model).settled
        net = (c["capped_payout"] - c["capped_fee"]) / c["spot"]
        dates = [losses.to_numpy() for _, losses in net.groupby(c["date"])]
        for size in (1, 2, 5, 10, 20, 50):
            if size <= min(map(len, dates)):
                books = [
                    rng.permuted(np.tile(losses, (500, 1)), axis=1)[:, :size].mean(axis=1)
                    for losses in dates
                ]
                rows.append((test.name, size, np.std(books)))
    table = pd.DataFrame(rows, columns=["data", "size", "sd"])
    single = table.groupby("data")["sd"].transform("first")
    return table.assign(independent=single / np.sqrt(table["size"]))


@finding(REAL)
def breaches(
    market: Data = None, days: int = TERM, level: float = 0.95, seed: int = 0
) -> pd.DataFrame:
    """How often a reserve fell short, for a book of every ``days``-day contract of a date.

    It should suffice with chance ``level``. It is set from the model's joint paths, or with
    the keywords shuffled apart. All amounts are per unit of spot covered, and undiscounted.
    """
    rng, rows = np.random.default_rng(_checks.whole("seed", seed)), []
    for test in replays(market, days, level):
        whole, data, sold = test.market, test.name, test.run(Forecast).settled
        fit = fitter(whole, Forecast)
        for draw, (date, c) in enumerate(sold.groupby("date"), seed * len(sold)):
            names = list(c["keywords"].str[0])
            model = fit(whole.cpc.index.get_loc(date), names).select(names)
            ends = model.simulate_expiry(days, 2000, draw)
            draws = (ends / model.spot.to_numpy() - 1).clip(0, 1)
            loss = np.expm1(c["change"]).clip(0, 1).mean() - draws.mean()
            for method, payouts in (
                ("independent", rng.permuted(draws, axis=0)),
                ("joint", draws),
            ):
                reserve = np.quantile(payouts.mean(axis=1), level) - draws.mean()
                rows.append((data, method, draws.mean(), reserve, loss > reserve, loss))
    table = pd.DataFrame(
        rows, columns=["data", "method", "fee", "reserve", "short", "loss"]
    )
    summary = table.groupby(["data", "method"], sort=False).agg(
        dates=("short", "size"),
        fee=("fee", "mean"),
        reserve=("reserve", "mean"),
        breaches=("short", "sum"),
        worst_loss=("loss", "max"),
    )
    return summary.reset_index()

"""Findings on the paper's arbitrage test under GBM and on real paths (section 4.2)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks, hedging
from adoptlib._checks import Array
from adoptlib.contract import RATE, TERM, AdOption
from adoptlib.models import GBM
from adoptlib.pricing import price
from adoptlib.study import paper
from adoptlib.study.findings import finding
from adoptlib.study.sets import UCL, Data

EPSILON, PATHS = 0.05, 100
TINY = 1e-300  # over a long term, a wild keyword's simulated CPC would underflow to 0
_SIGMA_BANDS = {"under 1": 1, "1 to 3": 3, "3 to 6": 6, "6 to 10": 10, "over 10": np.inf}


def groups(keywords: Sequence[str], size: int) -> list[list[str]]:
    """Deal the keywords at random into groups, as the paper does. Any left over are unused."""
    order = np.random.default_rng(0).permutation(len(keywords))
    return [
        [keywords[i] for i in order[start : start + size]]
        for start in range(0, len(keywords) - size + 1, size)
    ]


def growth(hedged: pd.DataFrame) -> Array:
    """Return each path's growth rate. A portfolio that starts at nothing grows without limit."""
    start = hedged["start"].to_numpy()
    return hedged["end"].to_numpy() / np.where(start == 0, -1e-100, start) - 1


def alpha(hedged: pd.DataFrame, days: float, rate: float, epsilon: float) -> float:
    """Return the paper's α for the mean growth rate of some hedged paths."""
    bank = np.expm1(rate * days / 365)
    return float(hedging.arbitrage(growth(hedged).mean(), bank, epsilon))


def flag_table(trials: pd.DataFrame, by: list[str], average: str) -> pd.DataFrame:
    """Count the options flagged, and give the "mean" or "median" α of those."""
    trials = trials.assign(alpha=trials["alpha"].where(trials["alpha"] != 0))
    table = trials.groupby(by, sort=False)["alpha"].agg(
        options="size", flagged="count", alpha=average
    )
    return table.reset_index()


def _models(windows: list[paper.Window]) -> Iterator[tuple[paper.Window, GBM]]:
    """Yield the model of each group of 1, 2 or 3 keywords."""
    for window in windows:
        fitted = GBM.fit(window.train[window.keywords], drift=True)
        for size in (1, 2, 3):
            for keywords in groups(window.keywords, size):
                yield window, fitted.select(keywords)


def _simulate(
    market: Data, days: int, rate: float, epsilon: float, paths: int, seed: int
) -> pd.DataFrame:
    """Hedge an at-the-money option on every group along its own risk-neutral paths."""
    days, paths = _checks.whole("days", days, 1), _checks.whole("paths", paths, 2)
    rows, test = [], (days, rate, epsilon)
    models = _models(paper.windows(market, days=0))
    for draw, (window, model) in enumerate(models, _checks.whole("seed", seed)):
        option = AdOption(model.spot, days)
        cpc = model.risk_neutral(rate).simulate(days, paths, draw).clip(TINY)
        hedged = hedging.hedge(option, model, cpc, rate)
        error = hedged["error"] / model.spot.max()
        row = {
            "market": window.market,
            "group": window.group,
            "n": len(model.keywords),
            "sigma": model.sigma.max(),
            "alpha": alpha(hedged, *test),
            "error": error.mean(),
            "error_sd": error.std(),
        }
        if row["n"] == 1:
            rates, bank = growth(hedged), np.expm1(rate * option.years)
            row["printed rate"] = hedging.arbitrage(rates.mean(), 0.0412, epsilon) != 0
            row["each path"] = np.mean(hedging.arbitrage(rates, bank, epsilon) != 0)
            for strategy in ("static", "literal"):
                other = hedging.hedge(option, model, cpc, rate, strategy=strategy)
                row[strategy] = alpha(other, *test) != 0
            drifting = model.simulate(days, paths, draw).clip(TINY)
            other = hedging.hedge(option, model, drifting, rate)
            row["fitted drift"] = alpha(other, *test) != 0
        rows.append(row)
    return pd.DataFrame(rows)


_simulated: Any = lru_cache(maxsize=4)(_simulate)


@finding(UCL, rtol=0.02)
def gbm_table(
    market: Data = None,
    days: int = TERM,
    rate: float = RATE,
    epsilon: float = EPSILON,
    paths: int = PATHS,
    seed: int = 0,
) -> pd.DataFrame:
    """The paper's Table IV: fair fees that the test flags, on simulated GBM paths.

    Each option is fitted on a training window of ``market``, runs for ``days`` at the interest
    ``rate``, and is flagged if its mean growth on ``paths`` paths is more than ``epsilon`` from
    the bank's. ``alpha`` is the mean over those flagged, so it is blank if none is.
    """
    trials = _simulated(market, days, rate, epsilon, paths, seed)
    return flag_table(trials, ["n", "market", "group"], "mean")


@finding(UCL, rtol=0.02)
def by_volatility(
    market: Data = None,
    days: int = TERM,
    rate: float = RATE,
    epsilon: float = EPSILON,
    paths: int = PATHS,
    seed: int = 0,
) -> pd.DataFrame:
    """The options of `gbm_table`, with the same arguments, by their highest σ.

    Errors are per unit of their highest spot. A lone option has no standard error.
    """
    trials = _simulated(market, days, rate, epsilon, paths, seed)
    band = pd.cut(trials["sigma"], [-1, *_SIGMA_BANDS.values()], labels=list(_SIGMA_BANDS))
    table = trials.groupby([band, "n"], observed=True).agg(
        options=("alpha", "size"),
        flagged=("alpha", np.count_nonzero),
        error=("error", "mean"),
        error_stderr=("error", "sem"),
        error_sd=("error_sd", "median"),
    )
    return table.reset_index()


@finding(UCL)
def variants(
    market: Data = None,
    days: int = TERM,
    rate: float = RATE,
    epsilon: float = EPSILON,
    paths: int = PATHS,
    seed: int = 0,
) -> pd.DataFrame:
    """The share of `gbm_table`'s one-keyword options flagged under other readings."""
    trials = _simulated(market, days, rate, epsilon, paths, seed).query("n == 1")
    paper.require(len(trials) > 1, "two keywords or two windows")
    trials = trials.assign(ours=trials["alpha"] != 0)
    names = ["ours", "printed rate", "fitted drift", "each path", "static", "literal"]
    shares = trials[names].astype(float).agg(["mean", "sem"]).T
    headings = {"mean": "flagged", "sem": "flagged_stderr"}
    return shares.rename(columns=headings).reset_index(names="variant")


@finding(UCL, rtol=0.02)
def real_paths(
    market: Data = None,
    window: int | None = None,
    days: int | None = None,
    rate: float = RATE,
    epsilon: float = EPSILON,
) -> pd.DataFrame:
    """The hedge along the test window itself. Spreads are per unit of the highest spot.

    The option expires on the window's last day. The hedge is reset on each day on which
    all its keywords have a price; one with no price at expiry is counted and left out.
    ``window`` is the days to fit on and ``days`` the term: by default the paper's own, or 31 on
    your ``market``. The rest is as in `gbm_table`. A row needs two settled options.
    """
    rows = []
    for each, model in _models(paper.windows(market, window, days)):
        cpc = each.test[model.keywords].dropna()
        row: dict[str, Any] = {"n": len(model.keywords), "window": each.name}
        if len(cpc) > 1 and cpc.index[-1] == each.test.index[-1]:
            when = (cpc.index - cpc.index[0]).days
            option = AdOption(model.spot, when[-1])
            hedged = hedging.hedge(option, model, cpc.to_numpy()[None], rate, days=when)
            fee = price(option, model, rate).value * np.exp(rate * option.years)
            row["flagged"] = float(alpha(hedged, option.days, rate, epsilon) != 0)
            row["hedged"] = hedged["error"].item() / model.spot.max()
            row["unhedged"] = (hedged["payoff"].item() - fee) / model.spot.max()
            row["helped"] = float(abs(row["hedged"]) < abs(row["unhedged"]))
        rows.append(row)
    columns = ["n", "window", "flagged", "helped", "unhedged", "hedged"]
    table = (
        pd.DataFrame(rows, columns=columns)
        .groupby(["n", "window"], sort=False)
        .agg(
            sold=("flagged", "size"),
            settled=("flagged", "count"),
            flagged=("flagged", "mean"),
            helped=("helped", "mean"),
            unhedged_sd=("unhedged", "std"),
            hedged_sd=("hedged", "std"),
        )
    )
    paper.require(table["settled"].max() > 1, "two keywords with a price at one expiry")
    return table[table["settled"] > 1].reset_index()

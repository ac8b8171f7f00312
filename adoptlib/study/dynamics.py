"""Findings on the paper's four other dynamics, with GBM as the control (section 4.3.2)."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtri

from adoptlib import _checks, hedging
from adoptlib._checks import Array
from adoptlib.backtest.sales import PRICES
from adoptlib.contract import RATE, TERM, AdOption
from adoptlib.models import GBM, check_gbm
from adoptlib.models.dynamics import CEV, CIR, FLOOR, HWV, MRD, Diffusion
from adoptlib.study import paper
from adoptlib.study.arbitrage import EPSILON, PATHS, TINY, alpha, flag_table, groups
from adoptlib.study.findings import finding
from adoptlib.study.sets import UCL, Data

SPEED = 0.5  # the paper's k, read as annual


def fit_all(cpc: pd.DataFrame, speed: float = SPEED) -> dict[str, GBM | Diffusion]:
    """Fit the control and the four dynamics, drift included."""
    others = {kind.__name__: kind.fit(cpc, speed=speed) for kind in (CEV, MRD, CIR, HWV)}
    return {"GBM": GBM.fit(cpc, drift=True), **others}


def restarted(model: GBM | Diffusion, spot: pd.Series) -> GBM | Diffusion:
    """Return the same dynamics, starting from ``spot``."""
    if isinstance(model, GBM):
        return GBM(spot, model.sigma, model.corr, model.drift)
    return type(model)(spot, model.vol, model.mu, model.corr, model.speed)


def not_rejected(simulated: Array, real: Array, level: float = 0.05) -> dict[str, float]:
    """Return the share of simulated rows that each test can't tell from ``real``.

    The study has nearly a million pairs, so the three tests share one ranking. The two rank
    tests use their normal limits, corrected for ties.
    """
    size = simulated.shape[1]
    pooled = np.hstack([simulated, np.broadcast_to(real, simulated.shape)])
    ranks = stats.rankdata(pooled, axis=1)

    def alike(scores: Array) -> float:
        gap = scores[:, :size].sum(axis=1) - size * scores.mean(axis=1)
        spread = np.sqrt(size / 2 * scores.var(axis=1, ddof=1))
        return float(np.mean(np.abs(gap) <= -ndtri(level / 2) * spread))

    order = pooled.argsort(axis=1)
    lead = np.where(order < size, 1, -1).cumsum(axis=1)[:, :-1]
    untied = np.diff(np.take_along_axis(pooled, order, axis=1)) > 0
    widest = np.abs(lead * untied).max(axis=1)
    return {
        "Wilcoxon": alike(ranks),
        "Ansari-Bradley": alike(np.minimum(ranks, 2 * size + 1 - ranks)),
        "Kolmogorov-Smirnov": float(np.mean(widest < _ks_critical(size, level))),
    }


@cache
def _ks_critical(size: int, level: float) -> int:
    """Return the least lead of one sample over the other that is significant."""
    sample = np.arange(size)
    lead = size
    while stats.ks_2samp(sample, sample + lead - 1.5).pvalue <= level:
        lead -= 1
    return lead


def _failures(
    market: Data, window: int | None, seed: int
) -> list[tuple[int, str, pd.DataFrame, pd.DataFrame]]:
    """Return a seed, a name and both windows of the keywords that fail the GBM check."""
    found = []
    for draw, each in enumerate(paper.windows(market, window), _checks.whole("seed", seed)):
        train, test = each.train[each.keywords], each.test[each.keywords]
        fails = ~check_gbm(train, gaps="ignore")["passes"]
        keep = (
            fails
            & (test.count() >= (PRICES if each.papers else 16))
            & test.iloc[-1].notna()
        )
        if keep.any():
            found.append((draw, each.name, train.loc[:, keep], test.loc[:, keep]))
    need = "two keywords that fail the GBM check, and are priced in the month after"
    paper.require(sum(test.shape[1] for *_, test in found) > 1, need)
    return found


@finding(UCL)
def similarity(
    market: Data = None,
    level: float = 0.05,
    speed: float = SPEED,
    paths: int = PATHS,
    seed: int = 0,
) -> pd.DataFrame:
    """The paper's Figure 6: simulated paths that a test can't tell from the real test path.

    Each keyword of ``market`` that fails the GBM check is compared with ``paths`` paths from
    each model, by tests at ``level``. ``speed`` is the models' pull, k, a year.
    """
    rows, level = [], _checks.number("level", level, 1e-6, 0.5)
    for draw, _, train, test in _failures(market, None, seed):
        for fitted_on, cpc in (("test", test), ("training", train)):
            for name, model in fit_all(cpc, speed).items():
                drawn = restarted(model, test.iloc[0]).simulate(len(test) - 1, paths, draw)
                for column, real in enumerate(test.to_numpy().T):
                    seen = ~np.isnan(real)
                    levels = drawn[:, seen, column], real[seen]
                    changes = (np.diff(np.log(values)).round(12) for values in levels)
                    for on, (ours, theirs) in (("levels", levels), ("changes", changes)):
                        for kind, share in not_rejected(ours, theirs, level).items():
                            rows.append((fitted_on, on, name, kind, share))
    table = pd.DataFrame(rows, columns=["fitted_on", "on", "model", "test", "share"])
    shares = table.groupby(list(table.columns[:4]), sort=False)["share"]
    return shares.agg(keywords="size", share="mean", share_stderr="sem").reset_index()


@finding(UCL)
def floors(
    market: Data = None, speed: float = SPEED, paths: int = PATHS, seed: int = 0
) -> pd.DataFrame:
    """The share of paths that touch the floor: real, or simulated from a test-window fit.

    The term is a month, as the real paths' is. The arguments are as in `similarity`.
    """
    rows = []
    for draw, _, _, test in _failures(market, None, seed):
        for name, model in fit_all(test, speed).items():
            drawn = restarted(model, test.iloc[0]).simulate(TERM, paths, draw)
            touched = (drawn <= FLOOR * drawn[:, :1]).any(axis=1).mean(axis=0)
            rows += [(name, share) for share in touched]
        rows += [("Real", float(low)) for low in test.min() <= FLOOR * test.iloc[0]]
    shares = pd.DataFrame(rows, columns=["model", "share"]).groupby("model", sort=False)
    return shares["share"].agg(share="mean", share_stderr="sem").reset_index()


@finding(UCL, slow=True, rtol=0.02)
def arbitrage_table(
    market: Data = None,
    window: int | None = None,
    days: int = TERM,
    rate: float = RATE,
    epsilon: float = EPSILON,
    speed: float = SPEED,
    paths: int = PATHS,
    seed: int = 0,
) -> pd.DataFrame:
    """The paper's Table VI. The paths always follow dynamics fitted on the test window.

    The GBM behind the fee and the hedge is fitted on that window too ("in sample"), or on
    the training window, as it would have to be in practice ("out of sample").
    ``window`` is that one's length in days. The rest is as in `arbitrage.gbm_table` and
    `similarity`. ``alpha`` is the median over those flagged, so it is blank if none is.
    """
    rows, days = [], _checks.whole("days", days, 1)
    for draw, label, train, test in _failures(market, window, seed):
        spot = test.iloc[0]
        pricers = {"in sample": GBM.fit(test), "out of sample": GBM.fit(train)}
        worlds = {
            name: restarted(model, spot).simulate(days, paths, draw).clip(TINY)
            for name, model in fit_all(test, speed).items()
        }
        for n in (1, 2, 3):
            for keywords in groups(list(test.columns), n):
                option, at = (
                    AdOption(spot[keywords], days),
                    spot.index.get_indexer(keywords),
                )
                stacked = np.concatenate([values[:, :, at] for values in worlds.values()])
                for fit, pricer in pricers.items():
                    hedged = hedging.hedge(option, pricer.select(keywords), stacked, rate)
                    for i, name in enumerate(worlds):
                        own = hedged.iloc[i * paths : (i + 1) * paths]
                        rows.append((fit, name, n, label, alpha(own, days, rate, epsilon)))
    columns = ["fit", "model", "n", "window", "alpha"]
    trials = pd.DataFrame(rows, columns=columns)
    return flag_table(
        pd.concat([trials, trials.assign(window="All")]), columns[:4], "median"
    )

"""Findings on contracts with a daily limit, replayed on real prices (chapter 11)."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array
from adoptlib.backtest import sales
from adoptlib.contract import RATE, TERM, AdOption
from adoptlib.models import GBM, Forecast
from adoptlib.pricing import ExerciseRule, black_scholes, exercise
from adoptlib.study.findings import finding
from adoptlib.study.replays import Replay, replays
from adoptlib.study.sets import REAL, UCL, Data

PATHS = 2000
GAPS = ("no clicks", "last price")
_KEYS = ["gaps", "contract", "model", "rule"]


def _years(days: int) -> Array:
    return np.arange(1, days + 1) / DAYS_PER_YEAR


def _swing(spot: Any, cap: float, days: int, clicks: int) -> AdOption:
    return AdOption(spot, days, clicks, exercise="daily", daily_clicks=1, max_saving=cap)


@cache
def _under_gbm(sigma: float, days: int, clicks: int) -> tuple[ExerciseRule, float]:
    """Return the rule and the fee per click at a spot of 1, as they don't depend on it."""
    model = GBM(1, sigma)
    rule = ExerciseRule.fit(_swing(1, 1, days, clicks), model, RATE, paths=PATHS)
    parts = exercise.sample(rule, model, 10_000, seed=1)
    return rule, np.hstack([exercise.savings(rule, *p) for p in parts]).mean() / clicks


def _follow(rule: ExerciseRule, paths: Array) -> tuple[Array, Array]:
    """Return the saving per click sold, and the share of clicks used, on each path."""
    clicks, saved = np.array(exercise.follow(rule, paths[..., None])) / rule.option.clicks
    return np.exp(-RATE * _years(len(saved))) @ saved, clicks.sum(axis=0)


def _every_day(paths: Array, cap: float) -> tuple[Array, Array]:
    """The same for a click on each day. The paths are over their spot."""
    saving = np.nan_to_num(paths[:, 1:] - 1).clip(0, cap)
    years = _years(saving.shape[1])
    return saving @ np.exp(-RATE * years) / len(years), (saving > 0).mean(axis=1)


def _settle(
    model: Forecast, sigma: float, real: pd.Series, clicks: int, seed: int
) -> Iterator[tuple]:
    """Yield one keyword's contracts, with money per click sold and per unit of spot."""
    spot, paths, days = real.iloc[0], np.array([real, real.ffill()]), len(real) - 1
    fresh, years = model.simulate(days, PATHS // 4, seed)[..., 0], _years(days)
    wait = exercise.waiting(_swing(model.spot, spot, days, clicks), model, RATE)
    ours = exercise.regress(wait, model, PATHS, seed)
    saved, used = _follow(ours, np.vstack([paths, fresh]))
    sigmas = np.geomspace(0.02, min(60, 24 / years[-1] ** 0.5), 24)
    rules, grid = zip(*(_under_gbm(each, days, clicks) for each in sigmas), strict=True)
    nearest = rules[np.abs(np.log(sigmas / max(sigma, 1e-9))).argmin()]
    fee, timed = np.interp(sigma, sigmas, grid), f"{clicks} days, capped"
    outcome = saved[:2] / spot, used[:2]
    rows = [
        (timed, "GBM", "GBM", fee, _follow(nearest, paths / spot)),
        (timed, "GBM", "Forecast", fee, outcome),
        (timed, "Forecast", "Forecast", saved[2:].mean() / spot, outcome),
    ]
    whole, above = (np.mean(black_scholes(1, k, sigma, years, RATE)) for k in (1, 2))
    for name, cap, fee in (("capped", 1, whole - above), ("uncapped", np.inf, whole)):
        fees = {"GBM": fee, "Forecast": _every_day(fresh / spot, cap)[0].mean()}
        outcome = _every_day(paths / spot, cap)
        rows += [(f"Every day, {name}", m, "None", f, outcome) for m, f in fees.items()]
    for *terms, (payouts, shares) in rows:
        for gaps, payout, share in zip(GAPS, payouts, shares, strict=True):
            yield gaps, *terms, payout, share, real.iloc[1:].isna().mean()


def _contracts(test: Replay, clicks: int, keywords: int, seed: int) -> pd.DataFrame:
    """Sell on the backtest's dates, to a random few of the keywords that it sells."""
    cpc, rows, ours, papers = (
        test.market.cpc,
        [],
        *(sales.fitter(test.market, m) for m in (Forecast, GBM)),
    )
    for row in sales.rows(test.market, test.days):
        rng, names = np.random.default_rng([row, seed]), sales.on_sale(cpc, row)
        if len(names := names[rng.permutation(len(names))[:keywords]]):
            model = ours(row, names)
            for name, sigma in papers(row, names).sigma.items():
                real = cpc[name].iloc[row : row + test.days + 1]
                one, draw = model.select([name]), int(rng.integers(2**31))
                rows += [(row, *r) for r in _settle(one, sigma, real, clicks, draw)]
    if not rows:
        raise ValueError(f"{test.name} is too thin: no keyword was ever on sale")
    return pd.DataFrame(rows, columns=["date", *_KEYS, "fee", "payout", "used", "missing"])


@finding(REAL, slow=True, rtol=0.02)
def replayed(
    market: Data = None,
    days: int = TERM,
    level: float = 0.9,
    clicks: int = 10,
    keywords: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Loss ratios per unit of spot for a term of ``days``, with intervals at ``level``.

    A contract is for one click a day: on every day, or on the holder's best ``clicks`` days.
    Each date sells to ``keywords`` keywords, drawn with ``seed``: by default 8 on the UCL
    sets, and 1 elsewhere. In the table, ``model`` set the fee, and ``rule`` names the model
    behind the exercise rule. A day with no price has no clicks, or clicks at the last price.
    Rounding can flip a close decision, hence the tolerance.
    """
    rows, clicks = [], _checks.whole("clicks", clicks, 1)
    for test in replays(market, days, level):
        most = (8 if test.name in UCL else 1) if keywords is None else keywords
        most, seed = _checks.whole("keywords", most, 1), _checks.whole("seed", seed)
        sold = _contracts(test, min(clicks, test.days), most, seed)
        for labels, c in sold.groupby(_KEYS, sort=False):
            bounds = test.ratio(c["payout"], c["fee"], c["date"])
            rows.append(
                {"data": test.name, **dict(zip(_KEYS, labels, strict=True))}
                | {"contracts": len(c)}
                | c[["fee", "payout", "used", "missing"]].mean().to_dict()
                | dict(zip(("loss_ratio", "low", "high"), bounds, strict=True))
            )
    return pd.DataFrame(rows)

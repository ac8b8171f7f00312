"""Findings on whether real CPCs are geometric Brownian motions (section 4.3.1)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib.backtest.sales import PRICES
from adoptlib.contract import TERM
from adoptlib.models import GBM, check_gbm
from adoptlib.models.history import MIN_PRICES
from adoptlib.study import paper
from adoptlib.study.findings import finding
from adoptlib.study.sets import UCL, Data, data_sets


@finding(UCL)
def pass_rates(
    market: Data = None, window: int | None = None, level: float = 0.05, lags: int = 5
) -> pd.DataFrame:
    """Verdicts on the training windows, treating consecutive prices as a day apart.

    ``window`` is their length in days: by default the paper's own, or 31 on your ``market``.
    ``level`` is that of both tests, and ``lags`` is Ljung-Box's.
    """
    rows = []
    for each in paper.windows(market, window, 0):
        check = check_gbm(each.train[each.keywords], lags=lags, level=level, gaps="ignore")
        rows.append(
            {
                "market": each.market,
                "group": each.group,
                "keywords": len(check),
                "passes": check["passes"].sum(),
                "not_normal": (check["shapiro_p"] <= level).sum(),
                "autocorrelated": (check["ljung_box_p"] <= level).sum(),
                "untestable": check["shapiro_p"].isna().sum(),
            }
        )
    return pd.DataFrame(rows)


@finding(UCL)
def choices(
    market: Data = None, window: int | None = None, level: float = 0.05
) -> pd.DataFrame:
    """Passes under each choice that the paper leaves open, changed one at a time.

    The arguments are as in `pass_rates`. A keyword counts if it has prices enough.
    """
    rows = []
    for each in paper.windows(market, window, 0):
        whole = each.train[each.keywords]
        gappy = each.train.loc[:, each.train.count() >= PRICES]
        ways = {f"{n} lag{'s' * (n > 1)}": (whole, n, "ignore") for n in (1, 5, 10, 20)}
        ways["5 lags, changes scaled for gaps"] = whole, 5, "scale"
        ways["5 lags, scaled, any keyword with 24 prices"] = gappy, 5, "scale"
        for choice, (cpc, lags, gaps) in ways.items():
            if (cpc := cpc.loc[:, cpc.count() >= lags + 2]).size:
                check = check_gbm(cpc, lags=lags, level=level, gaps=gaps)
                rows.append((choice, each.market, len(check), check["passes"].sum()))
    table = pd.DataFrame(rows, columns=["choice", "market", "keywords", "passes"])
    return table.groupby(["choice", "market"], sort=False).sum().reset_index()


@finding(UCL)
def persistence(
    market: Data = None, window: int | None = None, level: float = 0.05, lags: int = 5
) -> pd.DataFrame:
    """Whether a keyword's verdict in one window predicts its verdict in the next.

    The arguments are as in `pass_rates`. One with too few prices next time does not pass.
    """
    tables = []
    for each in paper.windows(market, window, window):
        if each.test[each.keywords].count().max() >= MIN_PRICES:
            before, after = (
                check_gbm(cpc[each.keywords], lags=lags, level=level, gaps="ignore").passes
                for cpc in (each.train, each.test)
            )
            columns = {"passed": before, "keywords": 1, "passes_next": after}
            tables.append(pd.DataFrame(columns))
    paper.require(tables, f"a keyword with {MIN_PRICES} prices in two windows in a row")
    return pd.concat(tables).groupby("passed").sum().reset_index()


@finding(["accounts"])
def paid_prices(
    market: Data = None,
    windows: Sequence[int] = (31, 93, 365),
    level: float = 0.05,
    lags: int = 5,
) -> pd.DataFrame:
    """The check on the accounts' CPCs, or your ``market``, cut into ``windows`` of days.

    A length that no series covers is left out. ``level`` and ``lags`` are the check's.
    """
    ((name, data),), rows = data_sets(market, ["accounts"]).items(), []
    for days in (_checks.whole("windows", n, MIN_PRICES) for n in np.ravel(windows)):
        cuts = [
            data.cpc.iloc[end - days : end] for end in range(days, len(data.cpc) + 1, days)
        ]
        parts = [
            c.dropna(axis=1) if name == "accounts" else paper.priced(c, False) for c in cuts
        ]
        if checks := [check_gbm(p, lags=lags, level=level) for p in parts if p.size]:
            rows.append((days, sum(map(len, checks)), pd.concat(checks)["passes"].sum()))
    paper.require(rows, "a keyword priced on half the days of a window", "short or thin")
    return pd.DataFrame(rows, columns=["days", "windows", "passes"])


@finding(UCL)
def volatilities(
    market: Data = None, window: int | None = None, days: int = TERM
) -> pd.DataFrame:
    """The spread of fitted annual volatilities in the training windows.

    ``market`` and ``window`` are as in `pass_rates`. A keyword is wild if σ√T is over 3 for a
    term of ``days``.
    """
    years, pairs = _checks.whole("days", days, 1) / 365, paper.windows(market, window, 0)
    fitted = {each.name: GBM.fit(each.train[each.keywords]).sigma for each in pairs}
    fitted["All"] = pd.concat(fitted.values())
    rows = [
        (
            name,
            len(sigma),
            *sigma.quantile([0.1, 0.5, 0.9, 1]),
            (sigma <= max(paper.SIGMA)).mean(),
            (sigma * np.sqrt(years) > 3).mean(),
        )
        for name, sigma in fitted.items()
    ]
    columns = ["keywords", "p10", "median", "p90", "max", "as_calm_as_paper", "wild"]
    return pd.DataFrame(rows, columns=["window", *columns])

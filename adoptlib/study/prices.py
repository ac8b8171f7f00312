"""Findings on the data itself: its coverage, its faults and how its prices move."""

from __future__ import annotations

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib.data import ucl
from adoptlib.models import GBM
from adoptlib.models.history import MIN_PRICES
from adoptlib.study import paper
from adoptlib.study.findings import finding
from adoptlib.study.sets import REAL, UCL, Data, data_sets


@finding(REAL)
def coverage(market: Data = None) -> pd.DataFrame:
    """The size of each data set after cleaning, or of your ``market``."""
    rows = []
    for name, data in data_sets(market).items():
        cpc = data.cpc
        rows.append(
            {
                "set": name,
                "first": f"{cpc.index[0]:%Y-%m-%d}",
                "last": f"{cpc.index[-1]:%Y-%m-%d}",
                "days_priced": cpc.notna().any(axis=1).sum(),
                "series": cpc.shape[1],
                "series_priced": cpc.notna().any().sum(),
                "share_priced": cpc.notna().to_numpy().mean(),
                "median_cpc": np.nanmedian(cpc),
            }
        )
    return pd.DataFrame(rows)


@finding(UCL)
def cleaning(market: Data = None) -> pd.DataFrame:
    """The rows that each cleaning rule drops, in order. ``market`` is ucl-us or ucl-uk."""
    names = data_sets(market, UCL)
    if not set(names) <= set(UCL):
        raise ValueError("these rules are for ucl-us and ucl-uk only: see market.notes")
    table = pd.DataFrame(
        [(rule.name, rule.reason) for rule in ucl.RULES] + [("kept", "")],
        columns=["rule", "reason"],
    )
    for name in map(paper.label, names):
        kept, dropped = ucl.clean(ucl.rows(name))
        table[name] = [*dropped.values(), len(kept)]
    return table


@finding(UCL)
def timeline(market: Data = None) -> pd.DataFrame:
    """Weekly aggregates over all of a ``market``, with UCL's September fault left in.

    ``level`` is the median of each price over its own keyword's median, so that keywords
    coming and going do not move it. Weeks run from Saturday, the day the fault began.
    """
    tables = []
    for name, data in data_sets(market, UCL).items():
        cpc = data.cpc
        if name in UCL:
            rows = ucl.rows(paper.label(name))
            for rule in ucl.RULES:
                if rule.name != "September fault":
                    rows = rows[~rule.drops(rows)]
            cpc = rows.pivot(index="date", columns="keyword", values="cpc")
        change = cpc.diff()
        for week, days in cpc.groupby(cpc.index.to_period("W-FRI")):
            steps = change.loc[days.index]
            if not steps.count().any():
                continue
            tables.append(
                {
                    "market": paper.label(name),
                    "week": f"{week.start_time:%Y-%m-%d}",
                    "level": np.nanmedian(days / cpc.median()),
                    "unchanged": (steps == 0).sum().sum() / steps.count().sum(),
                    "keywords": days.count(axis=1).median(),
                }
            )
    paper.require(tables, "prices on two days in a row")
    return pd.DataFrame(tables)


@finding(UCL)
def windows(
    market: Data = None, window: int | None = None, days: int | None = None
) -> pd.DataFrame:
    """The windows that findings use: their dates, and the keywords that count in each.

    ``window`` is the days to train on and ``days`` the days to test on: by default the
    paper's own, or 31 on your ``market``. One in which no keyword counts is left out.
    """
    rows = []
    for pair in paper.windows(market, window, days):
        for split, cpc in (("training", pair.train), ("test", pair.test)):
            if (whole := paper.priced(cpc, pair.papers)).empty:
                continue
            rows.append(
                {
                    "window": f"{pair.name} {split}",
                    "first": f"{cpc.index[0]:%Y-%m-%d}",
                    "last": f"{cpc.index[-1]:%Y-%m-%d}",
                    "days": len(cpc),
                    "days_priced": len(whole.dropna(how="all")),
                    "keywords": whole.shape[1],
                    "median_sigma": GBM.fit(whole).sigma.median(),
                }
            )
    return pd.DataFrame(rows)


@finding(REAL)
def movement(market: Data = None, changes: int = 60) -> pd.DataFrame:
    """How prices move from one day to the next, pooled over each set or your ``market``.

    The autocorrelation is the median over the series with that many daily ``changes``.
    """
    rows, changes = [], _checks.whole("changes", changes, MIN_PRICES)
    for name, data in data_sets(market).items():
        cpc = data.cpc
        change = np.log(cpc).diff()
        moves = change.to_numpy()[change.notna()]
        prices = cpc.to_numpy()[cpc.notna()]
        long = change.loc[:, (change.count() >= changes) & (change.std() > 0)]
        paper.require(long.size, f"a series with {changes} daily changes (see changes=)")
        rows.append(
            {
                "set": name,
                "changes": len(moves),
                "unchanged": np.mean(moves == 0),
                "median_move": np.median(np.abs(moves)),
                "doubled_or_halved": np.mean(np.abs(moves) >= np.log(2) - 1e-12),
                "at_default": np.isin(prices, [0.5, 2.5]).mean(),
                "autocorrelation": long.corrwith(long.shift()).median(),
            }
        )
    return pd.DataFrame(rows)


@finding(["accounts"])
def noise(market: Data = None) -> pd.DataFrame:
    """Each account's daily traffic, beside the size of its daily changes in ln CPC.

    On your ``market`` a row is a keyword, if it has two such changes.
    """
    (data,) = data_sets(market, ["accounts"]).values()
    if data.clicks is None:
        raise ValueError("this finding needs clicks, and the market has none")
    columns = {"clicks": data.clicks.median(), "daily_sd": np.log(data.cpc).diff().std()}
    table = pd.DataFrame(columns).dropna()
    paper.require(len(table), "a keyword with two daily changes")
    return table.rename_axis("account").reset_index()

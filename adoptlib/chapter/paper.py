"""Facts printed in Chen, Wang, Cox and Kankanhalli (2015), and its windows on our data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib.chapter.checks import require
from adoptlib.chapter.sets import UCL, Data, data_sets
from adoptlib.contract import TERM
from adoptlib.models.history import MIN_PRICES

# The worked example of section 4.2. The paper does not print its spot prices.
KEYWORDS = ["canon cameras", "nikon camera", "yahoo web hosting"]
SIGMA = [0.2263, 0.4521, 0.2136]
CORR = [[1.0, 0.2341, 0.0242], [0.2341, 1.0, -0.0540], [0.0242, -0.0540, 1.0]]
FIXED_CPC = [3.8505, 4.6704, 6.2520]

# The share of keywords that pass the GBM check, over all four groups (section 4.3.1).
PASS_RATE = {"US": 0.1425, "UK": 0.1720}

_MOST_WINDOWS = 6  # of a market other than the paper's
_LONGEST_WINDOW = 36_500  # days: a century, well within what a date can hold


def printed(name: str) -> pd.DataFrame:
    """Return a table of the paper's: windows, arbitrage_gbm or arbitrage_non_gbm."""
    return pd.read_csv(Path(__file__).parent / "printed" / f"{name}.csv")


@dataclass(frozen=True)
class Window:
    """A training and a test window. The test starts on the last training day.

    Both tables have a row per calendar day and a column for every keyword in the market.
    """

    market: str
    group: int
    train: pd.DataFrame
    test: pd.DataFrame
    papers: bool  # whether it is one of the paper's groups

    @property
    def name(self) -> str:
        """Such as ``US 3``."""
        return f"{self.market} {self.group}"

    @property
    def keywords(self) -> list[str]:
        """The keywords that count in the training window."""
        return list(priced(self.train, self.papers).columns)


def dates(market: str, group: int) -> tuple[slice, slice]:
    """Return the first and last days of a group's training and test windows."""
    table = printed("windows")
    table = table[(table["market"] == market) & (table["group"] == group)]
    train, test = map(slice, table["start"], table["end"])
    return train, test


def windows(
    market: Data = None, window: int | None = None, days: int | None = None
) -> list[Window]:
    """Return the paper's groups 3 and 4, or up to six cut back from another market's end.

    Each trains on ``window`` days and tests on ``days``, or a few more if that reaches a day
    with prices. Both are by default the paper's own, or else 31. A test may have 0 days.
    """
    before = pd.Timedelta(
        days=_checks.whole("window", _or_term(window), MIN_PRICES, _LONGEST_WINDOW)
    )
    after = pd.Timedelta(days=_checks.term(_or_term(days), shortest=0))
    found = []
    for name, data in data_sets(market, UCL).items():
        cpc = data.cpc
        seen = cpc.dropna(how="all").index  # the days with any price
        spans = []
        if name in UCL:
            for group in (3, 4):
                train, test = dates(label(name), group)
                sale = pd.Timestamp(train.stop)
                start = pd.Timestamp(train.start) if window is None else sale - before
                due = pd.Timestamp(test.stop) if days is None else sale + after
                spans.append((group, start, sale, seen[seen >= due].min()))
        else:
            end = seen.max()
            for group in range(1, _MOST_WINDOWS + 1):  # 1 is the latest
                sale = seen[seen <= end - after].max()
                spans.append((group, sale - before, sale, end))
                end = seen[seen <= sale - before].max()
        found += [
            Window(label(name), group, cpc.loc[start:sale], cpc.loc[sale:end], name in UCL)
            for group, start, sale, end in spans
            if cpc.index[0] <= start and pd.notna(end)
        ]
    require(found, f"{(before + after).days + 1} days of prices", "short")
    found = [each for each in found if each.keywords]
    require(found, "a keyword priced on half the days of a window, its last included")
    return found


def _or_term(days: int | None) -> int:
    return TERM if days is None else days


def label(name: str) -> str:
    """Return the paper's name for a data set, US or UK, if it has one."""
    return name[-2:].upper() if name in UCL else name


def priced(cpc: pd.DataFrame, throughout: bool) -> pd.DataFrame:
    """Keep the keywords priced ``throughout``: on every day on which any keyword is.

    Otherwise, as reports have gaps, half the days will do if the last is among them.
    """
    if throughout:
        keep = cpc.dropna(how="all").notna().all()
    else:
        keep = (cpc.count() >= len(cpc) / 2) & cpc.iloc[-1].notna()
    return cpc.loc[:, keep & (cpc.count() >= MIN_PRICES)]


def groups(keywords: Sequence[str], size: int) -> list[list[str]]:
    """Deal the keywords at random into groups, as the paper does. Any left over are unused.

    The deal is the same on every call.
    """
    size = _checks.whole("size", size, 1)
    order = np.random.default_rng(0).permutation(len(keywords))
    return [
        [keywords[i] for i in order[start : start + size]]
        for start in range(0, len(keywords) - size + 1, size)
    ]

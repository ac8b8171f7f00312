"""`backtest.run` on whole data sets, each run once, for the findings of chapters 9 to 12."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks, backtest
from adoptlib.backtest.intervals import Kind, Score, interval
from adoptlib.backtest.sales import EVERY, START
from adoptlib.chapter.checks import notice
from adoptlib.chapter.fingerprints import remember
from adoptlib.chapter.sets import Data, data_sets
from adoptlib.contract import RATE
from adoptlib.data import Market


@remember
def _run(market: Market, model: type, *choices: tuple[str, Any]) -> backtest.Backtest:
    return backtest.run(market, model, **dict(choices))


class Replay:
    """Weekly sales of a ``days``-day option on one market, with intervals at ``level``."""

    def __init__(self, name: str, market: Market, days: int, level: float) -> None:
        self.name = name
        self.market = market
        self.start = START
        self.warned = False
        self.days = _checks.term(days)
        self.level = _checks.number("level", level, 0.5, 0.99)
        self.block = math.ceil(self.days / EVERY)  # sales whose terms overlap
        if (market.cpc.nunique() < 2).all():
            raise ValueError(f"{name} is too thin: no keyword has a price that moves")

    def run(self, model: type, keywords: int = 1, **choices: Any) -> backtest.Backtest:
        """Return the backtest of ``model``. ``choices`` are those of `backtest.run`."""
        usual = {"start": self.start, "window": None, "rate": RATE, "seed": 0}
        usual |= {"days": self.days, "keywords": _checks.whole("keywords", keywords, 1, 3)}
        result = _run(self.market, model, *(usual | choices).items())
        if not result.settled["fee"].any() or result.settled["crps"].hasnans:
            raise ValueError(f"the prices of {self.name} move too little to set a fee")
        return result

    def ratio(
        self, top: pd.Series, bottom: pd.Series, dates: pd.Series, kind: Kind = "positive"
    ) -> tuple:
        """Return sum(top) / sum(bottom), and the ends of its interval."""
        found = interval(Score(top, bottom, kind), dates, self.block, self.level)
        return self._bounded(*found)

    def _bounded(self, value: float, low: float, high: float) -> tuple:
        if np.isnan(low) and not self.warned:
            self.warned = True
            notice(
                f"For a {self.days}-day term, {self.name} has too few sale dates to put an "
                "interval on every score. Those without one may be luck."
            )
        return value, low, high

    def scores(self, contracts: pd.DataFrame, *bounded: str) -> dict[str, Any]:
        """Return some contracts' counts and scores, with intervals on those ``bounded``."""
        result = backtest.Backtest(contracts, self.block)
        row = {"contracts": len(result.settled), "dates": result.settled["date"].nunique()}
        for name, found in result.summary(self.level).iterrows():
            row[name] = found["value"]
            if name in bounded:
                _, row[f"{name}_low"], row[f"{name}_high"] = self._bounded(*found)
        return row

    def gain(self, ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, float]:
        """Return the share by which our CRPS is below theirs, on the contracts of both."""
        both = ours.merge(theirs, on=["date", "keywords"], suffixes=("", "_theirs"))
        saved = both["crps_theirs"] - both["crps"]
        found = self.ratio(saved, both["crps_theirs"], both["date"], "signed")
        return dict(zip(("gain", "gain_low", "gain_high"), found, strict=True))


def replays(market: Data, days: int, level: float = 0.9) -> list[Replay]:
    """Return a `Replay` of ``market`` or, if that is None, one of each set in `sets.REAL`."""
    return [Replay(name, data, days, level) for name, data in data_sets(market).items()]

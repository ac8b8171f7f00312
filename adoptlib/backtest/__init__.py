"""Sell options through a market's past, and see whether the fees covered the payouts."""

from adoptlib.backtest.replay import run
from adoptlib.backtest.scores import Backtest, compare

__all__ = ["Backtest", "compare", "run"]

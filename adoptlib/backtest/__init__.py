"""Sell options through a market's past, and see whether the fees covered the payouts."""

from adoptlib.backtest.billing import Bills, bills
from adoptlib.backtest.replay import run
from adoptlib.backtest.scores import Backtest, compare

__all__ = ["Backtest", "Bills", "bills", "compare", "run"]

"""Prices and deltas in thousands of states at once, for hedging."""

from adoptlib.pricing._fast.batch import price_and_deltas

__all__ = ["price_and_deltas"]

"""Prices and deltas of ad options. `dispatch` chooses among the methods."""

from adoptlib.pricing import batch
from adoptlib.pricing.dispatch import deltas, price
from adoptlib.pricing.estimate import Estimate
from adoptlib.pricing.exercise import ExerciseRule
from adoptlib.pricing.one_keyword import black_scholes

__all__ = ["Estimate", "ExerciseRule", "batch", "black_scholes", "deltas", "price"]

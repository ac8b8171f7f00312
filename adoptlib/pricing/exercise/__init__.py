"""Daily exercise, which goes beyond the paper. `price` comes in by `daily`."""

from adoptlib.pricing.exercise.early import METHOD, daily
from adoptlib.pricing.exercise.rule import (
    ExerciseRule,
    follow,
    regress,
    sample,
    savings,
    waiting,
)

__all__ = [
    "METHOD",
    "ExerciseRule",
    "daily",
    "follow",
    "regress",
    "sample",
    "savings",
    "waiting",
]

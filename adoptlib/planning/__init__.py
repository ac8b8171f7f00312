"""An advertiser's next bill, what a cap on it is worth, and whether to trust that."""

from adoptlib.planning.answer import Budget, budget

__all__ = ["Budget", "budget"]

"""The price of one click that is used at expiry, by the best method that the model allows."""

from __future__ import annotations

from adoptlib.models.gbm import is_gbm
from adoptlib.pricing import _fast
from adoptlib.pricing.estimate import Estimate
from adoptlib.pricing.monte_carlo import on_paths
from adoptlib.pricing.request import Request


def at_expiry(request: Request, days: float, method: str = "auto") -> Estimate:
    """Return the price of one click that can be used only on day ``days``."""
    if is_gbm(request.model):
        return _fast.price(request.problem(days), method, request.tolerance, request.seed)
    if days == 0 or request.terms.max_saving == 0:
        return Estimate(float(request.terms.payoff(request.spot)), 0.0, "certain")
    exact = _fast.beyond_gbm(request, days) if method == "auto" else None
    return exact or on_paths(request, days)

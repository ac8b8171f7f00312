"""The tuned methods, which go beyond the paper, and the choice among them.

The book's "Fast pricing" derives them. Three files integrate over what the keywords share, each
with the rule that suits its model: `one_factor` for GBM, `mixture` for `Forecast`, and
`independent` for `Kou` and `Heston`.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from adoptlib._checks import Array
from adoptlib.contract import discount
from adoptlib.models.base import offers
from adoptlib.models.forecast import is_forecast
from adoptlib.pricing._fast import independent, mixture, one_factor, sobol
from adoptlib.pricing._fast.bounded import bounded, bounded_deltas
from adoptlib.pricing._fast.points import ordered_root
from adoptlib.pricing._fast.quadrature import quadrature
from adoptlib.pricing.estimate import Estimate, Tolerance
from adoptlib.pricing.monte_carlo import monte_carlo
from adoptlib.pricing.one_keyword import call
from adoptlib.pricing.problem import MIN_SPREAD, Problem, threshold
from adoptlib.pricing.request import Request

# The methods for up to three keywords, and how many each takes.
_EXACT = {"black-scholes": (1,), "dual-strike": (2,), "quadrature": (1, 2, 3)}
_BEST_EXACT = {1: "black-scholes", 2: "dual-strike", 3: "quadrature"}
METHODS = (*_EXACT, "one-factor", "sobol", "bounded")
# An integral that misses the tolerance is kept if its error is under this share of the price:
# it is still far nearer than any simulation would come.
_NEAR_ENOUGH = 1e-4
# The difference of two prices is too rough if it is less than this share of them.
_LOST_DIGITS = 1e-4


def price(p: Problem, method: str, tolerance: Tolerance, seed: int) -> Estimate:
    """Return the price of one click under GBM, by ``method`` or by the first that fits."""
    _refuse_unfit(p, method)
    if method == "auto" and p.weights is None:
        method = _BEST_EXACT.get(len(p.spot), "auto")
    if _is_certain(p):
        value = np.clip((p.baskets(p.spot) - p.strike).max(), 0, p.cap)
        return Estimate(float(value), 0.0, "certain" if method == "auto" else method)
    if method in _EXACT:
        return _up_to_three(p, method)
    if method == "monte-carlo":
        return monte_carlo(p, tolerance, seed)
    if method in ("auto", "one-factor"):
        estimate = one_factor.price(p)
        if estimate and (estimate.converged or method == "one-factor"):
            return estimate
    return _sampled(p, method, tolerance, seed)


def _refuse_unfit(p: Problem, method: str) -> None:
    if p.weights is not None and method in (*_EXACT, "one-factor"):
        raise ValueError(f"method {method!r} can't price broad match: use 'auto'")
    if method in _EXACT and len(p.spot) not in _EXACT[method]:
        raise ValueError(
            f"method {method!r} takes {' or '.join(map(str, _EXACT[method]))} keyword(s), "
            f"and the contract has {len(p.spot)}: use 'auto'"
        )


def _up_to_three(p: Problem, method: str) -> Estimate:
    if method == "black-scholes":
        whole = call(p.spot, p.strike, p.spread)[0]
        above = call(p.spot, p.strike + p.cap, p.spread)[0] if p.cap < math.inf else 0.0
        if whole - above >= _LOST_DIGITS * whole:
            return Estimate(float(whole - above), 0.0, method)
        method = "quadrature"
    return Estimate(float(quadrature(p)[0]), 0.0, method)


def _sampled(p: Problem, method: str, tolerance: Tolerance, seed: int) -> Estimate:
    """Sample, unless the user asked for a method that does not fit."""
    if method == "one-factor":
        raise ValueError(
            "method 'one-factor' needs correlations of the form beta[i] * beta[j], and "
            f"sigma * sqrt(years) of at most {one_factor.MAX_SPREAD}: use 'auto'"
        )
    root = ordered_root(p)
    if method != "bounded" and sobol.suits(p, root):
        return sobol.sobol(p, root, tolerance, seed)
    if method == "sobol":
        raise ValueError(
            "method 'sobol' has no reliable error bar at this volatility, or this far out "
            "of the money: use 'bounded' or 'auto'"
        )
    return bounded(p, root, tolerance, seed)


def beyond_gbm(request: Request, days: float) -> Estimate | None:
    """Return the price of one click by integration, if the model and contract allow it."""
    terms, model = request.terms, request.gate.model
    if terms.weights is not None or not offers(request.model, "select"):
        return None
    worth = float(discount(days, request.rate))
    found = None
    if offers(model, "_given"):
        found = independent.best_of(model, days, terms, worth, request.tolerance)
    elif is_forecast(model) and days == int(days):
        found = mixture.best_of(model, int(days), terms, worth)
    if found and (found.converged or 0 < found.stderr < _NEAR_ENOUGH * found.value):
        return found
    return None


def deltas(p: Problem, tolerance: Tolerance, seed: int) -> tuple[Array, Array, bool]:
    """Return the deltas of one click, their errors, and whether those meet the tolerance."""
    if _is_certain(p):
        values = _certain_deltas(p)
    elif p.weights is None and len(p.spot) == 1 and p.cap == math.inf:
        values = ndtr(p.spread - threshold(p.spot, p.strike, p.spread))
    elif p.weights is None and len(p.spot) <= 3:
        values = quadrature(p, deltas=True)[1:]
    else:
        return bounded_deltas(p, ordered_root(p), tolerance, seed)
    return values, np.zeros(len(p.spot)), True


def _is_certain(p: Problem) -> bool:
    """Say whether the payoff is known today."""
    risky = p.baskets((p.spread > MIN_SPREAD).astype(float)) > 0
    # A basket never falls below the part of it that has no volatility.
    least = p.baskets(np.where(p.spread > MIN_SPREAD, 0, p.spot)) - p.strike
    return bool(not risky.any() or max(least.max(), 0) >= p.cap)


def _certain_deltas(p: Problem) -> Array:
    """Return the slopes of the payoff. At the money that is a half, as in the limit."""
    gains = p.baskets(p.spot) - p.strike
    best = gains.max()
    if best >= p.cap:
        return np.zeros(len(p.spot))
    tied = gains == best
    used = np.where(tied, np.heaviside(best, 0.5) / np.count_nonzero(tied), 0)
    return used if p.weights is None else used @ p.weights

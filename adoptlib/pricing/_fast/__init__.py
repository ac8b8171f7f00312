"""The tuned methods, which go beyond the paper, and the choice among them."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from adoptlib._checks import Array
from adoptlib.contract import Terms
from adoptlib.models.base import Model
from adoptlib.models.forecast import as_forecast
from adoptlib.pricing._fast import mixture, one_factor, sobol
from adoptlib.pricing._fast.bounded import bounded, bounded_deltas
from adoptlib.pricing._fast.points import ordered_root
from adoptlib.pricing._fast.quadrature import quadrature
from adoptlib.pricing.estimate import Estimate, Tolerance
from adoptlib.pricing.monte_carlo import monte_carlo
from adoptlib.pricing.one_keyword import call
from adoptlib.pricing.problem import MIN_SPREAD, Problem, threshold

# The methods for up to three keywords, and how many each takes.
_EXACT = {"black-scholes": (1,), "dual-strike": (2,), "quadrature": (1, 2, 3)}
METHODS = (*_EXACT, "one-factor", "sobol", "bounded")


def price(p: Problem, method: str, tolerance: Tolerance, seed: int) -> Estimate:
    """Return the price of one click, by ``method`` or by the first that fits."""
    n, auto = len(p.spot), method == "auto"
    if p.weights is not None and (method in _EXACT or method == "one-factor"):
        raise ValueError(f"method {method!r} can't price broad match: use 'auto'")
    if method in _EXACT and n not in _EXACT[method]:
        raise ValueError(
            f"method {method!r} takes {' or '.join(map(str, _EXACT[method]))} keyword(s), "
            f"and the contract has {n}: use 'auto'"
        )
    if auto and p.weights is None and n <= 3:
        method = list(_EXACT)[n - 1]
    if _is_certain(p):
        value = np.clip((p.baskets(p.spot) - p.strike).max(), 0, p.cap)
        return Estimate(float(value), 0.0, "certain" if method == "auto" else method)

    if method == "black-scholes":
        whole = call(p.spot, p.strike, p.spread)[0]
        above = call(p.spot, p.strike + p.cap, p.spread)[0] if p.cap < math.inf else 0.0
        if whole - above >= 1e-4 * whole:
            return Estimate(float(whole - above), 0.0, method)
        method = "quadrature"  # the difference has lost too many digits
    if method in _EXACT:
        return Estimate(float(quadrature(p)[0]), 0.0, method)
    if method == "monte-carlo":
        return monte_carlo(p, tolerance, seed)

    if method in ("auto", "one-factor") and p.weights is None:
        beta = one_factor.loadings(p.corr)
        if beta is not None and p.spread.max() <= one_factor.MAX_SPREAD:
            estimate = one_factor.one_factor(p, beta)
            if estimate.converged or not auto:
                return estimate
        elif not auto:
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


def under_forecast(
    model: Model, days: float, terms: Terms, discount: float
) -> Estimate | None:
    """Return the exact price of one click, if the model and the contract allow one."""
    forecast, small = as_forecast(model), len(terms.keywords) <= mixture.MAX_KEYWORDS
    if not (forecast and small and terms.weights is None and days == int(days)):
        return None
    found = mixture.best_of(forecast.select(terms.keywords), int(days), terms, discount)
    return found if found.converged else None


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
    used = (
        (gains == best) * np.heaviside(best, 0.5) * (best < p.cap) / (gains == best).sum()
    )
    return used if p.weights is None else used @ p.weights

"""Exact prices under `Forecast`, on one day.

Given a path's scale and the shock W that all keywords share, their log CPCs are independent
normals, each stopped at a ceiling. So, as in `one_factor`, the chance that the best gain passes
x is one minus a product, and the price is the integral of its mean over x.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from adoptlib._checks import Array
from adoptlib.contract import Terms
from adoptlib.models import Forecast
from adoptlib.pricing._fast.adaptive import Index, integrate
from adoptlib.pricing.estimate import Estimate

_MOST_KEYWORDS = 100  # beyond it sampling is as quick
_MOST_EDGES = 20  # up to so many keywords, each one's ceiling gets the edge of a panel
_W = np.linspace(-6.4, 6.4, 33)
# Two rows of weights on those nodes: the trapezoid rule, and the same on every other node.
_RULES = np.exp(-(_W**2) / 2) * np.array([np.ones(len(_W)), np.arange(len(_W)) % 2])
_RULES /= _RULES.sum(axis=1, keepdims=True)
_SETTLED = 1e-3  # the two rules must agree to this share of the price
_ROUGHNESS = 2e-4  # of the price, in a panel. Its error is far smaller


def calls(model: Forecast, day: int, fixed: Array) -> Array:
    """Return each keyword's expected excess over its fixed CPC, on a day."""
    centre, shared, own, top = model._law(day)
    sd = np.hypot(shared, own) + 1e-12
    cap = np.exp(top)
    level = np.clip(fixed, 1e-300, cap)
    # The CPC passes the fixed one above the normal `low`, and stops at its ceiling above `high`.
    low = (np.log(level) - centre) / sd
    high = (top - centre) / sd
    between = np.exp(centre + sd**2 / 2) * (ndtr(high - sd) - ndtr(low - sd))
    return (between + cap * ndtr(-high) - level * ndtr(-low)).mean(axis=0).clip(0)


def best_of(model: Forecast, day: int, terms: Terms, discount: float) -> Estimate | None:
    """Price one click of an exact-match option. ``model`` has just its keywords."""
    fixed, most = terms.fixed_cpc, terms.max_saving
    if len(fixed) > _MOST_KEYWORDS:
        return None
    if len(fixed) == 1:
        value = calls(model, day, fixed) - calls(model, day, fixed + most)
        return Estimate(discount * float(value[0]), 0.0, "one-factor")
    centre, shared, own, top = model._law(day)
    means = centre + _W[:, None, None] * shared
    unit = np.exp(centre).min() / 100
    ends = (np.exp(top) - fixed).clip(0, most)  # the most that each keyword can gain

    def passing(_: Index, v: Array) -> Array:  # the gain is unit (exp(v) - 1)
        logs = np.log(fixed + unit * np.expm1(v)[..., None] + 1e-300)[:, :, None, None]
        above = np.where(logs < top, ndtr((means - logs) / (own + 1e-12)), 0)
        # In logs, or a small chance that any keyword passes would round to 0.
        some = -np.expm1(np.log1p(-(1 - 1e-15) * above).sum(axis=-1))
        over_scales = some.mean(axis=-1)
        return np.einsum("rw,opw->rop", _RULES, over_scales) * unit * np.exp(v)

    gains = np.append(0, ends if len(ends) <= _MOST_EDGES else ends.max())
    edges = np.log1p(gains[:, None] / unit)
    totals = integrate(passing, edges, lambda total: _ROUGHNESS * total, order=12, chunk=48)
    value, coarse = totals[:, 0].tolist()
    settled = abs(coarse - value) <= _SETTLED * value
    return Estimate(discount * value, 0.0, "one-factor", settled)

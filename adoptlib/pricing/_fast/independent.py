"""The price under `Kou` and `Heston`, at a cost linear in the keywords.

Given what the keywords share, they are independent. So the chance that no gain passes x is a
product, and

    price = E over what is shared of the integral over x of (1 - product of P(gain_i < x)).

That takes three rules: for the shared state, for the shared normal, and for x. We make each one
coarser in turn, and take the sum of the three changes as the error.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from scipy import special

from adoptlib._checks import Array
from adoptlib.contract import Terms
from adoptlib.models.walks import Given, Walk
from adoptlib.pricing.estimate import Estimate, Tolerance

_NORMALS = (3, 5, 8, 12, 18, 27, 40, 60, 90)  # nodes at each level of detail
_GAINS = (11, 16, 24, 36, 54, 80, 120, 180, 270)
# The first level of detail for each rule: the state, the normal and the gain. None starts at 0,
# since its error is measured against a coarser level.
_FIRST_LEVELS = (1, 2, 1)
# The price comes in parts, by state (axis 0) and by normal (axis 1). For each rule, these are
# the axes whose nodes may move when it is made coarser.
_MOVED_AXES = ((0, 1), (1,), ())
_STEEPEST = 12  # the most that one level of detail is trusted to divide the error by
_MOST_CORR = 0.99  # beyond it the chance jumps from 1 to 0 between nodes, and errors hide
_MOST_CHANCES = 1e7  # that are worked out at once
_ROUNDING = 1e-10  # of the dearest spot: no smaller error is claimed, or asked for

_hermite, _legendre = cache(special.roots_hermitenorm), cache(special.roots_legendre)


def best_of(
    model: Walk, days: float, terms: Terms, discount: float, tolerance: Tolerance
) -> Estimate | None:
    """Price one click of an exact-match option, refining each rule until the error is allowed.

    ``model`` has just the option's keywords. Return None if even the first try is too much work.
    """
    corr = model.corr if len(terms.keywords) > 1 else 0  # one keyword shares with nobody
    if corr > _MOST_CORR:
        return None
    given = cache(lambda detail: model._given(days, corr, detail))

    @cache
    def parts(detail: int, normals: int, gains: int) -> Array:
        """Return the price's part in each state and at each normal, or NaN if out of reach."""
        law = given(detail) if max(detail, normals, gains) < len(_GAINS) else None
        if law is None or law.own.size * _NORMALS[normals] * _GAINS[gains] > _MOST_CHANCES:
            return np.full((1, 1), np.nan)
        return discount * _integral(law, terms, _NORMALS[normals], _GAINS[gains])

    def change(levels: Any, rule: int, steps: int) -> float:
        """Return how far the price moves if one rule is made coarser by some steps.

        Parts that both versions have are compared one by one, so that no errors cancel by luck.
        """
        coarser = levels - steps * np.eye(3, dtype=int)[rule]
        moved = _MOVED_AXES[rule]
        return abs(parts(*levels).sum(moved) - parts(*coarser).sum(moved)).sum()

    def error(levels: Any, rule: int) -> float:
        """Two rules may still agree by luck, so a much steeper fall than usual is not believed."""
        earlier = change(levels, rule, 2) / _STEEPEST if levels[rule] >= 2 else 0
        return max(change(levels, rule, 1), earlier)

    levels = np.array(_FIRST_LEVELS)
    found = None
    least = _ROUNDING * model._spot.to_numpy().max()
    while np.isfinite(parts(*levels)).all():
        price = float(parts(*levels).sum())
        errors = np.array([error(levels, rule) for rule in range(3)])
        allowed = tolerance.allows(price) + least
        converged = bool(errors.sum() <= allowed)
        found = Estimate(price, float(errors.sum() + least), "one-factor", converged)
        if converged or np.isnan(errors).any():
            break
        # Refine each rule that takes more than its third of the allowed error.
        levels[errors > allowed / 3] += 1
    return found


def _integral(law: Given, terms: Terms, normals: int, gains: int) -> Array:
    """Return the expected payoff in each state and at each shared normal, times their chance."""
    w, w_weights = _hermite(normals)
    # Its shape is (states, normals, keywords).
    log_mean = law.log_mean + law.shared * (w[:, None] - law.shared / 2)
    x, x_weights = _gains(law, log_mean, terms, gains)
    needed = np.log(x[..., None] + terms.fixed_cpc + 1e-300) - log_mean[:, :, None]
    passes = law.above(needed.reshape(len(x), normals * gains, -1))
    some = 1 - (1 - passes).prod(axis=-1).reshape(x.shape)
    payoffs = (some * x_weights).sum(axis=-1)
    return np.outer(law.chances, w_weights / w_weights.sum()) * payoffs


def _gains(law: Given, log_mean: Array, terms: Terms, count: int) -> tuple[Array, Array]:
    """Return nodes and weights for the gain, in each state and at each shared normal.

    The chance that some gain passes x falls from 1 to 0 near a ``middle``, over about a ``width``.
    We put x = middle + width sinh(t), which crowds the nodes there and still reaches far out.
    """
    fixed = terms.fixed_cpc
    lead = 0.8 * np.sqrt(np.log(len(fixed)))  # the best of many is so many deviations up
    likely = np.exp(log_mean + law.own * (lead - law.own / 2))
    leader = (likely - fixed).argmax(axis=-1, keepdims=True)
    middle = np.take_along_axis(likely - fixed, leader, axis=-1)
    widths = np.maximum(likely, fixed) * np.tanh(law.own)
    width = np.take_along_axis(widths, leader, axis=-1)
    dearest = np.exp(np.minimum(log_mean + law.reach, 300))  # the limit prevents overflow
    top = (dearest - fixed).max(axis=-1, keepdims=True)
    top = np.clip(top, 0, terms.max_saving)
    middle = np.clip(middle, 0, top)
    width = width + 1e-300

    first, last = np.arcsinh(-middle / width), np.arcsinh((top - middle) / width)
    nodes, weights = _legendre(count)
    t = first + (last - first) * (nodes + 1) / 2
    return middle + width * np.sinh(t), weights * (last - first) / 2 * width * np.cosh(t)

"""The Black-Scholes formula: the price on one keyword."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from adoptlib import _checks
from adoptlib._checks import Array
from adoptlib.contract import RATE
from adoptlib.pricing.problem import MIN_SPREAD, threshold


def black_scholes(
    spot: ArrayLike,
    fixed_cpc: ArrayLike,
    sigma: ArrayLike,
    years: ArrayLike,
    rate: ArrayLike = RATE,
) -> Any:
    """Return the price of one click on one keyword (the paper's appendix C).

    ``spot`` and ``fixed_cpc`` are money per click; ``sigma`` and ``rate`` are annual.
    Arrays broadcast by position, and the result is a number or an array.

    Examples
    --------
    >>> import adoptlib as ad
    >>> print(f"{ad.black_scholes(3.5, 3.5, 0.2263, 31 / 365):.4f}")
    0.0995
    """
    spot, fixed, sigma, years, rate = np.broadcast_arrays(
        checked("spot", spot),
        checked("fixed_cpc", fixed_cpc),
        checked("sigma", sigma),
        checked("years", years),
        checked("rate", rate, signed=True),
    )
    strike = fixed * np.exp(-rate * years)
    spread = sigma * np.sqrt(years)
    risky = call(np.where(spot > 0, spot, 1.0), strike, np.maximum(spread, MIN_SPREAD))
    value = np.where((spread > 0) & (spot > 0), risky, np.maximum(spot - strike, 0))
    return value if value.ndim else float(value)


def call(spot: Array, strike: Array, spread: Array) -> Array:
    """Return E max(C - strike, 0), in the notation of `Problem`."""
    b = threshold(spot, strike, spread)
    return np.maximum(spot * ndtr(spread - b) - strike * ndtr(-b), 0)


def checked(name: str, values: ArrayLike, signed: bool = False) -> Array:
    """Return finite floats of any shape, which are not negative unless ``signed``."""
    array = _checks.floats(name, values)
    good = np.isfinite(array) & (signed | (array >= 0))
    if not good.all():
        rule = "finite" if signed else "finite and not negative"
        raise ValueError(f"{name} must be {rule}, got {array[~good][0]}")
    return array

"""One click of a contract under risk-neutral GBM, in today's money."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from adoptlib._checks import Array

# A certain CPC is given this spread, so that no formula needs a case for sigma = 0.
MIN_SPREAD = 1e-13


@dataclass(frozen=True)
class Problem:
    """Find E min(max(Y_1, ..., Y_n, 0), cap): the paper's risk-neutral price.

    The discounted CPC at expiry is C_i = spot_i exp(spread_i Z_i - spread_i^2 / 2), where
    spread is sigma sqrt(T) and Z is normal with correlation ``corr``. The gain Y is C, or
    ``weights @ C``, less ``strike``, the discounted fixed CPC. ``cap`` may be infinite.
    """

    spot: Array
    strike: Array
    spread: Array
    corr: Array
    weights: Array | None = None
    cap: float = math.inf

    @property
    def log_median(self) -> Array:
        """The mean of ln C."""
        return np.log(self.spot) - self.spread**2 / 2

    @property
    def width(self) -> int:
        """The number of keywords, or of baskets if that is greater."""
        return max(len(self.spot), len(self.strike))

    def baskets(self, cpc: Array) -> Array:
        """Return what is compared with ``strike``. Keywords are on the first axis."""
        return cpc if self.weights is None else self.weights.astype(cpc.dtype) @ cpc


def threshold(spot: Array, level: Array, spread: Array) -> Array:
    """Return the Z at which a CPC ends at ``level``: minus the paper's zeta_2."""
    with np.errstate(divide="ignore"):
        return np.log(level / spot) / spread + spread / 2

"""The door to pricing: a contract, a model and the options, each checked once."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array
from adoptlib.contract import AdOption, Plan, Terms, discount
from adoptlib.models.base import Gate, Model, align, spot_of
from adoptlib.models.gbm import is_gbm, plain
from adoptlib.pricing.estimate import Tolerance
from adoptlib.pricing.problem import MIN_SPREAD, Problem

_MANY_OTHERS = 200  # keywords outside the contract, past which their correlations cost time


@dataclass(frozen=True)
class Request:
    """All that a method of pricing needs. It can take each part on trust."""

    contract: Any  # an `AdOption` or a `Plan`, whichever the method is for
    terms: Terms
    model: Any
    rate: float
    tolerance: Tolerance
    seed: int

    @classmethod
    def checked(
        cls,
        contract: AdOption | Plan,
        model: Model,
        rate: float,
        rtol: float = 1e-3,
        atol: float = 0,
        seed: int = 0,
    ) -> Request:
        """Check a user's arguments, as `price` describes them."""
        terms = align(contract, model)
        # An option is priced for one click, and a plan as a whole.
        units = contract.clicks if isinstance(contract, AdOption) else 1
        tolerance = Tolerance(
            _checks.number("rtol", rtol, 0), _checks.number("atol", atol, 0) / units
        )
        seed = _checks.whole("seed", seed)
        return cls(contract, terms, model, _checks.rate(rate), tolerance, seed)

    @cached_property
    def spot(self) -> Array:
        """Today's CPC of each of the contract's keywords."""
        return spot_of(self.model)[self.terms.columns]

    @cached_property
    def gate(self) -> Gate:
        """The source of the paths that a price is averaged over."""
        return pricing_gate(self.model, self.terms.keywords, self.rate)

    def problem(self, days: float) -> Problem:
        """Return one click that is used on that day, as plain arrays. The model is a GBM."""
        model, terms = self.model, self.terms
        at = terms.columns
        if len(model.keywords) > len(at) + _MANY_OTHERS:
            model = plain(model, terms.keywords)
            at = np.arange(len(at))
        spread = model.sigma.to_numpy()[at] * math.sqrt(days / DAYS_PER_YEAR)
        corr = model.corr.to_numpy().take(at, axis=0).take(at, axis=1)

        certain = np.flatnonzero(spread <= MIN_SPREAD)  # these correlate with nothing
        corr[certain, :] = corr[:, certain] = 0
        corr[certain, certain] = 1

        # A plain float, since NumPy's own would undo the tuned methods' single precision.
        worth = float(discount(days, self.rate))
        return Problem(
            spot=model.spot.to_numpy()[at],
            strike=worth * terms.fixed_cpc,
            spread=np.maximum(spread, MIN_SPREAD),
            corr=corr,
            weights=terms.weights,
            cap=worth * terms.max_saving,
        )


def pricing_gate(model: Model, keywords: list, rate: float) -> Gate:
    """Return a model's own paths or, for a GBM, the paper's risk-neutral ones."""
    if is_gbm(model):
        model = plain(model, keywords).risk_neutral(rate)
    return Gate(model, keywords)

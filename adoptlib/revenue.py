"""What an option does to the search engine's revenue (the paper's sections 3.3 and 4.4)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from adoptlib import _checks
from adoptlib.contract import RATE, AdOption, discount, is_papers_own
from adoptlib.models.base import align
from adoptlib.models.gbm import GBM, need_gbm
from adoptlib.pricing.dispatch import price
from adoptlib.pricing.estimate import Estimate

__all__ = ["cash_flows", "paper_difference"]


def paper_difference(
    option: AdOption,
    model: GBM,
    rate: float = RATE,
    *,
    reading: str = "exercise",
    seed: int = 0,
) -> Estimate:
    """Return the paper's D (equation 8): the fee, less exp(-rT) (G - F) P for each click.

    G is the forward CPC. This is not the expected gain in revenue, which is zero at the
    fair fee. The paper gives no formula for several keywords; this takes G, F and P from
    the one with the largest G - F.

    ``reading`` chooses among the paper's meanings of the probability P. ``"defined"`` is
    1 if G ≥ F and else 0; ``"exercise"`` is the chance that the CPC ends above F, as in
    its second derivative; ``"averaged"`` is the mean of its random N[ζ*].
    """
    terms = align(option, model)
    need_gbm(model, "the paper's D")
    if not is_papers_own(option):
        raise ValueError("the paper's D needs an exact-match option with no max_saving")
    _checks.choice("reading", reading, ("defined", "exercise", "averaged"))
    fee = price(option, model, rate, seed=seed)
    forwards = model.spot.to_numpy()[terms.columns] * np.exp(rate * option.years)
    best = int(np.argmax(forwards - terms.fixed_cpc))
    forward, fixed = forwards[best], terms.fixed_cpc[best]
    spread = model.sigma.iloc[terms.columns[best]] * np.sqrt(option.years)
    if reading == "defined" or spread == 0 or fixed == 0:
        chance = float(forward >= fixed)
    else:
        distance = np.log(forward / fixed) / spread
        if reading == "exercise":
            chance = ndtr(distance - spread / 2)
        else:
            chance = ndtr(distance / np.sqrt(2))
    given_up = option.clicks * discount(option.days, rate) * (forward - fixed) * chance
    return replace(fee, value=float(fee.value - given_up))


def cash_flows(
    option: AdOption, cpc: ArrayLike, fee: float, rate: float = RATE
) -> pd.DataFrame:
    """Return what the seller receives for the same clicks, by auction and with the option.

    ``cpc`` holds the CPCs at expiry: a row per outcome, and a column for each of the
    option's keywords, in order or by name. The clicks go to the keyword with the largest
    CPC less fixed CPC. The columns ``auction`` and ``option`` are in today's money.
    """
    if not isinstance(option, AdOption):
        raise ValueError(f"option must be an AdOption, got {type(option).__name__}")
    if option.weights is not None or option.exercise != "expiry":
        raise ValueError("option must be exact match, exercised at expiry")
    if np.ndim(cpc) != 2:
        raise ValueError("cpc must have a row per outcome and a column per keyword")
    payoff = np.asarray(option.payoff(cpc))
    index = None
    if isinstance(cpc, pd.DataFrame):
        index = cpc.index
        cpc = cpc[option.keywords] if set(option.keywords) <= set(cpc) else cpc
    values = _checks.floats("cpc", cpc)
    chosen = (values - option.fixed_cpc.to_numpy()).argmax(axis=1)
    worth = discount(option.days, _checks.rate(rate))
    auction = worth * option.clicks * values[np.arange(len(values)), chosen]
    with_option = _checks.number("fee", fee, 0) + auction - worth * payoff
    return pd.DataFrame({"auction": auction, "option": with_option}, index)

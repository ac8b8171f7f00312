"""`price` and `deltas`: check the arguments, and choose a method."""

from __future__ import annotations

import pandas as pd

from adoptlib import _checks
from adoptlib.contract import RATE, AdOption, Plan
from adoptlib.models.base import Model
from adoptlib.models.gbm import GBM, need_gbm
from adoptlib.pricing import _fast, exercise, plans
from adoptlib.pricing.estimate import Estimate, scaled
from adoptlib.pricing.expiry import at_expiry
from adoptlib.pricing.request import Request

METHODS = ("auto", *_fast.METHODS, "monte-carlo", exercise.METHOD)


def price(
    option: AdOption | Plan,
    model: Model,
    rate: float = RATE,
    *,
    rtol: float = 1e-3,
    atol: float = 0,
    method: str = "auto",
    seed: int = 0,
) -> Estimate:
    """Return the price of all the option's clicks, with its error.

    Under `GBM` this is the paper's risk-neutral price (section 3.2). Under any other model,
    such as a subclass with a ``simulate`` of its own, it is the discounted expected payoff on
    that model's paths.

    Daily exercise is priced as waiting for the last days, plus the premium that a fitted
    `ExerciseRule` earns over waiting on the same fresh paths. So the price is a lower bound, and
    ``stderr`` leaves out what a better rule would add. Under `GBM` with no payout limit and
    ``rate >= 0``, waiting is known to be best, and nothing is left out. With ``days=0``
    one day's clicks are taken at the spot. Where paths are needed, the limit is some 200
    keywords for a month, 25 for a year or one for four years; less with many days of clicks.

    Parameters
    ----------
    option, model
        An `AdOption` or a `Plan`, and a model of its keywords' CPCs.
    rate
        The annual interest rate, continuously compounded: 0.05 is 5%.
    rtol, atol
        Sampling stops when ``stderr <= atol + rtol * value``, or at a limit on its work
        of some seconds. While a few paths carry the variance it goes on, since the error can't
        yet be believed. At the limit, the result is marked as not converged.
        A jump too rare to show in the first 4,096 paths can be missed under a loose tolerance.
        ``atol`` is in money, for all the clicks.
    method
        At expiry, ``"auto"`` takes the first of these that fits. All but the last need
        `GBM`, and the first four are exact and need exact match.

        - ``"black-scholes"``: one keyword.
        - ``"dual-strike"``: two; the paper's appendix C, corrected.
        - ``"quadrature"``: up to three.
        - ``"one-factor"``: any number, if independent or with one common factor.
        - ``"sobol"``: moderate volatility, not far out of the money.
        - ``"bounded"``: any contract; importance sampling.
        - ``"monte-carlo"``: any contract and model; the paper's Algorithm 1, corrected.

        Under `Forecast`, ``"auto"`` is exact too, for exact match on up to 100 keywords.
        Under `Kou` and `Heston` it integrates exact match on any number, to the tolerance.
        All three call their result ``"one-factor"``, after the idea that they share with it.
        A daily `Plan` is exact under GBM and `Forecast`. An average one is sampled.

        With daily exercise the one other choice is ``"longstaff-schwartz"``, which prices
        the regression's rule even where waiting is better.
    seed
        The same seed gives the same result.

    Examples
    --------
    >>> import adoptlib as ad
    >>> model = ad.GBM(spot=[4, 5], sigma=[0.2263, 0.4521], corr=0.2341)
    >>> ad.price(ad.AdOption([4, 5], days=31, clicks=100), model)
    32.9841 (dual-strike)
    """
    request = Request.checked(option, model, rate, rtol, atol, seed)
    _checks.choice("method", method, METHODS)
    if isinstance(option, Plan):
        return plans.price(request, method)
    if option.exercise == "daily":
        return scaled(exercise.daily(request, method), option.clicks)
    if method == exercise.METHOD:
        raise ValueError(f"method {method!r} needs exercise='daily'")
    if method in _fast.METHODS:
        need_gbm(model, f"method {method!r}")
    return scaled(at_expiry(request, option.days, method), option.clicks)


def deltas(
    option: AdOption, model: GBM, rate: float = RATE, *, rtol: float = 1e-3, seed: int = 0
) -> pd.Series:
    """Return the change in the price per unit change in each keyword's spot CPC.

    A delta is the number of that keyword's clicks that hedges the whole option (the
    paper's section 4.2, corrected). Keywords that tie for ever share theirs equally.

    Exact match on up to three keywords is exact. Otherwise the deltas are sampled until
    no standard error is above ``rtol`` times the sum of the deltas. The result's
    ``attrs["stderr"]`` maps each keyword to its error, and ``attrs["converged"]`` says
    whether they met that tolerance.
    """
    request = Request.checked(option, model, rate, rtol, seed=seed)
    if not isinstance(option, AdOption) or option.exercise != "expiry":
        raise ValueError("deltas needs an AdOption with exercise='expiry'")
    need_gbm(model, "deltas")
    problem = request.problem(option.days)
    values, stderr, met = _fast.deltas(problem, request.tolerance, request.seed)
    result = pd.Series(option.clicks * values, request.terms.keywords, name="delta")
    errors = pd.Series(option.clicks * stderr, result.index)
    result.attrs.update(stderr=errors.to_dict(), converged=met)
    return result

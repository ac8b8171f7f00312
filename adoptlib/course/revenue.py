"""Parameters and answer key for the assignment on revenue."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import optimize, stats

from adoptlib.course.pricing import fee
from adoptlib.course.questions import Question, between, contract, discount, usual


def parameters(rng: np.random.Generator) -> dict[str, Any]:
    """Draw a contract, and a market of calm and wild keywords."""
    return contract(rng) | {
        "sigma": between(rng, 0.6, 0.9),
        "drift": between(rng, 0.3, 0.8),
        "wild_sigma": between(rng, 1.5, 2.5),
        "wild_share": between(rng, 0.15, 0.4),
    }


def _cpc(spot: float, sigma: float, days: int, drift: float, slip: str = "") -> Any:
    s = (sigma**2 if slip == "twice" else sigma) * np.sqrt(days / 365)
    return stats.lognorm(s, scale=spot * np.exp(drift * days / 365 - s**2 / 2))


def _moments(
    spot: float, fixed: float, sigma: float, days: int, drift: float, slip: str = ""
) -> list[float]:
    """Integrate numerically, where the student uses a closed form."""
    cpc = _cpc(spot, sigma, days, drift, slip)
    nodes, weights = np.polynomial.legendre.leggauss(80)
    low = cpc.ppf(1e-14)
    half = max(fixed - low, 0) / 2
    x = np.r_[low + half * (nodes + 1), fixed]
    exercised = 0 if slip == "cap" else cpc.sf(fixed)
    chance = np.r_[half * weights * cpc.pdf(x[:-1]), exercised]
    mean = chance @ x
    mean_square = chance @ x**2
    return [mean, mean_square if slip == "raw" else mean_square - mean**2]


def _gain(me: Any, slip: str = "") -> float:
    drift = me.rate if slip == "neutral" else me.drift
    payout = fee(me.spot, me.fixed_cpc, me.sigma, me.days, drift, "undiscounted")
    payout *= discount(me.rate, me.days, slip)
    return me.clicks * (fee(me.spot, me.fixed_cpc, me.sigma, me.days, me.rate) - payout)


def _steady_cpc(me: Any, slip: str = "") -> float:
    drift = me.rate if slip == "neutral" else me.drift
    cpc = _cpc(me.spot, me.sigma, me.days, drift)
    target = cpc.var() / (2 if slip == "variance" else 4)
    return optimize.brentq(
        lambda fixed: _moments(me.spot, fixed, me.sigma, me.days, drift)[1] - target,
        *cpc.ppf([0.01, 0.999]),
    )


def _selection(me: Any, slip: str = "") -> list[float]:
    shares = np.array([1 - me.wild_share, me.wild_share])
    sigmas = np.array([me.sigma, me.wild_sigma])
    fees = fee(me.spot, me.fixed_cpc, sigmas, me.days, me.rate, slip)
    pooled = shares @ fees
    if slip == "mean":
        pooled = fee(me.spot, me.fixed_cpc, shares @ sigmas, me.days, me.rate)
    return [pooled, fees[1] / pooled]


_NEUTRAL = {"neutral": "Real outcomes follow the real drift, me.drift, not the rate."}

QUESTIONS = [
    Question(
        "moments",
        15,
        _moments,
        "As the fixed CPC grows, you should get the mean and variance of C(T).",
        usual("twice")
        | {
            "cap": "When the option is exercised the seller still receives F.",
            "raw": "That is the mean square. Subtract the squared mean.",
        },
        lambda me: [
            (me.spot, me.fixed_cpc, me.sigma, me.days, me.drift),
            (3, 4, 1.6, 20, 0),
        ],
    ),
    Question(
        "gain",
        15,
        _gain,
        "Take the fee, less the discounted expected saving under the real drift.",
        usual("undiscounted", "one click", "sign") | _NEUTRAL,
    ),
    Question(
        "steady_cpc",
        15,
        _steady_cpc,
        "Solve for the fixed CPC with a root finder, such as brentq.",
        _NEUTRAL
        | {"variance": "Half the standard deviation is a quarter of the variance."},
    ),
    Question(
        "selection",
        15,
        _selection,
        "Give the pooled fee for one click, then the wild keywords' fee over it.",
        usual("twice", "undiscounted")
        | {"mean": "Average the two fees, not the two volatilities."},
    ),
]

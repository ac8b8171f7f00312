"""Parameters and answer key for the assignment on pricing."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import brentq

from adoptlib.course.questions import Question, between, contract, discount, usual
from adoptlib.pricing import black_scholes


def parameters(rng: np.random.Generator) -> dict[str, Any]:
    """Draw a contract, a daily volatility and a seller's quote."""
    terms = contract(rng)
    daily = between(rng, 0.03, 0.04, 4)
    sigma = daily * 365**0.5 * rng.uniform(1.15, 1.5)
    each = fee(terms["spot"], terms["fixed_cpc"], sigma, terms["days"], terms["rate"])
    return terms | {"daily_sd": daily, "quote": round(float(terms["clicks"] * each), 2)}


def fee(spot: Any, fixed: Any, sigma: Any, days: Any, rate: Any, slip: str = "") -> Any:
    """Return the fee for one click, or what the mistake ``slip`` makes of it."""
    sigma = {"twice": sigma**2, "daily": sigma / 365**0.5}.get(slip, sigma)
    growth = np.exp(rate * days / 365) if slip == "undiscounted" else 1
    return growth * black_scholes(spot, fixed, sigma, days / 365, rate)


def _whole_fee(me: Any, sigma: float, slip: str) -> float:
    return me.clicks * fee(me.spot, me.fixed_cpc, sigma, me.days, me.rate, slip)


def _my_fee(me: Any, slip: str = "") -> float:
    return _whole_fee(me, me.daily_sd * 365**0.5, slip)


def _implied(me: Any, slip: str = "") -> float:
    return brentq(lambda sigma: _whole_fee(me, sigma, slip) - me.quote, 0.01, 100)


def _simulate(spot: float, sigma: float, rate: float, z: Any, slip: str = "") -> Any:
    t = np.arange(1, z.shape[1] + 1) / 365
    shock = {"twice": sigma**2, "steps": sigma * 365**0.5}.get(slip, sigma)
    drift = rate if slip == "ito" else rate - sigma**2 / 2
    return spot * np.exp(drift * t + shock * z.cumsum(axis=1) / 365**0.5)


def _geometric(
    spot: float, fixed: float, sigma: float, days: int, rate: float, slip: str = ""
) -> float:
    t = np.arange(1, days + 1) / 365
    variance = sigma**2 * (t[-1] / 3 if slip == "limit" else np.minimum.outer(t, t).mean())
    centre = (rate - sigma**2 / 2) * (t[-1] / 2 if slip == "limit" else t.mean())
    saving = black_scholes(spot * np.exp(centre + variance / 2), fixed, variance**0.5, 1, 0)
    return saving * discount(rate, days, slip)


def _estimate(paths: Any, fixed: float, rate: float, slip: str = "") -> list[float]:
    count, days = paths.shape
    average = paths[:, -1] if slip == "last" else paths.mean(axis=1)
    saving = discount(rate, days, slip) * (average - fixed).clip(0)
    return [saving.mean(), saving.std(ddof=1) / (1 if slip == "spread" else count**0.5)]


def _terms(me: Any) -> list[tuple[Any, ...]]:
    return [(me.spot, me.fixed_cpc, 0.7, me.days, me.rate), (3.0, 3.6, 1.8, 10, 0.2)]


def _normals() -> Any:
    return np.random.default_rng(0).standard_normal((40, 12))


QUESTIONS = [
    Question(
        "fee",
        5,
        fee,
        "The term is days / 365, and ζ₂ = ζ₁ - σ√T.",
        usual("twice", "undiscounted"),
        _terms,
    ),
    Question(
        "my_fee",
        15,
        _my_fee,
        "Get `fee` right first, and use your own parameters.",
        usual("daily", "twice", "undiscounted", "one click"),
    ),
    Question(
        "implied",
        15,
        _implied,
        "The quote is for all the clicks, and the answer is annual.",
        usual("twice", "undiscounted"),
    ),
    Question(
        "simulate",
        5,
        _simulate,
        "Add up the daily log changes along each row. Leave day 0 out.",
        usual("twice")
        | {
            "steps": "σ is annual, so a day's shock needs the factor √(1/365).",
            "ito": "The drift of the log is r - σ²/2, not r.",
        },
        lambda me: [(me.spot, 0.7, me.rate, _normals())],
    ),
    Question(
        "average_fee",
        10,
        _estimate,
        "Average each row, take its saving, discount from the last day, and use ddof=1.",
        usual("undiscounted")
        | {
            "last": "The payoff is on the mean of each path, not on its last day.",
            "spread": "A standard error is the standard deviation over √(paths).",
        },
        lambda me: [(_simulate(me.spot, 1.2, 0.2, _normals()), me.fixed_cpc, 0.2)],
    ),
    Question(
        "geometric_fee",
        10,
        _geometric,
        "With one day, it should equal `fee`.",
        usual("undiscounted")
        | {"limit": "That is the limit for a continuous average. Keep the number of days."},
        _terms,
    ),
]

"""Parameters and answer key for the assignment on hedging."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtr

from adoptlib.course.pricing import fee
from adoptlib.course.questions import Question, between, contract, usual


def parameters(rng: np.random.Generator) -> dict[str, Any]:
    """Draw a contract, a trading cost, one path, and a second keyword to hedge with."""
    terms = contract(rng)
    sigma = between(rng, 0.6, 0.9)
    changes = rng.normal(0, sigma / 365**0.5, terms["days"])
    return terms | {
        "sigma": sigma,
        "cost": between(rng, 0.008, 0.02, 4),
        "path": terms["spot"] * np.exp(np.r_[0, changes.cumsum()]),
        "proxy_spot": between(rng, 0.8, 1.8),
        "proxy_sigma": between(rng, 1.1, 1.6),
        "corr": between(rng, 0.3, 0.7),
    }


def _delta(
    cpc: Any, fixed: float, sigma: float, days: Any, rate: float, slip: str = ""
) -> Any:
    s = (sigma**2 if slip == "twice" else sigma) * np.sqrt(days / 365)
    zeta = (np.log(cpc / fixed) + rate * days / 365) / s
    return ndtr(zeta + (-s if slip == "zeta" else s) / 2)


def _profit(
    paths: Any,
    fixed: float,
    sigma: float,
    rate: float,
    every: int,
    cost: float,
    slip: str = "",
) -> Any:
    """Carry each payment to expiry on its own, rather than through an account."""
    days = paths.shape[1] - 1
    dates = np.r_[0:days:every, days]
    cpc = paths[:, dates]
    left = days - dates
    held = _delta(cpc[:, :-1], fixed, sigma, days if slip == "clock" else left[:-1], rate)
    bought = np.diff(held, prepend=0, append=0, axis=1)
    charged = 0 if slip == "free" else np.abs(bought)
    if slip == "rebate":
        charged = np.c_[bought[:, :-1], held[:, -1]]
    interest = 0 if slip == "interest" else rate
    growth = np.exp(interest * left / 365)
    received = fee(cpc[:, 0], fixed, sigma, days, rate) * growth[0]
    traded = ((bought + cost * charged) * cpc) @ growth
    return received - traded - (cpc[:, -1] - fixed).clip(0)


def _my_profit(me: Any, slip: str = "") -> Any:
    terms = (me.path[None], me.fixed_cpc, me.sigma, me.rate)
    return [me.clicks * _profit(*terms, every, me.cost, slip) for every in (1, 7)]


def _loaded_fee(me: Any, slip: str = "") -> float:
    cost = me.cost / 2 if slip == "half" else me.cost
    step = 1 if slip == "year" else 1 / 365
    sigma = np.sqrt(me.sigma**2 + cost * me.sigma * np.sqrt(8 / np.pi / step))
    return me.clicks * fee(me.spot, me.fixed_cpc, sigma, me.days, me.rate)


def _proxy_units(me: Any, slip: str = "") -> float:
    units = _delta(me.spot, me.fixed_cpc, me.sigma, me.days, me.rate, slip)
    units *= me.corr * me.sigma / me.proxy_sigma
    units *= 1 if slip == "money" else me.spot / me.proxy_spot
    return units * me.clicks


_DELTA = usual("twice") | {"zeta": "That uses N(ζ₂), the chance of exercise. Δ is N(ζ₁)."}
_PROFIT = usual("sign") | {
    "clock": "The delta needs the days that are left, not the whole term.",
    "free": "Every trade costs something, the first and the last included.",
    "rebate": "Selling costs money too: charge on the size of the trade.",
    "interest": "Cash earns interest, and debt pays it, every day.",
}

QUESTIONS = [
    Question(
        "delta",
        5,
        _delta,
        "`days` is the time left, and a year has 365.",
        _DELTA,
        lambda me: [(me.path, me.fixed_cpc, me.sigma, 9, me.rate)],
    ),
    Question(
        "profit",
        15,
        _profit,
        "Count the fee, each trade and its cost, interest, the last sale and the payout.",
        _PROFIT,
        lambda me: [
            (np.stack([me.path[:21], me.path[20::-1]]), me.fixed_cpc, me.sigma, 0.2, *rest)
            for rest in ((1, 0.0), (3, 0.02))
        ],
    ),
    Question(
        "my_profit",
        10,
        _my_profit,
        "Give two numbers: daily first, then weekly.",
        _PROFIT | usual("one click"),
    ),
    Question(
        "loaded_fee",
        15,
        _loaded_fee,
        "Put the raised volatility, not its square, into the one-keyword formula.",
        usual("one click")
        | {
            "half": "The extra variance is half what it should be: Γ comes with a ½.",
            "year": "The time between trades is in years: a day is 1/365.",
        },
    ),
    Question(
        "proxy_units",
        15,
        _proxy_units,
        "Divide the covariance of the two changes by the variance of the proxy's.",
        _DELTA
        | usual("one click")
        | {"money": "A change in money has volatility σC, so both spots matter."},
    ),
]

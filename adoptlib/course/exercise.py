"""Parameters and answer key for the assignment on early exercise."""

from __future__ import annotations

from typing import Any

import numpy as np

from adoptlib.course.questions import Question, between, contract, discount, usual


def parameters(rng: np.random.Generator) -> dict[str, Any]:
    """Draw a contract whose fixed CPC rises, and a market with three price levels."""
    terms = contract(rng)
    stay = between(rng, 0.55, 0.85)
    move = 1 - stay
    return terms | {
        "sigma": between(rng, 0.6, 0.9),
        "growth": between(rng, 1.2, 2.5),
        "rights": int(rng.integers(5, 11)),
        "savings": np.array([0, between(rng, 0.2, 0.5), between(rng, 1, 2)]),
        "moves": np.array([[stay, move, 0], [0.9 * move, stay, 0.1 * move], [0, 0.6, 0.4]]),
    }


def _up_chance(sigma: float, rate: float, slip: str = "") -> float:
    step = {"steps": sigma, "twice": sigma**2 / 365**0.5}.get(slip, sigma / 365**0.5)
    return (np.exp(rate / 365) - np.exp(-step)) / (2 * np.sinh(step))


def _tree(
    spot: float,
    fixed: float,
    sigma: float,
    days: int,
    rate: float,
    growth: float,
    early: bool,
    slip: str = "",
) -> float:
    """Work in today's money, so that nothing is discounted on the way back."""
    p = _up_chance(sigma, rate)
    first_day = 0 if slip == "today" else 1
    value = np.zeros(days + 2)
    for day in range(days, -1, -1):
        value = np.convolve(value, [p, 1 - p], "valid")
        if day == days or (early and slip != "never" and day >= first_day):
            cpc = spot * np.exp(sigma / 365**0.5 * np.arange(-day, day + 1, 2))
            saving = cpc - fixed * np.exp(growth * day / 365)
            value = np.maximum(value, discount(rate, day, slip) * saving)
    return value[0]


def _premium(me: Any, slip: str = "") -> float:
    terms = (me.spot, me.fixed_cpc, me.sigma, me.days, me.rate, me.growth)
    return me.clicks * (_tree(*terms, True, slip) - _tree(*terms, False, slip))


def _swing(
    savings: Any, moves: Any, days: int, rights: int, rate: float, slip: str = ""
) -> Any:
    value = np.zeros((len(savings), rights + 1))
    for day in range(days, 0, -1):
        use = discount(rate, day, slip) * savings[:, None] + value[:, :-1]
        value[:, 1:] = use if slip == "greedy" else np.maximum(value[:, 1:], use)
        value = (moves.T if slip == "transposed" else moves) @ value
    return value[:, -1]


def _limit_cost(me: Any, slip: str = "") -> float:
    one, limited = (
        _swing(me.savings, me.moves, me.days, rights, me.rate, slip)[1]
        for rights in (1, me.rights)
    )
    return 1 - limited / (me.rights * one)


_TREE = usual("undiscounted") | {
    "never": "Early exercise is never taken: compare waiting with exercising each day.",
}
_SWING = usual("undiscounted") | {
    "greedy": "Your holder always uses a right. Take the better of using it and waiting.",
    "transposed": "moves[i, j] is the chance of going from level i to level j.",
}

QUESTIONS = [
    Question(
        "up_chance",
        5,
        _up_chance,
        "The expected CPC must grow by exp(r / 365) in a day.",
        usual("twice") | {"steps": "σ is annual, so a day's step is σ√(1/365)."},
        lambda me: [(me.sigma, me.rate), (2.0, 0.3)],
    ),
    Question(
        "tree",
        15,
        _tree,
        "On day k the fixed CPC is F exp(gk / 365). Try two days by hand.",
        _TREE | {"today": "Exercise starts on day 1, not on the day of sale."},
        lambda me: [
            (me.spot, me.spot * share, me.sigma, 20, 0.2, growth, early)
            for share, growth in ((1, 0.0), (1, 2.0), (0.6, 3.0))
            for early in (False, True)
        ],
    ),
    Question(
        "premium",
        15,
        _premium,
        "Get `tree` right first, and use your own parameters.",
        _TREE | usual("one click"),
    ),
    Question(
        "swing",
        10,
        _swing,
        "Nothing is used on day 0. With one day, the value is the discounted mean saving.",
        _SWING,
        lambda me: [(me.savings, me.moves, *rest) for rest in ((20, 4, 0.3), (3, 5, 0.1))],
    ),
    Question(
        "limit_cost",
        15,
        _limit_cost,
        "Start at level 1. With no limit, each right is worth as much as a lone one.",
        _SWING,
    ),
]

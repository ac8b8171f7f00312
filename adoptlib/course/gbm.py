"""Parameters and answer key for the assignment on testing GBM."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from adoptlib.course.questions import Question, between, usual


def parameters(rng: np.random.Generator) -> dict[str, Any]:
    """Draw two years of a GBM that is seen through daily noise."""
    sigma = between(rng, 1, 1.5)
    noise = between(rng, 0.08, 0.12)
    logs = np.cumsum(rng.normal(0, sigma / 365**0.5, 729)) + rng.normal(0, noise, 729)
    return {"cpc": between(rng, 2, 6) * np.exp(logs - logs.mean())}


def _volatility(cpc: Any, step: int, slip: str = "") -> float:
    changes = np.diff(cpc) / cpc[:-1] if slip == "simple" else np.diff(np.log(cpc))
    year = {"daily": 1, "trading": 252, "step": 365 * step}.get(slip, 365)
    return np.sqrt(changes.var(ddof=0 if slip == "ddof" else 1) * year / step)


def _sign_test(changes: Any, slip: str = "") -> float:
    pairs = len(changes) - 1
    flips = np.count_nonzero(np.diff(np.sign(changes)))
    if slip == "strict":
        flips += 1
    counts = range(flips + 1) if slip == "tail" else range(flips, pairs + 1)
    return sum(math.comb(pairs, k) for k in counts) / 2**pairs


def _variance_ratio(cpc: Any, q: int, slip: str = "") -> float:
    daily = np.diff(np.log(cpc))
    long = np.convolve(daily, np.ones(q), "valid")[:: q if slip == "apart" else 1]
    return long.var(ddof=1) / daily.var(ddof=1) / (1 if slip == "q" else q)


def _sigmas(me: Any, slip: str = "") -> list[float]:
    return [_volatility(me.cpc[::step], step, slip) for step in (1, 7)]


def _split(me: Any, slip: str = "") -> Any:
    variances = [np.diff(np.log(me.cpc[::step])).var(ddof=1) for step in (1, 7)]
    day = 1 if slip == "daily" else 1 / 365
    ends = 1 if slip == "ends" else 2
    return np.sqrt(np.linalg.solve([[day, ends], [7 * day, ends]], variances))


_VOLATILITY = usual("daily") | {
    "trading": "Clicks are sold every day: a year has 365 days, not 252.",
    "step": "The prices are `step` days apart, so a year has 365 / step changes.",
    "simple": "Use changes in the log of the CPC, not percentage changes.",
    "ddof": "Use the sample variance, which divides by n - 1 (ddof=1).",
}

QUESTIONS = [
    Question(
        "volatility",
        10,
        _volatility,
        "Scale the standard deviation of the log changes to a year.",
        _VOLATILITY,
        lambda me: [(me.cpc[:31], 1), (me.cpc[::5], 5)],
    ),
    Question("sigmas", 15, _sigmas, "Daily first, then me.cpc[::7].", _VOLATILITY),
    Question(
        "sign_test",
        10,
        _sign_test,
        "There is one pair fewer than there are changes, and the test is one-sided.",
        {
            "strict": "Include the count that was seen: at least k, not more than k.",
            "tail": "That is the wrong tail: many reversals should give a small p-value.",
        },
        lambda me: [(np.diff(np.log(me.cpc[:n])),) for n in (31, 16, 9)],
    ),
    Question(
        "variance_ratio",
        10,
        _variance_ratio,
        "Use sample variances (ddof=1) of changes in the log.",
        {
            "apart": "Use every q-day change, including those that overlap.",
            "q": "Divide by q, so that a random walk gives 1.",
        },
        lambda me: [(me.cpc, 7), (me.cpc[:60], 3)],
    ),
    Question(
        "split",
        15,
        _split,
        "Solve the two equations for σ² and η², then return σ and η.",
        usual("daily") | {"ends": "A change has noise at both ends, which adds 2η²."},
    ),
]

"""Parameters and answer key for the open project on the backtest."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from adoptlib.course.pricing import fee
from adoptlib.course.questions import Question, between, discount
from adoptlib.data import Market, datasets, files, read_report


def parameters(rng: np.random.Generator) -> dict[str, Any]:
    """Draw 12 keywords that revert, share a factor and have fat-tailed daily noise."""
    shape = (500, 12)
    shocks = rng.normal(0, 0.04, shape) + rng.normal(0, 0.02, (shape[0], 1))
    logs = lfilter([1], [1, -between(rng, 0.9, 0.99)], shocks, axis=0)
    logs += rng.uniform(0.03, 0.12, shape[1]) * rng.standard_t(5, shape)
    cpc = pd.DataFrame(
        rng.uniform(0.5, 6, shape[1]) * np.exp(logs),
        pd.date_range("2024-01-01", periods=shape[0]),
        [f"keyword {k + 1}" for k in range(shape[1])],
    )
    return {"market": Market(cpc, source="Simulated", simulated=True)}


def real_prices(
    report: Any = None, data_set: str | None = None, advertiser: Any = None, **options: Any
) -> Market | None:
    """Return a student's report, read with ``options``, or else one of the book's real sets.

    By default that is the first at hand. If none can be had, say what to do and return None.
    """
    if report is not None:
        return read_report(report, **options)
    name = data_set or next(filter(datasets.at_hand, datasets.REAL), "accounts")
    if name not in datasets.REAL:
        raise ValueError(f"data_set must be a real one: {', '.join(datasets.REAL)}")
    if name == "brands":
        advertiser = advertiser or 1
    try:
        return datasets.load(name, advertiser)
    except files.UnavailableError:
        print(
            f"No real prices: the {name} set is not at hand, and could not be downloaded.\n"
            "Either set `report` to a daily ad report, or ask your teacher for the book's\n"
            "data and set ADOPTLIB_DATA to its folder before you start Jupyter.\n"
            "Simulated prices earn no marks in this part. The other parts run without it."
        )
        return None


def _interval_score(
    low: Any, high: Any, outcome: Any, level: float, slip: str = ""
) -> float:
    miss = np.abs(outcome - np.clip(outcome, low, high))
    return np.mean(high - low + 2 * miss / (level if slip == "level" else 1 - level))


def _paper_ratio(me: Any, slip: str = "") -> float:
    """Follow the backtest's rules directly, which is quick: this market has no gaps."""
    cpc = me.market.cpc.to_numpy()
    rows = np.arange(70, len(cpc) - 31, 7)  # weekly sales from day 70, for 31 days each
    changes = np.diff(np.log(cpc), axis=0)
    sigma = np.array([changes[row - 30 : row].std(axis=0, ddof=1) for row in rows])
    fees = fee(1, 1, sigma * 365**0.5, 31, 0.05)
    payouts = discount(0.05, 31) * (cpc[rows + 31] / cpc[rows] - 1).clip(0)
    if slip == "ratios":
        return (payouts / fees).mean()
    unit = cpc[rows] if slip == "money" else 1
    return (payouts * unit).sum() / (fees * unit).sum()


QUESTIONS = [
    Question(
        "paper_ratio",
        10,
        _paper_ratio,
        "Use backtest.run's default rules on me.market.",
        {
            "ratios": "Divide total by total. A mean of ratios is ruled by the small fees.",
            "money": "That is in money. Divide each fee and payout by its spot first.",
        },
    ),
    Question(
        "interval_score",
        10,
        _interval_score,
        "Add the width to the penalty for a miss on either side, then take the mean.",
        {"level": "α is the chance of a miss: 1 - level."},
        lambda me: [(np.full(5, -1.0), np.arange(5.0), np.array([-3, 0, 4, 1, 9.0]), 0.9)],
    ),
]

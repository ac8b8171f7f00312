"""A question that marks itself, and recognises the usual mistakes."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import asarray  # bound now, in case a notebook assigns to NumPy's names

HINTS = {
    "daily": "A daily volatility is standing in for an annual one: they differ by √365.",
    "twice": "σ is applied twice. A day's shock is σ√Δt Z, with Z of variance 1.",
    "undiscounted": "Money is not discounted: a pound at time t is worth exp(-rt) today.",
    # These two follow from the right answer, so no key need know them.
    "one click": "That is for one click. The question asks about all of them.",
    "sign": "The sign is reversed. Check who pays and who receives.",
}


@dataclass(frozen=True)
class Question:
    """One answer to mark.

    ``key`` gives the right answer, and given ``slip=`` one of ``slips`` it gives the answer
    that that mistake leads to. With ``calls``, which turns a student's parameters into
    argument lists, the answer is a function; without, it is ``key(parameters)``.
    """

    name: str
    marks: int
    key: Callable[..., Any]
    advice: str
    slips: dict[str, str]
    calls: Callable[[Any], list[tuple[Any, ...]]] | None = None

    def fault(self, answer: Any, me: Any) -> str:
        """Return a hint that does not give the answer away, or "" if it is right."""
        return self.mark(self.numbers(answer, self.arguments(me)), me)

    def arguments(self, me: Any) -> list[tuple[Any, ...]]:
        """Return the argument lists on which the key is called."""
        return self.calls(me) if self.calls else [(me,)]

    def expected(self, me: Any, slip: str = "") -> list[Any]:
        """Return an array for each call: the right one, or the one that ``slip`` leads to."""
        values = [np.squeeze(self.key(*call, slip=slip)) for call in self.arguments(me)]
        if slip == "one click":
            return [value / me.clicks for value in values]
        if slip == "sign":
            return [-value for value in values]
        return values

    def numbers(self, answer: Any, calls: list[tuple[Any, ...]]) -> list[Any] | str:
        """Return an array for each call, or a hint. Only this runs a student's code."""
        if answer is None or answer is ...:
            return "Not answered yet, or its cell failed."
        if self.calls and not callable(answer):
            return "This should be a function."
        try:
            given = [answer(*deepcopy(c)) for c in calls] if self.calls else [answer]
        except (Exception, SystemExit) as error:
            return f"Your function raised {type(error).__name__}: {error!s:.150}"
        if any(value is None or value is ... for value in given):
            return "Not answered yet: the function returns nothing."
        try:
            return [asarray(value, dtype=float) for value in given]
        except (TypeError, ValueError, OverflowError):
            return "The answer should be made of plain numbers."

    def mark(self, given: list[Any] | str, me: Any) -> str:
        """Return the hint for what `numbers` gave, or "" if it is right."""
        if isinstance(given, str):
            return given
        given = [np.squeeze(value) for value in given]
        right = self.expected(me)
        for value, wanted in zip(given, right, strict=True):
            if value.shape != wanted.shape:
                shape = f"shape {wanted.shape}" if wanted.shape else "one number"
                return f"Expected {shape}, but got shape {value.shape}."
        if _same(given, right):
            return ""
        for slip, hint in self.slips.items():
            if _same(given, self.expected(me, slip)):
                return hint
        if not all(np.isfinite(value).all() for value in given):
            return "The answer holds NaN or infinity. Look for a log or root of a negative."
        return f"Not right yet. {self.advice}"


def _same(given: list[Any], right: list[Any]) -> bool:
    pairs = zip(given, right, strict=True)
    return all(
        a.shape == b.shape and np.allclose(a, b, rtol=1e-4, atol=1e-9) for a, b in pairs
    )


def usual(*slips: str) -> dict[str, str]:
    """Return the hints for mistakes that several assignments share."""
    return {slip: HINTS[slip] for slip in slips}


def discount(rate: float, days: float, slip: str = "") -> float:
    """Return today's worth of a pound that is paid in ``days``."""
    return 1 if slip == "undiscounted" else np.exp(-rate * days / 365)


def between(rng: np.random.Generator, low: float, high: float, digits: int = 2) -> float:
    """Draw a parameter that is short enough to type."""
    return round(float(rng.uniform(low, high)), digits)


def contract(rng: np.random.Generator) -> dict[str, Any]:
    """Draw the terms of a one-keyword option near the money."""
    spot = between(rng, 2, 6)
    return {
        "spot": spot,
        "fixed_cpc": round(spot * rng.uniform(0.92, 1.05), 2),
        "days": int(rng.integers(28, 61)),
        "clicks": 50 * int(rng.integers(10, 100)),
        "rate": between(rng, 0.03, 0.08, 3),
    }

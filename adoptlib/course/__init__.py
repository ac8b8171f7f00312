"""The coursework's parameters and checks. Internal: it serves the hand-outs."""

from __future__ import annotations

import hashlib
import re
import sys
from types import SimpleNamespace
from typing import Any

import numpy as np

from adoptlib.course import backtest, exercise, gbm, hedging, pricing, revenue
from adoptlib.course.questions import Question

# In teaching order. Each module has `parameters(rng)` and `QUESTIONS`.
ASSIGNMENTS: dict[str, Any] = {
    "gbm": gbm,
    "pricing": pricing,
    "exercise": exercise,
    "hedging": hedging,
    "revenue": revenue,
    "backtest": backtest,
}
PRACTICE = "0"  # the number in a hand-out that is no one's yet


def student_number(text: object) -> str:
    """Return a student's number in its one spelling: lower case, no leading zeros, hyphens."""
    given = str(text).strip().lower()
    number = re.sub("[_/.–]", "-", given)
    valid = len(number) <= 32 and re.fullmatch(r"(?=.*\d)[a-z0-9]+(-[a-z0-9]+)*", number)
    if not valid or re.fullmatch(r"\d+\.\d+(e\d+)?", given):  # a spreadsheet's decimal
        raise ValueError(
            f"{text!r:.40} is not a student number: use up to 32 digits and letters, "
            "with at least one digit, as in 2041, ab77 or 2019-0451"
        )
    # Spreadsheets drop leading zeros. One stays if the rest would be no number without it.
    return re.sub(r"^0+(?=[a-z0-9])(?=.*\d)", "", number)


class Work(SimpleNamespace):
    """One student's parameters for one assignment, as attributes, and its checks."""

    def __init__(self, assignment: str, student: object) -> None:
        if assignment not in ASSIGNMENTS:
            raise ValueError(f"assignment must be one of {', '.join(ASSIGNMENTS)}")
        self._assignment = assignment
        self._student = student_number(student)
        seed = self._student.replace("-", "").lstrip("0") or "0"  # never change this
        digest = hashlib.sha256(f"{assignment} {seed}".encode()).digest()
        rng = np.random.default_rng(list(digest))
        super().__init__(**ASSIGNMENTS[assignment].parameters(rng))

    def __repr__(self) -> str:
        lines = [f"Simulated parameters of student {self._student}:"]
        for name, value in vars(self).items():
            if not name.startswith("_"):
                shape = np.shape(getattr(value, "cpc", value))
                lines.append(
                    f"  me.{name} = {f'data of shape {shape}' if shape else value}"
                )
        return "\n".join(lines)

    def check(self, name: str | None = None) -> None:
        """Print the marks, and any hint, for one answer in the notebook or for all."""
        answers = sys._getframe(1).f_globals  # the notebook's variables
        asked = questions(self._assignment)
        if name is not None and name not in asked:
            raise ValueError(f"there is no check {name!r}; try one of {', '.join(asked)}")
        for key in [name] if name else asked:
            unedited = Work(self._assignment, self._student)
            hint = asked[key].fault(answers.get(key), unedited)
            marks = asked[key].marks
            print(f"{key}: {0 if hint else marks}/{marks}. {hint or 'Correct.'}")
        if name is None and self._student == PRACTICE:
            print(
                "These are the practice parameters. Put your own number in the first cell."
            )


def questions(assignment: str) -> dict[str, Question]:
    """Return the automatically marked questions, by the name that answers each."""
    return {question.name: question for question in ASSIGNMENTS[assignment].QUESTIONS}

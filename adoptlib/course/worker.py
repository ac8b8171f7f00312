"""The grader's side of a student's kernel. It collects answers, and marks none.

It is imported before the notebook runs, and uses none of the notebook's names but the answers.
"""

from __future__ import annotations

import sys
from json import dumps
from typing import Any

from IPython import get_ipython

from adoptlib.course import Work, other_number, questions

_shell: Any = get_ipython()
_asked: dict[str, Any] = {}


def start(assignment: str, student: str) -> None:
    """Make each question's arguments, while the kernel is still untouched."""
    for name, question in questions(assignment).items():
        _asked[name] = question, question.arguments(Work(assignment, student))
    # The grader makes the checks, or a faulty function would hang its whole cell.
    Work.check = lambda self, name=None: None  # type: ignore[method-assign]
    _shell.ask_exit = sys.exit  # or exit() would end the kernel during some later cell


def ready() -> None:
    """Show that the kernel can still answer."""
    _send("")


def number(student: str) -> None:
    """Send word if the notebook was worked with another number."""
    _send(other_number(student, _shell.user_ns))


def answer(name: str) -> None:
    """Send one answer's numbers, or why it has none."""
    question, calls = _asked[name]
    given = question.numbers(_shell.user_ns.get(name), calls)
    _send(given if isinstance(given, str) else [value.tolist() for value in given])


def _send(value: object) -> None:
    _shell.payload_manager.write_payload({"source": "adoptlib", "json": dumps(value)})

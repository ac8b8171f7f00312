"""The grader's side of a student's kernel. It collects answers, and marks none.

It is imported before the notebook runs, and uses none of the notebook's names but the answers.
"""

from __future__ import annotations

import ast
import sys
from json import dumps
from typing import Any

from IPython import get_ipython

from adoptlib.course import Work, questions

_shell: Any = get_ipython()
_asked: dict[str, Any] = {}
_failed_imports: list[str] = []
_GUARD = """
try:
    pass
except ImportError:
    from adoptlib.course import worker as _adoptlib
    _adoptlib.note_failed_import()
"""


class _ForgivingImports(ast.NodeTransformer):
    """Lets a cell go on past an import that the marker lacks, since no answer may need it."""

    def visit_Module(self, cell: ast.Module) -> ast.Module:
        for at, statement in enumerate(cell.body):
            is_import = isinstance(statement, ast.Import | ast.ImportFrom)
            if is_import and getattr(statement, "module", "") != "__future__":
                guard: Any = ast.parse(_GUARD).body[0]
                guard.body = [statement]
                cell.body[at] = guard
        return cell


def note_failed_import() -> None:
    """Keep the error that is being handled, for `state`."""
    error = sys.exception()
    _failed_imports.append(f"{type(error).__name__}: {error}")


def start(assignment: str, student: str) -> None:
    """Make each question's arguments, while the kernel is still untouched."""
    for name, question in questions(assignment).items():
        _asked[name] = question, question.arguments(Work(assignment, student))
    # The grader makes the checks, or a faulty function would hang its whole cell.
    Work.check = lambda self, name=None: None  # type: ignore[method-assign]
    _shell.ask_exit = sys.exit  # or exit() would end the kernel during some later cell
    _shell.ast_transformers.append(_ForgivingImports())
    _shell.display_formatter.active_types = ["text/plain"]  # no one will see the figures


def state() -> None:
    """Send the student's number in use, and the imports that have failed since last asked."""
    number = getattr(_shell.user_ns.get("me"), "_student", "")
    _send({"number": f"{number}", "failed_imports": _failed_imports})
    _failed_imports.clear()


def answer(name: str) -> None:
    """Send one answer's numbers, or why it has none."""
    question, calls = _asked[name]
    given = question.numbers(_shell.user_ns.get(name), calls)
    _send(given if isinstance(given, str) else [value.tolist() for value in given])


def _send(value: object) -> None:
    _shell.payload_manager.write_payload({"source": "adoptlib", "json": dumps(value)})

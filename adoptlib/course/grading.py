"""Grade one notebook, so that a faulty cell or function costs only its own marks.

The notebook runs in a kernel, which sends back its answers as numbers. They are marked here,
where nothing that the notebook has named or changed can reach the key.
"""

from __future__ import annotations

import re
from typing import Any

from adoptlib.course import Work, questions
from adoptlib.course.kernel import GRACE, Interrupted, Kernel, Lost, started

MAX_STOPS = 10
_START = 300  # seconds for a kernel to start and import the library
_ERROR_LENGTH = 200  # as much of an error as suits a cell of a spreadsheet
_LACKING = re.compile(r"Your function (raised (?:ModuleNotFound|Import|Memory)Error.*)")
_CHECK = re.compile(r"""\.check\(\s*["'](\w+)""")


class Grading:
    """One notebook's marking, with ``seconds`` for each code cell and each check.

    An answer is checked after each cell that asks for its check, and at the end. It need be
    right only once, so a later cell that reuses a name, even ``len`` or ``np``, takes nothing
    away. If a step takes the kernel with it, the others are run again in a new one.
    """

    def __init__(
        self, cells: list[str], assignment: str, student: str, seconds: float
    ) -> None:
        self.faults: dict[str, str] = {}  # what is wrong with each answer, or ""
        self.stopped: dict[int, str] = {}  # why, by code cell from 1
        self.failed: dict[int, str] = {}  # the error, by code cell
        self.unchecked: dict[str, str] = {}  # why, by answer: this computer may be to blame
        self.number_used = ""  # the student's number that the notebook last gave to `me`
        self._cells = cells
        self._whose = assignment, student
        self._seconds = seconds
        self._asked = questions(assignment)
        self._steps: list[int | str] = []  # a cell to run, or an answer to check
        for at, code in enumerate(cells, 1):
            self._steps.append(at)
            self._steps += [name for name in self._asked if name in _CHECK.findall(code)]
        self._steps += self._asked

    def run(self) -> Grading:
        """Fill in the results, or raise ValueError if the notebook can't be marked."""
        while True:
            try:
                with started() as kernel:
                    kernel.call("start", *self._whose, seconds=_START)
                    _state(kernel, _START)
                    if self._attempt(kernel):
                        return self
            except (Interrupted, Lost):  # `_attempt` lets none through
                raise ValueError("the grader's kernel did not start") from None

    def troubles(self) -> list[str]:
        """Return what went wrong in running, and so may have cost marks that were earned."""
        found = []
        if self.failed:
            first = min(self.failed)
            found.append(f"code cell {first} failed ({self.failed[first]})")
        found += [f"code cell {at} {why}" for at, why in sorted(self.stopped.items())]
        found += [
            f"{name} {why}" for name, why in self.unchecked.items() if self.faults[name]
        ]
        return found

    def _attempt(self, kernel: Kernel) -> bool:
        """Take the steps, and say if the kernel lived. If not, drop the step at fault."""
        for index, step in enumerate(self._steps):
            if len(self.stopped) > MAX_STOPS:
                raise ValueError(f"over {MAX_STOPS} cells had to be stopped")
            try:
                self._take(kernel, step)
            except (Interrupted, Lost) as why:
                self._blame(step, f"{why}, and was left out")
                del self._steps[index]
                return False
        return True

    def _take(self, kernel: Kernel, step: int | str) -> None:
        errors = []
        try:
            if isinstance(step, int):
                reply = kernel.run(self._cells[step - 1], self._seconds)
                if "ename" in reply:
                    errors.append(f"{reply['ename']}: {reply['evalue']}")
            elif self.faults.get(step) != "":
                self._check(kernel, step)
        except Interrupted as why:
            self._blame(step, str(why))
        state = _state(kernel, self._seconds)
        self.number_used = state["number"] or self.number_used
        errors = state["failed_imports"] + errors
        if errors and isinstance(step, int):
            self.failed[step] = " ".join(errors[0].split())[:_ERROR_LENGTH]

    def _check(self, kernel: Kernel, name: str) -> None:
        given = kernel.call("answer", name, seconds=self._seconds)
        given = given or "Your answer raised an error when it was checked."
        self.faults[name] = self._asked[name].mark(given, Work(*self._whose))
        lacking = _LACKING.match(self.faults[name])
        if lacking:
            self.unchecked[name] = lacking[1]

    def _blame(self, step: int | str, why: str) -> None:
        if isinstance(step, int):
            self.stopped[step] = why
        elif self.faults.get(step) != "":
            self.faults[step] = f"Your answer {why}."
            self.unchecked[step] = why


def _state(kernel: Kernel, seconds: float) -> dict[str, Any]:
    """Return the worker's state, which also shows that the kernel can still answer."""
    state = kernel.call("state", seconds=seconds + GRACE)
    if state is None:
        raise Lost("broke the kernel")
    return state

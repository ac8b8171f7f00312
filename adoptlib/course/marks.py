"""The sheet of marks: a row for each file, whose status says whatever puts its mark in doubt."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass, field
from pathlib import Path

from adoptlib._checks import printable
from adoptlib.course import questions, submissions
from adoptlib.course.grading import Grading

_COLUMNS = ["file", "student", "assignment", "marks", "out_of", "status", "feedback"]


@dataclass
class Row:
    """One file, or one that is missing. ``inside`` is the number that it was worked with."""

    file: str = ""
    student: str = ""
    assignment: str = ""
    inside: str = ""
    marks: int | None = None
    outcome: str = "graded"
    flags: list[str] = field(default_factory=list)
    feedback: str = ""

    @property
    def out_of(self) -> int | None:
        """The automatic marks that the assignment has."""
        if not self.assignment:
            return None
        return sum(question.marks for question in questions(self.assignment).values())

    @property
    def status(self) -> str:
        """The outcome, and then the flags."""
        if not self.flags:
            return self.outcome
        joint = ", but " if self.outcome == "graded" else "; "
        return self.outcome + joint + "; ".join(self.flags)


def marked(folder: Path, file: Path, roster: list[str], seconds: float) -> Row:
    """Run one file of a folder, and return its row."""
    name = file.relative_to(folder)
    cells: list[str] = []
    unreadable = ""
    try:
        cells = submissions.code_cells(file)
    except (ValueError, OSError) as error:
        unreadable = str(error)  # its name may still say whose it is
    who = submissions.identify(name, cells, roster)
    row = Row(name.as_posix(), who.student, who.assignment, who.inside)
    refusal = unreadable or _refusal(who, roster)
    if not refusal:
        try:
            _enter(row, Grading(cells, who.assignment, who.student, seconds).run())
        except (ValueError, OSError) as error:
            refusal = str(error)
    if refusal:
        row.outcome = f"not graded: {refusal}"
    if row.inside not in ("", row.student):
        row.flags.insert(0, f"worked with another number, {row.inside}")
    if who.rival:
        row.flags.insert(0, f"its name has {who.rival}, and its code {who.student}")
    return row


def _refusal(who: submissions.Identity, roster: list[str]) -> str:
    """Return why a readable file can't be graded, or ""."""
    if not (who.assignment and who.student):
        lack = "student number" if who.assignment else "assignment"
        return f"no {lack} in the notebook: its name should be like pricing-2041.ipynb"
    if roster and who.student not in roster:
        return "the number is not on the roster"
    return ""


def _enter(row: Row, result: Grading) -> None:
    asked = questions(row.assignment)
    lost = {name: hint for name, hint in result.faults.items() if hint}
    row.marks = sum(asked[name].marks for name in asked if name not in lost)
    row.feedback = " | ".join(
        f"{name} (-{asked[name].marks}): {hint}" for name, hint in lost.items()
    )
    row.inside = result.number_used or row.inside
    row.flags += result.troubles()


def completed(rows: list[Row], roster: list[str]) -> list[Row]:
    """Flag files that share a student and an assignment, and add a row for each one missing."""
    handed_in: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        if row.assignment and row.student:
            handed_in.setdefault((row.assignment, row.student), []).append(row)
    for same in handed_in.values():
        for row in same:
            row.flags += [f"also handed in {each.file}" for each in same if each is not row]

    missing = []
    for assignment in dict.fromkeys(assignment for assignment, _ in handed_in):
        for student in dict.fromkeys(roster):
            if (assignment, student) not in handed_in:
                missing.append(_missing(assignment, student, rows))
    return rows + missing


def _missing(assignment: str, student: str, rows: list[Row]) -> Row:
    flags = [
        f"{row.file} was worked with this number"
        for row in rows
        if (row.assignment, row.inside) == (assignment, student)
    ]
    return Row(student=student, assignment=assignment, outcome="missing", flags=flags)


def as_csv(rows: list[Row]) -> bytes:
    """Return the file of marks, in a form that Excel reads rightly."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for row in rows:
        writer.writerow(_as_text(getattr(row, column)) for column in _COLUMNS)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _as_text(value: object) -> str:
    """Keep a spreadsheet from taking a cell, or its tail after a semicolon, as a formula."""
    text = "" if value is None else printable(str(value))
    return re.sub(r"(^|;)(?=[\s\"]*[=+\-@])", r"\1'", text)

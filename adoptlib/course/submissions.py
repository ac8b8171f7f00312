"""Read a file that was handed in, and find whose it is and for which assignment."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from adoptlib.course import ASSIGNMENTS, PRACTICE, student_number

MAX_BYTES = 500_000_000  # reading takes a few times this in memory
_ANY = "|".join(ASSIGNMENTS)

# In a notebook's code.
_LITERAL = r"""["']\s*([\w./-]+)\s*["']|(\d+)\b"""
_WORK = re.compile(rf"""(?m)^[^#\n]*?\bWork\(\s*["']({_ANY})["']\s*,\s*(?:{_LITERAL})?""")
_STUDENT = re.compile(rf"(?m)^student *= *(?:{_LITERAL})")

# In a file's name, in lower case.
_JOINED = "[a-z0-9]+(?:[-_.][a-z0-9]+)*"
_NAME = re.compile(rf"(?<![a-z])({_ANY})(?![a-z])([-_ ]*)(?=({_JOINED})?)")
_COPY = re.compile(r"(-copy\d+| v?\d\d?| ?\(\d\d?\))$")  # from Jupyter, macOS or a browser
_DAY = "(?:[0-2]?[0-9]|3[01])"
_MONTH = "(?:0?[1-9]|1[0-2])"
_YEAR = "20[0-9][0-9]"
_MONTH_NAME = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_SUFFIXES = (  # what people add to a name: a version or a date
    r"(?:v|ver|version|rev|hw|homework|lab|week|part|final|draft|try|attempt|copy)-?\d\d?",
    f"{_YEAR}-{_MONTH}-{_DAY}",
    f"{_YEAR}-(?:0[1-9]|1[0-2])",
    rf"{_YEAR}[01]\d[0-3]\d(?:[-t]\d{{4,6}})?",
    rf"{_DAY}-{_DAY}-(?:20)?\d\d",
    f"{_DAY}(?:st|nd|rd|th)?-?{_MONTH_NAME}(?:-?{_YEAR})?",
    f"{_MONTH_NAME}-?(?:{_YEAR}|{_DAY}(?:-{_YEAR})?)",
)
_SUFFIX = re.compile(rf"(?:{'|'.join(_SUFFIXES)})(?![a-z0-9])")
_WORD = re.compile(f"{_SUFFIX.pattern}|[a-z0-9]+")  # a suffix counts as one word
_COUNT = re.compile(r"\d\d?")  # of copies, unless the class's numbers are as short


@dataclass(frozen=True)
class Identity:
    """A file's assignment and student, or "" for one that isn't found.

    ``inside`` is the number in its code, and ``rival`` one in its name that was passed over
    but may be the true one.
    """

    assignment: str
    student: str
    inside: str = ""
    rival: str = ""


def code_cells(file: Path) -> list[str]:
    """Return a notebook's code, without its outputs or metadata. The file is only read."""
    if file.stat().st_size > MAX_BYTES:
        raise ValueError(
            f"the file is over {MAX_BYTES // 10**6} MB: clear its outputs, and save it again"
        )
    try:
        cells = json.loads(file.read_bytes())["cells"]
        code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        "".join(code).encode()  # half a surrogate pair could not be sent to a kernel
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError("the file is not a Jupyter notebook") from None
    return code


def identify(file: Path, cells: list[str], roster: list[str]) -> Identity:
    """Settle whose a file is, from its code, its path among the submissions and the roster.

    A student's number after the assignment's name comes first, so that a copied notebook is
    marked against the copier's. Anything else there, such as ``v2``, gives way to the code.
    """
    code = "\n".join(cells)
    works = _WORK.findall(code)
    written = [quoted + bare for _, quoted, bare in works]
    written += [quoted + bare for quoted, bare in _STUDENT.findall(code)]
    inside = _first(number for number in _numbers(written) if number != PRACTICE)

    stem = _COPY.sub("", file.stem.lower())
    assignment, tail = _assignment_and_tail(stem)
    in_code = [name for name, _, _ in works]
    if in_code and assignment not in in_code:
        assignment = in_code[0]
    path = _words(re.sub(_ANY, r"\g<0> ", f"{file.parent.as_posix().lower()} {stem}"))
    mentioned = []
    for at in range(len(path)):
        mentioned += _leading_numbers(path[at:])

    student = _named_student(tail, inside, roster) or inside
    student = student or _only(number for number in mentioned if number in roster)
    if not student or student in mentioned:
        return Identity(assignment, student, inside)
    rivals = [n for n in mentioned if n in roster or _form(n) == _form(student)]
    if not roster:  # only a roster could rule out the 1 of pricing-1
        rivals += [n for n in _leading_numbers(tail[:1]) if not _SUFFIX.fullmatch(n)]
    return Identity(assignment, student, inside, _first(rivals))


def _named_student(tail: list[str], inside: str, roster: list[str]) -> str:
    """Return the student whose number starts ``tail``, if there is reason to think so."""
    named = _leading_numbers(tail)
    if inside in named:
        return inside
    listed = [number for number in named if number in roster]
    if listed:
        return listed[-1]  # 2019-0451 before 2019
    if not named or inside in roster or _SUFFIX.fullmatch(tail[0]):
        return ""
    alike = [number for number in named if _form(number) == _form(inside)]
    if alike:
        return alike[0]
    if inside and _COUNT.fullmatch(tail[0]):
        return ""
    return _first(_numbers(tail[:1]))


def _assignment_and_tail(stem: str) -> tuple[str, list[str]]:
    """Return the assignment in a file's name, and the words after it."""
    found = _NAME.findall(stem)
    numbered = [each for each in found if re.search(r"\d", each[2])]
    as_asked = [each for each in numbered if each[1] in ("-", "_")]
    assignment, _, tail = (as_asked or numbered or found or [("", "", "")])[-1]
    return assignment, _words(tail)


def _words(name: str) -> list[str]:
    return _WORD.findall(re.sub("[_.]", "-", name))


def _leading_numbers(words: list[str]) -> list[str]:
    """Return each number that some words may start with: 2019 and 2019-0451."""
    return _numbers(accumulate(words, "{}-{}".format))


def _form(number: str) -> str:
    """Return what the numbers of one class have in common: aa99 for ab77."""
    return re.sub("[a-z]", "a", re.sub(r"\d", "9", number))


def _numbers(texts: Iterable[str]) -> list[str]:
    numbers = []
    for text in texts:
        with contextlib.suppress(ValueError):
            numbers.append(student_number(text))
    return numbers


def _first(numbers: Iterable[str]) -> str:
    return next(iter(numbers), "")


def _only(numbers: Iterable[str]) -> str:
    """Return the one number among these, or "" if there are none or several."""
    distinct = set(numbers)
    return distinct.pop() if len(distinct) == 1 else ""

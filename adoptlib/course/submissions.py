"""Read a file that was handed in, and find whose it is and for which assignment."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterable
from itertools import accumulate
from pathlib import Path

from adoptlib.course import ASSIGNMENTS, student_number

MAX_BYTES = 50_000_000
_ANY = "|".join(ASSIGNMENTS)
_NAME = re.compile(rf"(?<![a-z])({_ANY})([-_ ]+)(?=([a-z0-9]+(?:[-_.][a-z0-9]+)*))")
_COPY = re.compile(r"(-Copy\d+| v?\d\d?)$")  # as Jupyter, macOS and people name a copy
_LITERAL = r"""["']\s*([\w./-]+)\s*["']|(\d+)\b"""
_WORK = re.compile(rf"""(?m)^[^#\n]*?\bWork\(\s*["']({_ANY})["']\s*,\s*(?:{_LITERAL})?""")
_STUDENT = re.compile(rf"(?m)^student *= *(?:{_LITERAL})")


def code_cells(file: Path) -> list[str]:
    """Return a notebook's code, without its outputs or metadata. The file is only read."""
    if file.stat().st_size > MAX_BYTES:
        raise ValueError(f"the file is over {MAX_BYTES // 10**6} MB")
    try:
        cells = json.loads(file.read_bytes())["cells"]
        code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        "".join(code).encode()
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError("the file is not a Jupyter notebook") from None
    return code


def identify(file: Path, cells: list[str], roster: list[str]) -> tuple[str, str]:
    """Return the assignment and the student's number, or "" for one that isn't found.

    A number in the file's name comes first, so that a copied notebook is marked against the
    copier's. ``pricing-2041-2`` may be from 2041 or from 2041-2: the notebook or the roster
    says which, or else the form of the notebook's number. Failing that it is the shorter.
    """
    code = "\n".join(cells)
    works = _WORK.findall(code)
    written = [found[1:] for found in works] + _STUDENT.findall(code)
    inside = [number for number in _numbers(map("".join, written)) if number != "0"]
    assignments = [found[0] for found in works]
    assignment, named, plain = "", list[str](), False
    for name, gap, tail in _NAME.findall(_COPY.sub("", file.stem).lower()):
        parts = re.split("[-_.]", tail)
        numbers = _numbers(accumulate(parts, "{}-{}".format))
        if not re.search(r"\d", parts[0]):  # pricing-cs-2041, but not pricing-final-2
            starts = tuple(f"{n.split('-')[0]}-" for n in inside + roster)
            numbers = [number for number in numbers if number.startswith(starts)]
        if numbers and (gap in "-_" or not plain):
            assignment, named, plain = name, numbers, gap in "-_"
    if assignments and assignment not in assignments:
        assignment = assignments[0]
    known = [number for number in inside + roster if number in named]
    alike = [n for n in named if any(n.count("-") == own.count("-") for own in inside)]
    return assignment, [*known, *alike, *named, *inside, ""][0]


def _numbers(texts: Iterable[str]) -> list[str]:
    numbers = []
    for text in texts:
        with contextlib.suppress(ValueError):
            numbers.append(student_number(text))
    return numbers

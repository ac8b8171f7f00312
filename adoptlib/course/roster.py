"""Read a class's student numbers from a list, or from a spreadsheet saved as CSV."""

from __future__ import annotations

import csv
from pathlib import Path

import chardet

from adoptlib.course import student_number
from adoptlib.data.reports.words import fold

FORM = "student numbers: one a line, or a CSV file with a column headed 'student'"

# Best first, since a column headed "student" may hold names.
_HEADINGS = ("studentnumber", "studentno", "studentid", "student")
_TITLE_LINES = 20  # the heading is looked for no further down
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of xlsx and xls


def read(file: str | None) -> list[str]:
    """Return the numbers on a roster, in its order. With no file there are none."""
    if not file:
        return []
    lines = _lines(file)
    numbers = []
    where = file
    try:
        mark, start, at = _heading(lines)
        for line, row in enumerate(csv.reader(lines[start:], delimiter=mark), start + 1):
            where = f"{file}, row {line}"
            counter = row[:1] == [str(line)]  # the row's own number, perhaps
            if not start and any(_is_number(cell, counter) for cell in row[1:]):
                raise ValueError("several cells could be the student number")
            if "".join(row).strip():
                numbers.append(student_number("".join(row[at : at + 1])))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{where}: {error}. A roster holds {FORM}") from None
    if not numbers:
        raise ValueError(f"{file} lists no students")
    return numbers


def _lines(file: str) -> list[str]:
    path = Path(file).expanduser()
    if not path.is_file():
        raise ValueError(f"there is no roster {file}")
    content = path.read_bytes()
    if content.startswith(_WORKBOOK_STARTS):
        raise ValueError(f"{file} is a workbook or an archive: save it as CSV")
    # Only numbers and headings are read, so it is no matter if a name is garbled.
    encoding = chardet.detect(content)["encoding"] or "utf-8"
    return content.decode(encoding, "replace").splitlines()


def _heading(lines: list[str]) -> tuple[str, int, int]:
    """Return a roster's separator, the lines before its first student, and their column."""
    likely = ","
    for start, line in enumerate(lines[:_TITLE_LINES], 1):
        for mark in sorted(",;\t", key=line.count, reverse=True):
            cells = next(csv.reader([line], delimiter=mark))
            names = [fold(cell) for cell in cells]
            for heading in _HEADINGS:
                if heading in names:
                    return mark, start, names.index(heading)
            if cells and _is_number(cells[0], joined=False):
                return mark, 0, 0  # a student, so no heading is to come
            if cells and mark in line and _is_number(cells[0], joined=True):
                likely = mark
    return likely, 0, 0


def _is_number(cell: str, joined: bool) -> bool:
    """Without ``joined``, pass over the likes of 2024-25, which may be a date or a title."""
    try:
        return "-" not in student_number(cell) or joined
    except ValueError:
        return False

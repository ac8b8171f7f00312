"""``adoptlib handouts``: set the coursework."""

from __future__ import annotations

import argparse
from pathlib import Path

from adoptlib._installed import need_extra
from adoptlib.course import ASSIGNMENTS, roster, student_number

SUMMARY = "Write the coursework's notebooks."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's own arguments."""
    parser.add_argument("folder", metavar="DIR", help="where to write them")
    parser.add_argument(
        "--assignment",
        action="append",
        choices=list(ASSIGNMENTS),
        help="may be repeated; default: all",
    )
    parser.add_argument(
        "--student", action="append", default=[], metavar="NUMBER", help="may be repeated"
    )
    parser.add_argument("--roster", metavar="FILE", help=roster.FORM)
    parser.add_argument("--solutions", action="store_true", help="write the solutions too")


def run(arguments: argparse.Namespace, _: object) -> None:
    """Write each student's notebooks, or one set for the whole class."""
    need_extra("the coursework", "course")
    students = [student_number(number) for number in arguments.student]
    students += roster.read(arguments.roster)
    from adoptlib.course import handouts

    folder = Path(arguments.folder).expanduser()
    names = arguments.assignment or list(ASSIGNMENTS)
    count = handouts.write(folder, names, students, arguments.solutions)
    print(f"{count} notebook(s) are ready. Hand out those in {folder / 'students'}.")

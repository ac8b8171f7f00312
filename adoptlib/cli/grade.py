"""``adoptlib grade``: mark the coursework."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from adoptlib._checks import printable
from adoptlib._files import is_hidden, write
from adoptlib._installed import need_extra
from adoptlib.course import roster

SUMMARY = "Mark a folder of notebooks into a CSV file. This runs the students' code."

_LONGEST_TIMEOUT = 86_400  # seconds: a day


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's own arguments."""
    parser.add_argument(
        "folder", metavar="FOLDER", help="holds files like pricing-2041.ipynb"
    )
    parser.add_argument(
        "--out", default="marks.csv", metavar="FILE", help="default: marks.csv"
    )
    parser.add_argument("--roster", metavar="FILE", help=roster.FORM)
    parser.add_argument(
        "--timeout",
        type=float,
        default=120,
        metavar="SECONDS",
        help="for each cell and each check; default: 120",
    )


def run(arguments: argparse.Namespace, _: object) -> None:
    """Check all that could stop the run at its end, then mark each file and write the sheet."""
    need_extra("the coursework", "course")
    folder = Path(arguments.folder).expanduser()
    out = Path(arguments.out).expanduser()
    students = roster.read(arguments.roster)
    if not 0 < arguments.timeout <= _LONGEST_TIMEOUT:
        raise ValueError(
            f"--timeout must be above 0 and at most {_LONGEST_TIMEOUT} seconds"
        )
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder")
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file() and not is_hidden(file, folder)
    ]
    if not files:
        raise ValueError(f"{folder} holds no files")
    if out.exists():
        raise ValueError(f"{out} exists already: name a new file with --out")
    if not (out.parent.is_dir() and os.access(out.parent, os.W_OK)):
        raise ValueError(f"can't write in {out.parent}: name another file with --out")
    from adoptlib.course import marks

    print(f"Running the students' code: {len(files)} file(s).", flush=True)
    rows = []
    try:
        for count, file in enumerate(files, 1):
            row = marks.marked(folder, file, students, arguments.timeout)
            rows.append(row)
            score = "" if row.marks is None else f"{row.marks}/{row.out_of}, "
            line = f"[{count}/{len(files)}] {row.file}: {score}{row.status}"
            print(printable(line), flush=True)
    except KeyboardInterrupt:
        print(f"Stopped before the end, so {out} was not written.", file=sys.stderr)
        raise
    rows = marks.completed(rows, students)
    write(out, marks.as_csv(rows), overwrite=False)
    print(f"Wrote {out}. These are the automatic marks; the rest are marked by hand.")
    doubtful = [row for row in rows if row.status != "graded"]
    if doubtful:
        print(f"Read the status of {len(doubtful)} row(s) before you use their marks.")

"""Make student notebooks and solutions from the one solved source of each assignment."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jupytext
import nbformat

from adoptlib import _files
from adoptlib._installed import book_root
from adoptlib.course import PRACTICE


def _source(name: str) -> str:
    """Return a file of book/coursework."""
    return (book_root() / "book" / "coursework" / f"{name}.md").read_text(encoding="utf-8")


def _unsolved(code: str) -> str:
    """Put ``...`` in place of each marked solution, or nothing if it says NO PROMPT."""
    code = re.sub(
        r"(?ms)^( *)# BEGIN SOLUTION( NO PROMPT)? *$.*?^ *# END SOLUTION *\n",
        lambda found: "" if found[2] else f"{found[1]}...\n",
        f"{code}\n",
    )
    code = re.sub(r"(?m)^( *(?:[\w, ]+ = |return )?).*# SOLUTION *$", r"\1...", code)
    if left := re.search(r".*# *(BEGIN |END )?SOLUTION.*", code):
        raise ValueError(f"a solution is not marked in full, at: {left[0].strip()}")
    return code.removesuffix("\n")


def notebook(assignment: str, student: str = PRACTICE, *, solved: bool = False) -> Any:
    """Return one student's notebook, with its answers or with gaps for them."""
    book = jupytext.reads(_source(assignment), "md:myst")
    rules = _source("instructions").replace("ASSIGNMENT", assignment).strip()
    book.cells.insert(1, nbformat.v4.new_markdown_cell(rules))
    book.metadata.pop("jupytext", None)
    for number, cell in enumerate(book.cells):
        cell.id = f"{assignment}-{number}"
        if cell.cell_type == "code":
            code = cell.source.replace(f'student = "{PRACTICE}"', f'student = "{student}"')
            cell.source = code if solved else _unsolved(code)
        elif "answer" in cell.metadata.get("tags", ()):
            cell.source = f"**Answer.** {cell.source}" if solved else "*Your answer here.*"
    return book


def content(assignment: str, student: str = PRACTICE, *, solved: bool = False) -> bytes:
    """Return the file of that notebook."""
    return f"{nbformat.writes(notebook(assignment, student, solved=solved))}\n".encode()


def write(
    folder: Path, assignments: Sequence[str], students: Sequence[str], solutions: bool
) -> int:
    """Write the notebooks and return how many. If any file is in the way, write none."""
    files = {}
    for name in assignments:
        for student in students or [""]:
            file = f"{name}-{student}.ipynb" if student else f"{name}.ipynb"
            for solved in (False, True) if solutions else (False,):
                path = folder / ("solutions" if solved else "students") / student / file
                files[path] = content(name, student or PRACTICE, solved=solved)
    for path, data in files.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != data):
            raise ValueError(
                f"{path} exists and differs, so nothing was written: name a new folder"
            )
    for path, data in files.items():
        if not path.exists():
            _files.write(path, data, overwrite=False, parents=True)
    return len(files)

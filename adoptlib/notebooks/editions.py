"""New editions of the chapters that a reader kept, and that this library can no longer run.

Chapters from before version 0.3 import ``adoptlib.study``. A reader's copy is never changed. The
new edition goes beside it, with the reader's parameters.
"""

from __future__ import annotations

import ast
import json
import re
from pathlib import Path

FIRST_EDITIONS = ("0.1", "0.2")
_SUFFIX = "-0.3"
_USES_STUDY = re.compile(
    r"\b(?:from|import) adoptlib\.study\b|from adoptlib import [\w, ]*\bstudy\b"
)
_PARAMETERS = re.compile(r"(?ms)^:tags: \[[^\n]*\bparameters\b[^\n]*\n\s*(.*?)\n```")


def is_stale(file: Path) -> bool:
    """Say whether a notebook or a chapter imports what the library no longer has."""
    return bool(_USES_STUDY.search(file.read_text(encoding="utf-8", errors="replace")))


def new_edition(file: Path) -> Path:
    """Return where the new edition of a stale file goes."""
    return file.with_stem(file.stem + _SUFFIX)


def edition_to_build(file: Path) -> Path:
    """Return a page's own file, or its new edition if the file is stale."""
    return new_edition(file) if new_edition(file).is_file() and is_stale(file) else file


def with_readers_parameters(new: bytes, kept: Path) -> bytes:
    """Return a new notebook or chapter, with the parameters cell of the one that was ``kept``."""
    old = kept.read_text(encoding="utf-8-sig", errors="replace")
    if kept.suffix == ".ipynb":
        try:
            return _notebook_with(json.loads(new), json.loads(old))
        except (ValueError, KeyError, TypeError):
            return new  # theirs is damaged, so there are none to carry over
    text = new.decode()
    ours, theirs = _PARAMETERS.search(text), _PARAMETERS.search(old)
    if ours and theirs:
        text = text[: ours.start(1)] + _merged(theirs[1], ours[1]) + text[ours.end(1) :]
    return text.encode()


def _notebook_with(notebook: dict, old: dict) -> bytes:
    if theirs := "\n".join("".join(cell["source"]) for cell in _parameter_cells(old)):
        for cell in _parameter_cells(notebook):
            merged = _merged(theirs, "".join(cell["source"]))
            cell["source"] = merged.splitlines(keepends=True)
    return f"{json.dumps(notebook, indent=1, ensure_ascii=False)}\n".encode()


def _parameter_cells(notebook: dict) -> list[dict]:
    tags = {"parameters", "injected-parameters"}  # papermill adds the second
    return [
        cell for cell in notebook["cells"] if tags & set(cell["metadata"].get("tags", ()))
    ]


def _merged(theirs: str, ours: str) -> str:
    """Return the reader's cell, after any line of ours that sets a name which theirs does not."""
    lines = ours.splitlines()
    added = []
    for statement in ast.parse(ours).body:
        name = ast.unparse(statement).partition(" =")[0]
        if not re.search(rf"(?m)^{re.escape(name)} *=", theirs):
            added += lines[statement.lineno - 1 : statement.end_lineno]
    return "\n".join([*added, theirs])

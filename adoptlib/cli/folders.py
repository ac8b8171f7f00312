"""A reader's folder of the book's files: what is ours to update, and whose report it uses."""

from __future__ import annotations

import argparse
import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adoptlib._files import write
from adoptlib.chapter.examples import report_options, report_path
from adoptlib.data import read_report
from adoptlib.notebooks import editions

# JSON: the report's "path", and the "options" that read it.
_REMEMBERED = ".adoptlib-report"


def add_arguments(parser: argparse.ArgumentParser, default: str) -> None:
    """Add the folder, and the flags that choose its report."""
    parser.add_argument(
        "folder", nargs="?", default=default, metavar="DIR", help=f"default: {default}"
    )
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--report", metavar="FILE", help="run the worked examples on this, now and later"
    )
    group.add_argument("--no-report", action="store_true", help="forget the report")


@dataclass(frozen=True)
class Choice:
    """A folder, and the report for this run, if any. ``lasting`` is whether to remember."""

    folder: Path
    report: str | None
    options: dict[str, Any]
    lasting: bool

    def remember(self) -> None:
        """Keep the choice for later runs, unless it came from the environment."""
        file = self.folder / _REMEMBERED
        if self.lasting and self.report:
            text = json.dumps({"path": self.report, "options": self.options})
            write(file, f"{text}\n".encode())
        elif self.lasting and file.exists():
            file.unlink()
            print("Forgot the report.")


def choose(arguments: argparse.Namespace, reading: dict[str, Any]) -> Choice:
    """Take the flag, else ADOPTLIB_REPORT, else the remembered report. Check it and say so."""
    folder = Path(arguments.folder).expanduser().resolve()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: name a folder")
    file = folder / _REMEMBERED
    options = report_options()
    lasting = True
    advice = ""
    if arguments.report is not None:
        path = arguments.report
        why = "The folder will remember it; --no-report forgets it."
    elif arguments.no_report or not (report_path() or file.exists()):
        return Choice(folder, None, {}, lasting)
    elif report_path():
        path = report_path()
        why = "It is ADOPTLIB_REPORT, and serves this run only."
        lasting = False
    else:
        why = "The folder remembers it; --no-report forgets it."
        advice = (
            ". The folder remembers this report: name another with --report, or --no-report"
        )
        try:
            kept = json.loads(file.read_text(encoding="utf-8"))
            path, options = str(kept["path"]), dict(kept["options"])
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{file} is damaged: give --report or --no-report") from None
    options = reading or options
    try:
        market = read_report(path, **options)
    except (ValueError, OSError) as error:
        raise ValueError(f"{str(error).rstrip('.')}{advice}") from None
    print(f"Read {market}. {why}", flush=True)
    return Choice(folder, str(Path(path).expanduser().resolve()), options, lasting)


def update(folder: Path, files: Mapping[str, bytes], ledger_name: str) -> list[str]:
    """Bring ``folder`` up to ``files``, and return those left as the reader had them.

    The ledger has a line for each file written: its SHA-256 then, two spaces and its path.
    A file that has a hash listed for it is ours to update or remove. Any other is the reader's.
    A notebook has a second line, for its cells alone, since Jupyter saves it anew on opening it.
    """
    ledger = folder / ledger_name
    before = _entries(ledger)
    wanted = {line for name, content in files.items() for line in _lines(name, content)}
    # List both the old and the new until the end, so that a run may die at any point.
    ours = before | wanted
    _write_ledger(ledger, ours)

    kept = []
    for name in sorted({name for name, _ in ours}):
        target = folder / name
        present = _lines(name, target.read_bytes()) if target.exists() else set()
        if present & wanted:
            continue
        if present and not present & ours:
            kept.append(name)
        elif name in files:
            write(target, files[name], parents=True)
        elif folder.resolve() in target.resolve().parents:
            target.unlink(missing_ok=True)

    # An edited file keeps its old line, so that undoing the edit makes it ours again.
    edited = {(name, digest) for name, digest in before if name in kept}
    written = {(name, digest) for name, digest in wanted if name not in kept}
    _write_ledger(ledger, edited | written)
    return kept


def write_new_editions(folder: Path, files: Mapping[str, bytes], kept: list[str]) -> None:
    """Name each page of the reader's that can no longer run, and put its new edition beside it.

    A new edition holds the reader's parameters, so it is theirs: it is never written over.
    """
    for name in kept:
        file = folder / name
        if name not in files or file.suffix == ".py" or not editions.is_stale(file):
            continue
        beside = editions.new_edition(file)
        if not beside.exists():
            write(beside, editions.with_readers_parameters(files[name], file))
        print(
            f"Your {name} imports adoptlib.study, which is gone. Its new edition is "
            f"{beside.name}, beside it, with your parameters. Move your other edits across."
        )
    for file in sorted(folder.glob("*.ipynb")):
        if file.name not in files and editions.is_stale(file):
            print(
                f"Your {file.name} imports adoptlib.study, which is gone. Move its edits to "
                "the new edition of the chapter that it came from."
            )


def _lines(name: str, content: bytes) -> set[tuple[str, str]]:
    """Return the ledger's lines for a file."""
    versions = [content, _unrun_cells(content)] if name.endswith(".ipynb") else [content]
    return {
        (name, hashlib.sha256(each).hexdigest()) for each in versions if each is not None
    }


def _unrun_cells(content: bytes) -> bytes | None:
    """Return all that a reader could have typed in a notebook, or None if it has been run."""
    try:
        cells = json.loads(content)["cells"]
        if any(cell.get("outputs") or cell.get("execution_count") for cell in cells):
            return None
        typed = [
            (cell["cell_type"], "".join(cell["source"]), cell["metadata"].get("tags") or [])
            for cell in cells
        ]
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
    return json.dumps(typed).encode()


def _entries(ledger: Path) -> set[tuple[str, str]]:
    """Return the path and the hash on each line of a ledger."""
    text = ledger.read_text(encoding="utf-8") if ledger.exists() else ""
    return {(name, digest) for digest, name in re.findall(r"(?m)^(\w{64})  (.+)$", text)}


def _write_ledger(ledger: Path, entries: set[tuple[str, str]]) -> None:
    lines = [f"{digest}  {name}\n" for name, digest in sorted(entries)]
    write(ledger, "".join(lines).encode(), parents=True)

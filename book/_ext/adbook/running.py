"""Run a page's code and {eval}s in a kernel of its own, and keep the result by content."""

from __future__ import annotations

import hashlib
import json
import os
import sys
import time
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib import metadata
from itertools import chain
from pathlib import Path
from typing import Any

from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook, new_output

import adoptlib
from adoptlib import _kernel
from adoptlib._files import write
from adoptlib.data.datasets import REAL, at_hand
from adoptlib.notebooks.convert import expressions

_MOST_KEPT = 4  # results a page, so that undoing an edit runs nothing
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
_PRELUDE = [  # what a kernel runs before its page
    Path(__file__).with_name(name).read_text(encoding="utf-8")
    for name in ("probe.py", "renditions.py")
]


@dataclass
class Run:
    """What a page's code gave.

    ``outputs`` has a list for each code cell. ``values`` has the text of each {eval}, under
    `value_key`. ``files`` has the hash of every file that the page read, the library's too.
    ``seconds`` is None for a result that was kept from an earlier build.
    """

    outputs: list[list[dict[str, Any]]] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)
    files: dict[str, str | None] = field(default_factory=dict)
    error: str = ""
    seconds: float | None = None
    made: float = field(default_factory=time.time)

    def value(self, cells_before: int, expression: str) -> str:
        """Return an {eval}'s text. After an error there is none."""
        return self.values.get(value_key(cells_before, expression), "…")

    def notes(self, key: str) -> list[str]:
        """Return the "notice" or the false "claim" of each output that has one."""
        notes = map(note, chain(*self.outputs))
        return list(dict.fromkeys(each[key] for each in notes if key in each))

    def fail(self, error: str) -> None:
        """Note why the page stopped. If no cell showed an error, it goes under the last."""
        self.error = error
        if self.outputs and not any(map(is_error, self.outputs[-1])):
            self.outputs[-1].append(
                new_output("error", ename="Error", evalue=error, traceback=[error])
            )


def note(output: dict[str, Any]) -> dict[str, str]:
    """Return what `chapter.notice` put in an output's metadata."""
    return output.get("metadata", {}).get("adoptlib", {})


def is_error(output: dict[str, Any]) -> bool:
    return output["output_type"] == "error"


def is_news(output: dict[str, Any]) -> bool:
    """Say whether an output must be shown, even from a hidden cell."""
    return bool(note(output)) or is_error(output)


def value_key(cells_before: int, expression: str) -> str:
    return f"{cells_before} {' '.join(expression.split())}"


class Job:
    """One page's code cells and expressions, in order, and where its results are kept."""

    def __init__(self, notebook: Any, folder: Path, store: Path) -> None:
        self.steps: list[tuple[str, str]] = []
        for cell in notebook.cells:
            if cell.cell_type == "code":
                self.steps.append(("code", cell.source))
            elif cell.cell_type == "markdown":
                self.steps += [("eval", found) for found in expressions(cell.source)]
        self.folder = folder
        inputs = repr((self.steps, str(folder), _setting())).encode()
        self.file = store / f"{hashlib.sha256(inputs).hexdigest()[:24]}.json"

    def result(self, timeout: int) -> Run:
        """Return what the page gives, running it only if no kept result serves."""
        return self._kept() or self._run(timeout)

    def _kept(self) -> Run | None:
        """Return the last result of this code, if nothing that it read has changed."""
        try:
            run = Run(**json.loads(self.file.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return None
        self.file.touch()
        return run if all(_hash(path) == was for path, was in run.files.items()) else None

    def _run(self, timeout: int) -> Run:
        """Run the page, up to its first error. A result without one is kept."""
        run = Run()
        client = NotebookClient(new_notebook(), timeout=timeout)
        env = _ONE_THREAD | os.environ | {"ADOPTLIB_PROGRESS": "0"}
        with _kernel.started(client, cwd=self.folder, env=env):
            self._take_steps(client, run)
        if not run.error:
            write(self.file, json.dumps(asdict(run)).encode(), parents=True)
            oldest_first = sorted(self.file.parent.iterdir(), key=os.path.getmtime)
            for old in oldest_first[:-_MOST_KEPT]:
                old.unlink()
        run.seconds = time.time() - run.made
        return run

    def _take_steps(self, client: NotebookClient, run: Run) -> None:
        try:
            for script in _PRELUDE:
                _execute(client, f"exec({script!r}, {{'__name__': '__main__'}})", [])
            for kind, source in self.steps:
                if kind == "code":
                    run.outputs.append([])
                    _execute(client, source, run.outputs[-1])
                else:
                    key = value_key(len(run.outputs), source)
                    run.values[key] = _evaluate(client, f"str(({source}))")
            run.files = {path: _hash(path) for path in _evaluate(client, "_probe.files()")}
        except CellExecutionError as error:
            run.fail(f"{error.ename}: {error.evalue}")
        except CellTimeoutError:
            run.fail(f"a cell ran for over {client.timeout} s")
        except DeadKernelError:
            run.fail("the kernel died, perhaps for lack of memory")


def _execute(client: NotebookClient, source: str, outputs: list[Any]) -> None:
    """Run some code, and fill ``outputs`` with what it shows, even if it then fails."""
    cell = new_code_cell(source)
    client.nb.cells.append(cell)
    try:
        client.execute_cell(cell, len(client.nb.cells) - 1)
    finally:
        for output in cell.outputs:
            # A line may come in parts, and MyST-NB would break it between them. nbclient's
            # `coalesce_streams` would also move text ahead of the figures that it followed.
            if outputs and "text" in output and outputs[-1].get("name") == output.name:
                outputs[-1].text += output.text
            else:
                outputs.append(output)


def _evaluate(client: NotebookClient, expression: str) -> Any:
    """Return the value of an expression in the kernel. It must be one that JSON can hold."""
    outputs: list[Any] = []
    _execute(client, f"_probe.send({expression})", outputs)
    return json.loads(outputs[-1].data["text/plain"])


@cache
def _setting() -> list[Any]:
    """Return what every page depends on, beside its code and the files that it reads."""
    for file in Path(adoptlib.__file__).parent.rglob("*.py"):
        _hash(str(file))  # now, so that an edit made during the build counts as a change
    names = ("ADOPTLIB_REPORT", "ADOPTLIB_REPORT_OPTIONS", "ADOPTLIB_RECOMPUTE")
    return [
        [os.environ.get(name, "") for name in names],
        [at_hand(name) for name in REAL],
        sorted(f"{item.name} {item.version}" for item in metadata.distributions()),
        [sys.version, adoptlib.__file__, _PRELUDE],
    ]


@cache
def _hash(path: str) -> str | None:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None

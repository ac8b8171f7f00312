"""Sphinx hooks that run the pages side by side, and replay the results through MyST-NB.

MyST-NB's own cache has no {eval}, and runs pages in turn. So this puts a client in the
place of its `create_client`. That is not public: pyproject.toml bounds the version, and
tests/book/test_build.py tests the seam.
"""

from __future__ import annotations

import os
import re
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

import myst_nb.sphinx_
import nbformat
from myst_nb.core.execute.base import NotebookClientBase
from myst_nb.core.read import MystMetadataParsingError, create_nb_reader
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from adbook import captions
from adbook.privacy import without_folders
from adbook.running import Job, Run, is_news
from adoptlib.notebooks import editions, generated, pages
from adoptlib.notebooks.kernel import as_prose

MOST_KERNELS = 6  # each may take a gigabyte
_CODE_CELL = re.compile(r"(?ms)^```\{code-cell\}.*?^```$")
LOG = logging.getLogger(__name__)
RUNS: dict[str, Run] = {}  # by the page's file
UNREADABLE: dict[str, str] = {}  # why, by the page's name


def run_pages(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Run every page that has no kept result. Return those that must be read again."""
    for name in ("ADOPTLIB_REPORT", "ADOPTLIB_DATA", "ADOPTLIB_CACHE"):
        if os.environ.get(name):  # pages run in another folder
            os.environ[name] = str(Path(os.environ[name]).expanduser().resolve())
    jobs = _jobs(app, env)
    made = {}  # the time of each page's result
    pool = ThreadPoolExecutor(min(_cores(), MOST_KERNELS))
    LOG.info("")  # Sphinx has left its line open
    try:
        # The longest first, so that no core is left with one at the end.
        waiting = {
            pool.submit(jobs[page].result, app.config.nb_execution_timeout): page
            for page in sorted(jobs, key=lambda page: -len(repr(jobs[page].steps)))
        }
        for count, future in enumerate(as_completed(waiting), 1):
            page = waiting[future]
            run = future.result()
            made[page] = run.made
            _report(app, page, run, f"[{count:2}/{len(jobs)}]")
            # The log has the paths in full, and the site has none.
            public = without_folders(asdict(run), app.srcdir)
            RUNS[str(env.doc2path(page))] = Run(**public)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)

    # What a page shows depends on its results, and on the sources that it lists.
    shown = getattr(env, "adoptlib_shown", {})
    env.adoptlib_shown = {
        page: (made.get(page), _source(env, page)) for page in env.found_docs
    }
    return [page for page, now in env.adoptlib_shown.items() if shown.get(page) != now]


def _cores() -> int:
    """Return how many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _text(env: BuildEnvironment, page: str) -> str:
    file = editions.edition_to_build(Path(env.doc2path(page)))
    return file.read_text(encoding="utf-8-sig", errors="replace")


def _source(env: BuildEnvironment, page: str) -> str:
    """Return a page's text with its generated parts, and a label on each finding's cell."""

    def labelled(cell: re.Match[str]) -> str:
        labels = [f"({name})=\n" for name in pages.FINDING.findall(cell[0])]
        return "".join([*labels, "\n", cell[0]]) if labels else cell[0]

    text = generated.expanded(_text(env, page), env.srcdir)
    return _CODE_CELL.sub(labelled, text)


def _jobs(app: Sphinx, env: BuildEnvironment) -> dict[str, Job]:
    jobs = {}
    for page in sorted(env.found_docs):
        file = Path(env.doc2path(page))
        text = _text(env, page)
        try:
            reader = create_nb_reader(str(file), env.myst_config, env.mystnb_config, text)
            if reader:  # a page with no kernel has none
                store = app.doctreedir.parent / ".results" / page
                jobs[page] = Job(reader.read(text), file.parent, store)
        except MystMetadataParsingError as error:
            UNREADABLE[page] = " ".join(str(error).split())
            LOG.warning(UNREADABLE[page], location=page)
            app.statuscode = 1
    return jobs


def _report(app: Sphinx, page: str, run: Run, count: str) -> None:
    """Log a line for the page, and its error. A strict build also warns of its faults."""
    how = "unchanged" if run.seconds is None else f"{run.seconds:.0f} s"
    if run.notes("notice"):
        how += "; see its notices"
    LOG.info(f"{count} {page}: {'FAILED' if run.error else how}")
    if run.error:
        LOG.info(f"        ! {' '.join(run.error.split())}")
        app.statuscode = 1
    if app.warningiserror or app.keep_going:  # a strict build
        faults = [
            output["text"]
            for output in chain(*run.outputs)
            if output.get("name") == "stderr"
        ]
        if not os.environ.get("ADOPTLIB_REPORT"):
            faults += [f"a claim is false: {claim}" for claim in run.notes("claim")]
        for fault in faults:
            LOG.warning(fault, location=page)


def supply_source(app: Sphinx, page: str, source: list[str]) -> None:
    """Give Sphinx the text of a page. One that can't be read says why."""
    if page in UNREADABLE:
        why = without_folders(UNREADABLE[page], app.srcdir)
        source[0] = f"# {page}\n\nThis page can't be read:\n\n    {why}\n"
    else:
        source[0] = _source(app.env, page)


class Replay(NotebookClientBase):
    """Hands MyST-NB the results of a page that has already run."""

    def start_client(self) -> None:
        self.run = RUNS[str(self.path)]
        self.cells_before = 0
        self.notebook.metadata["language_info"] = {"name": "ipython3"}
        code = [cell for cell in self.notebook.cells if cell.cell_type == "code"]
        for count, cell in enumerate(code, 1):
            cell.execution_count = count
        for cell, outputs in zip(code, self.run.outputs, strict=False):  # up to any error
            cell.outputs = nbformat.from_dict(outputs)
            tags = cell.metadata.get("tags", [])  # the renderer holds this very list
            if "remove-output" in tags:
                cell.outputs = list(filter(is_news, cell.outputs))
                if cell.outputs:
                    tags.remove("remove-output")
        captions.gather(self.notebook.cells)

    def code_cell_outputs(self, cell_index: int) -> Any:
        self.cells_before = self.notebook.cells[cell_index].execution_count
        return super().code_cell_outputs(cell_index)

    def eval_variable(self, name: str) -> list[Any]:
        text = as_prose(self.run.value(self.cells_before, name))
        return [nbformat.v4.new_output("display_data", {"text/plain": f"'{text}'"})]


def create_client(notebook: Any, source: str, config: Any, logger: Any, *_: Any) -> Replay:
    return Replay(notebook, Path(source), config, logger)


def setup(app: Sphinx) -> None:
    myst_nb.sphinx_.create_client = create_client
    app.connect("env-get-outdated", run_pages)
    app.connect("source-read", supply_source, priority=100)

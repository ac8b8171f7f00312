"""Run one chapter's notebook, and print its text with the numbers filled in.

It is far quicker than a build, and fails on an error, a warning or a false claim.
"""

from __future__ import annotations

import argparse
import base64
import re
import sys
import time
from pathlib import Path

import chapters
import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from adoptlib import _kernel
from adoptlib.notebooks.convert import Book, dumps

# Run in the kernel, this makes every finding behave as it does after a reader's edit.
AS_IF_EDITED = """
from adoptlib.chapter import findings as _findings, fingerprints as _fingerprints
_findings.Finding.fingerprint = lambda self: _fingerprints.Fingerprint("edited")
"""


def notebook_of(page: str, parameters: list[str], edited: bool) -> nbformat.NotebookNode:
    """Return a page's notebook, with some lines added to its parameters."""
    notebook = nbformat.reads(dumps(Book(chapters.ROOT).cells(page)).decode(), 4)
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source = "\n".join(
                [cell.source, *parameters, AS_IF_EDITED if edited else ""]
            )
    return notebook


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python tools/read_chapter.py", description=__doc__
    )
    parser.add_argument("page", help="such as 03-gbm-check")
    parser.add_argument("parameters", nargs="*", help="such as days=7")
    parser.add_argument(
        "--edited", action="store_true", help="as if each finding were edited"
    )
    parser.add_argument("--figures", type=Path, help="a folder to save the figures in")
    parser.add_argument(
        "--quiet", action="store_true", help="print only notices and faults"
    )
    arguments = parser.parse_intermixed_args()

    notebook = notebook_of(arguments.page, arguments.parameters, arguments.edited)
    faults = []
    start = time.perf_counter()
    client = NotebookClient(notebook, timeout=1200, extra_arguments=["--log-level=ERROR"])
    try:
        with _kernel.started(client):
            for number, cell in enumerate(notebook.cells):
                client.execute_cell(cell, number)
    except CellExecutionError as error:
        lines = re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines()  # without colours
        faults.append("\n".join([*lines[:60], f"{error.ename}: {error.evalue}"]))

    own_values = arguments.parameters or arguments.edited
    for number, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown" and not arguments.quiet:
            print(cell.source, end="\n\n")
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            note = output.get("metadata", {}).get("adoptlib", {})
            text = output.get("text") or data.get("text/plain", "")
            if output.get("name") == "stderr" or ("claim" in note and not own_values):
                faults.append(text)
            elif note or not arguments.quiet:
                print(text, end="\n\n")
            if arguments.figures and "image/png" in data:
                arguments.figures.mkdir(parents=True, exist_ok=True)
                file = arguments.figures / f"{arguments.page}-{number}.png"
                file.write_bytes(base64.b64decode(data["image/png"]))

    visible, total = chapters.visible_lines(arguments.page)
    print(
        f"Ran in {time.perf_counter() - start:.0f} s. {visible} of {total} lines are visible."
    )
    for fault in faults:
        print(f"FAULT: {fault}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())

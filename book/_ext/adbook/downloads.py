"""Sphinx hooks that offer each page's notebook, and a zip of them all with the library."""

from __future__ import annotations

import base64
import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from importlib import metadata
from itertools import chain
from pathlib import Path
from typing import Any

from nbformat.v4 import new_output
from sphinx.application import Sphinx

from adbook.replay import RUNS
from adbook.running import Run, is_news
from adoptlib._files import write
from adoptlib._installed import version
from adoptlib._shipped import book_files, library_files
from adoptlib.chapter.examples import report_options, report_path
from adoptlib.notebooks import convert, kernel, pages

README = """\
The book Ad Options, as Jupyter notebooks. With Python 3.11 or later, in this folder:

    pip install "./{wheel}[notebook]" jupyterlab
    jupyter lab welcome.ipynb

Leave out jupyterlab if you have a Jupyter already. The project is not on PyPI, so never
install it by name. To fetch the real data: python -m adoptlib.data

A report is never in this zip. If a notebook's parameters name one, put it in this folder.
"""


def add_buttons(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Put the notebook and the zip on the page's download menu."""
    notebook = {
        "type": "link",
        "url": context["pathto"](f"_sources/{page}.ipynb", 1),
        "text": ".ipynb",
        "tooltip": "Download this page as a notebook",
        "label": "download-notebook-button",
        "icon": "fas fa-code",
    }
    everything = {
        "type": "link",
        "url": context["pathto"](convert.ZIP, 1),
        "text": ".zip",
        "tooltip": "Download all the notebooks, with the library",
        "label": "download-zip-button",
        "icon": "fas fa-file-archive",
    }
    for menu in context.get("header_buttons", []):
        if menu.get("label") == "download-buttons":
            menu["buttons"].insert(0, everything)
            if app.srcdir / f"{page}.md" in pages.contents(app.srcdir):
                menu["buttons"].insert(0, notebook)


def write_downloads(app: Sphinx, error: Exception | None) -> None:
    """Write the notebooks, with the outputs that the pages show, and the zip."""
    if error or app.builder.format != "html":
        return
    root, out = app.srcdir, app.outdir
    # The report's name alone: its folders are private, and mean nothing on another computer.
    book = convert.Book(root, Path(report_path()).name, report_options())
    files = dict(book.handouts)
    for file in pages.contents(root):
        cells = book.cells(file.stem)
        if str(file) in RUNS:
            _fill(cells, RUNS[str(file)])
        content = convert.dumps(cells)
        target = out / "_sources" / file.relative_to(root).with_suffix(".ipynb")
        files[target.name] = content
        write(target, content, parents=True)
        # A page that was opened from file:// can download only what a script hands it.
        script = f"saveNotebook({json.dumps(target.name)}, {json.dumps(content.decode())});"
        write(target.with_suffix(".ipynb.js"), script.encode())
    wheel = f"adoptlib-{version()}-py3-none-any.whl"
    files |= {wheel: _wheel(), "README.txt": README.format(wheel=wheel).encode()}
    write(out / convert.ZIP, _zipped(files))


def _fill(cells: list[convert.Cell], run: Run) -> None:
    """Give the cells the outputs that Run All would."""
    for output in chain(*run.outputs):
        output.get("metadata", {}).pop("renditions", None)  # they serve the site alone
    runnable = [cell for cell in cells if cell.kind != "markdown"]
    for count, cell in enumerate(runnable, 1):
        if cell.kind == "prose":
            text, expressions = cell.template
            values = [run.value(cell.after, each) for each in expressions]
            cell.outputs = [new_output("display_data", kernel.filled(text, values))]
        elif cell.kind != "start" and cell.after >= len(run.outputs):
            continue  # an error stopped the page before it
        elif cell.kind == "solution":
            cell.outputs = _folded(run.outputs[cell.after])
        elif cell.kind == "code":
            cell.outputs = run.outputs[cell.after]
        cell.count = count
        for output in cell.outputs:
            if "execution_count" in output:
                output["execution_count"] = count


def _folded(outputs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return a solution's notices and errors, and then all the rest in one fold."""
    news = list(filter(is_news, outputs))
    rest = [
        output.get("data") or {"text/plain": output["text"]}
        for output in outputs
        if not is_news(output)
    ]
    return [*news, new_output("display_data", kernel.folded(rest))] if rest else news


def _wheel() -> bytes:
    """Pack the installed library as a wheel. That needs no build tools and no network."""
    files = {f"adoptlib/{name}": content for name, content in library_files().items()}
    files |= {f"adoptlib/_book/{name}": content for name, content in book_files().items()}
    about = f"adoptlib-{version()}.dist-info"
    for name in ("METADATA", "entry_points.txt"):
        files[f"{about}/{name}"] = (
            metadata.distribution("adoptlib").read_text(name) or ""
        ).encode()
    files[f"{about}/WHEEL"] = (
        b"Wheel-Version: 1.0\nGenerator: adoptlib\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    )
    record = ""
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
        record += f"{name},sha256={digest.decode()},{len(content)}\n"
    return _zipped(files | {f"{about}/RECORD": f"{record}{about}/RECORD,,\n".encode()})


def _zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def setup(app: Sphinx) -> None:
    app.add_js_file("download.js", loading_method="defer")
    app.connect("html-page-context", add_buttons, priority=800)
    app.connect("build-finished", write_downloads)

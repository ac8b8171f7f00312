"""A page's blocks as notebook cells that any Jupyter can show."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

from adoptlib._installed import has_extra, version
from adoptlib.notebooks import generated
from adoptlib.notebooks.kernel import GAP
from adoptlib.notebooks.pages import NUMBERED, Block, Target, blocks, read, titled

ZIP = "ad-options-notebooks.zip"
ADVICE = (
    "This notebook was made for adoptlib {0}. Unpack " + ZIP + ", from the download menu "
    "of the book's pages, and in its folder run: "
    'pip install "./adoptlib-{0}-py3-none-any.whl[notebook]" '
    '(in a clone of the project: pip install ".[notebook]"). Then restart the kernel. '
    "The project is not on PyPI, so never install it by name."
)
_FIRST = """\
# Set-up. Run All fills in the text and figures.
_advice = {advice!r}
try:
    import adoptlib.plots
    from adoptlib.notebooks import prose, start
except ImportError:
    raise ImportError(_advice) from None
start({version!r}, _advice)"""
_EVAL = re.compile(r"\{eval\}`([^`]+)`")


@dataclass
class Cell:
    """A cell of "markdown", "prose" (text with numbers), "code", "solution" or "start".

    ``after`` counts the page's code cells before it, by which the site finds its outputs.
    """

    kind: str
    text: str
    after: int
    tags: list[str] = field(default_factory=list)
    outputs: list[dict[str, Any]] = field(default_factory=list)
    count: int | None = None

    @property
    def template(self) -> tuple[str, list[str]]:
        """The text with gaps, and the expressions that fill them."""
        return _EVAL.sub(GAP, self.text), expressions(self.text)

    def source(self) -> str:
        """Return what the notebook holds. A folded cell shows only its first line."""
        if self.kind == "prose":
            text, values = self.template
            parts = [json.dumps(text, ensure_ascii=False), *values]
            arguments = ",\n    ".join(parts)
            return f"# Text with computed numbers\nprose(\n    {arguments},\n)"
        if self.kind == "solution":
            return self.text
        if "remove-input" in self.tags:
            return f"# Checks of the text\n{self.text}"
        return f"# Drawing\n{self.text}" if "hide-input" in self.tags else self.text

    def as_json(self, number: int) -> dict[str, Any]:
        """Return the cell in the notebook format."""
        cell = {"id": f"cell-{number}", "source": self.source().splitlines(keepends=True)}
        if self.kind == "markdown":
            return {"cell_type": "markdown", "metadata": {}} | cell
        metadata: dict[str, Any] = {"tags": self.tags} if self.tags else {}
        if self.kind != "code" or {"hide-input", "remove-input"} & set(self.tags):
            metadata |= {"jupyter": {"source_hidden": True}, "cellView": "form"}
        results = {"execution_count": self.count, "outputs": self.outputs}
        return {"cell_type": "code", "metadata": metadata} | cell | results


def expressions(text: str) -> list[str]:
    """Return the expression of each ``{eval}`` in some MyST, on one line."""
    return [" ".join(found.split()) for found in _EVAL.findall(text)]


def dumps(cells: list[Cell]) -> bytes:
    """Return the file of a notebook."""
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    notebook = {
        "cells": [cell.as_json(number) for number, cell in enumerate(cells)],
        "metadata": {"kernelspec": kernel, "language_info": {"name": "python"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return f"{json.dumps(notebook, indent=1, ensure_ascii=False)}\n".encode()


class Book:
    """The pages of a book folder, as cells. ``report`` goes into each parameters cell."""

    def __init__(
        self, root: Path, report: str | None = None, options: dict[str, Any] | None = None
    ) -> None:
        self.report = report
        self.options = options
        self.pages = read(root, lambda text: generated.expanded(text, root))
        self.targets: dict[str, Target] = {}
        for page in self.pages.values():
            self.targets |= page.targets
        config = "".join(file.read_text("utf-8") for file in root.glob("_config.yml"))
        files = [f for f in sorted(root.glob("book/*.bib")) if f"book/{f.name}" in config]
        self.cited = generated.bibliography("\n".join(f.read_text("utf-8") for f in files))
        self.handouts = _handouts()

    def cells(self, name: str) -> list[Cell]:
        """Return one page's cells, with no outputs."""
        cells: list[Cell] = []
        after = 0
        solution = ""  # the exercise's name, within its solution
        fold = ""  # the title of the solution's next fold, or "" while one is open
        for block in self.pages[name].blocks:
            if block.kind == "solution-start":
                solution = self._title(block.argument)
                fold = f"Solution to {solution}"
            elif block.kind == "solution-end":
                solution = ""
            elif block.kind == "code-cell":
                tags = re.findall(r"(?:hide|remove)-\w+|parameters", block.options)
                code = self._with_report(block.body) if "parameters" in tags else block.body
                code = f"%%solution to {solution}\n{code}" if solution else code
                cells.append(Cell("solution" if solution else "code", code, after, tags))
                after += 1
                fold = f"More on {solution}"
            elif text := self._markdown(block, name):
                if solution:
                    text = _fold(fold, text) if fold else _extended(cells.pop().text, text)
                    fold = ""
                may_join = block.kind != "heading" and not solution
                _add_text(cells, text, after, may_join)
        if name == "coursework" and self.handouts:
            links = ", ".join(f"[{Path(file).stem}]({file})" for file in self.handouts)
            cells.insert(1, Cell("markdown", f"**Practice hand-outs:** {links}.", 0))
        if after:
            first = _FIRST.format(advice=ADVICE.format(version()), version=version())
            cells.insert(0, Cell("start", first, 0))
        return cells

    def _with_report(self, code: str) -> str:
        if not self.report:
            return code
        value = repr(self.report)
        if self.options:
            given = ", ".join(f"{key}={option!r}" for key, option in self.options.items())
            value = f"adoptlib.read_report({value}, {given})"
        line = f"report = {value}  # yours; None gives the book's market"
        return re.sub(r"(?m)^report = None\b.*", lambda _: line, code)

    def _title(self, label: str) -> str:
        return self.targets[label].text if label in self.targets else label

    def _markdown(self, block: Block, page: str) -> str:
        """Return any block but a code cell as Markdown. Each ``{eval}`` is left in."""
        kind = block.kind
        if kind == "text":
            text = re.sub(r"\n(?! *(?:[-*+] |\d+\. |[|>])) *", " ", block.body)
            text = re.sub(r'<a href="\.\./[^>]*>(.*?)</a>', r"\1", text)  # the site's files
            text = re.sub(r"(\]\([\w-]+)\.md\b", r"\1.ipynb", text)
            role = r"\{(?!eval\})([a-z:]+)\}`([^`]+)`"
            return re.sub(role, lambda found: self._role(found[1], found[2], page), text)
        if kind == "heading":
            return f"{block.argument} {titled(block)}"
        if kind == "math":
            target = self.targets.get(block.label)
            tag = rf" \tag{{{target.text}}}" if target else ""
            return f"$${' '.join(block.body.split())}{tag}$$"
        if kind in ("fence", "target"):
            return block.body
        if kind == "eval-rst":
            return "\n\n".join(generated.api(block.body))
        if kind == "bibliography":
            return "\n".join(f"1. {entry}" for _, _, entry in self.cited.values())
        return self._directive(block, page)

    def _directive(self, block: Block, page: str) -> str:
        """Return a block that holds other blocks, such as an exercise or a note."""
        kind, title = block.kind, block.argument
        body = "\n\n".join(self._markdown(part, page) for part in blocks(f"{block.body}\n"))
        if kind == "only":
            return body
        if kind == "caption":
            names = generated.captioned(block.options)
            links = ", ".join(self._role("ref", f"{n} <{n}>", page) for n in names)
            source = f" *Finding:* {links}" if names else ""
            return f"**{self._title(block.label)}.** {body}{source}"
        if kind == "solution":
            return _fold(f"Solution to {self._title(title)}", body)
        if kind in NUMBERED:
            numbered = self._title(block.label) or NUMBERED[kind]
            title = f"{numbered} ({title})" if title else numbered
        title = title or kind.removeprefix("prf:").capitalize()
        return re.sub(r"(?m)^", "> ", f"**{title}**\n\n{body}")

    def _role(self, role: str, content: str, page: str) -> str:
        if role.startswith("cite"):
            cited = [
                self.cited.get(key.strip(), (key, "", "")) for key in content.split(",")
            ]
            form = r"{} \[[{}]({})\]" if role == "cite:t" else r"\[{}, [{}]({})\]"
            return ", ".join(
                form.format(who, year, "references.ipynb") for who, year, _ in cited
            )
        text, _, label = content.removesuffix(">").rpartition(" <")
        target = self.targets.get(f"doc:{label}" if role == "doc" else label)
        if target is None:
            return text or f"`{label}`"
        forms = {"eq": f"({target.text})", "numref": f"Section {target.section}"}
        text = text or forms.get(role, target.text)
        anchor = quote(target.heading.replace(" ", "-"), safe=",:'?")
        file = "" if target.page == page and anchor else f"{target.page}.ipynb"
        return f"[{text}]({file}#{anchor})" if anchor else f"[{text}]({file})"

    def files(self) -> dict[str, bytes]:
        """Return every notebook, not yet run, by its path."""
        chapters = {f"{name}.ipynb": dumps(self.cells(name)) for name in self.pages}
        return chapters | self.handouts


def _add_text(cells: list[Cell], text: str, after: int, may_join: bool) -> None:
    """Add a cell of text, or join the text to the last cell if that is of its kind."""
    kind = "prose" if _EVAL.search(text) else "markdown"
    if may_join and cells and cells[-1].kind == kind:
        text = f"{cells.pop().text}\n\n{text}"
    cells.append(Cell(kind, text, after))


def _fold(title: str, text: str) -> str:
    return f"<details><summary>{title}</summary>\n\n{text}\n\n</details>"


def _extended(fold: str, text: str) -> str:
    return f"{fold.removesuffix('</details>')}{text}\n\n</details>"


def _handouts() -> dict[str, bytes]:
    """Return the unsolved assignments, with practice parameters, given the course extra."""
    if not has_extra("course"):
        return {}
    from adoptlib.course import ASSIGNMENTS, handouts

    return {f"coursework/{name}.ipynb": handouts.content(name) for name in ASSIGNMENTS}

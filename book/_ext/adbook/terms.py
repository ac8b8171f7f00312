"""Sphinx hooks that lead from a term to the section that teaches it: the index and search.

The glossary is their one source. Each of its entries is a paragraph that starts with its
terms in bold, and ends with a {numref} of the section.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform

from adoptlib._files import write

GLOSSARY = "book/glossary.md"
_ENTRY = re.compile(r"(?m)^\*\*(.+?)\.\*\*(?:.+\n)*?.*\{numref\}`(.+?)`\.$")


def glossary(text: str) -> Iterator[tuple[str, str]]:
    """Yield each term, and the label of its section. One entry may have several terms."""
    for terms, label in _ENTRY.findall(text):
        for term in terms.replace("'", "’").split(", "):
            yield term[0].upper() + term[1:], label


class IndexTerms(SphinxTransform):
    """Gives each section an index entry for each term that it teaches."""

    default_priority = 300  # once labels have been passed to their sections

    def apply(self, **_: Any) -> None:
        file = self.env.srcdir / GLOSSARY
        if not file.exists():
            return
        self.env.note_dependency(str(file))
        for term, label in glossary(file.read_text("utf-8")):
            if anchor := self.document.nameids.get(label):
                section = self.document.ids[anchor]
                section.setdefault("terms", []).append(term)
                entry = addnodes.index(entries=[("single", term, anchor, "", None)])
                section.insert(1, entry)


def note_sections(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Keep a page's sections and its library's objects, for `search.js`."""
    if app.builder.format == "html":
        records = [_record(app, page, node) for node in tree.findall(_is_found_alone)]
        write(_store(app, page), json.dumps(records).encode(), parents=True)


def _record(app: Sphinx, page: str, node: nodes.Element) -> dict[str, Any]:
    """Return what search knows of one section, or of one object of the library."""
    title = app.env.titles[page].astext()
    if isinstance(node, addnodes.desc):
        anchor = name = next(iter(node[0]["ids"]), "")
        number = ()
    else:
        anchor = node["ids"][0]
        name = node[0].astext()
        numbers = app.env.toc_secnumbers.get(page, {})  # the page's own is under ""
        number = numbers.get(f"#{anchor}") or numbers.get("" if name == title else None)
    text: list[str] = []
    code: list[str] = []
    for child in node.children[1:]:
        _collect(child, text, code)
    return {
        "url": f"{app.builder.get_target_uri(page)}#{anchor}",
        "number": ".".join(map(str, number or ())),
        "title": name,
        "page": title,
        "terms": node.get("terms", []),
        "numbered": dict(_numbered(node, app.env.adoptlib_numbers)),
        "text": " ".join("".join(text).split()),
        "code": " ".join(dict.fromkeys(code)),
    }


def _numbered(section: nodes.Element, numbers: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Yield the name and anchor of each figure, table, equation, exercise and theorem."""
    for node in section.findall(nodes.Element):
        for anchor in node["ids"]:
            name = numbers.get(anchor.removeprefix("equation-"))
            if name and _section_of(node) is section:
                yield (name if " " in name else f"Equation {name}"), anchor


def _is_found_alone(node: nodes.Node) -> bool:
    titled = isinstance(node, nodes.section) and isinstance(node.next_node(), nodes.title)
    return titled or isinstance(node, addnodes.desc)


def _section_of(node: nodes.Node) -> nodes.Node:
    while not _is_found_alone(node):
        node = node.parent
    return node


def _collect(node: nodes.Node, text: list[str], code: list[str]) -> None:
    """Gather a node's prose and its code's words, less any section or object inside it."""
    if isinstance(node, nodes.Text):
        text.append(node)
    elif isinstance(node, nodes.literal_block):
        code += re.findall(r"\w+", node.astext())
    elif isinstance(node, nodes.math | nodes.math_block):
        text.append(" … ")
    elif not _is_found_alone(node) and not isinstance(node, nodes.raw | nodes.Invisible):
        for child in node.children:
            _collect(child, text, code)
        if not isinstance(node, nodes.Inline):
            text.append(" ")


def _store(app: Sphinx, page: str) -> Path:
    return app.doctreedir.parent / ".sections" / f"{page}.json"


def write_sections(app: Sphinx, error: Exception | None) -> None:
    """Write them all as a script, which a page opened from file:// is allowed to load."""
    if error or app.builder.format != "html":
        return
    files = (_store(app, page) for page in sorted(app.env.found_docs))
    records = [r for file in files if file.exists() for r in json.loads(file.read_bytes())]
    script = f"const SECTIONS = {json.dumps(records, separators=(',', ':'))};\n"
    write(Path(app.outdir, "_static", "sections.js"), script.encode())


def add_search(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Put our search on the search page, and the index in every page's contents."""
    if page == "search":
        app.add_js_file("sections.js", loading_method="defer")
        app.add_js_file("search.js", loading_method="defer")
    context["sidebars"] = [*context.get("sidebars", ()), "index-link.html"]


def setup(app: Sphinx) -> None:
    app.config.templates_path.append(str(Path(__file__).with_name("templates")))
    app.add_transform(IndexTerms)
    app.connect("doctree-resolved", note_sections)
    app.connect("html-page-context", add_search)
    app.connect("build-finished", write_sections)

"""The {caption} directive, which numbers the figure or table just before it.

    ```{caption} fig-pass-rates
    :finding: gbm_check.pass_rates

    The share of keywords that pass.
    ```

A label that starts with "fig" makes a figure, and any other a table. {ref} gives its number.
The caption ends with the source that the cell gave to `adoptlib.plots`, and with how each
finding was got. The numbers are those of the notebooks, from `adoptlib.notebooks.pages`.
"""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.transforms import SphinxTransform
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from adoptlib.chapter import records
from adoptlib.notebooks import pages
from adoptlib.notebooks.generated import captioned

LOG = logging.getLogger(__name__)
# By label, on the page that is being read: the source that the caption's cell gave, and what
# each finding above it last said of itself.
GATHERED: dict[str, tuple[str, dict[str, Any]]] = {}
_MOST_BOXED_ROWS = 30  # a table with more may not fit on a printed page


class exhibit(nodes.General, nodes.Element):
    """A figure or a table, with its caption. In print it does not float."""


class exhibit_caption(nodes.General, nodes.TextElement):
    """The number, the text and the source."""


def gather(cells: list[Any]) -> None:
    """Take out of a page's outputs all that its captions are to say instead."""
    GATHERED.clear()
    wanted = captioned("\n".join(cell.source for cell in cells))
    findings = {}
    for before, cell in pairwise(cells):
        outputs = before.get("outputs", [])
        for output in list(outputs):
            about = output.get("metadata", {}).get("finding")
            if about and about["name"] in wanted:
                findings[about["name"]] = about
                outputs.remove(output)
        for at, block in enumerate(pages.blocks(f"{cell.source}\n")):
            if block.kind == "caption":
                source = _take_source(outputs[-1]) if outputs and at == 0 else ""
                GATHERED[block.label] = source.rstrip("."), dict(findings)


def _take_source(output: Any) -> str:
    """Return the source that a figure or table names, and remove the line that shows it."""
    about = output.get("metadata", {})
    if "source" not in about:
        return ""
    data = output.data
    if "text/html" in data:
        data["text/html"] = re.sub('<p class="ad-source">.*?</p>', "", data["text/html"])
    if "text/markdown" in data:
        data["text/markdown"] = data["text/markdown"].rpartition("\n\n")[0]
    if "renditions" in about:
        data["image/png"] = about["renditions"].pop("wide")
        about["image/png"].update(about["renditions"])
    return about["source"]


class Caption(SphinxDirective):
    has_content = True
    required_arguments = 1
    option_spec = {"finding": directives.unchanged}

    def run(self) -> list[nodes.Node]:
        label = self.arguments[0]
        number = self.env.adoptlib_numbers.get(label, "Figure")
        text, faults = self.state.inline_text("\n".join(self.content), self.lineno)
        caption = exhibit_caption("", "", nodes.strong("", f"{number}."), nodes.Text(" "))
        caption += text
        if source := self._source(label):
            caption += [
                nodes.Text(" "),
                nodes.inline("", "", *source, classes=["ad-source"]),
            ]
        node = exhibit("", caption, ids=[label], number=number)
        self.set_source_info(node)
        self.env.get_domain("std").note_hyperlink_target(
            label, self.env.docname, label, number
        )
        return [node, *faults]

    def _source(self, label: str) -> list[nodes.Node]:
        source, findings = GATHERED.get(label, ("", {}))
        parts: list[nodes.Node] = [nodes.Text(f"{source}. ")] if source else []
        for name in self.options.get("finding", "").split():
            if name in findings:
                data, how = findings[name]["data"], findings[name]["how"]
            elif record := records.read(name):  # it is another page's
                data, how = record.table.attrs["data"], "the recorded result"
            else:
                raise self.error(f"there is no finding {name}")
            if "Data:" in source or len(parts) > 1:  # they have been named
                data = data.partition(" (")[0]
            link = addnodes.pending_xref(
                "",
                nodes.inline("", name),
                reftarget=name,
                refdoc=self.env.docname,
                refdomain="std",
                reftype="ref",
                refexplicit=True,
            )
            parts += [nodes.Text("Finding "), link, nodes.Text(f" on {data}: {how}. ")]
        return parts


class Enclose(SphinxTransform):
    """Moves what each caption describes into it: a table, or a cell's last output."""

    default_priority = 5  # before a solution's parts are copied into it

    def apply(self, **_: Any) -> None:
        for node in list(self.document.findall(exhibit)):
            shown = node.previous_sibling()
            if shown is not None and shown.get("nb_element") == "cell_code":
                outputs = shown[-1] if shown[-1]["nb_element"] == "cell_code_output" else []
                if not outputs or outputs[-1].get("nb_element") != "mime_bundle":
                    continue  # a reader's values may leave nothing to show
                shown = outputs[-1]
            elif not isinstance(shown, nodes.table):
                LOG.warning("a caption must follow a cell or a table", location=node)
                continue
            holder = shown.parent
            holder.remove(shown)
            if not holder.children:
                holder.parent.remove(holder)
            node.insert(0 if node["number"].startswith("Figure") else 1, shown)


def count(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Number the captions, equations and exercises. If any changes, read every page again."""
    before = getattr(env, "adoptlib_numbers", {})
    env.adoptlib_numbers = {
        block.label: page.targets[block.label].text
        for page in pages.read(app.srcdir).values()
        for block in page.blocks
        if block.label in page.targets and block.kind != "target"
    }
    return [] if env.adoptlib_numbers == before else list(env.found_docs)


def _open_html(self: Any, node: exhibit) -> None:
    self.body.append(self.starttag(node, "figure", CLASS="ad-exhibit"))


def _open_latex(self: Any, node: exhibit) -> None:
    for image in list(node.findall(nodes.image)):
        if "ad-narrow" in image["classes"]:
            image.parent.remove(image)
    # A box keeps it on one page with its caption. Long tables and listings must be free to break.
    rows = len(list(node.findall(nodes.row)))
    boxed = rows <= _MOST_BOXED_ROWS and not node.next_node(nodes.literal_block)
    self.body.append("\n\\par\\addvspace{\\bigskipamount}\\noindent")
    if boxed:
        self.body.append("\\begin{minipage}{\\linewidth}")
    self.body.append(self.hypertarget_to(node, anchor=True) + "\n")
    self.context.append("\\end{minipage}" if boxed else "")


def _close_latex(self: Any, node: exhibit) -> None:
    self.body.append(self.context.pop() + "\\par\\bigskip\n")


def _write(text: str) -> Any:
    return lambda self, node: self.body.append(text)


def setup(app: Sphinx) -> None:
    app.add_directive("caption", Caption)
    app.add_transform(Enclose)
    app.add_node(
        exhibit,
        html=(_open_html, _write("</figure>\n")),
        latex=(_open_latex, _close_latex),
    )
    app.add_node(
        exhibit_caption,
        html=(_write("<figcaption>"), _write("</figcaption>\n")),
        latex=(_write("\n\\par\\smallskip{\\small "), _write("\\par}\\nopagebreak\n")),
    )
    app.connect("env-get-outdated", count)

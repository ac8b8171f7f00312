"""Sphinx hooks that letter the appendices, and place the exercises' solutions."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.environment.collectors.toctree import TocTreeCollector
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx_exercise.nodes import solution_node

from adoptlib.notebooks import pages


def use_letters(app: Sphinx) -> None:
    """Wrap Sphinx's numbering, which by now has been made to run on across the parts."""
    sections = TocTreeCollector.assign_section_numbers
    others = TocTreeCollector.assign_figure_numbers

    def number_sections(self: TocTreeCollector, env: BuildEnvironment) -> list[str]:
        before, root = env.toc_secnumbers, Path(app.srcdir)
        sections(self, env)
        for file, chapter, _ in pages.sources(root):
            page = file.relative_to(root).with_suffix("").as_posix()
            if isinstance(chapter, str) and page in env.toc_secnumbers:
                _letter(env, page, chapter)
        return [page for page, now in env.toc_secnumbers.items() if before.get(page) != now]

    def number_others(self: TocTreeCollector, env: BuildEnvironment) -> list[str]:
        # In print, parts count as a level. Exercises are numbered by chapter even so.
        depth, env.config.numfig_secnum_depth = env.config.numfig_secnum_depth, 1
        try:
            return others(self, env)
        finally:
            env.config.numfig_secnum_depth = depth

    TocTreeCollector.assign_section_numbers = number_sections
    TocTreeCollector.assign_figure_numbers = number_others


def _letter(env: BuildEnvironment, page: str, letter: str) -> None:
    numbers = env.toc_secnumbers[page]
    for anchor, number in numbers.items():
        numbers[anchor] = number and (letter, *number[1:])
    for node in (env.titles[page], *env.tocs[page].findall(nodes.reference)):
        if node.get("secnumber"):
            node["secnumber"] = [letter, *node["secnumber"][1:]]


class Solutions(SphinxPostTransform):
    """In print, puts the solutions after all the exercises. On screen, unlinks their titles.

    A title opens its solution, and a link in it would be a second meaning of one tap.
    """

    default_priority = 30  # once sphinx-exercise has written the titles

    def run(self, **_: Any) -> None:
        for node in list(self.document.findall(solution_node)):
            if self.app.builder.format != "latex":
                node[0][:] = [nodes.Text(node[0].astext())]
                continue
            section = node.parent
            if not section.get("has_solutions"):
                section["has_solutions"] = True
                section += nodes.rubric("", "Solutions")
            section.remove(node)
            section += node


class Appendix(SphinxPostTransform):
    """Tells LaTeX where the appendices start."""

    default_priority, formats = 710, ("latex",)  # once the parts have been made

    def run(self, **_: Any) -> None:
        for part in self.document.findall(addnodes.start_of_file):
            if part["docname"] == pages.APPENDICES:
                part.insert(0, nodes.raw("", r"\appendix", format="latex"))


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("builder-inited", use_letters)
    app.add_post_transform(Solutions)
    app.add_post_transform(Appendix)
    return {"parallel_read_safe": True}

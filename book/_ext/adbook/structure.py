"""Sphinx hooks that number the appendices and exercises, and place the solutions."""

from __future__ import annotations

from functools import partial
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.environment.collectors.toctree import TocTreeCollector
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx_exercise.nodes import solution_node


def assign_numbers(
    collector: TocTreeCollector, app: Sphinx, env: BuildEnvironment
) -> list[str]:
    """Number as Sphinx does, and return only the pages whose numbers have changed.

    Sphinx would return every appendix, since it compares before they get their letters.
    """
    sections, figures = env.toc_secnumbers, env.toc_fignumbers
    # In print, parts count as a level. Exercises are numbered by chapter even so.
    depth = env.config.numfig_secnum_depth
    env.config.numfig_secnum_depth = 1
    pages = collector.get_updated_docs(app, env)
    env.config.numfig_secnum_depth = depth
    return [
        page
        for page in pages
        if sections.get(page) != env.toc_secnumbers.get(page)
        or figures.get(page) != env.toc_fignumbers.get(page)
    ]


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

    default_priority = 710  # once the parts have been made
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for part in self.document.findall(addnodes.start_of_file):
            if part["docname"] == "Appendices":
                part.insert(0, nodes.raw("", r"\appendix", format="latex"))


def take_over_numbering(app: Sphinx) -> None:
    for listener in list(app.events.listeners["env-get-updated"]):
        owner = getattr(listener.handler, "__self__", None)
        if isinstance(owner, TocTreeCollector):
            app.disconnect(listener.id)
            app.connect("env-get-updated", partial(assign_numbers, owner))


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", take_over_numbering)
    app.add_post_transform(Solutions)
    app.add_post_transform(Appendix)

"""The book's MyST pages as blocks, and what each label in them refers to.

It reads the part of MyST that the book uses, so that writing notebooks needs no Sphinx.
The tests of the built site hold its numbers to Sphinx's.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

_BLOCK = re.compile(
    r"^(?P<fence>`{3,}|:{3,})(?P<info>.*)\n(?P<fenced>(?s:.*?))^(?P=fence)[`:]*[ \t]*$"
    r"|^\$\$(?P<math>(?s:.*?))\$\$(?:[ \t]*\((?P<equation>.+)\))?[ \t]*$"
    r"|^\((?P<target>\S+)\)=[ \t]*$"
    r"|^(?P<level>#{1,6}) (?P<heading>.*)$"
    r"|^(?:\+\+\+|%).*$"
    r"|^.*\S.*(?:\n(?!```|:::|\$\$|#{1,6} ).*\S.*)*",
    re.MULTILINE,
)
_OPTIONS = re.compile(r"\A(?:---\n(?s:.*?)^---\n|(?::[\w-]+:.*\n)*)", re.MULTILINE)
NUMBERED = {"exercise": "Exercise", "prf:theorem": "Theorem"}


@dataclass
class Block:
    """A paragraph, list or table ("text"), "heading", "math", "fence", or a directive."""

    kind: str
    body: str = ""
    argument: str = ""
    label: str = ""
    options: str = ""


@dataclass(frozen=True)
class Target:
    """Where a link goes: a page and a heading on it. ``text`` is what the link says."""

    page: str
    heading: str
    text: str


@dataclass
class Page:
    """A page, named like its file. ``number`` is its chapter's, or 0."""

    name: str
    number: int
    blocks: list[Block]
    targets: dict[str, Target] = field(default_factory=dict)

    def __post_init__(self) -> None:
        counts: Counter[str] = Counter()
        heading, waiting = "", [f"doc:{self.name}"]
        for block in self.blocks:
            if block.kind == "target":
                waiting.append(block.label)
            elif block.kind == "heading":
                heading = block.body.replace("`", "") if block.argument != "#" else ""
                self.targets |= dict.fromkeys(
                    waiting, Target(self.name, heading, block.body)
                )
                waiting = []
            elif block.label and block.kind in ("math", *NUMBERED):
                counts[block.kind] += 1
                number = f"{self.number}.{counts[block.kind]}".removeprefix("0.")
                text = f"{NUMBERED.get(block.kind, '')} {number}".strip()
                self.targets[block.label] = Target(self.name, heading, text)


def blocks(text: str) -> Iterator[Block]:
    """Split MyST into its top-level blocks."""
    for found in _BLOCK.finditer(text):
        if directive := re.match(r"\{(\S+)\} *(.*)", found["info"] or ""):
            body = _OPTIONS.sub("", found["fenced"], count=1)
            options = found["fenced"].removesuffix(body)
            label = re.search(r"label: *(\S+)", options)
            name, argument = directive.groups()
            yield Block(
                name, body.strip("\n"), argument, label[1] if label else "", options
            )
        elif found["fence"]:
            yield Block("fence", found[0])
        elif found["math"]:
            yield Block("math", found["math"].strip(), label=found["equation"] or "")
        elif found["target"]:
            yield Block("target", label=found["target"])
        elif found["level"]:
            yield Block("heading", found["heading"].strip(), found["level"])
        elif not found[0].startswith(("+++", "%")):
            yield Block("text", found[0])


def sources(root: Path) -> Iterator[tuple[Path, int, str]]:
    """Yield each Markdown page in the contents: its file, its number and its text.

    The root and a chapter's sub-pages have the number 0.
    """
    contents = (root / "_toc.yml").read_text(encoding="utf-8")
    entries = re.findall(r"(?m)^([ -]*)(?:root|file): *(\S+?)(?:\.md)? *$", contents)
    chapters = [entry for indent, entry in entries[1:] if indent == entries[1][0]]
    for _, entry in entries:
        number = chapters.index(entry) + 1 if entry in chapters else 0
        if (file := root / f"{entry}.md").is_file():
            text = file.read_text(encoding="utf-8-sig")
            yield file, number, re.sub(r"(?s)\A---\n.*?\n---\n", "", text)

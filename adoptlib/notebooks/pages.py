"""The book's MyST pages as blocks, and what each label in them refers to.

It reads the part of MyST that the book uses, so that writing notebooks needs no Sphinx.
The tests of the built site hold its numbers to Sphinx's.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from adoptlib.notebooks.editions import edition_to_build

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
_TOC_ENTRY = re.compile(r"(?m)^(?P<indent>[ -]*)(?:root|file): *(?P<page>\S+?)(?:\.md)? *$")
FINDING = re.compile(r'(?m)^@(?:chapter\.)?finding\(\s*"([\w.]+)"')
NUMBERED = {"exercise": "Exercise", "prf:theorem": "Theorem"}
_NUMBERED_LEVELS = 3  # of headings, as in _toc.yml


@dataclass
class Block:
    """A paragraph, list or table ("text"), "heading", "math", "fence", or a directive.

    ``number`` is a heading's, such as "3.2".
    """

    kind: str
    body: str = ""
    argument: str = ""
    label: str = ""
    options: str = ""
    number: str = ""


@dataclass(frozen=True)
class Target:
    """Where a link goes: a page and a heading on it. ``text`` is what the link says."""

    page: str
    heading: str
    text: str
    section: str = ""


@dataclass
class Page:
    """A page, named like its file, and the targets of its labels."""

    name: str
    blocks: list[Block]
    targets: dict[str, Target] = field(default_factory=dict)

    def number(self, sections: list[int | str], counts: Counter[str], depth: int) -> None:
        """Number the page, going on from its chapter's ``sections`` and ``counts``.

        ``depth`` is 1 for a sub-page, whose title is a section of its chapter.
        """
        heading = ""
        waiting = [f"doc:{self.name}"]  # the labels that lead to the next heading
        for block in self.blocks:
            if block.kind == "target":
                waiting.append(block.label)
            elif block.kind == "heading":
                level = len(block.argument) + depth
                if level > 1:  # count one more at this level, and drop those below it
                    sections[:] = (sections + [0] * level)[:level]
                    sections[-1] = int(sections[-1]) + 1
                if sections[0] and level <= _NUMBERED_LEVELS:
                    block.number = ".".join(map(str, sections))
                heading = titled(block).replace("`", "") if block.argument != "#" else ""
                target = Target(self.name, heading, block.body, block.number)
                self.targets |= dict.fromkeys(waiting, target)
                waiting = []
            elif block.kind == "code-cell":
                for name in FINDING.findall(block.body):
                    self.targets[name] = Target(self.name, heading, name)
            elif block.label and block.kind in ("math", "caption", *NUMBERED):
                name = NUMBERED.get(block.kind, "")
                if block.kind == "caption":
                    name = "Figure" if block.label.startswith("fig") else "Table"
                counts[name] += 1
                text = f"{name} {sections[0]}.{counts[name]}".strip()
                self.targets[block.label] = Target(self.name, heading, text)


def titled(heading: Block) -> str:
    """Return a heading's text, after its number if it has one."""
    return f"{heading.number}. {heading.body}".removeprefix(". ")


def read(root: Path, expand: Callable[[str], str] = str) -> dict[str, Page]:
    """Return a book folder's pages, numbered. ``expand`` is applied to each one's text."""
    pages: dict[str, Page] = {}
    sections: list[int | str] = []
    counts: Counter[str] = Counter()
    for file, chapter in contents(root).items():
        is_sub_page = sections[:1] == [chapter]
        if not is_sub_page:
            sections = [chapter]
            counts = Counter()
        pages[file.stem] = Page(file.stem, list(blocks(expand(_text(file)))))
        pages[file.stem].number(sections, counts, depth=1 if is_sub_page else 0)
    return pages


def homes_of_findings(root: Path) -> dict[str, str]:
    """Return the name of the page that defines each finding, in the book's order."""
    return {
        name: file.stem
        for file in contents(root)
        for block in blocks(_text(file))
        if block.kind == "code-cell"
        for name in FINDING.findall(block.body)
    }


def blocks(text: str) -> Iterator[Block]:
    """Split MyST into its top-level blocks."""
    for found in _BLOCK.finditer(text):
        if directive := re.match(r"\{(\S+)\} *(.*)", found["info"] or ""):
            body = _OPTIONS.sub("", found["fenced"], count=1)
            options = found["fenced"].removesuffix(body)
            name, argument = directive.groups()
            label = argument if name == "caption" else _label_in(options)
            yield Block(name, body.strip("\n"), argument, label, options)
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


def _label_in(options: str) -> str:
    found = re.search(r"label: *(\S+)", options)
    return found[1] if found else ""


def contents(root: Path) -> dict[Path, int | str]:
    """Return the file of each Markdown page in the contents, and its chapter.

    The root is chapter 0, and an appendix has a letter.
    """
    toc = (root / "_toc.yml").read_text(encoding="utf-8")
    entries = list(_TOC_ENTRY.finditer(toc))
    appendices_start = len(toc.partition("style: alphaupper")[0])
    numbers = count(1)
    letters = map(chr, count(ord("A")))
    chapter: int | str = 0
    found = {}
    for entry in entries:
        # A sub-page is indented further than the first chapter.
        if entry is not entries[0] and entry["indent"] == entries[1]["indent"]:
            chapter = next(letters) if entry.start() > appendices_start else next(numbers)
        file = root / f"{entry['page']}.md"
        if file.is_file():
            found[file] = chapter
    return found


def _text(file: Path) -> str:
    """Return the MyST of a page, without its front matter."""
    text = edition_to_build(file).read_text(encoding="utf-8-sig")
    return re.sub(r"(?s)\A---\n.*?\n---\n", "", text)

"""The parts of the book that are written from its code and its bibliography."""

from __future__ import annotations

import inspect
import pkgutil
import re
import sys
import unicodedata
from collections.abc import Iterator
from typing import Any

from adoptlib.study.findings import all_findings

_SHARED = ("sets", "paper", "replays")  # modules that several findings use
_CELL = re.compile(r"^```\{code-cell\}.*\n(?s:(.*?))^```$", re.MULTILINE)


def with_findings(text: str) -> str:
    """Link to each finding's source, unless a caption does, and fill the pages of sources."""

    def link(cell: re.Match[str]) -> str:
        called = dict.fromkeys(re.findall(r"\b(\w+\.\w+)(?=\(|\.recorded\()", cell[1]))
        links = [f"{{ref}}`{name} <{name}>`" for name in called if name in unlinked]
        if not links or "remove-input" in cell[1]:
            return cell[0]
        return f"{cell[0]}\n\n*Source and arguments:* {', '.join(links)}\n"

    def module(marker: re.Match[str]) -> str:
        return f"### `{marker[1]}`\n\n{_listing(inspect.getsource(sys.modules[marker[1]]))}"

    unlinked = set(all_findings()) - set(captioned(text))
    text = re.sub(r"<!-- source: (adoptlib[\w.]+) -->", module, _CELL.sub(link, text))
    return re.sub("<!-- every finding -->", lambda _: "\n\n".join(_sources()), text)


def captioned(text: str) -> list[str]:
    """Return the findings that the captions in some MyST name."""
    return " ".join(re.findall(r"(?m)^:finding:(.*)", text)).split()


def _listing(code: str) -> str:
    code = re.sub(r"\n{4,}", "\n\n\n", code).strip()
    return f"````{{only}} html\n```python\n{code}\n```\n````"


def _sources() -> Iterator[str]:
    findings = all_findings()
    for name in dict.fromkeys([*(name.split(".")[0] for name in findings), *_SHARED]):
        module = sys.modules[f"adoptlib.study.{name}"]
        rest = inspect.getsource(module)
        yield f"## `{name}`\n\n{inspect.getdoc(module)}"
        own = [item for key, item in findings.items() if key.startswith(f"{name}.")]
        for item in own:
            code = inspect.getsource(item.compute)
            rest, summary = rest.replace(code, ""), str(item.__doc__).split("\n")[0]
            yield f"({item.name})=\n### `{item.name}`\n\n{summary}\n\n{_listing(code)}"
        yield f"### The rest of `{name}`\n\n" * bool(own) + _listing(rest)


def api(directives: str) -> Iterator[str]:
    """Yield Markdown for the objects that some autodoc directives name."""
    for path, options in re.findall(r"\.\. auto\w+:: ([\w.]+).*((?:\n +.*)*)", directives):
        item = pkgutil.resolve_name(path)
        yield f"### `{path}`\n\n{_documented(path, item)}"
        if chosen := re.search(r":members:(.*)", options):
            inherited = dir(item) if "inherited" in options else ()
            for name in re.findall(r"\w+", chosen[1]) or {
                **vars(item),
                **dict.fromkeys(inherited),
            }:
                member = getattr(item, name)
                is_code = inspect.isroutine(member) or isinstance(member, property)
                if is_code and member.__doc__ and not name.startswith("_"):
                    yield _documented(f"{item.__name__}.{name}", member)


def _documented(name: str, item: Any) -> str:
    """Return a signature without types, and a NumPy docstring as Markdown."""
    if callable(item):
        given = [p for p in inspect.signature(item).parameters.values() if p.name != "self"]
        name += str(inspect.Signature([p.replace(annotation=p.empty) for p in given]))
    text = re.sub(r":\w+:`", "`", inspect.getdoc(item) or "")
    text = re.sub(r"(?m)^(\w+)\n-{3,}$", r"**\1**\n", text)
    text = re.sub(r"(?m)^(?!>>>|\.\.\.)(\S.*)\n {4}(?=\S)", r"- `\1`: ", text)
    text = re.sub(r"(?m)^>>> (?s:.*?)(?=\n\n|\Z)", r"```python\n\g<0>\n```", text)
    return f"```python\n{name}\n```\n\n{text}"


def bibliography(text: str) -> dict[str, tuple[str, str, str]]:
    """Return, for each key of some BibTeX, its short authors, its year and its entry."""
    entries = {}
    for key, body in re.findall(r"(?ms)^@\w+\{(\S+),(.*?)^\}", text):
        body = re.sub(r"\{\\'(\w)\}", "\\1\u0301", body).replace("--", "–")
        fields = {
            name: unicodedata.normalize("NFC", re.sub("[{}]", "", value))
            for name, value in re.findall(r"(\w+) = \{((?:[^{}]|\{[^{}]*\})*)\}", body)
        }
        people = [name.split(", ") for name in fields.pop("author", key).split(" and ")]
        short = " and ".join(person[0] for person in people)
        short = f"{people[0][0]} *et al.*" if len(people) > 2 else short
        authors = ", ".join(" ".join(person[::-1]) for person in people)
        title, year = fields.pop("title", ""), fields.pop("year", "")
        entry = f"{authors} ({year}). *{title}*. {', '.join(fields.values())}."
        entries[key] = short, year, entry
    return dict(sorted(entries.items(), key=lambda item: item[1]))

"""The parts of the book that are written from its code and its bibliography."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pybtex.database import parse_string
from pybtex.richtext import Text

from adoptlib.notebooks import pages


def expanded(text: str, root: Path) -> str:
    """Fill in a page's listings of the library's source, and its list of the findings."""
    text = re.sub(r"<!-- source: (adoptlib[\w.]+) -->", lambda m: _listing(m[1]), text)
    return re.sub("<!-- every finding -->", lambda _: _list_of_findings(root), text)


def captioned(text: str) -> list[str]:
    """Return the findings that the captions in some MyST name."""
    return " ".join(re.findall(r"(?m)^:finding:(.*)", text)).split()


def _listing(module: str) -> str:
    code = inspect.getsource(importlib.import_module(module)).strip()
    return f"### `{module}`\n\n````{{only}} html\n```python\n{code}\n```\n````"


def _list_of_findings(root: Path) -> str:
    links: dict[str, list[str]] = {}
    for name, page in pages.homes_of_findings(root).items():
        links.setdefault(page, []).append(f"{{ref}}`{name} <{name}>`")
    return "\n".join(f"- {{doc}}`{page}`: {', '.join(own)}." for page, own in links.items())


def api(directives: str) -> Iterator[str]:
    """Yield Markdown for the objects that some autodoc directives name."""
    for path, options in re.findall(r"\.\. auto\w+:: ([\w.]+).*((?:\n +.*)*)", directives):
        item = pkgutil.resolve_name(path)
        yield f"### `{path}`\n\n{_documented(path, item)}"
        if chosen := re.search(r":members:(.*)", options):
            inherited = dir(item) if "inherited" in options else []
            every = dict.fromkeys([*vars(item), *inherited])
            for name in re.findall(r"\w+", chosen[1]) or every:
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
    for key, entry in parse_string(text, "bibtex").entries.items():
        fields = {name.lower(): _plain(value) for name, value in entry.fields.items()}
        people = entry.persons.get("author", [])
        surnames = [_plain(" ".join(p.prelast_names + p.last_names)) for p in people]
        short = f"{surnames[0]} *et al.*" if len(people) > 2 else " and ".join(surnames)
        authors = "; ".join(_plain(str(person)) for person in people)
        title, year = fields.pop("title", ""), fields.pop("year", "")
        full = f"{authors} ({year}). *{title}*. {', '.join(fields.values())}."
        entries[key] = short or key, year, full
    return dict(sorted(entries.items(), key=lambda item: item[1]))


def _plain(latex: str) -> str:
    return str(Text.from_latex(latex))

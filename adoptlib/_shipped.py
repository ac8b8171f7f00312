"""The files that are the project's own, and so may be copied or published.

They are listed by kind, since a clone may also hold its owner's reports and notes.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from adoptlib._files import is_hidden
from adoptlib._installed import book_root
from adoptlib.course import ASSIGNMENTS
from adoptlib.notebooks import pages

_BESIDE_THE_PAGES = (
    "_config.yml",
    "_toc.yml",
    "book/references.bib",
    "book/_ext/bookext.py",
    "book/_ext/*.sty",
    "book/_ext/adbook/*.py",
    "book/_ext/adbook/templates/*.html",
    "book/_static/*.css",
    "book/_static/*.js",
    *(f"book/coursework/{name}.md" for name in (*ASSIGNMENTS, "instructions")),
)
_LIBRARY = (
    "**/*.py",
    "**/*.css",
    "**/*.js",
    "py.typed",
    "data/reports/*.toml",
    "data/ucl_manifest.csv",
    "chapter/printed/*.csv",
    "chapter/recorded/*.json",
)


def book_files() -> dict[str, bytes]:
    """Return the pages in the book's contents and what builds them, by their paths."""
    root = book_root()
    files = list(pages.contents(root))
    files += [file for pattern in _BESIDE_THE_PAGES for file in root.glob(pattern)]
    return _contents(files, root)


def library_files() -> dict[str, bytes]:
    """Return the library's code and data, by their paths in the package."""
    package = Path(__file__).parent
    files = [file for pattern in _LIBRARY for file in package.glob(pattern)]
    book = package / "_book"
    return _contents((file for file in files if book not in file.parents), package)


def _contents(files: Iterable[Path], root: Path) -> dict[str, bytes]:
    return {
        file.relative_to(root).as_posix(): file.read_bytes()
        for file in sorted(files)
        if not is_hidden(file, root)  # editors keep their copies there
    }

"""Sphinx hooks that keep out of the site whatever its builder did not put in the book."""

from __future__ import annotations

import glob
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

import adoptlib
from adoptlib.chapter.examples import report_path
from adoptlib.data.files import cache_folder

# What a page can use from a static folder: styles, scripts, pictures and fonts.
_ASSET = re.compile(r"\.(css|js|png|jpe?g|gif|svg|webp|ico|woff2?|[ot]tf)", re.IGNORECASE)


def without_folders(value: Any, root: Path) -> Any:
    """Return text, or lists and dicts of it, with this computer's paths cut to file names."""
    if isinstance(value, str):
        return _folder_pattern(root).sub("…", value)
    if isinstance(value, list):
        return [without_folders(each, root) for each in value]
    if isinstance(value, dict):
        return {key: without_folders(each, root) for key, each in value.items()}
    return value


@cache
def _folder_pattern(root: Path) -> re.Pattern[str]:
    """Match a folder that the build knows of, and any below it on the way to a file."""
    home = Path.home()
    folders = [root, home, cache_folder(), Path(adoptlib.__file__).parent.parent]
    folders += map(Path, (sys.prefix, sys.base_prefix, tempfile.gettempdir()))
    if report_path():
        folders.append(Path(report_path()).parent)
    if os.environ.get("ADOPTLIB_DATA"):
        folders.append(Path(os.environ["ADOPTLIB_DATA"]))
    folders += [folder.resolve() for folder in folders]
    folders = [each for each in folders if each.is_absolute() and each != each.parent]
    below_home = [each.relative_to(home) for each in folders if home in each.parents]
    folders += ["~" / each for each in below_home]  # as a traceback writes them

    spellings = set()
    for folder in folders:
        spellings |= {str(folder), folder.as_posix(), repr(str(folder))[1:-1]}
    known = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    start = r"(?:(?<![\w/+.])|(?<=\dm)|(?<=file://))"  # a colour code ends like 32m
    below = r"""(?:[/\\]+[^\s/\\'"<>\x1b]+(?=[/\\]))*"""
    return re.compile(rf"{start}(?:{known})(?![\w-]){below}")


def read_only_the_book(app: Sphinx, config: Config) -> None:
    """Leave out every page that is not in the contents, and the static folders' strays.

    Jupyter Book's own exclusion of pages misses any with a bracket in its path.
    """
    if config.external_toc_exclude_missing:
        contents = config.external_site_map
        pages = [*map(glob.escape, contents), *contents.globs()]
        endings = ["", *config.source_suffix, ".md", ".ipynb"]
        config.include_patterns = [page + ending for page in pages for ending in endings]
    strays = map(glob.escape, _static_strays(app))
    config.exclude_patterns = [*config.exclude_patterns, *strays]


def _static_strays(app: Sphinx) -> Iterator[str]:
    """Yield the files in the book's static folders that no page could use."""
    for name in app.config.html_static_path:
        if Path(name).is_absolute():  # an extension's
            continue
        folder = Path(app.srcdir, name)
        for file in sorted(folder.rglob("*")):
            if file.is_file() and not _ASSET.fullmatch(file.suffix):
                yield file.relative_to(folder).as_posix()


def forget_old_words(app: Sphinx) -> list[Any]:
    """Sphinx's search index keeps a word, such as a keyword, after its last page has lost it."""
    index = app.builder.indexer
    if index:
        for pages_by_word in (index._mapping, index._title_mapping):
            for word, pages in list(pages_by_word.items()):
                if not pages:
                    del pages_by_word[word]
    return []  # no pages to add


def remove_leftovers(app: Sphinx, error: Exception | None) -> None:
    """Remove what earlier builds put in the site, perhaps from other data, and is now unused."""
    if error or app.builder.format != "html":
        return
    out = app.outdir
    leftovers = [out / "_static" / name for name in _static_strays(app)]

    used = {out / "_images" / name for _, name in app.env.images.values()}
    used |= {out / "_downloads" / name for _, name in app.env.dlfiles.values()}
    copied = [*out.glob("_images/*"), *out.glob("_downloads/*/*")]
    leftovers += [file for file in copied if file not in used]

    for source in out.glob("_sources/**/*.*"):
        name = source.relative_to(out / "_sources").as_posix()
        page = re.sub(r"(\.ipynb\.js|\.\w+)$", "", name)
        if page not in app.env.found_docs:
            leftovers += [source, out / f"{page}.html"]

    for file in leftovers:
        if file.is_file():
            file.unlink()


def setup(app: Sphinx) -> None:
    # Late, once the contents have been read.
    app.connect("config-inited", read_only_the_book, priority=950)
    app.connect("html-collect-pages", forget_old_words)
    # Early, before index.html is made.
    app.connect("build-finished", remove_leftovers, priority=400)

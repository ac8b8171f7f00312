"""``adoptlib notebooks``: write the book's pages as plain notebooks."""

from __future__ import annotations

import argparse
from typing import Any

from adoptlib._installed import book_root
from adoptlib.cli import folders
from adoptlib.data.datasets import REAL, at_hand

SUMMARY = "Write the book as Jupyter notebooks, on your own report if you like."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's own arguments."""
    folders.add_arguments(parser, "notebooks")


def run(arguments: argparse.Namespace, reading: dict[str, Any]) -> None:
    """Check the report, and write every notebook that the reader has not made their own."""
    from adoptlib.notebooks.convert import Book

    choice = folders.choose(arguments, reading)
    files = Book(book_root(), choice.report, choice.options).files()
    kept = folders.update(choice.folder, files, ".adoptlib-notebooks")
    choice.remember()
    if kept:
        print(
            f"Kept as you saved them: {', '.join(kept)}. Each has its own report, in its "
            "parameters cell. To get a new copy of one, rename it and run this again."
        )
    folders.write_new_editions(choice.folder, files, kept)
    if not choice.report and not all(map(at_hand, REAL)):
        print("The real data is not at hand. To fetch it: python -m adoptlib.data")
    print(f"{len(files)} notebooks are ready. Open {choice.folder / 'welcome.ipynb'}")

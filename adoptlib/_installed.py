"""What this installation has: its version, the book's sources, and the optional extras."""

from __future__ import annotations

from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

# Modules by which each extra is known.
EXTRAS = {
    "notebook": ("matplotlib", "seaborn"),
    "book": ("jupyter_book", "sphinx_exercise", "seaborn"),
    "course": ("jupytext", "ipykernel", "nbclient", "psutil", "matplotlib"),
}


def version() -> str:
    """Return the library's version."""
    return metadata.version("adoptlib")


def book_root() -> Path:
    """Return the folder that holds ``book/``: in the wheel, or else the checkout."""
    package = Path(__file__).parent
    return package / "_book" if (package / "_book").is_dir() else package.parent


def has_extra(extra: str) -> bool:
    """Say whether the packages that ``extra`` brings are installed."""
    return all(map(find_spec, EXTRAS[extra]))


def need_extra(purpose: str, extra: str) -> None:
    """Refuse to go on without ``extra``."""
    if not has_extra(extra):
        raise ValueError(
            f"{purpose} needs the '{extra}' extra: install the same source again with "
            f'it, such as pip install ".[{extra}]" in a clone'
        )

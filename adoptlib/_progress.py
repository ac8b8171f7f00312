"""A progress bar for long calls, shown only to a person."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm.std import tqdm

T = TypeVar("T")


def progress(steps: Iterable[T], doing: str) -> Iterable[T]:
    """Return ``steps``, with a bar once they have taken two seconds. It is wiped at the end."""
    notebook = "ipykernel" in sys.modules  # where stderr would look like an error
    watched = notebook or (sys.stderr is not None and sys.stderr.isatty())
    if not watched or os.environ.get("ADOPTLIB_PROGRESS") == "0":
        return steps
    stream = sys.stdout if notebook else sys.stderr
    layout = "{l_bar}{bar:20}| {remaining} left"
    return tqdm(steps, doing, leave=False, file=stream, delay=2, bar_format=layout)

"""Runs in a page's kernel before the page does, and notes which files the page reads."""

import json
import os
import sys
import types

from IPython import get_ipython
from IPython.display import display

import adoptlib

LIBRARY = os.path.dirname(adoptlib.__file__) + os.sep
# Installed packages count by their versions, and the system's files not at all.
ELSEWHERE = (
    "/proc/",
    "/sys/",
    "/dev/",
    *(
        os.path.join(path, "")
        for path in sys.path
        if path.startswith((sys.base_prefix, sys.prefix))
    ),
)
opened: set[str] = set()


def note(event: str, arguments: tuple[object, ...]) -> None:
    if event == "open" and isinstance(arguments[0], str | os.PathLike):
        opened.add(os.path.abspath(arguments[0]))


def files() -> list[str]:
    """Return the library's files that were read or imported, and the reader's own."""
    modules = [vars(m).get("__file__") for m in list(sys.modules.values()) if m]
    return sorted(
        path
        for path in {*opened, *filter(None, modules)}
        if (path.startswith(LIBRARY) or not path.startswith(ELSEWHERE))
        and "__pycache__" not in path
    )


def send(value: object) -> None:
    display({"text/plain": json.dumps(value)}, raw=True)


sys.addaudithook(note)
get_ipython().user_ns["_probe"] = types.SimpleNamespace(files=files, send=send)

"""What a notebook calls while it runs: text with numbers in it, and folded solutions."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from adoptlib._installed import version
from adoptlib.chapter import notice
from adoptlib.notebooks.editions import FIRST_EDITIONS

GAP = "⟦⟧"  # where a computed value goes in a paragraph


def start(made_with: str, advice: str) -> None:
    """Make the kernel ready for a notebook that was ``made_with`` that version."""
    from IPython import get_ipython

    if shell := get_ipython():
        shell.register_magic_function(_solution, "cell", "solution")
    if made_with.startswith(FIRST_EDITIONS):
        notice(
            f"This notebook was made for adoptlib {made_with}, and you have {version()}. If it "
            "imports adoptlib.study, it will stop there. Run adoptlib notebooks on its folder, "
            "which writes the new edition beside it, with your parameters."
        )
    elif made_with != version():
        notice(f"You have adoptlib {version()}, so some results may differ. {advice}")


def prose(text: str, *values: object) -> None:
    """Show Markdown, with each value as plain text in the next gap."""
    from IPython.display import display

    display(filled(text, values), raw=True)


def filled(text: str, values: Iterable[object]) -> dict[str, str]:
    """Return what `prose` shows, by MIME type."""
    first, *rest = text.split(GAP)
    pairs = list(zip(map(as_prose, values), rest, strict=True))
    return {
        "text/markdown": first + "".join(_inert(value) + after for value, after in pairs),
        "text/plain": first + "".join(value + after for value, after in pairs),
    }


def as_prose(value: object) -> str:
    """Return a value on one line, and a negative number with a true minus sign."""
    return re.sub(r"^-(?=[\d.,]+%?$)", "−", " ".join(str(value).split()))


def _inert(text: str) -> str:
    """Keep a keyword from being read as markup, a web address or mathematics."""
    marks = r"[\\`*_\[\]<>&|~#@$]|:(?=/)|\.(?=[^\W\d])"
    text = re.sub(marks, lambda mark: f"&#{ord(mark[0])};", text)
    return text.replace("&#36;", "<span>&#36;</span>")


def _solution(_: str, code: str) -> None:
    """Run a cell, and show its output folded. Jupyter unfolds its own on every run."""
    from IPython import get_ipython
    from IPython.display import display
    from IPython.utils.capture import capture_output

    with capture_output(stderr=False) as seen:
        get_ipython().run_cell(code)
    shown = [{"text/plain": seen.stdout}] if seen.stdout else []
    for output in seen.outputs:
        if "adoptlib" in output.metadata:
            output.display()  # a notice
        else:
            shown.append(output.data)
    if shown:
        display(folded(shown), raw=True)


def folded(outputs: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """Return some outputs as one that opens on a click, by MIME type."""
    title = "What the solution's code shows"
    parts = "".join(map(_as_html, outputs))
    html = f"<details><summary>{title}</summary>{parts}</details>"
    return {"text/html": html, "text/plain": f"[{title}]"}


def _as_html(data: Mapping[str, Any]) -> str:
    if "text/html" in data:
        return data["text/html"]
    text = escape(data.get("text/plain", ""))
    if "image/png" not in data:
        return f"<pre>{text}</pre>"
    png = data["image/png"]
    if isinstance(png, bytes):
        png = base64.b64encode(png).decode()
    return f'<img alt="{text}" style="max-width:100%" src="data:image/png;base64,{png}">'

"""Checks of the book's claims, and other notices to its reader."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adoptlib._checks import as_html, term

_BOX = (
    "margin:.4em 0;padding:.4em .8em;border-left:4px solid #E69F00;"
    "background:rgba(230,159,0,.14)"
)


def check(holds: ArrayLike, claim: str) -> None:
    """Say so if ``claim``, a statement of the page's, is false, and go on.

    An array or table holds if all of it does. A strict build fails on the notice, unless
    the book is running on a reader's report.
    """
    if not np.all(holds):
        notice(f"With these values, this claim no longer holds: {claim}.", claim=claim)


class StoppedError(ValueError):
    """Ends a notebook's Run All with a sentence, and no traceback."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


@contextmanager
def or_stop(what: str) -> Iterator[None]:
    """If the reader's input is refused, stop the page with the reason."""
    try:
        yield
    except ValueError as reason:
        raise StoppedError(f"{what}: {str(reason).rstrip('.')}.") from None


def check_term(days: int) -> None:
    """Stop the page at once if the term in its parameters is not one that can be priced."""
    with or_stop("In the parameters"):
        term(days)


def require(enough: object, need: str, fault: str = "thin") -> None:
    """Stop the page if a market lacks what a finding needs. It may be too "thin" or "short"."""
    if not enough:
        raise StoppedError(
            f"The market is too {fault} for this finding, which needs {need}."
        )


def notice(text: str, **about: str) -> None:
    """Show a sentence or two in a box, or print them outside a notebook.

    ``about`` goes into the output's metadata, where the book's build finds it.
    """
    safe = as_html(text)
    box = f'<p class="ad-notice tex2jax_ignore mathjax_ignore" style="{_BOX}">{safe}</p>'
    show({"text/html": box, "text/plain": text}, {"adoptlib": {"notice": text, **about}})


def show(data: dict[str, str], metadata: dict[str, Any]) -> None:
    """Display an output, given by MIME type, or print its plain text outside a notebook."""
    ipython = sys.modules.get("IPython")
    if ipython is None or ipython.get_ipython() is None:
        print(data["text/plain"])
    else:
        ipython.display.display(data, raw=True, metadata=metadata)

"""Sphinx hooks for the book."""

from __future__ import annotations

from typing import Any

from docutils import nodes
from myst_nb.core.render import MimeData, NbElementRenderer
from sphinx.application import Sphinx


def drop_thebe(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Remove the scripts for live kernels, which are unused and throw an error."""
    scripts = context.get("script_files", [])
    scripts[:] = [
        s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()
    ]


_render_image = NbElementRenderer.render_image


def render_image(renderer: NbElementRenderer, data: MimeData) -> list[nodes.Element]:
    """Keep the alt text that a figure brings with it. MyST-NB reads only the cell's."""
    images = _render_image(renderer, data)
    if alt := data.output_metadata.get(data.mime_type, {}).get("alt"):
        images[0]["alt"] = alt
        images[0].delattr("width")  # the page sets it
    return images


def setup(app: Sphinx) -> dict[str, Any]:
    NbElementRenderer.render_image = render_image
    # Named here as well as in _config.yml, since a reader may have kept an older one.
    app.setup_extension("adbook.replay")
    app.setup_extension("adbook.downloads")
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True}

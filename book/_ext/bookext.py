"""Sphinx hooks for the book."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from docutils import nodes
from myst_nb.core.render import MimeData, NbElementRenderer
from sphinx.application import Sphinx
from sphinx.config import Config


def drop_thebe(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Remove the scripts for live kernels, which are unused and throw an error."""
    scripts = context.get("script_files", [])
    scripts[:] = [
        s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()
    ]


def configure(app: Sphinx, config: Config) -> None:
    """Make the settings that must hold even with a _config.yml that a reader has kept."""
    # Keep formulas out of the Tab order. Screen readers still get their MathML.
    options = {"menuOptions": {"settings": {"inTabOrder": False}}}
    config.mathjax3_config = config.mathjax3_config or {"options": options}
    # Have an example's Copy button leave out its prompts and its output.
    config.copybutton_prompt_text = r">>> |\.\.\. "
    config.copybutton_prompt_is_regexp = True


_render_image = NbElementRenderer.render_image


def render_image(renderer: NbElementRenderer, data: MimeData) -> list[nodes.Element]:
    """Keep a figure's own alt text, which MyST-NB ignores, and add its phone's layout."""
    images = _render_image(renderer, data)
    about = data.output_metadata.get(data.mime_type, {})
    if "narrow" in about:
        images += _render_image(renderer, replace(data, content=about["narrow"]))
        images[0]["classes"].append("ad-wide")
        images[1]["classes"].append("ad-narrow")
    if about.get("alt"):
        for image in images:
            image["alt"] = about["alt"]
            image.delattr("width")  # the page sets it
    return images


def setup(app: Sphinx) -> None:
    NbElementRenderer.render_image = render_image
    # Named here as well as in _config.yml, since a reader may have kept an older one.
    for name in ("replay", "downloads", "captions", "structure", "terms", "privacy"):
        app.setup_extension(f"adbook.{name}")
    app.add_js_file("book.js", loading_method="defer")
    app.connect("config-inited", configure, priority=100)
    app.connect("html-page-context", drop_thebe, priority=900)

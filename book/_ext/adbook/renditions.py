"""Runs in a page's kernel, and has `plots.show` also make the site's copies of a figure.

The wide one lacks the line of its source, which the caption gives. The narrow one is laid
out again for a phone, so that its text keeps its size.
"""

import base64
import io
import pickle
import sys
import textwrap
import warnings
from contextlib import suppress
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.category import StrCategoryLocator
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, FixedLocator
from PIL import Image

from adoptlib import plots
from adoptlib.plots.figures import show
from adoptlib.plots.output import Output

INCHES = 3.8  # on a 360 px screen, 9.5 pt is then 11 px
LETTERS = 38  # of a title, across that width


def with_renditions(fig: Figure, alt: str, source: str, narrow: bool = True) -> Output:
    shown = show(fig, alt, source)
    image = Image.open(io.BytesIO(base64.b64decode(shown.data["image/png"])))
    foot = image.height * fig._supxlabel.get_position()[1] + 0.15 * image.info["dpi"][1]
    copies = {"wide": io.BytesIO()}
    image.crop((0, 0, image.width, image.height - round(foot))).save(copies["wide"], "png")
    # A reader's figure may be of any shape. If it can't be laid out again, it stays wide.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        if narrow:
            small, png = pickle.loads(pickle.dumps(fig)), io.BytesIO()
            small.supxlabel("", in_layout=False)
            fit_to_a_phone(small)
            small.savefig(png, format="png", dpi=200, metadata={"Software": None})
            copies["narrow"] = png
    shown.metadata["renditions"] = {
        name: base64.b64encode(png.getvalue()).decode() for name, png in copies.items()
    }
    return shown


def fit_to_a_phone(fig: Figure) -> None:
    """Stack the panels, wrap the titles, and move a legend beneath the plot."""
    panels = [ax for ax in fig.axes if ax.get_label() != "<colorbar>"]
    rows, columns = panels[0].get_gridspec().get_geometry()
    if len(panels) != rows * columns:
        raise ValueError("the panels do not fill one grid")
    height = fig.get_figheight()
    across = 2 if len(panels) > 6 else 1
    if columns > 1:
        grid = fig.add_gridspec(-(-len(panels) // across), across)
        _restack(panels, grid, columns, across)
        height = grid.nrows * max(height / rows - 0.6, 1.9) + 0.5
    for ax in panels:
        _wrap(ax._left_title, (LETTERS - 6) // across)
        _wrap(ax.xaxis.label, LETTERS - 4)
        _thin_ticks(ax)
    if fig._suptitle:
        _wrap(fig._suptitle, LETTERS)

    legends = [*fig.legends]
    own = [ax.get_legend() for ax in panels if ax.axison and ax.get_legend()]
    legends += own * (len(own) == 1 and not legends)
    for old in legends:
        names = [textwrap.fill(text.get_text(), LETTERS) for text in old.texts]
        fit = max(1, min(3, (LETTERS + 8) // (max(map(len, names)) + 6)))
        title = textwrap.fill(old.get_title().get_text(), LETTERS)
        # An error bar's marker is not among its legend's handles.
        drawn = {
            name: handle
            for ax in panels
            for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        pairs = zip(old.texts, old.legend_handles, strict=True)
        handles = [drawn.get(text.get_text(), handle) for text, handle in pairs]
        old.remove()
        fig.legend(handles, names, loc="outside lower center", ncols=fit, title=title)
        height += 0.22 * -(-len(names) // fit)
    fig.set_size_inches(INCHES, height)
    if len(fig.axes) > len(panels):
        fig.draw_without_rendering()  # colour bars take a second pass to settle


def _restack(panels: list[Axes], grid: Any, columns: int, across: int) -> None:
    """Move the panels to ``grid``. Each gets back the labels that it shared with others."""
    xlabel = next((ax.get_xlabel() for ax in panels if ax.get_xlabel()), "")
    ylabels = [ax.get_ylabel() for ax in panels]
    for at, ax in enumerate(panels):
        ax.set_subplotspec(grid[at])
        if across > 1:
            ax.set(xlabel=xlabel * (at >= len(panels) - across), ylabel="")
            ax.set_ylabel(max(ylabels) * (at % across == 0))
            ax.tick_params(labelleft=at % across == 0, labelbottom=at >= len(panels) - 2)
        elif ax.axison:
            ax.set_ylabel(ylabels[at] or ylabels[at - at % columns])
            _wrap(ax.yaxis.label, 22)
            if len(ax.get_shared_x_axes().get_siblings(ax)) > 1:
                ax.set_xlabel(ax.get_xlabel() or xlabel)
            ax.tick_params(labelleft=True, labelbottom=True)


def _wrap(text: Text, letters: int) -> None:
    text.set_text(textwrap.fill(text.get_text(), letters))


def _thin_ticks(ax: Axes) -> None:
    """Make room on the x axis for dates, names or long numbers."""
    locator = ax.xaxis.get_major_locator()
    if hasattr(locator, "maxticks"):
        locator.minticks, locator.maxticks = 2, dict.fromkeys(locator.maxticks, 5)
    elif isinstance(locator, AutoLocator):
        locator.set_params(nbins=4)
    _wrap_names(ax.xaxis, 36 // max(len(ax.get_xticks()), 1))
    _wrap_names(ax.yaxis, 16)


def _wrap_names(axis: Any, letters: int) -> None:
    names = [label.get_text() for label in axis.get_ticklabels()]
    named = isinstance(axis.get_major_locator(), FixedLocator | StrCategoryLocator)
    if named and any(len(name) > letters for name in names):
        lines = [textwrap.fill(name, letters, break_long_words=False) for name in names]
        axis.set_ticks(axis.get_ticklocs(), lines)


if __name__ == "__main__":
    plots.show = with_renditions
    sys.modules["adoptlib.plots.sliders"].show = partial(with_renditions, narrow=False)

"""Runs in a page's kernel, and has `plots.show` also make the site's copies of a figure.

The wide one lacks the line of its source, which the caption gives. The narrow one is laid
out again for a phone, so that its text keeps its size.
"""

import base64
import io
import sys
import textwrap
import warnings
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


def with_renditions(fig: Figure, alt: str, source: str) -> Output:
    shown = show(fig, alt, source)
    line = fig.supxlabel("")
    image = Image.open(io.BytesIO(base64.b64decode(shown.data["image/png"])))
    cut = round(image.height * line.get_position()[1] + 0.15 * image.info["dpi"][1])
    wide, narrow = io.BytesIO(), io.BytesIO()
    image.crop((0, 0, image.width, image.height - cut)).save(wide, "png")
    with warnings.catch_warnings(action="ignore"):  # `show` has given any that matter
        line.set_in_layout(False)
        fit_to_a_phone(fig)
        fig.savefig(narrow, format="png", dpi=200, metadata={"Software": None})
    shown.metadata["renditions"] = {
        name: base64.b64encode(png.getvalue()).decode()
        for name, png in (("wide", wide), ("narrow", narrow))
    }
    return shown


def fit_to_a_phone(fig: Figure) -> None:
    """Stack the panels, wrap the titles, and move a legend beneath the plot."""
    panels = [ax for ax in fig.axes if ax.get_label() != "<colorbar>"]
    rows, columns = panels[0].get_gridspec().get_geometry()
    height = fig.get_figheight()
    across = 2 if len(panels) > 6 else 1
    if columns > 1:
        grid = fig.add_gridspec(-(-len(panels) // across), across)
        _restack(panels, grid, columns, across)
        height = grid.nrows * float(min(max(height / rows - 0.5, 1.9), 2.6)) + 0.5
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
        old.remove()
        fig.legend(
            old.legend_handles, names, loc="outside lower center", ncols=fit, title=title
        )
        height += 0.22 * -(-len(names) // fit)
    fig.set_size_inches(INCHES, height)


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
            shared = len(ax.get_shared_y_axes().get_siblings(ax)) > 1
            ax.set_ylabel(ylabels[at] or ylabels[at - at % columns] * shared)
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
    _wrap_names(ax.yaxis, 14)


def _wrap_names(axis: Any, letters: int) -> None:
    names = [label.get_text() for label in axis.get_ticklabels()]
    named = isinstance(axis.get_major_locator(), FixedLocator | StrCategoryLocator)
    if named and any(len(name) > letters for name in names):
        lines = [textwrap.fill(name, letters, break_long_words=False) for name in names]
        axis.set_ticks(axis.get_ticklocs(), lines)


if __name__ == "__main__":
    plots.show = sys.modules["adoptlib.plots.sliders"].show = with_renditions

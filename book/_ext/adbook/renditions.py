"""Runs in a page's kernel, and has `plots.show` also make the site's copies of a figure.

The wide one lacks the line of its source, which the caption gives. The narrow one is laid
out again for a phone, so that its text keeps its size.
"""

import base64
import io
import math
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
LEGEND_ROW = 0.22  # inches
MOST_STACKED = 6  # more panels than this go two across


def with_renditions(fig: Figure, alt: str, source: str, narrow: bool = True) -> Output:
    shown = show(fig, alt, source)
    image = Image.open(io.BytesIO(base64.b64decode(shown.data["image/png"])))
    # The source's line is 0.15 inches tall, above the place where it is anchored.
    foot = image.height * fig._supxlabel.get_position()[1] + 0.15 * image.info["dpi"][1]
    wide = image.crop((0, 0, image.width, image.height - round(foot)))
    copies = {"wide": _png(wide.save)}
    # A reader's figure may be of any shape. If it can't be laid out again, it stays wide.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        if narrow:
            small = pickle.loads(pickle.dumps(fig))
            small.supxlabel("", in_layout=False)
            fit_to_a_phone(small)
            copies["narrow"] = _png(small.savefig, dpi=200, metadata={"Software": None})
    shown.metadata["renditions"] = copies
    return shown


def _png(save: Any, **options: Any) -> str:
    buffer = io.BytesIO()
    save(buffer, format="png", **options)
    return base64.b64encode(buffer.getvalue()).decode()


def fit_to_a_phone(fig: Figure) -> None:
    """Stack the panels, wrap the titles, and move a legend beneath the plot."""
    panels = [ax for ax in fig.axes if ax.get_label() != "<colorbar>"]
    rows, columns = panels[0].get_gridspec().get_geometry()
    if len(panels) != rows * columns:
        raise ValueError("the panels do not fill one grid")
    height = fig.get_figheight()
    across = 2 if len(panels) > MOST_STACKED else 1
    if columns > 1:
        grid = fig.add_gridspec(math.ceil(len(panels) / across), across)
        _restack(panels, grid, columns, across)
        # In inches: each panel loses its share of the margins, but stays tall enough to read.
        height = grid.nrows * max(height / rows - 0.6, 1.9) + 0.5
    for ax in panels:
        _wrap(ax._left_title, (LETTERS - 6) // across)
        _wrap(ax.xaxis.label, LETTERS - 4)
        _thin_ticks(ax)
    if fig._suptitle:
        _wrap(fig._suptitle, LETTERS)

    own = [ax.get_legend() for ax in panels if ax.axison and ax.get_legend()]
    movable = own if len(own) == 1 else []  # several must each stay with their panel
    for legend in list(fig.legends) or movable:
        height += LEGEND_ROW * _move_beneath(legend, fig, panels)
    fig.set_size_inches(INCHES, height)
    if len(fig.axes) > len(panels):
        fig.draw_without_rendering()  # colour bars take a second pass to settle


def _move_beneath(legend: Any, fig: Figure, panels: list[Axes]) -> int:
    """Make a legend again under the plot, in up to three columns. Return its number of rows."""
    labels = [text.get_text() for text in legend.texts]
    # An error bar's marker is not among its legend's handles.
    drawn = {
        label: handle
        for ax in panels
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    handles = [
        drawn.get(label, handle)
        for label, handle in zip(labels, legend.legend_handles, strict=False)
    ]
    names = [textwrap.fill(label, LETTERS) for label in labels]
    # A legend's type is smaller than a title's, and each marker takes six letters' room.
    columns = max(1, min(3, (LETTERS + 8) // (max(map(len, names)) + 6)))
    title = textwrap.fill(legend.get_title().get_text(), LETTERS)
    legend.remove()
    fig.legend(handles, names, loc="outside lower center", ncols=columns, title=title)
    return math.ceil(len(names) / columns)


def _restack(panels: list[Axes], grid: Any, columns: int, across: int) -> None:
    """Move the panels to ``grid``. Each gets back the labels that it shared with others."""
    xlabel = next((ax.get_xlabel() for ax in panels if ax.get_xlabel()), "")
    ylabels = [ax.get_ylabel() for ax in panels]
    for at, ax in enumerate(panels):
        ax.set_subplotspec(grid[at])
        if across > 1:
            left = at % across == 0
            bottom = at >= len(panels) - across
            ax.set(xlabel=xlabel if bottom else "", ylabel=max(ylabels) if left else "")
            ax.tick_params(labelleft=left, labelbottom=bottom)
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
        locator.minticks = 2
        locator.maxticks = dict.fromkeys(locator.maxticks, 5)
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

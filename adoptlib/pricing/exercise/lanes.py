"""A daily limit on clicks, as lanes that each take one click a day.

A limit of L clicks a day is L such lanes. The clicks are best spread evenly over them, so there
are two kinds of lane at most, and one question: with j clicks left in a lane, is today's saving
more than the j-th click is worth if kept?
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from adoptlib._checks import Array
from adoptlib.contract import AdOption


class Lanes(NamedTuple):
    """The clicks in each kind of lane, fewest first, and how many such lanes there are."""

    sizes: Any
    counts: Array


def lanes(option: AdOption) -> Lanes:
    """Spread an option's clicks over its lanes. Those that no day has room for are lost."""
    limit = min(option.daily_clicks or option.clicks, option.clicks)
    usable = min(option.clicks, limit * max(int(option.days), 1))
    size, extra = divmod(usable, limit)
    if not extra:
        return Lanes(np.array([size]), np.array([limit], float))
    return Lanes(np.array([size, size + 1]), np.array([limit - extra, extra], float))

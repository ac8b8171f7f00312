"""Adaptive integration of many functions at once, with no Python loop over them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from adoptlib._checks import Array

Index = NDArray[np.intp]

_MAX_ROUNDS = 40  # by which a panel is narrower than a float can tell
_MAX_PANELS = 2000  # per state; only rounding noise asks for more
_ROUGHNESS = np.array([0.2, 0.2, 1, 1])  # weights on the four highest Legendre coefficients
_THIRDS = np.linspace(0, 1, 3, endpoint=False)[:, None]  # where a cut panel's parts start


@cache
def _lobatto(order: int) -> tuple[Array, Array]:
    """Return nodes on [0, 1], and the rows that give the mean and the roughness.

    The nodes include both ends, so a jump can't hide between a panel and its neighbour.
    Roughness is the four highest Legendre coefficients of the polynomial through them:
    fewer can vanish together by chance.
    """
    inner = legendre.Legendre.basis(order - 1).deriv().roots()
    nodes = np.concatenate([[-1.0], inner.real, [1.0]])
    coefficients = np.linalg.inv(legendre.legvander(nodes, order - 1))
    return (nodes[:, None] + 1) / 2, coefficients[[0, -4, -3, -2, -1]]


def integrate(
    function: Callable[[Index, Array], NDArray[Any]],
    edges: Array,
    allowed: Callable[[Array], Array],
    order: int,
    chunk: int = 4096,
) -> Array:
    """Integrate ``function`` over each column of ``edges``; return (outputs, states).

    ``function(state, v)`` gets points shaped (order, panels), some ``chunk`` at a time,
    and the state that each panel belongs to. It returns (outputs, order, panels). A panel
    is cut in three while its roughness is above ``allowed(integrals so far)``.
    """
    nodes, rule = _lobatto(order)
    edges = np.sort(edges, axis=0)
    states = edges.shape[1]
    used = edges[1:] > edges[:-1]
    used[0, 0] = True  # at least one panel, even if it is empty
    left = edges[:-1][used]
    width = np.diff(edges, axis=0)[used]
    state = used.nonzero()[1]
    step = max(1, chunk // order)

    def by_state(parts: Array) -> Array:
        return np.array([np.bincount(state, part, states) for part in parts])

    done: Any = 0.0
    for _ in range(_MAX_ROUNDS):
        sums = []
        for start in range(0, len(left), step):
            at = slice(start, start + step)
            values = function(state[at], left[at] + width[at] * nodes)
            sums.append(rule.astype(values.dtype) @ values * width[at])
        parts = np.concatenate(sums, axis=-1)
        area = parts[:, 0]
        error = _ROUGHNESS @ abs(parts[:, 1:])
        total = done + by_state(area)
        rough = (error > allowed(total).take(state, axis=1)).any(axis=0)
        if not rough.any() or len(left) > _MAX_PANELS * states:
            break
        done = done + by_state(np.where(rough, 0, area))
        left = (left[rough] + width[rough] * _THIRDS).ravel()
        width = np.tile(width[rough] / 3, 3)
        state = np.tile(state[rough], 3)
    return total

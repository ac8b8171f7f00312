"""Scrambled Sobol points in independent replicates, and the rule for stopping."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from adoptlib._checks import Array
from adoptlib.pricing._fast.adaptive import Index
from adoptlib.pricing._fast.winner import Floats
from adoptlib.pricing.estimate import Estimate, Tolerance
from adoptlib.pricing.problem import Problem, threshold

REPLICATES = 16  # enough for their scatter to give a usable error
BITS = 30  # in each coordinate of a point
_TABLE_BITS = 16  # of those, that the table of normals looks at
_FIRST_POINTS = 128  # per replicate
_CHUNK = 2**17  # numbers at a time: few enough to stay in the processor's cache
_MAX_WORK = 2e9  # roughly, CPCs drawn
_USUAL_FALL = 1.7  # about what doubling the points divides the error by
_LEAST_WEIGHT = 0.03  # of the greatest, so that no keyword is lost in rounding
_ROUGH = 5e-5  # the least relative error that dwarfs the bias of the table


def normals(cells: Index, rough: bool) -> Floats:
    """Turn whole numbers below 2**BITS into normals: exactly, or quickly from a table.

    This may overwrite ``cells``.
    """
    if rough:
        cells >>= BITS - _TABLE_BITS
        return _table().take(cells, mode="wrap")
    return ndtri((cells + 0.5) / 2**BITS)


@cache
def _table() -> Floats:
    """Return the mean of a normal within each of 2**16 equally likely cells."""
    cuts = ndtri(np.linspace(0, 1, 2**_TABLE_BITS + 1))
    density = np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
    return (-np.diff(density) * 2**_TABLE_BITS).astype(np.float32)


def ordered_root(p: Problem) -> Array:
    """Return A, shaped (keywords, rank), with A A' = corr and the weighty directions first.

    Sobol's first coordinates are its most even. Exact match gives them to the keywords
    likeliest to win (pivoted Cholesky), broad match to the principal components.
    """
    if p.weights is None:
        b = threshold(p.spot, p.strike + gain_passed_by(p, np.array([1.0]))[0], p.spread)
        weight = p.spot * p.spread * ndtr(p.spread - b)
    else:
        weight = p.spot * p.spread * p.weights.sum(axis=0)
    weight = np.maximum(weight / max(weight.max(), 1e-300), _LEAST_WEIGHT)
    factor, order, rank, _ = lapack.dpstrf(
        p.corr * weight * weight[:, None], 1e-12, lower=1
    )
    root = np.tril(factor[:, :rank])[np.argsort(order)]
    if p.weights is not None:
        root = root @ np.linalg.eigh(root.T @ root)[1][:, ::-1]
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def gain_passed_by(p: Problem, counts: Array) -> Array:
    """Return, roughly, the gains x >= 0 that ``counts`` keywords pass on average."""
    top = (np.exp(np.minimum(p.log_median + 4 * p.spread, 300)) - p.strike).max()
    gains = max(top, 0) * np.linspace(1, 0, 48) ** 3  # falling, and crowded near 0
    passing = ndtr(-threshold(p.spot, p.strike + gains[:, None], p.spread)).sum(axis=1)
    return np.interp(counts, passing, gains)


def sample(
    function: Callable[[Index, bool], Floats],
    problem: Problem,
    dimensions: int,
    tolerance: Tolerance,
    seed: int,
    cost: float = 1,
) -> tuple[Array, Array, bool]:
    """Return the means of a function's outputs, their errors, and whether they converged.

    ``function(cells, rough)`` maps points shaped (dimensions, paths) to (outputs, paths).
    Each replicate flips its own random bits of the same points, so each is unbiased and
    their scatter gives the error. The points double until the tolerance is met.
    """
    rng = np.random.default_rng(seed)
    engine = qmc.Sobol(dimensions, bits=BITS, rng=rng)
    flips = rng.integers(2**BITS, size=(dimensions, REPLICATES, 1))
    width = problem.width
    block = 2 ** int(np.log2(max(_CHUNK / (REPLICATES * max(width, 8)), 16)))
    # A path costs a few steps more than its keywords, and more for its matrix products.
    products = dimensions + (0 if problem.weights is None else min(problem.weights.shape))
    most = _MAX_WORK / (cost * REPLICATES * (width + 4) * (1 + products / 100))
    sums: Any = 0.0
    earlier: Any = np.inf
    first = _FIRST_POINTS if width < 100 else _FIRST_POINTS // 4
    count, goal = 0, first
    rough = False
    while True:
        while count < goal:
            size = min(block, goal - count)
            points = (engine.random(size).T * 2**BITS).astype(np.intp, order="C")
            values = function((points[:, None] ^ flips).reshape(dimensions, -1), rough)
            sums += values.reshape(-1, REPLICATES, size).sum(axis=2, dtype=float)
            count += size
        mean, stderr = _over_replicates(sums / count)
        if problem.cap < np.inf:  # if every path hit the cap, the next one still might not
            stderr = np.maximum(stderr, mean / (count * REPLICATES))
        # A steeper fall than usual is likely luck, and stopping on it would understate the error.
        least = earlier / _USUAL_FALL
        earlier = stderr
        stderr = np.maximum(stderr, least)
        allowed = tolerance.allows(mean.sum())
        met = bool(stderr.max() <= allowed)
        if met or 2 * count > max(most, 2 * first):
            return mean, stderr, met
        goal = 2 * count
        rough = allowed >= _ROUGH * mean.sum()


def _over_replicates(means: Array) -> tuple[Array, Array]:
    """Return the mean of each row of replicates, and its standard error."""
    mean = means.mean(axis=1)
    scale = np.maximum(abs(mean), 1e-300)  # a tail price can be too small to square
    return mean, scale * (means / scale[:, None]).std(axis=1, ddof=1) / REPLICATES**0.5


def as_price(method: str, mean: Array, stderr: Array, met: bool) -> Estimate:
    """Return what `sample` found for a payoff. If no path paid, the error is unknown."""
    if not mean[0] > 0:
        return Estimate(0.0, np.inf, method, converged=False)
    return Estimate(float(mean[0]), float(stderr[0]), method, met)

"""Correlation matrices: checked, estimated from prices with gaps, and factored."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from adoptlib import _checks
from adoptlib._checks import MAX_BYTES, Array
from adoptlib.models import history

_ROUNDING = 1e-8  # a matrix that is out by less is taken as valid


@dataclass(frozen=True)
class Factors:
    """The matrix ``rows.T @ rows``, with 1 on its diagonal, built only when asked for.

    A month of prices gives a row a day, so many keywords cost no more than their number.
    """

    rows: Array

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return _tidy(self.rows.T @ self.rows)


def take(corr: Array | Factors, at: list[int]) -> Array | Factors:
    """Return the correlations of the keywords at some positions."""
    return Factors(corr.rows[:, at]) if isinstance(corr, Factors) else corr[np.ix_(at, at)]


def normals(corr: Array | Factors, paths: int, rng: np.random.Generator) -> Array:
    """Return a row of standard normals with these correlations for each path."""
    rows = corr.rows if isinstance(corr, Factors) else square_root(corr)
    return rng.standard_normal((paths, len(rows))) @ rows


def is_positive_semidefinite(matrix: Array) -> bool:
    """Say whether no eigenvalue is negative, beyond rounding."""
    try:
        linalg.cholesky(matrix + _ROUNDING * np.eye(len(matrix)))
    except linalg.LinAlgError:
        return False
    return True


def checked(corr: Any, keywords: pd.Index) -> Any:
    """Return ``corr`` as a valid matrix in the order of ``keywords``. It may be singular."""
    n = len(keywords)
    if 8 * n * n > MAX_BYTES:
        raise ValueError(
            f"the correlations of {n:,} keywords need {8 * n * n / 1e9:.1f} GB, over the limit "
            f"of {MAX_BYTES / 1e9:g} GB: pass only the keywords that you need"
        )
    if isinstance(corr, Factors):
        return corr
    if corr is None:
        return np.eye(n)
    if isinstance(corr, dict):
        corr = pd.DataFrame(corr)
    if isinstance(corr, pd.DataFrame):
        _checks.same_labels("corr", corr.index, keywords)
        _checks.same_labels("corr", corr.columns, keywords)
        corr = corr.loc[keywords, keywords]
    matrix = _checks.floats("corr", corr)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(n), 1.0, _checks.number("corr", matrix, -1, 1))
    if matrix.shape != (n, n):
        raise ValueError(f"corr must be {n} by {n}, like the keywords; got {matrix.shape}")
    fault = _fault(matrix)
    if fault:
        raise ValueError(f"corr is not a correlation matrix: {fault}")
    return _tidy(matrix)


def _fault(matrix: Array) -> str:
    """Say why a square matrix holds no correlations, or return ""."""
    if not (np.abs(matrix) <= 1 + _ROUNDING).all():
        return "its entries must be numbers from -1 to 1"
    if np.abs(np.diag(matrix) - 1).max() > _ROUNDING:
        return "its diagonal must be 1"
    if np.abs(matrix - matrix.T).max() > _ROUNDING:
        return "it is not symmetric"
    if not is_positive_semidefinite(matrix):
        lowest = linalg.eigvalsh(matrix)[0]
        return f"it is not positive semidefinite (it has the eigenvalue {lowest:.3g})"
    return ""


def estimate(frame: pd.DataFrame) -> tuple[Array | Factors, list[str]]:
    """Return the correlations of log changes, always as a valid matrix, and any notes.

    When all keywords have prices on the same days, this is the sample correlation.
    Otherwise each pair uses the changes it shares, if that gives a valid matrix. If not,
    every change is spread evenly over the days it spans. That is valid by construction,
    leaves pairs without gaps as they were, and pulls the others towards zero.
    """
    shock = history.shocks(frame)
    quoted = frame.notna().any(axis=1)
    whole = frame[quoted].notna()
    ragged = not whole.all(axis=None)
    if ragged and frame.shape[1] < len(whole):
        shared = shock[quoted].where(whole.shift(fill_value=False))
        matrix = _tidy(shared.corr(min_periods=history.MIN_PRICES).to_numpy())
        if np.isfinite(matrix).all() and is_positive_semidefinite(matrix):
            return matrix, []
    per_day = shock / np.sqrt(history.spans(frame))
    spread = per_day.bfill().where(frame.ffill().shift().notna()).fillna(0.0).to_numpy()
    length = np.linalg.norm(spread, axis=0)
    unit = spread / np.where(length > 0, length, 1.0)  # a flat price is uncorrelated
    note = (
        "Gaps left no valid matrix of pairwise correlations, so each change was spread over "
        "the days it spans. Correlations of keywords with gaps are pulled towards zero."
    )
    corr = Factors(unit) if unit.shape[1] > len(unit) else np.asarray(Factors(unit))
    return corr, [note] if ragged and frame.shape[1] > 1 else []


def square_root(corr: Array | Factors) -> Array:
    """Return L with L Lᵀ = ``corr``. Unlike Cholesky's, it exists for singular matrices."""
    values, vectors = linalg.eigh(np.asarray(corr))
    # The symmetric root is unique, so a seed gives the same paths on every machine.
    return (vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))) @ vectors.T


def _tidy(matrix: Array) -> Array:
    """Remove rounding error from the symmetry, the range and the diagonal."""
    matrix = np.clip((matrix + matrix.T) / 2, -1.0, 1.0)
    np.fill_diagonal(matrix, 1.0)
    return matrix

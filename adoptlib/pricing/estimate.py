"""A price together with its error."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Estimate:
    """A price, and how far to trust it.

    Attributes
    ----------
    value
        The price, in money.
    stderr
        The standard error from sampling: 0 for an exact method, and infinite when no
        path paid, so that the error is unknown. Under `Kou` and `Heston` it is how far the
        integral moves on coarser grids. It says nothing of the model's error.
    method
        The method that gave the value.
    converged
        False if the method stopped short of the tolerance, or can't vouch for its error.
    """

    value: float
    stderr: float
    method: str
    converged: bool = True

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        error = f" ± {self.stderr:.2g}" if self.stderr else ""
        warning = "" if self.converged else ", not converged"
        return f"{self.value:,.6g}{error} ({self.method}{warning})"


def scaled(estimate: Estimate, factor: float) -> Estimate:
    """Return the estimate for ``factor`` times as much."""
    value, stderr = factor * estimate.value, factor * estimate.stderr
    return Estimate(value, stderr, estimate.method, estimate.converged)


@dataclass(frozen=True)
class Tolerance:
    """The standard error at which sampling may stop. ``atol`` is in money per click."""

    rtol: float
    atol: float

    def allows(self, value: float) -> float:
        """Return the largest error allowed on ``value``."""
        return self.atol + self.rtol * abs(value)

"""`check_model`: try a model against the contract."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from adoptlib.models.base import Gate, keywords_of, offers, spot_of

_DAYS, _PATHS = 9, 2000  # over a week, and enough to show a gross fault in a moment
_NO_CHANCE = 1e-6  # the p-value at which two samples are taken to differ


def check_model(model: Any) -> None:
    """Raise a ValueError that says how a fitted model breaks the contract, if it does.

    A model has ``keywords``, their ``spot`` CPCs, and ``simulate(days, paths, seed)``. That
    returns CPCs shaped (paths, days + 1, keywords), which start at the spot, and are finite and
    not negative. The paths are independent, and the same seed gives the same ones. Seeds are
    whole numbers below 2**52.

    Two shortcuts are optional, and must have the distribution of ``simulate``.
    ``select(keywords)`` returns the model on fewer keywords, and
    ``simulate_expiry(days, paths, seed)`` the last day alone, shaped (paths, keywords).
    A class that overrides ``simulate`` inherits no shortcut, nor GBM's closed forms.

    Pricing checks the shape, the first day and finiteness itself. This also tries the seeds,
    and tests the shortcuts on three keywords, so it finds only gross faults in them.

    Examples
    --------
    >>> import adoptlib as ad
    >>> ad.check_model(ad.GBM({"tents": 2.0}, sigma=0.6))
    """
    name = type(model).__name__
    gates = _gates(model)
    try:
        truth = gates["simulate"].at_expiry(_DAYS, _PATHS, 0)
        quickest = gates["simulate_expiry"].at_expiry(_DAYS, _PATHS, 0)
    except TypeError as error:
        raise ValueError(
            f"{name} can't be called with (days, paths, seed): {error}"
        ) from error
    if min(truth.min(), quickest.min(), *spot_of(model)) < 0:
        raise ValueError(f"{name} gave a negative CPC")
    for way, gate in gates.items():
        if way != "simulate" and not offers(model, way):
            continue
        first, again, other = (gate.at_expiry(_DAYS, _PATHS, seed) for seed in (1, 1, 2))
        if not np.allclose(first, again):
            raise ValueError(f"{name}.{way} gives different draws for the same seed")
        if np.array_equal(first, other) and np.ptp(first, axis=0).any():
            raise ValueError(f"{name}.{way} gives the same draws for different seeds")
        tests = stats.ks_2samp(_views(truth), _views(first), method="asymp")
        if tests.pvalue.min() < _NO_CHANCE:
            raise ValueError(
                f"{name}.{way} does not have the distribution of simulate's last day"
                if way != "simulate"
                else f"{name}.simulate's paths are not independent of each other"
            )


def _gates(model: Any) -> dict[str, Gate]:
    """Return three ways to draw up to three keywords: with no shortcut, with one, and with both."""
    keywords = list(keywords_of(model, "simulate"))
    # Out of order, to catch a select that ignores the order.
    some = list(dict.fromkeys(keywords[at] for at in (-1, 0, len(keywords) // 2)))
    return {
        "simulate": Gate(model, some, shortcuts=()),
        "select": Gate(model, some, shortcuts=("select",)),
        "simulate_expiry": Gate(model, some),
    }


def _views(cpc: Any) -> Any:
    """Return the draws, and a column of their mean rank, which shows how they move together."""
    cpc = cpc.astype(np.float32)  # so that rounding error is no difference
    return np.column_stack([cpc, stats.rankdata(cpc, axis=0).mean(axis=1)])

"""`check_model`: try a model against the contract."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from scipy import stats

from adoptlib.models.base import Gate, keywords_of, offers, spot_of

_DAYS, _PATHS = 9, 2000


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
    keywords, name = list(keywords_of(model, "simulate")), type(model).__name__
    # Out of order, to catch a select that ignores the order.
    some = list(dict.fromkeys(keywords[at] for at in (-1, 0, len(keywords) // 2)))
    whole, part = Gate(model, keywords), Gate(model, some)
    whole.model, whole.direct = model, False
    whole.columns = [keywords.index(keyword) for keyword in some]
    slow = copy.copy(part)
    slow.direct = False
    ways = {"simulate": whole, "select": slow, "simulate_expiry": part}
    try:
        truth = whole.at_expiry(_DAYS, _PATHS, 0).astype(np.float32)  # rounding error aside
        lowest = min(truth.min(), part.at_expiry(_DAYS, _PATHS, 0).min(), *spot_of(model))
    except TypeError as error:
        raise ValueError(
            f"{name} can't be called with (days, paths, seed): {error}"
        ) from error
    if lowest < 0:
        raise ValueError(f"{name} gave a negative CPC")
    for way, gate in ways.items():
        if way == "simulate" or offers(model, way):
            first, again, other = (gate.at_expiry(_DAYS, _PATHS, s) for s in (1, 1, 2))
            if not np.allclose(first, again):
                raise ValueError(f"{name}.{way} gives different draws for the same seed")
            if np.array_equal(first, other) and np.ptp(first, axis=0).any():
                raise ValueError(f"{name}.{way} gives the same draws for different seeds")
            pairs = zip(*map(_views, (truth, first.astype(np.float32))), strict=True)
            if min(stats.ks_2samp(*p, method="asymp").pvalue for p in pairs) < 1e-6:
                raise ValueError(
                    f"{name}.{way} does not have the distribution of simulate's last day"
                    if way != "simulate"
                    else f"{name}.simulate's paths are not independent of each other"
                )


def _views(cpc: Any) -> list[Any]:
    """Return each keyword's draws, and their mean rank, which shows how they move together."""
    return [*cpc.T, stats.rankdata(cpc, axis=0).mean(axis=1)]

"""The paths that an exercise rule is fitted on, and then priced on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from adoptlib._checks import DAYS_PER_YEAR, Array
from adoptlib._progress import progress
from adoptlib.contract import daily_discounts
from adoptlib.models.gbm import is_gbm
from adoptlib.pricing.exercise import features
from adoptlib.pricing.exercise.lanes import lanes
from adoptlib.pricing.request import Request

_MAX_WORK = 15_000  # for one path: see `work`
_CHUNK_WORK = 8_000_000  # at a time, which bounds the memory
_MAX_SPREAD = 25  # sigma sqrt(T) at which simulated CPCs near the range of a float


def work(request: Request) -> int:
    """Return the effort that one path takes, or refuse the contract as too large."""
    days = int(request.contract.days)
    longest_lane = int(lanes(request.contract).sizes[-1])
    width = max(request.gate.width, len(request.terms.fixed_cpc))
    # A day's cost: a draw for each keyword, correlating those, the lanes' choices, and the rest.
    effort = days * (width + width**2 // 150 + longest_lane // 3 + 8)
    if effort > _MAX_WORK:
        raise ValueError(
            f"daily exercise on {width:,} keyword(s) for {days:,} days, with clicks for "
            f"{longest_lane:,} day(s), is too large: it needs {effort / _MAX_WORK:.2f} times "
            "the limit, which is some 200 keywords for a month or 25 for a year"
        )
    return effort


def summarised(
    request: Request, memory: bool, paths: int, seed: int | list[int]
) -> Iterator[tuple[Array, Array]]:
    """Yield what a rule sees of some paths, and what money on each day of each is worth today."""
    days = int(request.contract.days)
    rng = np.random.default_rng(seed)
    size = _CHUNK_WORK // work(request)
    for start in progress(range(0, paths, size), "Daily exercise"):
        count = min(size, paths - start)
        for cpc in request.gate.paths(days, count, seed=int(rng.integers(2**52))):
            if is_gbm(request.model):
                cpc, worth = _tilted(cpc, request, rng)
            else:
                worth = np.outer(daily_discounts(days, request.rate), np.ones(len(cpc)))
            yield features.summarise(request.terms, cpc, memory), worth


def _tilted(cpc: Array, request: Request, rng: np.random.Generator) -> tuple[Array, Array]:
    """Turn GBM's paths into ones with more high CPCs. Return them, and the worth of money.

    Rare, huge CPCs can carry the price. So paths are drawn in proportion to the sum of their
    CPCs, and a saving is divided by that sum's growth. The mean is the risk-neutral one, and
    every term is bounded.
    """
    model: Any = request.gate.model
    sigma = model.sigma.to_numpy()
    weights = request.terms.weights
    years = np.arange(cpc.shape[1]) / DAYS_PER_YEAR
    spread = sigma.max() * np.sqrt(years[-1])
    if spread > _MAX_SPREAD:
        raise ValueError(
            f"daily exercise needs sigma * sqrt(years) of at most {_MAX_SPREAD}, got "
            f"{spread:.3g}"
        )
    mix = np.ones(len(sigma)) if weights is None else weights.max(axis=0) + 1e-12
    total = mix @ request.spot
    # Favouring one keyword's high prices lifts each keyword by its covariance with that one.
    favoured = rng.choice(len(sigma), len(cpc), p=mix * request.spot / total)
    lift = model.corr.to_numpy() * np.outer(sigma, sigma)
    cpc *= np.exp(lift[favoured, None] * years[:, None])
    return cpc, total / np.einsum("pdk,k->dp", cpc[:, 1:], mix)

"""The generalised second-price auction (the paper's section 1), and a market of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib.data.market import Market

TOPICS = {
    "shoes": (
        "running shoes", "trail shoes", "walking boots", "tennis shoes", "sandals", "insoles",
    ),
    "travel": (
        "cheap flights", "city breaks", "car hire", "beach hotel", "ski trip", "ferry fares",
    ),
    "cover": (
        "car cover", "home cover", "pet cover", "life cover", "bike cover", "boat cover",
    ),
    "garden": (
        "lawn mower", "garden shed", "hedge trimmer", "patio set", "compost", "bird bath",
    ),
}  # fmt: skip
_DRIFT_KEPT = 0.95  # from one day to the next, which is a half-life of two weeks
#: A bidder's daily chances of leaving and of coming back, and the share that they leave present.
_LEAVES, _RETURNS, _PRESENT = 0.01, 0.04, 0.8


def run_auction(
    bids: Any, quality: Any = None, slots: int = 3, reserve: float = 0.05
) -> pd.DataFrame:
    """Run one generalised second-price auction.

    Ads rank by bid times quality; a tie goes to the bidder listed first. Each
    winner pays, per click, the least bid that would have kept its rank: the next
    ad's bid times quality, over its own quality, and at least the reserve.

    Parameters
    ----------
    bids : list, array, dict or Series
        The most that each bidder will pay for a click.
    quality : list, array, dict or Series, optional
        Each bidder's positive quality score; all equal by default.
    slots : int
        The number of ads shown.
    reserve : float
        The lowest price per click. Lower bids take no part.

    Returns
    -------
    DataFrame
        A row per filled ``slot``, from 1: ``bidder``, ``bid``, ``quality``, ``price``.
    """
    slots = _checks.whole("slots", slots, 1)
    reserve = _checks.number("reserve", reserve, 0)
    bids = pd.Series(bids, dtype=float)
    if not isinstance(quality, (Mapping, pd.Series)) and np.ndim(quality):
        one_each = len(quality) == len(bids)  # otherwise none has a score, which is refused
        quality = dict(zip(bids.index, quality, strict=True)) if one_each else {}
    quality = pd.Series(1.0 if quality is None else quality, index=bids.index, dtype=float)
    if not (np.isfinite(bids) & (bids >= 0)).all():
        raise ValueError("bids must be finite and at least 0.")
    if not (np.isfinite(quality) & (quality > 0)).all():
        raise ValueError("quality must give a positive score for each bidder.")
    winners, prices = _clear(bids.to_numpy(), quality.to_numpy(), slots, reserve)
    table = pd.DataFrame({"bid": bids, "quality": quality}).iloc[winners]
    table = table.assign(price=prices).dropna().reset_index(names="bidder")
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="slot"))


def _clear(
    bids: np.ndarray, quality: np.ndarray, slots: int, reserve: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each slot's winner and price (NaN if unfilled); bidders are the last axis."""
    score = np.where(bids >= reserve, bids * quality, 0.0)
    rank = np.argsort(-score, axis=-1, kind="stable")
    score = np.take_along_axis(score, rank, axis=-1)
    next_score = np.concatenate([score[..., 1:], np.zeros_like(score[..., :1])], axis=-1)
    price = np.maximum(next_score / np.take_along_axis(quality, rank, axis=-1), reserve)
    return rank[..., :slots], np.where(score > 0, price, np.nan)[..., :slots]


def simulate_market(
    topics: Mapping[str, Sequence[str]] = TOPICS,
    days: int = 365,
    *,
    bidders: int = 12,
    slots: int = 3,
    reserve: float = 0.05,
    seed: int = 0,
) -> Market:
    """Simulate a market by running one auction a day for each keyword.

    A log bid is the keyword's usual level plus three slowly reverting drifts:
    the topic's, the keyword's and the bidder's own. Bidders leave and come back
    at random, and each slot draws half the clicks of the one above. The day's
    CPC is its cost over its clicks, so a day without clicks has no price.

    Parameters
    ----------
    topics : mapping of str to sequence of str
        The keywords, by topic. Those of one topic move together.
    days : int
        The length of the history, which starts on 2023-01-01.
    bidders : int
        The advertisers interested in each keyword; about 80% bid on a given day.
    slots, reserve
        As for `run_auction`.
    seed : int
        The same seed gives the same market.
    """
    days = _checks.whole("days", days, 1)
    bidders = _checks.whole("bidders", bidders, 1)
    slots = _checks.whole("slots", slots, 1)
    rng = np.random.default_rng(seed)
    keywords = [keyword for group in topics.values() for keyword in group]
    topic = np.repeat(np.arange(len(topics)), [len(group) for group in topics.values()])
    n = len(keywords)

    def drift(*shape: int) -> np.ndarray:
        """Unit daily shocks that fade slowly."""
        path = rng.standard_normal((days, *shape))
        path[0] /= np.sqrt(1 - _DRIFT_KEPT**2)
        for day in range(1, days):
            path[day] += _DRIFT_KEPT * path[day - 1]
        return path

    level = rng.uniform(np.log(1.0), np.log(5.0), (n, 1)) + rng.normal(0, 0.1, (n, bidders))
    daily_sigma = rng.permutation(np.geomspace(0.5, 3.5, n))[:, None] / np.sqrt(365)
    mood = (
        0.75 * drift(len(topics))[:, topic, None]
        + 0.55 * drift(n, 1)
        + 0.4 * drift(n, bidders)
    )
    bids = np.exp(level + daily_sigma * mood)
    quality = np.broadcast_to(rng.lognormal(0, 0.1, (n, bidders)), bids.shape)

    present = rng.random((n, bidders)) < _PRESENT
    for day in range(days):
        present ^= rng.random((n, bidders)) < np.where(present, _LEAVES, _RETURNS)
        bids[day, ~present] = 0.0

    _, prices = _clear(bids, quality, slots, reserve)
    traffic = rng.permutation(1000 * np.linspace(0.2, 1, n) ** 4)  # a few keywords are thin
    slot_share = 0.5 ** np.arange(prices.shape[-1])
    by_slot = rng.poisson(np.where(prices > 0, traffic[:, None] * slot_share, 0))
    dates = pd.date_range("2023-01-01", periods=days)
    clicks = pd.DataFrame(by_slot.sum(axis=-1), dates, keywords)
    cost = pd.DataFrame(np.nansum(by_slot * prices, axis=-1), dates, keywords)
    note = "The keywords and prices are invented: simulated auctions, not real ones."
    return Market(cost / clicks, clicks, source="simulated", simulated=True, notes=(note,))

"""The scores of a backtest, and their block-bootstrap intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from adoptlib import _checks
from adoptlib._checks import Array

_RESAMPLES = 2000
_TIE = 1e-9
TOO_SHORT = (
    "The history is too short for intervals, which need {} sales. Scores may be luck."
)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `run` found.

    Attributes
    ----------
    contracts : DataFrame
        A row per contract sold, each for one click. Where a keyword had no price at
        expiry, the payouts and scores are NaN, and the summary leaves the row out.

        - ``date``, ``keywords`` (a tuple) and ``spot``: what was sold.
        - ``fee``, ``payout``, ``capped_fee``, ``capped_payout``: money on the sale date.
        - ``change``: ln(CPC at expiry / spot); of several keywords, the largest.
        - ``crps``: the forecast's error on that change. Lower is better.
        - ``rank``: the share of the forecast that lay below that change.
        - ``joint_rank``: the same for the mean change of all keywords sold that day.
    block : int
        How many sales in a row have overlapping terms, and so are resampled together.
    """

    contracts: pd.DataFrame
    block: int

    def __post_init__(self) -> None:
        if self.settled.empty:
            raise ValueError(
                f"none of the {len(self.contracts):,} contract(s) had a price at expiry"
            )

    @property
    def settled(self) -> pd.DataFrame:
        """The contracts that had a price at expiry."""
        return self.contracts.dropna(subset="payout")

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what was scored, what was left out and how far to trust it."""
        settled = self.settled
        dates, lost = settled["date"].nunique(), len(self.contracts) - len(settled)
        notes = [f"Scored {len(settled):,} contract(s) from {dates:,} sale date(s)."]
        if lost:
            notes.append(f"Left out {lost:,} with no price at expiry.")
        if dates < fewest(self.block):
            notes.append(TOO_SHORT.format(fewest(self.block)))
        elif dates < 3 * fewest(self.block):
            notes.append(
                "So few terms fit in this history that the intervals are too narrow."
            )
        if not settled["fee"].any():
            notes.append("Every fee was zero, so there is no loss ratio.")
        return tuple(notes)

    def summary(self, level: float = 0.9, seed: int = 0) -> pd.DataFrame:
        """Return each score's ``value``, with an interval from ``low`` to ``high``.

        A loss ratio is payouts over fees: above 1, the seller lost. ``loss_ratio`` counts
        each contract per unit of its spot, and ``money_loss_ratio`` counts one click of
        each. ``coverage`` is the share of changes inside the forecast's 90% interval, and
        ``joint_coverage`` the share of sale dates whose mean change was.

        The intervals have confidence ``level``. They are NaN if the history is too short,
        and `notes` says so.
        """
        c = self.settled
        return summarise(_parts(c), c["date"], self.block, level, seed, widen=False)

    def __repr__(self) -> str:
        return "\n".join(
            [self.summary().to_string(float_format="{:.3f}".format), *self.notes]
        )


def compare(a: Backtest, b: Backtest, level: float = 0.9, seed: int = 0) -> pd.DataFrame:
    """Return each score of ``a`` and of ``b``, and the ``value`` of a's less b's.

    Only the contracts that both sold and settled count. The interval, from ``low`` to ``high``,
    is paired: both models meet the same resampled dates, so the luck that they share cancels.
    It can leave out 0 where the models' own intervals overlap. It is widened where few terms
    fit in the history, and NaN where too few do. ``attrs["contracts"]`` counts the contracts.

    Examples
    --------
    >>> import adoptlib as ad
    >>> market = ad.load("simulated")
    >>> a, b = (ad.backtest.run(market, m, every=28) for m in (ad.Forecast, ad.GBM))
    >>> bool(ad.backtest.compare(a, b).loc["crps", "high"] < 0)
    True
    """
    if not (isinstance(a, Backtest) and isinstance(b, Backtest)):
        raise ValueError("compare takes two results of backtest.run")
    keys = ["date", "keywords"]
    both = a.settled[keys].merge(b.settled[keys])
    ours, theirs = both.merge(a.settled), both.merge(b.settled)
    terms = ["spot", "change", "payout"]
    if both.empty or not np.allclose(ours[terms], theirs[terms], atol=0):
        raise ValueError(
            "these backtests did not sell the same contracts: give both the same market, "
            "keywords, days, start, fixed_cpc and rate"
        )
    rows, block, others = {}, max(a.block, b.block), _parts(theirs)
    for name, parts in _parts(ours).items():
        x, y = (
            _resampled(*each, both["date"], block, seed) for each in (parts, others[name])
        )
        rows[name] = x[0], y[0], *_interval(x - y, level, both["date"].nunique(), block)
    table = pd.DataFrame(rows, ["a", "b", "value", "low", "high"]).T.rename_axis("score")
    table.attrs["contracts"] = len(both)
    return table


def _parts(c: pd.DataFrame) -> dict[str, tuple[pd.Series, pd.Series]]:
    """Return each score as the terms of two sums, of which it is the ratio."""
    one = pd.Series(1.0, c.index)
    per_date = 1 / one.groupby(c["date"]).transform("sum")
    return {
        "loss_ratio": (c["payout"] / c["spot"], c["fee"] / c["spot"]),
        "capped_loss_ratio": (c["capped_payout"] / c["spot"], c["capped_fee"] / c["spot"]),
        "money_loss_ratio": (c["payout"], c["fee"]),
        "capped_money_loss_ratio": (c["capped_payout"], c["capped_fee"]),
        "crps": (c["crps"], one),
        "coverage": (one * c["rank"].between(0.05, 0.95), one),
        "joint_coverage": (per_date * c["joint_rank"].between(0.05, 0.95), per_date),
    }


def summarise(
    parts: dict[str, Any],
    dates: pd.Series,
    block: int,
    level: float,
    seed: int,
    widen: bool,
) -> pd.DataFrame:
    """Return a row for each score, which is the ratio of the sums of its two parts."""
    rows = {
        name: _interval(
            _resampled(top, bottom, dates, block, seed),
            level,
            widen * dates.nunique(),
            block,
        )
        for name, (top, bottom) in parts.items()
    }
    return pd.DataFrame(rows, ["value", "low", "high"]).T.rename_axis("score")


def ratio(
    top: pd.Series,
    bottom: pd.Series,
    dates: pd.Series,
    block: int,
    level: float = 0.9,
    seed: int = 0,
) -> tuple[float, float, float]:
    """Return sum(top) / sum(bottom), and its circular block-bootstrap interval."""
    return _interval(_resampled(top, bottom, dates, block, seed), level)


def _resampled(
    top: pd.Series, bottom: pd.Series, dates: pd.Series, block: int, seed: int
) -> Array:
    """Return sum(top) / sum(bottom), and then the same on each resample of the dates.

    Contracts sold on one day share the market's moves, and those of nearby days overlap.
    So whole dates are resampled, ``block`` in a row at a time.
    """
    rng = np.random.default_rng(_checks.whole("seed", seed))
    tops, bottoms = (part.groupby(dates).sum().to_numpy() for part in (top, bottom))
    n, value = len(tops), tops.sum() / bottoms.sum() if bottoms.any() else np.nan
    if n < fewest(block) or np.isnan(value):
        return np.append(value, np.full(_RESAMPLES, np.nan))
    starts = rng.integers(n, size=(_RESAMPLES, -(-n // block), 1))
    picks = (starts + np.arange(block)).reshape(_RESAMPLES, -1)[:, :n] % n
    ratios = tops[picks].sum(axis=1) / np.maximum(bottoms[picks].sum(axis=1), 1e-100)
    return np.append(value, ratios)


def _interval(
    values: Array, level: float, dates: int = 0, block: int = 1
) -> tuple[float, float, float]:
    """Return the first of ``values``, and the middle ``level`` of the resampled rest.

    Given the number of ``dates``, it is widened twice. Blocks as long as the overlap keep only
    (2 b² + 1) / 3 b² of the variance. And with few terms that variance is itself uncertain.
    """
    tail = (1 + _checks.number("level", level, 0.5, 0.99)) / 2
    ends = np.quantile(values[1:], [1 - tail, tail])
    if dates:
        student = stats.t.ppf(tail, dates / block) / stats.norm.ppf(tail)
        ends += (ends - values[0]) * (student * block / np.sqrt((2 * block**2 + 1) / 3) - 1)
    return float(values[0]), float(ends[0]), float(ends[1])


def fewest(block: int) -> int:
    """Return the fewest sale dates that an interval needs."""
    return max(2 * block, 8)


def crps(draws: Array, outcome: Array) -> Array:
    """Return E|X - outcome| - E|X - X'| / 2, without bias, from a row per draw of X."""
    n = len(draws)
    half_gap = (2 * np.arange(n) - n + 1) @ np.sort(draws, axis=0) / (n * (n - 1))
    return np.abs(draws - outcome).mean(axis=0) - half_gap


def rank(draws: Array, outcome: Any) -> Any:
    """Return the share of the draws below the outcome. A tie counts as half."""
    share = (
        (draws < outcome - _TIE).mean(axis=0) + (draws <= outcome + _TIE).mean(axis=0)
    ) / 2
    return np.where(np.isnan(outcome), np.nan, share)

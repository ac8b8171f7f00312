"""The scores of a backtest of options."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from adoptlib._checks import Array
from adoptlib.backtest import intervals
from adoptlib.backtest.intervals import Score

_TIE = 1e-9  # two logs that are this near differ only by rounding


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
        dates = settled["date"].nunique()
        lost = len(self.contracts) - len(settled)
        notes = [f"Scored {len(settled):,} contract(s) from {dates:,} sale date(s)."]
        if lost:
            notes.append(f"Left out {lost:,} with no price at expiry.")
        notes += intervals.shortage(dates, self.block)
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
        which `notes` says, and for a loss ratio if nothing was paid.
        """
        c = self.settled
        return intervals.table(_scores(c), c["date"], self.block, level, seed)

    def __repr__(self) -> str:
        return intervals.as_text(self.summary(), self.notes)


def compare(a: Backtest, b: Backtest, level: float = 0.9, seed: int = 0) -> pd.DataFrame:
    """Return each score of ``a`` and of ``b``, and the ``value`` of a's less b's.

    Only the contracts that both sold and settled count. The interval, from ``low`` to ``high``,
    is paired: both models meet the same resampled dates, so the luck that they share cancels.
    It can leave out 0 where the models' own intervals overlap. It is NaN where too few terms
    fit in the history. ``attrs["contracts"]`` counts the contracts.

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
    block = max(a.block, b.block)
    first, second = _scores(ours), _scores(theirs)
    rows = {
        name: intervals.difference(
            first[name], second[name], both["date"], block, level, seed
        )
        for name in first
    }
    table = pd.DataFrame(rows).T.rename_axis("score")
    table.attrs["contracts"] = len(both)
    return table


def _scores(c: pd.DataFrame) -> dict[str, Score]:
    """Return each score of some settled contracts."""
    one = pd.Series(1.0, c.index)
    per_date = 1 / one.groupby(c["date"]).transform("sum")
    return {
        "loss_ratio": Score(c["payout"] / c["spot"], c["fee"] / c["spot"]),
        "capped_loss_ratio": Score(
            c["capped_payout"] / c["spot"], c["capped_fee"] / c["spot"]
        ),
        "money_loss_ratio": Score(c["payout"], c["fee"]),
        "capped_money_loss_ratio": Score(c["capped_payout"], c["capped_fee"]),
        "crps": Score(c["crps"], one),
        "coverage": coverage(c["rank"], one),
        "joint_coverage": coverage(c["joint_rank"], per_date),
    }


def coverage(ranks: pd.Series, weights: pd.Series) -> Score:
    """Return the share of outcomes inside their forecasts' 90% range, given their ranks."""
    return Score(weights.where(ranks.between(0.05, 0.95), 0.0), weights, "share")


def crps(draws: Array, outcome: Array) -> Array:
    """Return E|X - outcome| - E|X - X'| / 2, without bias, from a row per draw of X."""
    n = len(draws)
    half_gap = (2 * np.arange(n) - n + 1) @ np.sort(draws, axis=0) / (n * (n - 1))
    return np.abs(draws - outcome).mean(axis=0) - half_gap


def rank(draws: Array, outcome: Any) -> Any:
    """Return the share of the draws below the outcome. A tie counts as half."""
    below = (draws < outcome - _TIE).mean(axis=0)
    below_or_tied = (draws <= outcome + _TIE).mean(axis=0)
    return np.where(np.isnan(outcome), np.nan, (below + below_or_tied) / 2)

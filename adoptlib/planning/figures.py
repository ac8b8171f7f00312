"""The figures of a budget, which its page, its text and its workbook all show."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from adoptlib.data.market import Market
from adoptlib.planning.trust import Trust


@dataclass(frozen=True, eq=False, repr=False)
class Figures:
    """The attributes of `Budget`, which describes them."""

    market: Market
    days: int
    clicks: float
    lead: str
    spend: pd.Series | None
    spent: pd.Series | None
    money: float | None
    clicks_bought: pd.Series | None
    chance_over: float | None
    elasticity: float | None
    cost_per_conversion: float | None
    covered: float
    bill: pd.Series
    caps: pd.DataFrame
    cap_worth: pd.Series
    keywords: pd.DataFrame
    outcomes: pd.DataFrame
    events: pd.DataFrame
    trust: Trust
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def divisor(self) -> float:
        """What a page divides its sums by: the clicks if it shows the price of one, and else 1."""
        return self.clicks if self.lead == "price" else 1

    @property
    def term(self) -> pd.DatetimeIndex:
        """The dates that the forecast covers."""
        return pd.date_range(self.market.cpc.index[-1], periods=self.days + 1)[1:]

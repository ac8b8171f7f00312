"""The two contracts, `AdOption` and `Plan`, and what each pays."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, MAX_DAYS, MAX_KEYWORDS, Array, Vector

MONTH = 31  # days: the paper fits its model on one month
TERM = MONTH  # and sells for the next, which is every default of ours
RATE = 0.05  # a year: likewise the interest rate


class _Immutable:
    """A contract's terms are checked when it is made, so they can't be changed after."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a contract is immutable: make a new one to change {name}")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)


class AdOption(_Immutable):
    """The right to buy up to ``clicks`` clicks, on any of some keywords, at fixed CPCs.

    The contract of the paper's section 3.1. It is immutable.

    Parameters
    ----------
    fixed_cpc
        Money per click, for each keyword (or basket). A dict or Series names the
        keywords; a list follows the model's order; a number means one keyword.
    days
        The term. A year is 365 days.
    clicks
        How many clicks the holder may buy in all.
    weights
        Broad match: a row per basket, a column per keyword. A basket's CPC is the
        weighted sum of its keywords' CPCs. The weights are never normalised.
    max_saving
        The payout limit, in money per click.
    exercise
        ``"expiry"``, or ``"daily"`` for any of days 1 to ``days``.
    daily_clicks
        The most clicks that can be taken in a day, over all keywords. It needs daily
        exercise. Clicks not taken by expiry lapse.

    Examples
    --------
    >>> import adoptlib as ad
    >>> option = ad.AdOption({"tents": 2.0, "boots": 3.0}, days=31, clicks=100)
    >>> option.payoff({"boots": 3.25, "tents": 2.5})
    50.0
    """

    def __init__(
        self,
        fixed_cpc: Vector,
        days: float,
        clicks: int = 1,
        *,
        weights: Any = None,
        max_saving: float | None = None,
        exercise: str = "expiry",
        daily_clicks: int | None = None,
    ) -> None:
        fixed = _checks.vector("fixed_cpc", fixed_cpc, low=0)
        named = _checks.is_labelled(fixed_cpc if weights is None else weights)
        if weights is not None:
            weights, fixed = _baskets(weights, fixed, _checks.is_labelled(fixed_cpc))
        size = len(fixed) if weights is None else max(weights.shape)
        if size > MAX_KEYWORDS:
            raise ValueError(
                f"a contract has at most {MAX_KEYWORDS:,} keywords, got {size:,}"
            )
        days = _checks.number("days", days, 0, MAX_DAYS)
        _checks.choice("exercise", exercise, ("expiry", "daily"))
        if exercise == "daily":
            _checks.whole("days, with daily exercise,", days)
        if daily_clicks is not None:
            if exercise != "daily":
                raise ValueError("daily_clicks needs exercise='daily'")
            daily_clicks = _checks.whole("daily_clicks", daily_clicks, 1)
        if max_saving is not None:
            max_saving = _checks.number("max_saving", max_saving, 0)
        vars(self).update(
            _fixed=fixed,
            _weights=weights,
            _named=named,
            days=int(days) if days.is_integer() else days,
            clicks=_checks.whole("clicks", clicks, 1),
            max_saving=max_saving,
            exercise=exercise,
            daily_clicks=daily_clicks,
        )

    _fixed: pd.Series
    _weights: pd.DataFrame | None
    _named: bool
    days: float
    clicks: int
    max_saving: float | None
    exercise: str
    daily_clicks: int | None

    def __repr__(self) -> str:
        shown = ", ".join(f"{key!r}: {cpc:.4g}" for key, cpc in self._fixed.head(4).items())
        terms = [f"fixed_cpc={{{shown}{', ...' if len(self._fixed) > 4 else ''}}}"]
        if self._weights is not None:
            terms.append(f"weights=<{self._weights.shape}>")
        for name in ("days", "clicks", "max_saving", "exercise", "daily_clicks"):
            if getattr(self, name) not in (None, "expiry"):
                terms.append(f"{name}={getattr(self, name)!r}")
        return f"AdOption({', '.join(terms)})"

    @property
    def fixed_cpc(self) -> pd.Series:
        """Money per click, by keyword or basket."""
        return self._fixed.copy()

    @property
    def weights(self) -> pd.DataFrame | None:
        """The broad-match weights, or None for exact match."""
        return None if self._weights is None else self._weights.copy()

    @property
    def keywords(self) -> list[Hashable]:
        """The keywords whose CPCs the payoff depends on."""
        return list(self._fixed.index if self._weights is None else self._weights.columns)

    @property
    def years(self) -> float:
        """The term in years."""
        return self.days / DAYS_PER_YEAR

    def payoff(self, cpc: Any) -> Any:
        """Return the money saved by taking all the clicks at the auction prices ``cpc``.

        This is ``clicks`` times the paper's payoff, max(C_1 - F_1, ..., C_n - F_n, 0).
        It takes no account of ``daily_clicks``. A dict or Series gives a number, a
        DataFrame gives a Series, and an array needs the keywords on its last axis.
        """
        if isinstance(cpc, Mapping):
            cpc = pd.Series(dict(cpc))
        values = np.atleast_1d(_checks.floats("cpc", cpc))
        labels = self.keywords
        if _checks.is_labelled(cpc):
            labels = cpc.keys()
            _checks.unique("cpc", labels)
        elif values.shape[-1] != len(labels):
            raise ValueError(
                f"cpc needs the contract's {len(labels)} keyword(s) on its last "
                f"axis, got shape {values.shape}"
            )
        terms = match(self, list(labels), "cpc", {})
        values = values[..., terms.columns]
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError("cpc must be finite and not negative; drop days with no price")
        saving = self.clicks * terms.payoff(values)
        if isinstance(cpc, pd.DataFrame):
            return pd.Series(saving, index=cpc.index, name="payoff")
        return saving if saving.ndim else float(saving)


class Plan(_Immutable):
    """A cap on clicks that are bought evenly over days 1 to ``days``. It is immutable.

    Parameters
    ----------
    clicks, fixed_cpc
        For each keyword, its clicks over the whole term and its fixed CPC. A dict or Series
        names the keywords; a list follows the model's order; a number means one keyword.
    days
        The term.
    settle
        ``"daily"``: no click costs more than its fixed CPC, and the excess is paid each day.
        ``"average"``: the whole bill is at most the clicks times their fixed CPCs, and the
        excess is paid on the last day.

    Examples
    --------
    >>> import adoptlib as ad
    >>> plan = ad.Plan({"tents": 3100}, days=31, fixed_cpc={"tents": 2.0})
    >>> ad.price(plan, ad.GBM({"tents": 2.0}, sigma=0.6))
    301.035 (black-scholes)
    """

    _clicks: pd.Series
    _option: AdOption  # on the same keywords, at the same fixed CPCs
    days: int
    settle: str

    def __init__(
        self, clicks: Vector, days: int, fixed_cpc: Vector, settle: str = "daily"
    ) -> None:
        _checks.choice("settle", settle, ("daily", "average"))
        if _checks.is_labelled(clicks):
            fixed_cpc = _checks.aligned(
                "fixed_cpc", fixed_cpc, _checks.vector("clicks", clicks).index
            )
        option = AdOption(fixed_cpc, _checks.whole("days", days, 1))
        counts = _checks.aligned("clicks", clicks, option.keywords, low=0)
        vars(self).update(_clicks=counts, _option=option, days=option.days, settle=settle)

    def __repr__(self) -> str:
        size = f"{self._clicks.sum():,.10g} clicks on {len(self._clicks)} keyword(s)"
        return f"Plan({size}, days={self.days}, settle={self.settle!r})"

    @property
    def clicks(self) -> pd.Series:
        """The clicks over the whole term, by keyword."""
        return self._clicks.copy()

    @property
    def fixed_cpc(self) -> pd.Series:
        """Money per click, by keyword."""
        return self._option.fixed_cpc


def is_papers_own(contract: AdOption | Plan) -> bool:
    """Say whether a contract is an exact-match option with no payout limit."""
    if not isinstance(contract, AdOption):
        return False
    return contract.weights is None and contract.max_saving is None


def cap_payouts(settle: str, cpc: Array, clicks: Array, fixed_cpc: Array) -> Array:
    """Return what a cap pays on each day of each path. ``settle`` is as in `Plan`.

    ``cpc`` is shaped (paths, days, keywords), and starts on day 1. ``clicks`` holds what is
    bought, shaped (days, keywords). The result is shaped (paths, days).
    """
    if settle == "daily":
        excess = cpc - fixed_cpc
        return np.einsum("pdk,dk->pd", np.maximum(excess, 0, out=excess), clicks)
    bill = np.einsum("pdk,dk->p", cpc, clicks)
    paid = np.zeros(cpc.shape[:2])
    paid[:, -1] = np.maximum(bill - clicks.sum(axis=0) @ fixed_cpc, 0)
    return paid


def discount(days: Any, rate: float) -> Any:
    """Return today's worth of a unit of money that is paid after ``days``, or an array of them."""
    return np.exp(-rate * days / DAYS_PER_YEAR)


def daily_discounts(days: int, rate: float) -> Array:
    """Return the discount on each of days 1 to ``days``."""
    return discount(np.arange(1, days + 1), rate)


def _baskets(weights: Any, fixed: pd.Series, named: bool) -> tuple[pd.DataFrame, pd.Series]:
    """Return the weights, and the fixed CPCs in the order of their rows."""
    if isinstance(weights, Mapping):  # {basket: {keyword: weight}}; one left out weighs 0
        rows = {key: _checks.vector("weights", row) for key, row in weights.items()}
        weights = pd.DataFrame(rows).T.fillna(0.0)
    elif isinstance(weights, pd.Series):
        weights = pd.DataFrame([weights.to_numpy()], fixed.index[:1], weights.index)
    values = np.atleast_2d(_checks.floats("weights", weights))
    if values.ndim != 2 or len(values) != len(fixed) or not values.size:
        raise ValueError(
            f"weights needs a row for each of {len(fixed)} fixed CPC(s) and a column per "
            f"keyword, got shape {values.shape}"
        )
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError("weights must be finite and not negative")
    if not isinstance(weights, pd.DataFrame):
        return pd.DataFrame(values, index=fixed.index), fixed
    _checks.unique("weights", weights.index)
    _checks.unique("weights", weights.columns)
    fixed = _checks.aligned(
        "fixed_cpc", fixed if named else fixed.to_numpy(), weights.index
    )
    return pd.DataFrame(values, weights.index, weights.columns), fixed


@dataclass(frozen=True)
class Terms:
    """One click of a contract as plain arrays, matched to a model's keywords."""

    keywords: list[Hashable]
    columns: NDArray[np.intp]
    fixed_cpc: Array
    weights: Array | None
    max_saving: float  # infinite if there is no payout limit

    def gains(self, cpc: Array) -> Array:
        """Return CPC minus fixed CPC for each keyword or basket, on the last axis."""
        return (cpc if self.weights is None else cpc @ self.weights.T) - self.fixed_cpc

    def payoff(self, cpc: Array) -> Array:
        """Return the saving on one click. The last axis of ``cpc`` is ``keywords``."""
        return np.clip(self.gains(cpc).max(axis=-1), 0.0, self.max_saving)


def match(
    contract: AdOption | Plan,
    keywords: list[Hashable],
    owner: str,
    excluded: Mapping[Hashable, str],
) -> Terms:
    """Find the contract's keywords among ``owner``'s, or say which are missing and why."""
    option = getattr(contract, "_option", contract)  # any other contract holds an option
    if not isinstance(option, AdOption):
        raise ValueError(
            f"the contract must be an AdOption or a Plan, got {type(option).__name__}"
        )
    wanted = option.keywords
    if option._named:
        place = {key: column for column, key in enumerate(keywords)}
        missing = [key for key in wanted if key not in place]
        if missing:
            why = [
                f"; {key!r} was excluded: {excluded[key]}"
                for key in missing
                if key in excluded
            ]
            raise ValueError(
                f"the contract's keyword {_checks.listing(missing)} is not in {owner}, "
                f"which has {_checks.listing(keywords)}{''.join(why[:3])}"
            )
        columns = np.array([place[key] for key in wanted])
    elif len(wanted) == len(keywords):
        columns = np.arange(len(keywords))
        wanted = keywords
    else:
        raise ValueError(
            f"the contract has {len(wanted)} unnamed keyword(s) and {owner} has "
            f"{len(keywords)}: name them, with a dict or Series for fixed_cpc"
        )
    return Terms(
        keywords=wanted,
        columns=columns,
        fixed_cpc=option._fixed.to_numpy(copy=True),
        weights=None if option._weights is None else option._weights.to_numpy(copy=True),
        max_saving=math.inf if option.max_saving is None else option.max_saving,
    )

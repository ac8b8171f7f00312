"""`budget`: what an account will spend, what its clicks will cost, and what a cap is worth."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks, _files
from adoptlib._checks import Vector
from adoptlib.backtest import spending
from adoptlib.backtest.record import RECENT
from adoptlib.contract import TERM
from adoptlib.data.market import Market, part, plural
from adoptlib.models.spend import FIRST_ROW, SpendModel, Spread
from adoptlib.planning import account, alerts, events, outlook, page, purchase, trust, worth
from adoptlib.planning.figures import Figures
from adoptlib.planning.outlook import Outlook
from adoptlib.planning.phrases import names
from adoptlib.planning.purchase import Purchase

LEVELS = (1.0, 1.1, 1.2)
_MOST = 1e15  # clicks, or money


@dataclass(frozen=True, eq=False, repr=False)
class Budget(Figures):
    """What `budget` found. It shows itself in a notebook, and prints as text.

    **Spend** is the money that will really be paid, with clicks varying too. **The bill** is what
    the plan's fixed number of clicks will cost, and is what a cap is priced on.

    Attributes
    ----------
    market : Market
        The history used. ``days`` is the term, ``term`` its dates, and ``clicks`` the plan's.
    lead : str
        The headline: "spend"; or "bill", given ``clicks``; or "clicks", given ``spend``; or the
        "price" of a click, if the market has no clicks and neither was given.
    spend : Series or None
        Its ``low`` (5%), ``median``, ``expected`` and ``high`` (95%), if the account is run as
        it has been. The headline is the median. None if the market has no clicks.
    spent : Series or None
        What was really spent on each day of the history.
    clicks_bought : Series or None
        Given ``spend``, the same four figures for the clicks that it buys. ``money`` is that sum,
        and ``chance_over`` the chance that the account, as now run, would spend more.
    elasticity : float or None
        The per cent by which clicks have been dearer for each 1% more spend, as far as the
        history shows it. It is used only for ``clicks_bought``.
    cost_per_conversion : float or None
        Over the last 28 days, if the market had conversions in them.
    covered : float
        The share of the report's money, over its last 28 days, that bought the plan's kind of
        clicks. Paused keywords and spend with no clicks are not in the plan.
    bill : Series
        Its ``low`` (5%), ``median``, ``expected`` and ``high`` (95%), the ``stderr`` of the
        expected, and the ``naive`` bill at the last 28 days' CPCs.
    caps : DataFrame
        A row for each way to ``settle``, as in `Plan`, and each ``level`` of the fixed CPCs: the
        ``fee`` and its ``stderr``, then the ``high`` (95%) cost and the ``most`` that it can be,
        both with the fee.
    cap_worth : Series
        For the average cap at level 1: its ``fee``, the ``overrun`` of a bad month (the high cost
        less the expected), and how much of that is ``removed``, after the fee. The cost is
        spend if that leads, and else the bill.
    keywords : DataFrame
        A row each, riskiest first: ``clicks``, ``fixed_cpc``, the ``expected`` bill, and the
        ``risk_share``. That is its covariance with the bill over the bill's variance.
    outcomes : DataFrame
        The simulated bill at ``auction``, and ``with_cap`` (daily, at level 1, fee included).
    events : DataFrame
        The last 182 days' breaks and freak days: ``date``, ``keyword`` (missing for the whole
        plan), the ``factor`` by which the CPC moved, and the kind of ``event``.
    trust : object
        The backtest. ``verdict`` and ``text`` are on the headline, and ``cap_verdict`` and
        ``cap_text`` on the fees. ``record`` is the bill's `backtest.Bills`, and ``spends`` the
        spend's `backtest.Spends`. Each is None if there was no past date to test on.
    warnings : tuple of str
        Whatever changes the answer. They stand beside the headline.
    notes : tuple of str
        Those, and then everything else that was merged, dropped or assumed.
    """

    def to_html(
        self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False
    ) -> str:
        """Return one self-contained page, and write it to any ``path``. It needs Matplotlib."""
        text = page.html(self, whole=True)
        if path is not None:
            _save(path, text.encode(), overwrite)
        return text

    def to_excel(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a workbook with every answer and warning, and a sheet for trying other clicks."""
        _save(path, page.excel(self), overwrite)

    def _repr_html_(self) -> str:
        return page.html(self, whole=False)

    def __repr__(self) -> str:
        return page.text(self)


def budget(
    market: Market,
    *,
    clicks: float | None = None,
    spend: float | None = None,
    days: int = TERM,
    keywords: Sequence[str] | None = None,
    fixed_cpc: Vector | None = None,
    since: Any = None,
    seed: int = 0,
) -> Budget:
    """Forecast an account's spend and its bill, price caps on the bill, and backtest them all.

    The plan buys the clicks that each keyword is running at, in its weekly pattern, or one a day
    if the market has no clicks. Recent days count most, and pauses don't count unless they recur.
    Keywords with too few prices to model are merged into one.

    Parameters
    ----------
    clicks
        Scale the plan to this many clicks in all. CPCs are assumed not to depend on it.
    spend
        Or start from this sum of money, and find the clicks that it buys. More spend brings
        dearer clicks only as far as it has in this account's past.
    days, keywords
        The term, and the keywords to plan for. The model of prices still learns from the others.
    fixed_cpc
        The CPCs that the caps fix: one number for all, a dict for some, or a list in the order
        of ``keywords``. By default each is the keyword's mean over the last 28 days.
    since
        A date, such as "2024-03-01". Ignore the history before it.

    Examples
    --------
    >>> import adoptlib as ad
    >>> answer = ad.budget(ad.load("simulated"), keywords=["sandals"], days=7)
    >>> list(answer.spend.index)
    ['low', 'median', 'expected', 'high']
    """
    if not isinstance(market, Market):
        raise ValueError(f"market must be a Market, got {type(market).__name__}")
    if clicks is not None and spend is not None:
        raise ValueError("give clicks or spend, not both: each decides the other")
    days = _checks.term(days)
    clicks = None if clicks is None else _checks.number("clicks", clicks, 1, _MOST)
    money = None if spend is None else _checks.number("spend", spend, 0.01, _MOST)
    market = market if since is None else account.since(market, since)
    wanted = list(market.cpc) if keywords is None else account.named(keywords, market)
    own = part(market, keywords=wanted)

    plan = _plan(market, wanted, keywords is not None, days, clicks, fixed_cpc)
    model = spend_range = clicks_range = None
    if market.clicks is not None:  # prices alone say nothing of spend
        partial = account.ends_in_a_part_day(market)
        model = spending.spend_model(own, days, last_is_partial=partial)
        spend_range = model.spend(model.today)
    if money is not None:
        plan, clicks_range = _from_money(plan, model, money, seed)
    lead = _lead(clicks, money, model)

    future = outlook.simulate(plan, LEVELS, seed)
    costs = future.outcomes["auction"].to_numpy()  # what a cap is judged against
    if lead == "spend" and model and spend_range:
        costs = worth.paired_spends(costs, spend_range, model, seed)
    record = trust.of_bill(plan, seed)
    if model:
        record = trust.with_spend(record, own, model, lead)

    jumps = events.find(plan)
    warnings = (
        *_warnings(market, own, plan, model, clicks, money),
        *alerts.of_prices(market, jumps),
    )
    return Budget(
        market=market,
        days=days,
        clicks=float(plan.clicks.sum()),
        lead=lead,
        spend=_four_figures(spend_range, "spend"),
        spent=None if own.cost is None else own.cost.sum(axis=1).rename("spent"),
        money=money,
        clicks_bought=_four_figures(clicks_range, "clicks_bought"),
        chance_over=spend_range.chance_above(money) if spend_range and money else None,
        elasticity=model.elasticity(model.today) if model else None,
        cost_per_conversion=_cost_per_conversion(own),
        covered=_covered(market, plan),
        bill=_bill(plan, future),
        caps=future.caps,
        cap_worth=worth.of_cap(
            costs, future.refund, outlook.fee(future.caps, "average").value
        ),
        keywords=_keywords(plan, future),
        outcomes=future.outcomes,
        events=jumps,
        trust=record,
        warnings=warnings,
        notes=(*warnings, *_assumptions(market, plan), *market.notes, outlook.CAVEAT),
    )


def _plan(
    market: Market,
    wanted: list[str],
    chosen: bool,
    days: int,
    clicks: float | None,
    fixed_cpc: Vector | None,
) -> Purchase:
    """Make the plan. ``chosen`` says whether the user named the ``wanted`` keywords."""
    if fixed_cpc is None:
        return purchase.plan(market, wanted, days, clicks)
    if chosen or len(wanted) == 1 or _checks.is_labelled(fixed_cpc):
        fixed = account.fixed_cpcs(fixed_cpc, wanted, market)
        return purchase.plan(market, wanted, days, clicks, fixed)
    if not np.isscalar(fixed_cpc):
        raise ValueError("a list of fixed CPCs needs keywords, to say which is which")
    # One number for a whole account applies to whatever is running, merged or not.
    for_all = _checks.number("fixed_cpc", fixed_cpc, 0)
    plan = purchase.plan(market, wanted, days, clicks)
    return replace(plan, fixed_cpc=pd.Series(for_all, plan.fixed_cpc.index))


def _warnings(
    market: Market,
    own: Market,
    plan: Purchase,
    model: SpendModel | None,
    clicks: float | None,
    money: float | None,
) -> Iterator[str]:
    """Yield the warnings on the report, the forecast of spend, and the size that was asked for."""
    yield from alerts.of_dates(market, len(plan.daily))
    yield from alerts.of_term(len(plan.daily))
    yield from alerts.of_money(market, own)
    if model is None:
        return
    yield from alerts.of_spend(own, model)
    if clicks:
        yield from alerts.of_clickless(own)
        yield from alerts.of_scale(clicks, plan.usual_clicks, "clicks")
    if money:
        yield from alerts.of_scale(money, model.guess(model.today).cost, "spend")


def _lead(clicks: float | None, money: float | None, model: SpendModel | None) -> str:
    if clicks is not None:
        return "bill"
    if money is not None:
        return "clicks"
    return "spend" if model else "price"


def _from_money(
    plan: Purchase, model: SpendModel | None, money: float, seed: int
) -> tuple[Purchase, Spread]:
    """Return the plan at the size that ``money`` buys, and the range of its clicks."""
    if not plan.usual_clicks:
        raise ValueError(
            "the ads don't run on any day of this term, so money buys no clicks"
        )
    if model:
        bought = model.clicks_for(model.today, money)
        usual = model.guess(model.today).clicks
    else:  # with prices alone, only they can vary
        bills = outlook.simulate(plan, [1], seed).outcomes["auction"].to_numpy()
        usual = plan.usual_clicks
        bought = Spread(np.sort(money * usual / bills), np.full(len(bills), 1 / len(bills)))
    return replace(plan, daily=plan.daily * bought.quantile(0.5) / usual), bought


def _four_figures(forecast: Spread | None, name: str) -> pd.Series | None:
    return None if forecast is None else pd.Series(forecast.summary(), name=name)


def _bill(plan: Purchase, future: Outlook) -> pd.Series:
    bill = outlook.spread(future.outcomes).loc["auction"].rename("bill")
    bill["median"] = future.outcomes["auction"].median()
    bill["naive"] = plan.clicks @ plan.usual_cpc
    return bill[["low", "median", "expected", "high", "stderr", "naive"]]


def _keywords(plan: Purchase, future: Outlook) -> pd.DataFrame:
    surprises = future.bills - future.bills.mean()
    risk = surprises.T @ surprises.sum(axis=1)
    table = pd.DataFrame(
        {
            "clicks": plan.clicks,
            "fixed_cpc": plan.fixed_cpc,
            "expected": future.bills.mean(),
            "risk_share": risk / (risk.sum() or 1),
        }
    )
    return table.sort_values("risk_share", ascending=False, kind="stable")


def _covered(market: Market, plan: Purchase) -> float:
    """Return the share of the report's recent money that bought clicks like the plan's."""
    cpc = market.cpc.tail(RECENT)
    cost = cpc.fillna(0) if market.cost is None else market.cost.tail(RECENT)
    planned = cpc.columns.isin([*plan.daily.columns, *plan.pooled])
    share = cost.where(cpc.notna()).loc[:, planned].sum().sum() / cost.sum().sum()
    if market.cost is not None:  # money that the rows lack is taken to be spread evenly
        share /= 1 + market.missing / market.cost.sum().sum()
    return min(float(share), 1.0)


def _cost_per_conversion(market: Market) -> float | None:
    if market.conversions is None or market.cost is None:
        return None
    conversions = account.lately(market.conversions)
    return float(account.lately(market.cost) / conversions) if conversions else None


def _assumptions(market: Market, plan: Purchase) -> Iterator[str]:
    """Yield the notes that explain the answer without changing it."""
    if market.clicks is None:
        yield "The report has no clicks, so the plan takes the same number of each."
    elif len(market.cpc) <= _checks.DAYS_PER_YEAR + FIRST_ROW:
        yield "The forecast allows for no season, since that needs 13 months of history."
    if len(plan.pooled) > 1:
        yield (
            f"{len(plan.pooled):,} {plural(market.unit)} have too few days of clicks to be priced "
            "singly, so they are priced and capped as one."
        )
    if plan.too_thin:
        yield f"With too few days of clicks to price, and so in no cap: {names(plan.too_thin)}."


def _save(path: str | os.PathLike[str], content: bytes, overwrite: bool) -> None:
    try:
        _files.write(path, content, overwrite=overwrite)
    except FileExistsError:
        raise ValueError(f"{path} exists: rename it, or pass overwrite=True") from None
    except OSError as error:
        raise ValueError(f"can't write {path}: {error.strerror}") from None

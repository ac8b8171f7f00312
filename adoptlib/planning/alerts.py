"""What a reader must know beside the headline, because it changes the answer.

Each function looks for one kind of thing, and yields a sentence for each that it finds.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from adoptlib.backtest.record import RECENT
from adoptlib.data.market import Market, counted, plural
from adoptlib.models import volume
from adoptlib.models.spend import FIRST_ROW, SpendModel
from adoptlib.models.volume import WEEK
from adoptlib.planning import account
from adoptlib.planning.phrases import day, money, names, period

_MATTERS = 0.03  # of the money: a smaller share is not worth a warning
_MARKED = 0.15  # a change in spend that a reader would notice, and want explained
_SCORED_TERMS = range(7, 91)
_MOST_OF_A_TERM = 0.75
_QUARTER = 13 * WEEK


def of_dates(market: Market, days: int) -> Iterator[str]:
    """Warn of a report that is old or unfinished."""
    last = market.cpc.index[-1]
    age = (account.today() - last).days
    if age > WEEK:
        state = "is already over" if age > days else "has already begun"
        yield (
            f"The report ended {counted(age, 'day')} ago, on {day(last)}, so the period "
            f"forecast {state}. A new export would bring it up to date."
        )
    if account.ends_in_a_part_day(market) and market.clicks is not None:
        yield "The report's last day is not over, so its low spend was not taken as a guide."


def of_term(days: int) -> Iterator[str]:
    """Warn of a term on which the models were never scored."""
    if days not in _SCORED_TERMS:
        yield "The method has been scored only on terms of 7 to 90 days."


def of_money(market: Market, own: Market) -> Iterator[str]:
    """Warn of spend that the answer leaves out. ``own`` is the part that was asked about."""
    if market.cost is None or own.cost is None:
        return
    asked = own.cost.shape[1]
    if asked < market.cost.shape[1]:
        share = account.lately(own.cost) / account.lately(market.cost)
        yield (
            f"This is for {asked:,} of the report's {market.cost.shape[1]:,} "
            f"{plural(market.unit)}, which had {share:.0%} of its recent spend."
        )
    share = market.missing / market.cost.sum().sum()
    if share >= _MATTERS / 10:
        yield (
            f"The report shows {money(market.missing)} of spend that its daily rows lack. It "
            f"is not in these figures, so they may be {share / (1 + share):.1%} too low."
        )


def of_clickless(own: Market) -> Iterator[str]:
    """Warn that a bill for a number of clicks leaves out the spend that buys none."""
    if own.cost is None:
        return
    clickless = account.lately(own.cost.where(own.cpc.isna()))
    if clickless >= _MATTERS * account.lately(own.cost) > 0:
        yield (
            f"This is the cost of clicks alone. Another {money(clickless)} in the last {RECENT} "
            "days bought no clicks, and is not in it."
        )


def of_spend(market: Market, model: SpendModel) -> Iterator[str]:
    """Warn of all that shaped the forecast of spend, or that it could not allow for."""
    yield from _season(model)
    yield from _volume(market, model)
    yield from _trend(model)


def _volume(market: Market, model: SpendModel) -> Iterator[str]:
    """Warn of what the forecast made of stops, launches, pauses and a change of pace."""
    ran = volume.running(model.cost, model.clicks, model.last_is_partial)
    cost = pd.DataFrame(model.cost[-RECENT:], model.dates[-RECENT:], market.cpc.columns)
    coming = pd.Series(volume.next_week(model.cost, ran).sum(axis=0), cost.columns)
    yield from _stops(cost.index, ran, model.days)

    lately = ran.series[-RECENT:]
    new = coming[lately[-1] & ~lately.all(axis=0)].sort_values(ascending=False)
    share = new.sum() / max(coming.sum(), 1e-12)
    if share >= _MATTERS:
        yield (
            f"New or restarted in the last {RECENT} days: {names(new.index)}. Counted at the "
            f"rate since then, that is {share:.0%} of the forecast."
        )
    spent = cost.sum()
    ended = spent[~lately[-1] & (spent > 0)].sort_values(ascending=False)
    share = ended.sum() / spent.sum()
    if share >= _MATTERS:
        yield (
            f"Left out, as no longer running: {names(ended.index)}. That was "
            f"{share:.0%} of the last {RECENT} days' spend."
        )
    yield from _pace(cost.sum(axis=1), ran, coming.sum() / WEEK)


def _pace(spent: pd.Series, ran: volume.Running, ahead: float) -> Iterator[str]:
    """Warn if the last days were unlike those before. ``ahead`` is the forecast's daily rate."""
    low = (1 - _MARKED) * ahead
    level = volume.levelled(spent.to_numpy(), ran.stopped[-len(spent) :])
    freak = ran.freak[-len(spent) :]
    # In a row, up to the last day. As a fall goes on, only its first days still count as freaks.
    low_days = int(np.cumprod((freak | (level < low))[::-1]).sum())
    if (
        1 < low_days < WEEK
        and freak[-low_days:].any()
        and spent.tail(low_days).mean() < low
    ):
        yield (
            f"The last {low_days} days cost only {money(spent.tail(low_days).mean())} a day. The "
            f"forecast takes that to be passing, and goes on at {money(ahead)}. If budgets were "
            "cut, expect less."
        )
    elif len(spent) == RECENT and not ran.stopped[-RECENT:].any():
        now, before = spent.tail(WEEK).mean(), spent.head(-WEEK).mean()
        if max(abs(now - before), abs(ahead - before)) >= _MARKED * before:
            yield (
                f"Daily spend was {money(now)} in the last week, against {money(before)} in the "
                f"three before. The forecast starts from {money(ahead)} a day."
            )


def _stops(recent: pd.DatetimeIndex, ran: volume.Running, days: int) -> Iterator[str]:
    coming = pd.date_range(recent[-1], periods=WEEK + 1)[1:]
    closed = coming[ran.open_share == 0]
    if len(closed):
        open_days = int(np.count_nonzero(volume.over_term(ran.open_share, days)))
        weekdays = sorted(closed, key=lambda date: date.day_of_week)
        yield (
            f"The ads don't run on {', '.join(f'{date:%a}' for date in weekdays)}, so the "
            f"period has {counted(open_days, 'day')} of spend."
        )
    stopped = ran.stopped[-len(recent) :] & ~recent.day_of_week.isin(closed.day_of_week)
    if stopped.any():
        habit = ((ran.open_share > 0) & (ran.open_share < 1)).any()
        reading = (
            "Such gaps keep recurring, so the forecast allows for the usual number."
            if habit
            else "The forecast takes that for a pause or a gap in the export, and not for "
            "lower demand."
        )
        dates = recent[stopped]
        yield (
            f"The report has no spend on {len(dates)} of its last {len(recent)} days, the "
            f"latest being {day(dates[-1])}. {reading}"
        )


def _trend(model: SpendModel) -> Iterator[str]:
    """Say so if steady growth or earlier years moved the headline away from the recent rate."""
    median = float(model.spend(model.today).quantile(0.5))
    plain = model.guess(model.today).cost
    change = median / plain - 1 if plain else 0
    if abs(change) >= _MARKED / 2:
        yield (
            f"The account's trend, and this time of year in earlier years, "
            f"{'raise' if change > 0 else 'lower'} the forecast of spend by {abs(change):.0%}."
        )


def _season(model: SpendModel) -> Iterator[str]:
    """Warn if the same days last year were far from what the weeks before them suggested."""
    today = model.today
    then = model.years_before(today, 1)
    if then < FIRST_ROW:
        yield from _season_from_after(model, then)
    if not model.settled(then, today):
        return
    factor = float(np.exp(model.miss(then)))
    again = factor * model.guess(today).cost
    plain = model.spend(today, with_seasons=False).summary()
    outside = not plain["low"] <= again <= plain["high"]
    if again > 0 and outside and abs(factor - 1) >= _MARKED / 2:
        dates = model.dates[then + 1 : then + 1 + model.days]
        yield (
            f"A year ago this period ({period(dates)}) cost {money(model.spent(then))}, which "
            f"was {factor:.2f} times the rate just before it. If that happens again, expect "
            f"about {money(again)}."
        )


def _season_from_after(model: SpendModel, then: int) -> Iterator[str]:
    """Set last year's period against the months after, if there is no forecast from before it.

    An export of the last twelve months starts on the very day that the period did.
    """
    start = max(then + 1, 0)
    end = then + 1 + model.days
    if end - start < max(_MOST_OF_A_TERM * model.days, WEEK):
        return
    spent = model.daily_cost[start:end]
    later = model.daily_cost[end : end + _QUARTER]
    if len(later) < _QUARTER:
        return
    # The median week, because a peak may run on for a month after the period.
    usual = float(np.median(later.reshape(-1, WEEK).mean(axis=1)))
    now = model.spend(model.today).summary()
    factor = spent.mean() / usual if usual else 1
    if factor >= 1 + _MARKED and factor * now["median"] > now["high"]:
        yield (
            f"A year ago this period ({period(model.dates[start:end])}) cost "
            f"{money(spent.sum())}, which was {factor:.2f} times the usual rate in the three "
            "months after. The forecast does not allow for such a peak. It would, if the export "
            "started two months earlier."
        )


def of_prices(market: Market, events: pd.DataFrame) -> Iterator[str]:
    """Warn of the latest jump in prices, if it is recent enough to be in the fixed CPCs."""
    recent = events[events["date"].isin(market.cpc.index[-RECENT:])]
    for event in recent.head(1).itertuples():
        whose = (
            "Click prices"
            if pd.isna(event.keyword)
            else f"Prices on {names([event.keyword])}"
        )
        how = "moved to" if event.event == "Break" else "were, for one day,"
        yield (
            f"{whose} {how} {event.factor:.2f} times their earlier level on {day(event.date)}. "
            "That is partly in the recent prices that a cap would fix."
        )


def of_scale(asked: float, usual: float, what: str) -> Iterator[str]:
    """Warn of a plan that is far larger or smaller than the account has shown it can buy."""
    if not usual / 2 <= asked <= 2 * usual:
        yield (
            f"That is far from the account's usual {what} of {money(usual)} for this period. "
            "Prices may then differ in ways that its past can't show."
        )

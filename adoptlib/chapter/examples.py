"""The market that the book's worked examples run on, and the keywords that they use."""

from __future__ import annotations

import difflib
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib.chapter import paper
from adoptlib.chapter.checks import notice
from adoptlib.chapter.sets import Data, source
from adoptlib.contract import MONTH, TERM
from adoptlib.data import Market, load, read_report
from adoptlib.data.datasets import at_hand
from adoptlib.data.reports.rows import clean_keyword
from adoptlib.models.history import MIN_PRICES

MOST_KEYWORDS = 6  # as many as a figure has colours
_ABOUT = {
    "ucl-us": "Google's daily CPC estimates for the US, 2012 to 2013",
    "campaigns": "what one online shop paid, 2024 to 2026",
}
_GOOD_PRICES = 20  # of a month's 32, for it to count as well covered
_MOVES = 1.001  # a highest price must be this many times the lowest, or it is only rounding
_CANDIDATES = 500  # the best covered keywords are searched, so that a large report is quick
_MOST_SUGGESTED = 8
_page: dict[str, Market] = {}  # what the page that is running has chosen


def report_path() -> str:
    """Return the report that the environment names, or ""."""
    return os.environ.get("ADOPTLIB_REPORT", "")


def report_options() -> dict[str, Any]:
    """Return the environment's options for `read_report`."""
    return json.loads(os.environ.get("ADOPTLIB_REPORT_OPTIONS") or "{}")


def book_market(report: Data = None, real: str = "ucl-us") -> Market:
    """Return ``report``, else ADOPTLIB_REPORT, else ``real`` if at hand, else a simulation.

    It says which, and never downloads. A report that needs options is given as
    ``read_report(path, date_order="dmy")``, or in ADOPTLIB_REPORT_OPTIONS as JSON.
    """
    _page.clear()
    if report is None and report_path():
        report = read_report(report_path(), **report_options())
    if report is not None:
        market = report if isinstance(report, Market) else read_report(report)
        _page["report"] = market
        kind = "your SIMULATED market" if market.simulated else "your report"
        print(f"Market: {kind}, {market.source or 'unnamed'}.")
    elif at_hand(real):
        market = load(real)
        print(f"Market: {real}, {_ABOUT[real]}.")
    else:
        market = load("simulated")
        print(
            "Market: SIMULATED, as the real data is not at hand. The worked examples on this "
            "page use invented keywords. Findings show their record from the real data, "
            "unless you change their code or arguments."
        )
    return market


def readers_market() -> Market | None:
    """Return the report that `book_market` was last given, if it was given one."""
    return _page.get("report")


@dataclass(frozen=True)
class Example:
    """A month of CPCs to fit on, and the term that followed, which shares its first day.

    Each keyword varies in ``train``, and has a price on the first and last day of ``test``.
    Both have a row per calendar day, and may have gaps.
    """

    train: pd.DataFrame
    test: pd.DataFrame
    market: Market

    @property
    def keywords(self) -> list[str]:
        """The columns of both tables."""
        return list(self.train.columns)

    @property
    def names(self) -> str:
        """The keywords for a sentence: 'a', 'b' and 'c'."""
        return names(self.keywords)

    @property
    def days(self) -> int:
        """The length of ``test``. It is the term asked for, if the market allows."""
        return len(self.test) - 1

    @property
    def source(self) -> str:
        """A line for the foot of a figure or table."""
        return source(self.market)


def names(keywords: Iterable[object]) -> str:
    """Return keywords for a sentence: 'a', 'b' and 'c'."""
    *others, last = [f"‘{keyword}’" for keyword in keywords]
    return f"{', '.join(others)} and {last}" if others else last


def example(
    market: Market,
    keywords: Sequence[str] | str | None = None,
    days: int | None = None,
    *,
    usual: Sequence[str] | None = None,
    count: int | None = None,
) -> Example:
    """Choose the keywords and dates of a worked example, and say which.

    Parameters
    ----------
    keywords
        The reader's choice. If one can't be used, a notice says why, and what stands in.
        None takes the ``usual`` ones, or up to as many of the market's best covered. On the
        simulated market those are keywords that rise, so that an option has something to show.
    days
        The term to replay. If the market is too short for it, a notice says so. None is
        for an example that replays nothing, or any month.
    usual
        The book's own choice. Without it, the example must have as many as ``keywords``.
    count
        How many keywords the example must have. By default any number up to six will do.

    A market with too few usable keywords gives way to the simulated one, with a notice.
    """
    term = TERM if days is None else _checks.term(days)
    asked = _asked(keywords, market, count)
    if usual is None:
        usual = paper.KEYWORDS
        count = count or len(asked)
    size = count or len(asked) or len(usual)
    least = count or 1
    wanted = asked or list(usual)[:size]
    case = _papers(market, wanted, size, term)
    spare: list[str] = []
    if case is None:
        case, spare = _search(market, wanted, size, least, term)

    used = case.keywords if case else []
    why = [_why_not(keyword, market, spare) for keyword in asked if keyword not in used]
    if case is None:
        return example(_stand_in(market, why, least), None, days, usual=usual, count=count)
    if why:
        others = [keyword for keyword in spare if keyword not in asked + used]
        hint = f" These would also do: {names(others[:_MOST_SUGGESTED])}." if others else ""
        notice(f"{' '.join(why)} So the example takes {case.names}.{hint}")
    elif asked and len(used) > len(asked):
        print(f"This example needs {size} keywords, and you named {len(asked)}.")
    _announce(case, None if days is None else term)
    return case


def _announce(case: Example, term: int | None) -> None:
    """Say which keywords and dates were taken, and if they do not give the ``term`` asked for."""
    first, sale = case.train.index[[0, -1]]
    fitted = f"Keywords: {case.names}. Fitted from {first:%Y-%m-%d} to {sale:%Y-%m-%d}"
    if term is None:
        print(f"{fitted}.")
        return
    print(f"{fitted}, and followed to {case.test.index[-1]:%Y-%m-%d}.")
    if case.days > term:
        print(f"Those are the paper's own windows, and its term runs {case.days} days.")
    elif case.days < term:
        notice(
            f"The prices of {case.names} do not cover a month to fit on and then {term} "
            f"days, so what is replayed on them has a {case.days}-day term."
        )


def _stand_in(market: Market, why: list[str], least: int) -> Market:
    """Return the simulated market, and say why it takes the place of ``market``."""
    simulated = load("simulated")
    if market.cpc.equals(simulated.cpc):
        raise ValueError(f"the simulated market has fewer than {least} usable keywords")
    need = (
        f"This example needs {f'{least} keywords, each' if least > 1 else 'a keyword'} with "
        f"{MIN_PRICES} prices that vary within one month, and more in the days after. Your "
        "market has too few, so the example uses the SIMULATED market."
    )
    notice(" ".join([*why, need]))
    return simulated


def _asked(
    keywords: Sequence[str] | str | None, market: Market, count: int | None
) -> list[str]:
    """Return the keywords that the example has room for, spelled as in the market."""
    if keywords is None:
        return []
    given = [keywords] if isinstance(keywords, str) else keywords
    if not isinstance(given, Iterable):
        raise ValueError(f"keywords must be a list of names, or None; got {keywords!r:.60}")
    spelling = {clean_keyword(keyword): keyword for keyword in market.cpc}
    spelled = (
        word if word in market.cpc else spelling.get(clean_keyword(word), word)
        for word in map(str, given)
    )
    asked = list(dict.fromkeys(spelled))
    room = count or MOST_KEYWORDS
    if len(asked) > room:
        say = print if count else notice
        say(f"This example has room for {room}, so it takes {names(asked[:room])}.")
    return asked[:room]


def _papers(market: Market, keywords: list[str], size: int, term: int) -> Example | None:
    """Return the paper's US group 3, if it has these keywords and the term is its own."""
    if term != TERM or len(keywords) != size or not set(keywords) <= set(market.cpc):
        return None
    train, test = (market.cpc.loc[days, keywords] for days in paper.dates("US", 3))
    good = (
        min(train.count().min(), test.count().min()) >= _GOOD_PRICES
        and (train.max() > _MOVES * train.min()).all()
        and test.iloc[[0, -1]].notna().all(axis=None)
    )
    return Example(train, test, market) if good else None


def _search(
    market: Market, wanted: list[str], size: int, least: int, term: int
) -> tuple[Example | None, list[str]]:
    """Return the best example of ``least`` to ``size`` keywords, and all that are usable.

    In order of weight, it has the most keywords ``wanted``, the most keywords, the longest
    term, well-covered prices, and the latest dates.
    """
    known = [keyword for keyword in wanted if keyword in market.cpc]
    others = market.cpc.count().nlargest(_CANDIDATES).index
    cpc = market.cpc.loc[:, market.cpc.columns.isin([*known, *others])]
    month = min(MONTH, max((len(cpc) - 1) // 2, MIN_PRICES))
    prices = cpc.to_numpy()
    is_wanted = cpc.columns.isin(known)

    best_merit = best_days = 0
    full_merit = (len(known) + 1) * size
    usable = np.zeros(cpc.shape[1], dtype=bool)
    for days, good in _good_sales(cpc, month, term):
        if days < best_days and best_merit == full_merit:
            break  # no shorter term can do better
        usable |= good.any(axis=0)
        if market.simulated and not known:
            good &= prices[days:] > prices[:-days]
        # A sale date's merit: one wanted keyword outweighs any number of others.
        found = good.sum(axis=1).clip(max=size)
        merit = np.where(found < least, 0, good[:, is_wanted].sum(axis=1) * size + found)
        if merit.max() > best_merit:
            best_merit = merit.max()
            best_days = days
            sale = np.flatnonzero(merit == best_merit)[-1]
            sellable = good[sale]
    if not best_merit:
        return None, list(cpc.columns[usable])

    train = cpc.iloc[sale - month : sale + 1]
    test = cpc.iloc[sale : sale + best_days + 1]
    rank = pd.DataFrame({"prices": train.count() + test.count(), "clicks": 0})[sellable]
    if market.clicks is not None:
        rank["clicks"] = market.clicks.loc[train.index, rank.index].sum()
    ranked = list(rank.sort_values(["prices", "clicks"], ascending=False).index)
    preferred = [keyword for keyword in known if keyword in ranked]
    chosen = list(dict.fromkeys(preferred + ranked))[:size]
    spare = list(dict.fromkeys([*ranked, *cpc.columns[usable]]))
    return Example(train[chosen], test[chosen], market), spare


def _good_sales(cpc: pd.DataFrame, month: int, term: int) -> Iterator[tuple[int, Any]]:
    """Yield a term, and whether each keyword could be sold for it on each day.

    The longest term comes first. Each comes twice: asking for many prices, and then for few.
    """
    before = cpc.rolling(month + 1, min_periods=1)
    priced = cpc.notna().to_numpy()
    count_before = before.count().to_numpy()
    can_sell = priced & (before.max() > _MOVES * before.min()).to_numpy()
    can_sell[:month] = False
    so_far = priced.cumsum(axis=0)
    for days in range(min(term, len(cpc) - 1 - month), 0, -1):
        count_after = so_far[days:] - so_far[:-days] + 1
        for need in (_GOOD_PRICES, MIN_PRICES):
            good = can_sell[:-days] & priced[days:] & (count_before[:-days] >= need)
            need_after = min(need, need * (days + 1) / (MONTH + 1))  # fewer in a short term
            yield days, good & (count_after >= need_after)


def _why_not(keyword: str, market: Market, usable: list[str]) -> str:
    name = names([keyword])
    if keyword not in market.cpc:
        close = difflib.get_close_matches(keyword, list(market.cpc), n=2, cutoff=0.8)
        hint = f" (it has {names(close)})" if close else ""
        return f"{name} is not in this market{hint}."
    prices = market.cpc[keyword].dropna()
    if keyword in usable:
        return f"{name} can be used, but not beside the other keywords that this example needs."
    if len(prices) >= MIN_PRICES and prices.max() <= _MOVES * prices.min():
        return f"The price of {name} never moves."
    return (
        f"{name} is too thin: it has a price on {len(prices)} of {len(market.cpc)} days, and "
        f"needs {MIN_PRICES} that vary within one month, and more in the days after."
    )

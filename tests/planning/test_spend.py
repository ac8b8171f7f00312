"""The budget's headline, on simulated accounts whose true spend is known."""

import dataclasses
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import adoptlib as ad
from adoptlib.cli import main
from adoptlib.data.datasets import at_hand
from adoptlib.data.market import part
from adoptlib.planning import account
from adoptlib.planning.quote import quote

CPCS = {"boots": 1.0, "tents": 2.0, "maps": 3.0}  # at 120 clicks each: 720 a day
A_DAY = 720


def made_up(days=200, last="2024-11-29", demand=1.0, price=1.0, seed=0):
    """An account with Poisson clicks. `demand` and `price` scale it, given the dates."""
    rng, dates = np.random.default_rng(seed), pd.date_range(end=last, periods=days)

    def by_day(factor):
        values = np.asarray(factor(dates) if callable(factor) else factor, dtype=float)
        return values.reshape(len(values) if values.ndim else 1, -1) * np.ones((days, 3))

    clicks = pd.DataFrame(rng.poisson(120 * by_day(demand)), dates, list(CPCS))
    cpc = by_day(price) * list(CPCS.values()) * rng.lognormal(-0.00125, 0.05, clicks.shape)
    return ad.Market(cpc * clicks.where(clicks > 0) / clicks, clicks, "EUR", simulated=True)


def age(dates):
    return (dates[-1] - dates).days


def holds(forecast, truth, rel=0.05):
    assert forecast["low"] <= truth <= forecast["high"]
    assert forecast[["median", "expected"]].tolist() == pytest.approx([truth] * 2, rel=rel)


def warned(answer, words):
    return any(words in warning for warning in answer.warnings)


def test_a_steady_account_has_a_narrow_range_and_nothing_to_warn_of(monkeypatch):
    monkeypatch.setattr(account, "today", lambda: pd.Timestamp("2024-11-30"))
    answer = ad.budget(made_up(400))
    holds(answer.spend, 31 * A_DAY)
    # A day's noise is 6.5%. So 31 days have 1.2%, and a level from 28 as much: 1.06 in all.
    assert answer.spend["high"] / answer.spend["low"] < 1.12
    assert (answer.lead, answer.trust.verdict, answer.warnings) == (
        "spend",
        "consistent",
        (),
    )
    assert "30 Nov 2024 to 30 Dec 2024" in repr(answer).splitlines()[0]


@pytest.mark.parametrize(
    "silent",
    [range(7, 21), range(1, 28, 2), range(10, 17), range(3, 10)],
    ids=["a fortnight lost", "every other day lost", "a week paused", "just resumed"],
)
def test_days_on_which_nothing_ran_are_not_days_of_no_demand(silent):
    answer = ad.budget(made_up(demand=lambda dates: ~age(dates).isin(silent)))
    holds(answer.spend, 31 * A_DAY)
    assert answer.bill["expected"] == pytest.approx(31 * A_DAY, rel=0.04)
    assert warned(answer, f"no spend on {len(silent)} of its last 28 days")


@pytest.mark.parametrize("last", ["2024-10-15", "2024-07-22", "2024-08-05"])
def test_stops_that_recur_are_expected_again(last):
    answer = ad.budget(made_up(demand=lambda dates: dates.day <= 20, last=last))
    assert answer.spend["low"] < 20 * A_DAY < answer.spend["high"]
    assert answer.spend["median"] < 24 * A_DAY and warned(answer, "keep recurring")


@pytest.mark.parametrize("days_ago", [10, 4])
def test_a_launch_counts_at_its_rate_since(days_ago):
    def demand(dates):
        return np.column_stack([[1] * len(dates)] * 2 + [3 * (age(dates) < days_ago)])

    answer = ad.budget(made_up(demand=demand))
    assert answer.spend["median"] == pytest.approx(31 * 120 * (1 + 2 + 9), rel=0.07)
    assert warned(answer, "New or restarted in the last 28 days: 'maps'")


def test_a_freak_day_is_not_bought_again():
    answer = ad.budget(made_up(demand=lambda dates: 1 + 9 * (age(dates) == 3)))
    assert answer.spend["median"] == pytest.approx(31 * A_DAY, rel=0.04)


@pytest.mark.parametrize(
    ("weekdays", "last", "days", "running"),
    [
        (range(5), "2024-11-24", 5, 5),  # from a Sunday
        (range(5), "2024-11-22", 2, 0),  # from a Friday
        (range(5), "2024-11-22", 31, 21),
        ([5, 6], "2024-11-24", 31, 8),
    ],
)
@pytest.mark.slow
def test_a_schedule_is_followed_day_by_day(weekdays, last, days, running):
    market = made_up(last=last, demand=lambda dates: dates.day_of_week.isin(weekdays))
    answer = ad.budget(market, days=days)
    holds(answer.spend, running * A_DAY)
    assert answer.bill["expected"] == pytest.approx(running * A_DAY, rel=0.04)
    assert not re.search(r"\b(nan|inf)\b", repr(answer)) and answer.to_html()
    assert answer.trust.verdict != "untested" or not running


@pytest.mark.parametrize("years", [1, 2])
@pytest.mark.slow
def test_a_december_that_always_costs_more_is_in_the_range_and_named(years):
    market = made_up(
        365 * years + 90, "2024-11-30", lambda dates: 1 + (dates.month == 12) / 2
    )
    answer = ad.budget(market)
    assert answer.spend["low"] < 1.5 * 31 * A_DAY < answer.spend["high"]
    assert warned(answer, "A year ago")
    if years == 2:
        assert answer.spend["median"] == pytest.approx(1.5 * 31 * A_DAY, rel=0.05)


@pytest.mark.skipif(not at_hand("campaigns"), reason="needs the real data")
@pytest.mark.slow
def test_the_real_november_is_in_the_range_and_named():
    market = ad.load("campaigns")
    google = [name for name in market.cpc if name.startswith("google")]
    answer = ad.budget(part(market, slice("2025-10-31"), google))
    real = market.cost.loc["2025-11-01":"2025-12-01", google].sum().sum()
    assert answer.spend["low"] < real < answer.spend["high"] and warned(
        answer, "A year ago"
    )


def test_spend_with_no_clicks_counts_and_is_not_said_to_be_covered():
    m = made_up()
    cost = m.cost.assign(video=A_DAY)
    market = ad.Market(m.cpc.assign(video=np.nan), m.clicks.assign(video=0), cost=cost)
    answer = ad.budget(market)
    holds(answer.spend, 2 * 31 * A_DAY)
    assert answer.covered == pytest.approx(0.5, abs=0.01)
    answer = ad.budget(ad.Market(m.cpc, m.clicks, missing=m.cost.sum().sum() / 4))
    assert answer.covered == pytest.approx(0.8) and warned(answer, "20.0% too low")


def test_a_report_of_prices_alone_leads_with_the_cost_of_a_click():
    market = ad.Market(made_up().cpc)
    answer = ad.budget(market)
    assert answer.spend is None and re.search(r"a click to cost (2\.0|1\.9)", repr(answer))
    assert answer.bill["expected"] == pytest.approx(31 * 6, rel=0.02)
    holds(ad.budget(market, spend=1000).clicks_bought, 500)
    assert "500 clicks to cost" in repr(ad.budget(market, clicks=500))


def test_an_old_report_and_an_unfinished_day_are_named(monkeypatch):
    market = made_up(demand=lambda dates: 1 - 0.1 * (age(dates) == 0))
    assert warned(ad.budget(market, days=7), "already over")
    monkeypatch.setattr(account, "today", lambda: pd.Timestamp("2024-11-29"))
    assert warned(ad.budget(market, days=7), "not over")


@pytest.mark.slow
def test_growth_is_foreseen_or_the_verdict_says_that_it_was_not():
    def growth(dates):
        return 1.03 ** (-age(dates) / 30.4)

    truth = A_DAY * sum(1.03 ** (day / 30.4) for day in range(1, 32))
    answer = ad.budget(made_up(600, demand=growth))
    holds(answer.spend, truth)
    assert answer.trust.spends.summary().loc["coverage", "value"] > 0.8
    # The model of prices has no trend, so its bills lag prices that always rise.
    rising = made_up(600, price=lambda dates: growth(dates) ** 2)
    assert ad.budget(rising, clicks=1000).trust.verdict == "too low"


@pytest.mark.parametrize("elasticity", [0, 0.3])
@pytest.mark.slow
def test_money_buys_dearer_clicks_only_where_the_past_shows_it(elasticity):
    swings = np.repeat(np.random.default_rng(1).normal(0, 0.6, 20), 30)
    swings[-60:] = 0
    # Spend is exp(swing) times the usual, and the CPC that to the power of the elasticity.
    market = made_up(
        600, demand=np.exp(swings * (1 - elasticity)), price=np.exp(swings * elasticity)
    )
    answer = ad.budget(market, spend=2 * 31 * A_DAY)
    holds(answer.clicks_bought, 31 * 360 * 2 ** (1 - elasticity), rel=0.07)
    assert answer.elasticity == pytest.approx(elasticity, abs=0.1)
    assert answer.lead == "clicks" and answer.chance_over < 0.2
    half = ad.budget(market, spend=answer.spend["median"])
    assert half.chance_over == pytest.approx(0.5, abs=0.01)


@pytest.mark.slow
def test_a_cap_is_worth_buying_only_where_prices_are_the_risk():
    walk = np.exp(np.random.default_rng(2).normal(0, 0.03, 400).cumsum())
    for moving, advice, least, most in (
        ({"price": walk}, "worth asking", 1 / 3, 1),
        ({"demand": walk}, "Probably not", -0.1, 0.1),
        ({"price": walk, "demand": 1 / walk}, "Probably not", -np.inf, 0),  # a daily budget
    ):
        answer = ad.budget(made_up(400, **moving))
        assert least < answer.cap_worth["removed"] / answer.cap_worth["overrun"] < most
        assert advice in " ".join(repr(answer).split())


def test_a_quote_and_a_budget_for_the_same_plan_are_the_same():
    market = made_up(demand=lambda dates: 1 + dates.day_of_week)
    asked = {"keywords": ["tents", "boots"], "clicks": 5000, "days": 10}
    answer = ad.budget(market, **asked)
    fixed = answer.keywords["fixed_cpc"][asked["keywords"]].tolist()
    quoted = quote(market, fixed_cpc=fixed, **asked)
    assert quoted.cap.value == pytest.approx(answer.caps.loc[("daily", 1), "fee"], rel=1e-9)
    own = ad.budget(market, fixed_cpc=[2.1, 0.9], **asked)
    quoted = quote(market, fixed_cpc=[2.1, 0.9], **asked)
    assert quoted.outcomes.equals(own.outcomes) and quoted.trust.text == own.trust.text


def test_the_page_has_none_of_our_own_words_and_puts_warnings_first():
    m = made_up(demand=lambda dates: ~age(dates).isin(range(7, 14)))
    answer = ad.budget(ad.Market(m.cpc, m.clicks, conversions=m.cost / 40))
    page = re.sub("<img [^>]*>|<style>.*?</style>", "", answer.to_html(), flags=re.S)
    assert not re.search("settle|pooled|\\bthin\\b|set .?since|stderr|naive", page, re.I)
    top = page[: page.index("<h2>")]
    assert (
        "no spend on 7" in top and "really cost" in top and "conversion cost 40.00" in top
    )


def test_the_workbooks_totals_and_what_if_are_formulas_with_their_values(tmp_path):
    answer = ad.budget(made_up(), days=7)
    answer.to_excel(file := tmp_path / "b.xlsx")
    live, values = (openpyxl.load_workbook(file, data_only=flag) for flag in (False, True))
    assert live["Where the risk is"]["E5"].value == "=SUM(E2:E4)"
    assert live["What if"]["C3"].value == "=B3*$C$2/$B$2"
    for sheet, cell in (("Where the risk is", "E5"), ("What if", "C3"), ("Forecast", "C2")):
        assert values[sheet][cell].value == pytest.approx(7 * A_DAY, rel=0.04)


def test_the_command_plans_from_money(tmp_path, capsys):
    m, report = made_up(), tmp_path / "report.csv"
    pd.DataFrame({"Clicks": m.clicks.stack(), "Cost": m.cost.stack().round(2)}).to_csv(
        report
    )
    assert main(["budget", str(report), "--spend", "20000", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    holds(pd.Series(found["spend"]), 31 * A_DAY)
    holds(pd.Series(found["clicks_bought"]), 10_000)
    assert (
        found["chance_over"] > 0.9 and found["backtest"]["spend"]["coverage"]["value"] > 0.7
    )


def test_a_fall_in_the_last_days_is_named_and_followed_once_it_lasts():
    def cut(days):
        return ad.budget(made_up(demand=lambda dates: 1 - 0.5 * (age(dates) < days)))

    assert warned(cut(3), "The last 3 days cost only")
    assert cut(14).spend["low"] < 31 * A_DAY / 2 and cut(14).spend["median"] < 20 * A_DAY


@pytest.mark.parametrize("days", [5, 6])
def test_a_fall_that_outlasts_a_long_weekend_is_in_the_range(days):
    answer = ad.budget(made_up(60, demand=lambda dates: 1 - 0.5 * (age(dates) < days)))
    assert answer.spend["low"] < 31 * A_DAY / 2 < answer.spend["high"]
    assert warned(answer, "in the last week, against")


def test_a_bill_for_clicks_names_the_spend_that_buys_none():
    m = made_up(60)
    cpc, clicks = m.cpc.assign(video=np.nan), m.clicks.assign(video=0)
    market = ad.Market(cpc, clicks, cost=m.cost.assign(video=500.0))
    assert warned(ad.budget(market, clicks=10_000), "Another 14,000")


def test_a_keyword_renamed_days_ago_is_counted_once():
    def demand(dates):
        renamed = age(dates) < 4
        return np.column_stack([np.ones(len(dates)), 3 * ~renamed, 2 * renamed])

    answer = ad.budget(made_up(60, demand=demand))
    holds(answer.spend, 31 * 120 * 7, rel=0.07)
    assert warned(answer, "no longer running: 'tents'")


def test_a_keyword_that_rests_at_weekends_is_not_said_to_have_stopped():
    def demand(dates):
        return np.column_stack([[1] * len(dates)] * 2 + [dates.day_of_week < 5])

    assert not warned(ad.budget(made_up(60, "2024-11-24", demand)), "no longer running")


@pytest.mark.parametrize("peak", [1, 1.5])
def test_a_peak_at_the_start_of_a_twelve_month_export_is_named(peak):
    market = made_up(365, "2024-11-30", lambda dates: np.where(dates.month == 12, peak, 1))
    assert warned(ad.budget(market), "A year ago") == (peak > 1)


def test_names_that_wrap_in_the_tables_make_the_print_smaller():
    def points(prefix):
        m = made_up(30)
        market = ad.Market(m.cpc.add_prefix(prefix), m.clicks.add_prefix(prefix))
        answer = dataclasses.replace(ad.budget(market), notes=("note " * 200,))
        return float(re.search(r"--print-size: ([\d.]+)", answer.to_html())[1])

    assert points("prospecting_brand_campaign_") < points("")


@pytest.mark.parametrize("expected, is_given", [(105, False), (130, True)])
def test_the_mean_is_given_too_if_it_is_far_from_the_median(expected, is_given):
    spend = pd.Series({"low": 50, "median": 100, "expected": expected, "high": 300})
    answer = dataclasses.replace(ad.budget(made_up(days=40), days=7), spend=spend)
    text = " ".join(repr(answer).split())
    assert (f"the average is {expected}" in text) == is_given


@pytest.mark.parametrize("factor, noise, is_named", [(0.5, 0, True), (1.1, 0.3, False)])
def test_last_year_is_named_only_if_it_lies_outside_the_range(factor, noise, is_named):
    dates = pd.date_range(end="2024-11-29", periods=420)
    weekly = np.random.default_rng(0).lognormal(0, noise, 60).repeat(7)
    weekly[:90] = 1  # so that last year's miss is just the factor
    clicks = pd.DataFrame({"tents": 500 * weekly}, dates)
    clicks.loc["2023-11-30":"2023-12-13"] *= factor
    answer = ad.budget(ad.Market(0 * clicks + 2, clicks), days=14)
    assert warned(answer, f"which was {factor:.2f} times the rate just before") == is_named


def test_the_sentences_give_the_figures_of_a_still_account():
    """Three campaigns cost 100 a day each. One ended 14 days ago, and one day is missing."""
    dates = pd.date_range(end="2024-11-29", periods=140)
    clicks = pd.DataFrame(50.0, dates, ["boots", "tents", "ended"])
    clicks.iloc[-14:, 2] = 0
    clicks.iloc[-3] = 0
    cpc = 2 * clicks / clicks
    answer = ad.budget(ad.Market(cpc, clicks, source="shop.csv"), days=7)
    text = " ".join(repr(answer).split())
    assert "From shop.csv, 13 Jul 2024 to 29 Nov 2024" in text
    # 27 days of two campaigns, and 14 of the third.
    assert "really cost 6,800. At that daily rate, 7 days would cost 1,700." in text
    assert "no longer running: 'ended'. That was 21% of the last 28 days' spend" in text
    assert "takes that for a pause or a gap" in text


def test_a_year_that_started_like_any_other_has_no_peak_to_warn_of():
    answer = ad.budget(made_up(days=365))
    assert not warned(answer, "A year ago")

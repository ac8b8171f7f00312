import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import adoptlib as ad
from adoptlib.cli import main
from adoptlib.planning import outlook, trust, worth

NAMES = ["=1+1", "<b>$5 & $6</b>", "bell\x07\u202e", "שלום"]


def account(days=60, scale=1.0):
    """Four busy keywords at 1, 2, 3 and 4, ten thin ones at 5, and one that was paused."""
    rng, dates = np.random.default_rng(0), pd.date_range("2024-01-01", periods=days)
    clicks = pd.DataFrame(100.0, dates, [*NAMES, "paused"])
    clicks.iloc[-8:, 4] = 0
    for k in range(10):
        clicks[f"thin {k}"] = 1.0 * (np.arange(days) % 7 == k % 7)
    cpc = [1, 2, 3, 4, 1] + [5] * 10
    noise = rng.lognormal(-0.005, 0.1, clicks.shape)
    return ad.Market(scale * noise * cpc * (clicks / clicks), clicks, "EUR", "made up")


@pytest.fixture(scope="module")
def answer():
    return ad.budget(account(), days=14)


def test_a_still_account_has_its_known_bill_and_thin_keywords_are_pooled(answer):
    truth = 14 * (1000 + 5 * 10 / 7)
    assert answer.clicks == pytest.approx(14 * (400 + 10 / 7), rel=1e-3)
    assert answer.bill[["median", "expected", "naive"]].tolist() == pytest.approx(
        [truth] * 3, rel=0.03
    )
    assert answer.bill["low"] < truth < answer.bill["high"]
    assert answer.covered == pytest.approx(1007 / (1007 + 100 * 20 / 28), abs=0.005)
    assert set(answer.keywords.index) == {*NAMES, "(10 keywords together)"}
    assert "'paused'" in " ".join(answer.warnings) and answer.events.empty
    shares = answer.keywords["risk_share"]
    assert shares.sum() == pytest.approx(1) and shares[NAMES[3]] > 3 * shares[NAMES[0]]


def test_the_caps_are_the_prices_of_their_plans():
    market = account()
    market = ad.Market(market.cpc[NAMES], market.clicks[NAMES])
    found, model = (
        ad.budget(market, days=14, clicks=500),
        ad.Forecast.fit(market.cpc, market.clicks),
    )
    assert found.keywords["clicks"].tolist() == pytest.approx([125] * 4)
    assert np.allclose(found.keywords["fixed_cpc"][NAMES], market.cpc.tail(28).mean())
    for settle, level in (("daily", 1.0), ("daily", 1.1), ("average", 1.0)):
        plan = ad.Plan(
            found.keywords["clicks"], 14, level * found.keywords["fixed_cpc"], settle
        )
        row = found.caps.loc[settle, level]
        assert row["fee"] == pytest.approx(
            ad.price(plan, model, rtol=0.005).value, abs=5 * row["stderr"]
        )
        assert row["high"] <= row["most"] * (1 + 1e-9)


def test_a_break_and_a_freak_day_are_named_and_since_leaves_them_out():
    market = account(100)
    cpc = market.cpc.copy()
    cpc.loc["2024-03-01":] *= 2
    cpc.loc["2024-02-10", NAMES[0]] *= 4
    market = ad.Market(cpc, market.clicks)
    events = ad.budget(market, days=7).events
    assert events["date"].astype(str).tolist() == ["2024-03-01", "2024-02-10"]
    assert events["event"].tolist() == ["Break", "Freak day"]
    assert events["factor"].tolist() == pytest.approx([2, 4], rel=0.25)
    assert ad.budget(market, days=7, since="2024-03-02", keywords=[NAMES[0]]).events.empty


@pytest.mark.parametrize(
    ("times", "word"), [(1, "consistent"), (3, "too high"), (1 / 3, "too low")]
)
def test_the_caps_verdict_follows_the_fee(times, word):
    rng, dates = np.random.default_rng(0), pd.date_range("2024-01-01", periods=365)
    market = ad.Market(pd.DataFrame(rng.lognormal(0, 0.2, (365, 2)), dates))
    record = ad.backtest.bills(market, fixed_cpc=lambda cpc: 0 * cpc.iloc[0] + 1, paths=100)
    true = 62 * stats.lognorm(0.2).expect(lambda c: c - 1, lb=1)
    sales = record.sales.assign(fee=times * true, expected=2 * record.sales["bill"])
    sales["average_fee"] = sales["average_payout"].mean()
    assert trust.cap_verdict(ad.backtest.Bills(sales, record.block))[0] == word
    # The average cap alone can condemn the fees.
    sales = sales.assign(fee=true, average_fee=5 * sales["average_payout"].mean())
    assert trust.cap_verdict(ad.backtest.Bills(sales, record.block))[0] == "too high"
    verdict, text = trust.verdict(ad.backtest.Bills(sales, record.block))
    assert verdict == "too high" and "the plain guess did better" in text


def test_keywords_stay_text_in_every_form(answer, tmp_path):
    page, text = answer.to_html(), repr(answer)
    assert "&lt;b&gt;<span>$</span>5 &amp;" in page and "<bdi>שלום</bdi>" in page
    assert not re.search("[\x07\u202e]|https?:|<script", page + text)
    answer.to_excel(tmp_path / "b.xlsx")
    book = openpyxl.load_workbook(tmp_path / "b.xlsx")
    cells = {row[0].value: row for row in book["Where the risk is"].iter_rows()}
    assert cells["=1+1"][0].data_type == "s" and cells["=1+1"][1].value == pytest.approx(
        1400, rel=1e-3
    )
    assert any("not an offer" in str(cell.value) for cell in book["Summary"]["B"])
    with pytest.raises(ValueError, match="exists"):
        answer.to_excel(tmp_path / "b.xlsx")


@pytest.mark.parametrize(
    ("scale", "shown"), [(0.007, r" 0\.00\d\d "), (1e7, r" \d+(,\d{3}){3} ")]
)
def test_small_prices_and_large_bills_read_well(scale, shown):
    text = repr(ad.budget(account(scale=scale), days=7))
    assert re.search(shown, text) and not re.search(r"\de[+-]\d|nan|inf\b", text)


@pytest.mark.parametrize(
    ("market", "options", "cause"),
    [
        (account(7), {}, "too short.*Export a longer period"),
        (ad.Market(account().cpc[["paused"]]), {}, "after 2024-02-21"),
        (account(), {"keywords": ["thin 1"]}, "too short"),
        (account(), {"clicks": 5, "spend": 5}, "not both"),
        (account(), {"spend": -5}, "spend must be at least"),
        (account(), {"fixed_cpc": [1, 2]}, "needs keywords"),
        (account(), {"fixed_cpc": {"paused": 1}}, "no price in the last 7"),
        (account(), {"fixed_cpc": {"=1+1": 1}, "keywords": ["שלום"]}, "not among"),
        (account(), {"keywords": ["pased"]}, "did you mean 'paused'"),
        (account(), {"since": "01/02/2024"}, "date like"),
        (account(), {"since": "2025-01-01"}, "ends on 2024-02-29"),
        (account(), {"clicks": 0}, "clicks must be at least 1"),
        (account().cpc, {}, "must be a Market"),
    ],
)
def test_what_has_no_budget_gets_the_reason(market, options, cause):
    with pytest.raises(ValueError, match=cause):
        ad.budget(market, **options)


def test_the_command_gives_every_form_at_once_and_overwrites_nothing(tmp_path, capsys):
    market, report = account(), tmp_path / "report.csv"
    rows = pd.DataFrame(
        {"Clicks": market.clicks.stack(), "Cost": (market.cpc * market.clicks).stack()}
    )
    rows.dropna().round(2).to_csv(report)
    page, book = tmp_path / "b.html", tmp_path / "b.xlsx"
    command = [
        "budget",
        str(report),
        "--days",
        "7",
        "--json",
        "--html",
        str(page),
        "--xlsx",
        str(book),
    ]
    assert main(command) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["cost"]["auction"]["expected"] == pytest.approx(7050, rel=0.03)
    assert found["fee"]["cap"]["value"] > found["fee"]["average_cap"]["value"] > 0
    assert found["backtest"]["verdict"] == "untested" and found["days"] == 7
    page.write_text("mine")
    book.unlink()
    assert main(command) == 1 and page.read_text() == "mine" and not book.exists()
    assert "--overwrite" in capsys.readouterr().err
    assert main(["budget", str(report), "--xlsx", str(report), "--overwrite"]) == 1


def test_cheap_quiet_weekends_do_not_lower_the_bill():
    market = account(140)
    cpc, clicks = market.cpc[NAMES].copy(), market.clicks[NAMES].copy()
    cpc.loc[cpc.index.day_of_week > 4] *= 0.6
    clicks.loc[cpc.index.day_of_week > 4] /= 5
    found = ad.budget(ad.Market(cpc, clicks), days=14)
    truth = 2 * 1000 * (5 + 2 * 0.6 / 5)
    assert found.bill["expected"] == pytest.approx(truth, rel=0.03)
    assert found.trust.record.sales["bill"].mean() == pytest.approx(truth, rel=0.03)


def test_a_finished_promotion_is_not_bought_again_and_a_launch_is_named():
    market = account()
    cpc, clicks = (
        market.cpc.assign(sale=6.0, new=2.0),
        market.clicks.assign(sale=0.0, new=0.0),
    )
    clicks.iloc[-22:-14, -2], clicks.iloc[-14:, -1] = 500, 100
    found = ad.budget(ad.Market(cpc.where(clicks > 0), clicks), days=7)
    assert found.bill["expected"] == pytest.approx(7 * (1007 + 200), rel=0.03)
    new, ended = (
        next(each for each in found.warnings if each.startswith(word))
        for word in ("New", "Left out")
    )
    assert "'new'" in new and "'sale'" in ended


def test_a_step_too_small_for_an_alarm_is_still_named():
    market = account()
    cpc = market.cpc.copy()
    cpc.iloc[-12:] *= 1.35
    found = ad.budget(ad.Market(cpc, market.clicks), days=7)
    assert cpc.index[-12] in set(found.events["date"])
    assert any("Click prices moved" in each for each in found.warnings)


def test_what_a_cap_removes_from_a_bad_month_is_net_of_its_fee():
    costs = np.arange(100.0, 201)  # the mean is 150, and the 95% point 195
    found = worth.of_cap(costs, refund=(costs - 160).clip(0), fee=8)
    assert found.to_dict() == pytest.approx(
        {"fee": 8, "overrun": 195 - 150, "removed": 195 - (160 + 8)}
    )


def test_a_page_without_clicks_gives_every_sum_for_one_click(tmp_path):
    market = ad.Market(account().cpc[NAMES])
    found = ad.budget(market, days=14)
    page = re.sub("<[^>]*>", " ", found.to_html())
    price = float(re.search(r"Expect a click to cost ([\d.]+\d)", page)[1])
    assert price == pytest.approx((1 + 2 + 3 + 4) / 4, rel=0.03)
    # A cap at the recent prices keeps a click to those prices, plus its fee.
    fee, most = re.search(
        r"The whole bill +100% +([\d.]+) +[\d.]+ +([\d.]+)", page
    ).groups()
    recent = market.cpc.tail(28).mean().mean()
    assert float(most) == pytest.approx(recent + float(fee), abs=0.01)
    found.to_excel(tmp_path / "budget.xlsx")
    sheet = pd.read_excel(tmp_path / "budget.xlsx", "Forecast", index_col=0)
    assert sheet.loc["Cost of a click", "Expected"] == pytest.approx(2.5, rel=0.03)


def test_a_page_for_a_sum_of_money_gives_its_clicks_and_the_chance_of_passing_it():
    found = ad.budget(account(), days=14, spend=7000)
    assert found.bill["expected"] == pytest.approx(
        7000, rel=0.05
    )  # the plan is sized to it
    text = " ".join(repr(found).split())
    clicks = re.search(r"Expect 7,000 to buy about ([\d,]+) clicks", text)[1]
    assert int(clicks.replace(",", "")) == pytest.approx(7000 / 2.5, rel=0.05)
    assert "The chance that it would pass 7,000 is over 95%" in text  # it spends 14,000


def test_a_long_table_adds_up_the_rows_that_it_leaves_out():
    rng, dates = np.random.default_rng(0), pd.date_range("2024-01-01", periods=60)
    cpc = pd.DataFrame(2 * rng.lognormal(0, 0.01, (60, 9)), dates)
    text = repr(ad.budget(ad.Market(cpc, 0 * cpc + 100), days=10))
    clicks, cost = re.search(r"([\d,]+) +([\d,]+) +\d+% +\(4 more\)", text).groups()
    assert clicks == "4,000"
    assert int(cost.replace(",", "")) == pytest.approx(8000, rel=0.02)


@pytest.mark.parametrize("keywords", [None, NAMES[:2]])
def test_one_fixed_cpc_serves_for_every_keyword(keywords):
    found = ad.budget(account(), days=7, keywords=keywords, fixed_cpc=1.5)
    assert (found.keywords["fixed_cpc"] == 1.5).all()
    cap = found.caps.loc["average", 1]
    assert cap["most"] == pytest.approx(1.5 * found.clicks + cap["fee"])


def test_a_term_on_which_the_ads_never_run_takes_clicks_but_not_money():
    market = account(days=61)  # it ends on a Friday
    clicks = market.clicks[NAMES].mul(market.cpc.index.day_of_week < 5, axis=0)
    weekdays = ad.Market(market.cpc[NAMES].where(clicks > 0), clicks)
    found = ad.budget(weekdays, days=2, clicks=400)
    assert found.bill["expected"] == pytest.approx(1000, rel=0.1)
    with pytest.raises(ValueError, match="the ads don't run on any day of this term"):
        ad.budget(weekdays, days=2, spend=100)


def test_a_file_that_cannot_be_written_is_named(answer, tmp_path):
    with pytest.raises(ValueError, match=r"can't write .*budget\.xlsx"):
        answer.to_excel(tmp_path / "no such folder" / "budget.xlsx")


@pytest.mark.parametrize(
    "median, word",
    [(95, "too low"), (99, "consistent"), (101, "consistent"), (105, "too high")],
)
def test_a_sure_but_slight_bias_is_forgiven(median, word):
    dates = pd.date_range("2024-01-01", periods=60, freq="7D")
    ours = {"low": 80, "median": median, "expected": median, "high": 120}
    naive = {"naive": 110, "naive_low": 80, "naive_high": 140}
    sales = pd.DataFrame({"date": dates, "real": 100, **ours, **naive})
    found, text = trust.verdict(ad.backtest.Spends(sales, block=1))
    assert found == word
    assert f"were {abs(median - 100)}.0% too {'high' if median > 100 else 'low'}" in text


@pytest.mark.parametrize("error, converged", [(0.2, True), (0.3, False)])
def test_a_fee_whose_error_is_over_a_quarter_of_it_has_not_converged(error, converged):
    caps = pd.DataFrame({("daily", 1): {"fee": 1, "stderr": error}}).T
    assert outlook.fee(caps, "daily").converged == converged

import numpy as np
import pandas as pd
import pytest

import adoptlib as ad
from adoptlib.backtest.spending import replay_clicks, spend_model
from adoptlib.data.market import part


def spending(daily):
    clicks = pd.DataFrame({"all": daily}, pd.date_range("2023-01-02", periods=len(daily)))
    return ad.Market(clicks.where(clicks > 0) * 0 + 2, clicks)


def wandering(days, seed=0):
    rng = np.random.default_rng(seed)
    return spending(rng.poisson(500 * np.exp(rng.normal(0, 0.03, days).cumsum())))


def test_the_outcome_and_the_naive_forecast_are_plain_sums():
    daily = 100 + np.arange(140)
    first = ad.backtest.spends(spending(daily)).sales.iloc[0]
    assert first["real"] == 2 * daily[71:102].sum()
    assert first["naive"] == pytest.approx(2 * 31 * daily[43:71].mean())
    assert first["naive_high"] / first["naive"] == pytest.approx(np.exp(1.644854 * 0.3))


def test_a_forecast_is_the_budgets_and_never_sees_the_future():
    market = wandering(500)
    last = ad.backtest.spends(market).sales.iloc[-1]
    then = ad.budget(part(market, slice(last["date"]))).spend
    assert last[then.index].tolist() == pytest.approx(then.tolist())


def test_a_term_in_which_the_account_stopped_is_not_scored():
    daily = np.full(300, 100)
    daily[150:157] = 0
    market = spending(daily)
    rows = market.cpc.index.get_indexer(ad.backtest.spends(market, every=1).sales["date"])
    assert sorted(set(range(70, 269)) - set(rows)) == list(range(125, 157))


def test_the_scores_by_hand():
    logs = {
        "real": [0, 0.5],
        "naive": [0.2, 0.2],
        "median": [0.1, 0.1],
        "expected": [0, 0.5],
    }
    logs |= {
        "low": [-0.2] * 2,
        "high": [0.4] * 2,
        "naive_low": [-1] * 2,
        "naive_high": [1] * 2,
    }
    sales = np.exp(pd.DataFrame(logs)).assign(date=pd.date_range("2024-01-01", periods=2))
    scores = ad.backtest.Spends(sales, 1).summary()["value"]
    assert scores.to_dict() == pytest.approx(
        {
            "error_ratio": (0.1 + 0.4) / (0.2 + 0.3),
            "interval_ratio": (0.6 + 0.6 + 20 * 0.1) / 4,
            "bias": np.exp((0.1 - 0.4) / 2),
            "expected_bias": 1,
            "coverage": 0.5,
        }
    )


def test_prices_alone_have_no_spend():
    with pytest.raises(ValueError, match="prices alone"):
        ad.backtest.spends(ad.Market(wandering(200).cpc))


def test_the_naive_clicks_are_the_money_spent_over_the_recent_cpc():
    clicks = spending(np.full(102, 100)).clicks
    cpc = 0 * clicks + 2.0
    cpc.iloc[71:] = 3.0
    market = ad.Market(cpc, clicks)
    sale = replay_clicks(market, spend_model(market, 31), [70], every=7).sales.iloc[0]
    assert sale[["real", "naive"]].tolist() == pytest.approx([3100, 3100 * 3 / 2])


def test_the_first_naive_range_is_that_of_a_miss_of_30_percent():
    first = ad.backtest.spends(ad.load("simulated"), every=100).sales.iloc[0]
    ends = first[["naive_low", "naive_high"]].astype(float) / first["naive"]
    assert ends.tolist() == pytest.approx(np.exp([-1.645 * 0.3, 1.645 * 0.3]), rel=1e-3)

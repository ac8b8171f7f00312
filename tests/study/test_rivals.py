import numpy as np
import pandas as pd
import pytest

import adoptlib as ad
from adoptlib.study import rivals


def test_kou_matches_the_price_in_kou_2002_footnote_9():
    rng, sigma = np.random.default_rng(0), np.array([0.16])
    x = rivals.kou_changes(
        sigma, 0.3, np.array([0.7]), 0.3, (0.4, 0.1, 0.2), 0.5, 10**6, rng
    )
    drift = 0.05 - 0.16**2 / 2 - (0.4 / 0.9 + 0.6 / 1.2 - 1)
    payoff = np.exp(-0.025) * np.maximum(100 * np.exp(0.5 * drift + x) - 98, 0)
    assert payoff.mean() == pytest.approx(9.14732, abs=4 * payoff.std() / 1000)


def test_the_variance_clock_matches_quantlibs_heston_price():
    ql = pytest.importorskip("QuantLib")  # it has no wheel for Windows on ARM
    today = ql.Date(1, 1, 2024)
    ql.Settings.instance().evaluationDate = today
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0, ql.Actual365Fixed()))
    spot = ql.QuoteHandle(ql.SimpleQuote(1))
    process = ql.HestonProcess(flat, flat, spot, 2, 12, 1, 8, 0)
    call = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, 1.2), ql.EuropeanExercise(today + 31)
    )
    call.setPricingEngine(ql.AnalyticHestonEngine(ql.HestonModel(process)))
    clock = rivals.variance_clock(2, 12, 8, 31, 40_000, np.random.default_rng(0))
    prices = ad.pricing.black_scholes(1, 1.2, np.sqrt(clock), 1, 0)
    assert prices.mean() == pytest.approx(call.NPV(), abs=4 * prices.std() / 200)


@pytest.mark.parametrize(
    "model", [rivals.Walk, rivals.Pooled, rivals.Kou, rivals.StochasticVolatility]
)
def test_rivals_recover_the_spread_of_a_random_walk(model):
    steps = np.random.default_rng(0).normal(0, 0.05, (365, 100))
    fitted = model.fit(pd.DataFrame(np.exp(steps.cumsum(axis=0))))
    changes = np.log(fitted.simulate_expiry(31, 500) / fitted.spot.to_numpy())
    assert changes.std() == pytest.approx(0.05 * np.sqrt(31), rel=0.08)
    assert abs(changes.mean()) < 0.02

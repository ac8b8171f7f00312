import numpy as np
import pytest
from scipy.stats import norm

from adoptlib import GBM, AdOption
from adoptlib.hedging import arbitrage, hedge

RATE = 0.05


def call(spot, days):
    """Black-Scholes value and delta, for a fixed CPC of 4 and a volatility of 1."""
    s = np.sqrt(days / 365)
    d = (np.log(spot / 4) + RATE * days / 365) / s + s / 2
    return spot * norm.cdf(d) - 4 * np.exp(-RATE * days / 365) * norm.cdf(d - s), norm.cdf(
        d
    )


def test_each_strategy_matches_a_ledger_kept_by_hand():
    (fee, first), (_, second) = call(4.0, 10), call(4.5, 7)
    bank = (second - first) * 4.5 * np.exp(RATE * 7 / 365)
    ends = {"self-financing": 1 - 5 * second + bank, "static": 1 - 5 * first, "literal": -4}
    for strategy, end in ends.items():
        row = hedge(
            AdOption(4, 10, clicks=3),
            GBM(4, 1),
            [[[4], [4.5], [5]]],
            days=[0, 3, 10],
            strategy=strategy,
        ).iloc[0]
        assert row["start"] == pytest.approx(3 * (fee - 4 * first))
        assert row["end"] == pytest.approx(3 * end)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_fair_fee_leaves_no_mean_error_and_little_risk(n):
    model = GBM([4, 5, 3][:n], [1, 2, 0.5][:n], corr=0.4)
    paths = model.risk_neutral(RATE).simulate(31, 400)
    hedged = hedge(AdOption(model.spot, 31), model, paths)
    assert abs(hedged["error"].mean()) < 4 * hedged["error"].sem()
    assert hedged["error"].std() < hedged["payoff"].std() / 5


def test_a_price_that_cannot_move_is_hedged_exactly_and_overpaying_is_a_loss():
    model = GBM({"other": 9, "a": 4}, [1, 0], drift=RATE)
    option, paths = AdOption({"a": 3}, 365), model.simulate(365, 1)
    assert hedge(option, model, paths)["error"].item() == pytest.approx(0, abs=1e-9)
    fee = 4 - 3 * np.exp(-RATE) + 0.1
    assert hedge(option, model, paths, fee=fee)["error"].item() == pytest.approx(
        -0.1 * np.exp(RATE)
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"paths": [[4, 5]]}, "shaped"),
        ({"paths": [[[4], [np.nan]]]}, "drop the gaps"),
        ({"days": [0, 5]}, "rising from 0 to the term"),
        ({"strategy": "weekly"}, "strategy"),
        ({"option": AdOption(4, 31, max_saving=1)}, "no max_saving"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    good = {"option": AdOption(4, 31), "model": GBM(4, 1), "paths": [[[4], [5]]]}
    with pytest.raises(ValueError, match=cause):
        hedge(**good | arguments)


def test_a_missing_growth_rate_is_not_passed_as_fair():
    with pytest.raises(ValueError, match="NaN"):
        arbitrage([np.nan], 0.0)


def test_the_cost_of_trading_and_the_holdings_match_a_ledger_kept_by_hand():
    (_, first), (_, second) = call(4.0, 10), call(4.5, 7)
    given = AdOption(4, 10, clicks=3), GBM(4, 1), [[[4], [4.5], [5]]]
    free = hedge(*given, days=[0, 3, 10])
    dear, held = hedge(*given, days=[0, 3, 10], cost=0.01, holdings=True)
    traded = np.array([first * 4, abs(second - first) * 4.5, second * 5])
    owed = 3 * 0.01 * traded @ np.exp(RATE * np.array([10, 7, 0]) / 365)
    assert (free - dear).iloc[0].tolist() == pytest.approx([0, owed, owed, 0])
    assert held[0].loc[0].to_dict() == pytest.approx({0: -3 * first, 3: -3 * second})


def test_the_fee_is_for_all_the_clicks():
    _, delta = call(4.0, 10)
    hedged = hedge(AdOption(4, 10, clicks=100), GBM(4, 1), [[[4], [5]]], fee=30)
    assert hedged["start"].item() == pytest.approx(30 - 100 * delta * 4)


def test_the_holdings_are_the_deltas_sold_short():
    option, model = AdOption({"tents": 4}, 10, clicks=100), GBM({"tents": 4}, 1)
    paths = [[[4.0], [4.5], [5.0]]]
    _, held = hedge(option, model, paths, days=[0, 3, 10], holdings=True)
    assert held.index.tolist() == [(0, 0), (0, 3)]
    deltas = [call(4.0, 10)[1], call(4.5, 7)[1]]
    assert held["tents"].tolist() == pytest.approx(-100 * np.array(deltas))

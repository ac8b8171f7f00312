import numpy as np
import pandas as pd
import pytest
from scipy import stats

from adoptlib.backtest.scores import Backtest, crps, rank


def test_crps_of_few_draws_averages_to_the_normal_closed_form():
    draws, y = np.random.default_rng(0).standard_normal((5, 200_000)), 0.7
    exact = y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - 1 / np.sqrt(np.pi)
    assert crps(draws, np.array(y)).mean() == pytest.approx(exact, abs=0.003)


def test_rank_counts_a_tie_as_half():
    draws = np.tile([[1.0], [2.0], [2.0], [3.0]], 4)
    found = rank(draws, np.array([0, 2, 2.5, np.nan]))
    assert found == pytest.approx([0, 0.5, 0.75, np.nan], nan_ok=True)


def test_a_loss_ratio_counts_each_contract_per_unit_of_its_spot():
    money = {"spot": [1, 10], "fee": [0.1, 3], "payout": [0.3, 1]}
    capped = {"capped_fee": [0.1, 2], "capped_payout": [0.2, 1]}
    rest = {"date": pd.Timestamp("2024-01-01"), "crps": 0.1, "rank": 0.5, "joint_rank": 0.5}
    scores = Backtest(pd.DataFrame(money | capped | rest), block=1).summary()["value"]
    assert scores["loss_ratio"] == pytest.approx((0.3 + 0.1) / (0.1 + 0.3))
    assert scores["capped_loss_ratio"] == pytest.approx((0.2 + 0.1) / (0.1 + 0.2))
    assert scores["money_loss_ratio"] == pytest.approx(1.3 / 3.1)

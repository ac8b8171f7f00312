import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from adoptlib import check_gbm


def prices(changes):
    return pd.DataFrame(np.exp(0.1 * np.cumsum(changes, axis=0)))


def test_p_values_are_those_of_the_standard_tests():
    changes = np.random.default_rng(0).standard_normal(31)
    row = check_gbm(prices(changes), lags=7).iloc[0]
    assert row["shapiro_p"] == pytest.approx(stats.shapiro(changes[1:]).pvalue)
    assert row["ljung_box_p"] == pytest.approx(acorr_ljungbox(changes[1:], [7]).iloc[0, 1])


def test_scaling_for_gaps_keeps_the_size_of_the_check():
    cpc = prices(np.random.default_rng(0).standard_normal((900, 150)))
    cpc[cpc.index % 30 > 14] = np.nan
    assert check_gbm(cpc)["passes"].mean() == pytest.approx(0.95**2, abs=0.08)
    assert check_gbm(cpc, gaps="ignore")["passes"].mean() < 0.1


def test_each_failure_has_its_verdict():
    rng = np.random.default_rng(0)
    cpc = prices(np.c_[rng.standard_cauchy(400), np.diff(rng.standard_normal(401))])
    cpc["flat"], cpc["empty"] = 2.5, np.nan
    check = check_gbm(cpc, level=0.001)
    assert not check["passes"].any()
    assert check["verdict"].tolist() == [
        "not normal",
        "autocorrelated",
        "untestable: no variation",
        "untestable: too few prices",
    ]


def test_too_few_observations_are_refused():
    with pytest.raises(ValueError, match="20 lags needs 22 prices"):
        check_gbm(prices(np.arange(15)), lags=20)


def test_ten_prices_can_be_tested_and_nine_cannot():
    prices = np.random.default_rng(0).lognormal(0, 0.1, 10)
    found = check_gbm(pd.DataFrame({"ten": prices, "nine": [np.nan, *prices[1:]]}))
    assert found["shapiro_p"].notna().tolist() == [True, False]
    assert found.loc["nine", "verdict"] == "untestable: too few prices"

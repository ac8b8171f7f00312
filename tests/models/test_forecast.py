import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.mlemodel import MLEModel

import adoptlib as ad
from adoptlib.models import filters
from adoptlib.models.settings import Settings

KEEP = 0.5 ** (1 / 7)


def frame(values):
    return pd.DataFrame(values, pd.date_range("2024-01-01", periods=len(values)))


def truth(days=365, keywords=200, shock=0.05, noise=0.1, rho=0.0, seed=0):
    """Log prices that follow the model, written from its definition."""
    rng = np.random.default_rng(seed)
    z = np.sqrt(1 - rho) * rng.standard_normal((2, days, keywords))
    z += np.sqrt(rho) * rng.standard_normal((2, days, 1))
    swing = np.sqrt(0.9) * shock * z[1]
    swing[0] /= np.sqrt(1 - KEEP**2)
    for day in range(1, days):
        swing[day] += KEEP * swing[day - 1]
    level = np.sqrt(0.1) * shock * z[0].cumsum(axis=0)
    return level + swing + noise * rng.standard_normal((days, keywords))


@pytest.fixture(scope="module")
def market():
    return ad.load("simulated")


@pytest.fixture(scope="module")
def model(market):
    return ad.Forecast.fit(market.cpc, market.clicks)


def test_fit_recovers_known_variances():
    found = ad.Forecast.fit(frame(np.exp(truth())), widen=1).parameters.mean()
    assert found["shock_sd"] == pytest.approx(0.05, rel=0.15)
    assert found["noise_sd"] == pytest.approx(0.1, rel=0.1)


def test_each_filter_matches_statsmodels_across_gaps_where_moves_are_small():
    logs = truth(90, 1) / 1000  # so that updates in money and in logs agree
    logs[[0, 1, 20, 21, 22, 50, 89]] = np.nan
    clicks = np.random.default_rng(1).integers(20, 200, logs.shape).astype(float)
    bank = filters.Bank(np.exp(logs), clicks, Settings(weekday_bar=1e9))
    bank.advance(89)
    for at in (2, 4):
        speed, peer = filters.SPEEDS[at, 0], MLEModel(logs, k_states=2)
        peer["design"], peer["selection"] = np.ones((1, 2)), np.eye(2)
        peer["transition"], peer["obs_cov"] = (
            np.diag([1, KEEP]),
            (1 / clicks + 1 / 5000).T[None],
        )
        peer["state_cov"] = speed * np.diag([0.1, 0.9])
        peer.ssm.initialize_known(np.zeros(2), np.diag([1e4, 0.9 * speed / (1 - KEEP**2)]))
        result = peer.ssm.filter()
        cov = result.filtered_state_cov[:, :, -1]
        expected = [*result.filtered_state[:, -1], cov[0, 0], cov[1, 1], cov[0, 1]]
        assert bank.state[:, at, 0] == pytest.approx(expected, rel=1e-3, abs=5e-8)


def test_intervals_cover_prices_that_follow_the_model():
    cpc = np.exp(truth(keywords=1500))
    draws = ad.Forecast.fit(frame(cpc[:-31])).simulate_expiry(31, 500)
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    assert np.mean((low < cpc[-1]) & (cpc[-1] < high)) == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("days", [1, 31])
def test_one_step_to_expiry_matches_daily_paths(model, days):
    two = model.select(model.keywords[:2])
    slow = np.log(two.simulate(days, 20_000)[:, -1])
    quick = np.log(two.simulate_expiry(days, 20_000, seed=1))
    for mix in ([1, 0], [1, 1], [1, -1]):
        assert stats.ks_2samp(slow @ mix, quick @ mix).pvalue > 0.001


def test_paths_start_at_the_spot_and_do_not_depend_on_the_term(model):
    paths = model.simulate(20, 50, seed=3)
    assert paths.shape == (50, 21, len(model.keywords))
    assert (paths[:, 0] == model.spot.to_numpy()).all()
    assert (model.simulate_expiry(0, 2) == model.spot.to_numpy()).all()
    assert np.array_equal(model.simulate(8, 50, seed=3), paths[:, :9])
    assert not np.array_equal(model.simulate(20, 50, seed=4), paths)


def test_a_weekend_premium_is_forecast_on_weekends():
    cpc = frame(np.exp(truth(200, 1, shock=0.01, noise=0.03)))
    cpc[cpc.index.day_of_week >= 5] *= 1.5
    medians = np.median(ad.Forecast.fit(cpc).simulate(14, 4000)[:, 1:, 0], axis=0)
    weekend = pd.date_range(cpc.index[-1], periods=15)[1:].day_of_week >= 5
    assert medians[weekend] / medians[~weekend].mean() == pytest.approx(1.5, rel=0.05)


def test_a_price_from_few_clicks_moves_the_level_less():
    cpc = frame(np.exp(truth(100, 1)))
    cpc.iloc[-1] *= 1.6
    clicks = cpc * 0 + 100
    trusting = ad.Forecast.fit(cpc, clicks).parameters["level"][0]
    clicks.iloc[-1] = 1
    wary = ad.Forecast.fit(cpc, clicks).parameters["level"][0]
    before = ad.Forecast.fit(cpc[:-1]).parameters["level"][0]
    assert abs(wary - before) < abs(trusting - before) / 5


def test_a_constant_is_changed_by_name(market):
    def correlation(**settings):
        model = ad.Forecast.fit(frame(np.exp(truth(100, 2, 0.1, 0.04))), **settings)
        return np.corrcoef(np.log(model.simulate_expiry(31, 5000).T))[0, 1]

    assert abs(correlation(common=0)) < 0.05 and correlation(common=1) > 0.6
    with pytest.raises(
        ValueError, match="no setting 'halflife': it has lasting, half_life"
    ):
        ad.Forecast.fit(market.cpc, halflife=3)
    with pytest.raises(ValueError, match="lasting must be at most 1"):
        ad.Forecast.fit(market.cpc, lasting=2)


def test_the_currency_and_the_order_of_clicks_do_not_matter(market, model):
    other = ad.Forecast.fit(150 * market.cpc, market.clicks.iloc[::-1, ::-1])
    assert other.simulate(5, 10) == pytest.approx(150 * model.simulate(5, 10))


def test_clicks_may_cover_more_than_the_prices(market):
    cpc = market.cpc.iloc[:60, 0]
    fits = [ad.Forecast.fit(cpc, n) for n in (market.clicks, market.clicks.iloc[:60, 0])]
    pd.testing.assert_frame_equal(fits[0].parameters, fits[1].parameters)


def test_select_keeps_the_pooled_fit(model):
    names = model.keywords[3:0:-1]
    pd.testing.assert_frame_equal(
        model.select(names).parameters, model.parameters.loc[names]
    )


@pytest.mark.parametrize(("days", "every"), [(10, 1), (60, 1), (70, 7), (360, 20)])
def test_short_and_sparse_histories_give_the_right_spread(days, every):
    cpc = frame(2 * np.exp(truth(days, 1, shock=0.01, noise=0.3)))[::-every][::-1]
    model = ad.Forecast.fit(cpc, cpc * 0 + 3)
    logs = np.log(model.simulate(31, 2000)[:, -1] / 2)
    assert abs(logs.mean()) < 0.3 and 0.7 < logs.std() / np.log(cpc[0]).std() < 2.3


def test_keywords_with_too_little_history_are_excluded():
    cpc = frame(np.exp(truth(60, 4)))
    cpc.iloc[:-5, 1] = cpc.iloc[-8:, 2] = cpc.iloc[:, 3] = np.nan
    model = ad.Forecast.fit(cpc)
    assert model.keywords == [0] and list(model.excluded) == [1, 2, 3]
    assert "1 keyword(s), 3 excluded" in repr(model)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda n: n.to_numpy(), "clicks must be None or a DataFrame"),
        (lambda n: n.iloc[:, 1:], "clicks lacks the keyword"),
        (lambda n: -n, "not negative"),
        (lambda n: n.astype(str) + "x", "clicks must hold numbers"),
        (lambda n: n.reset_index(drop=True), "labelled alike"),
        (lambda n: pd.concat([n, n[:1]]), "clicks needs one row per day"),
    ],
)
def test_bad_clicks_are_refused(market, spoil, message):
    with pytest.raises(ValueError, match=message):
        ad.Forecast.fit(market.cpc, spoil(market.clicks))


def test_misuse_is_refused(model):
    for call, message in [
        (lambda: ad.Forecast(1, 2), "Forecast.fit"),
        (lambda: model.select([]), "empty"),
        (lambda: model.select(["no such keyword"]), "no keyword"),
        (lambda: model.simulate(365, 10**7), "GB"),
        (lambda: model.simulate_expiry(1.5, 10), "whole number"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    "index, cause",
    [
        ([], "clicks must have one row for each day"),
        (["Monday", "Tuesday"], "the index of clicks must hold dates"),
        (["2023-01-01", "2023-01-01"], "clicks needs one row per day"),
    ],
)
def test_clicks_on_faulty_dates_are_named_as_the_cause(index, cause):
    cpc = ad.load("simulated").cpc.iloc[:30, :2]
    with pytest.raises(ValueError, match=cause):
        ad.Forecast.fit(cpc, pd.DataFrame(1.0, index, cpc.columns))


def weekly_prices(weeks=30):
    """A CPC of 1 that is 2 on Sundays, with a little noise. The last day is a Friday."""
    dates = pd.date_range(end="2024-08-02", periods=7 * weeks)
    noise = np.random.default_rng(0).lognormal(0, 0.02, len(dates))
    return pd.DataFrame({"tents": np.where(dates.day_of_week == 6, 2, 1) * noise}, dates)


def test_a_term_that_ends_on_a_dear_weekday_expects_that_price():
    cpc = weekly_prices()
    model = ad.Forecast.fit(cpc, 0 * cpc + 500)
    means = [model.simulate_expiry(days, 2000).mean() for days in range(1, 8)]
    assert means == pytest.approx([1, 2, 1, 1, 1, 1, 1], rel=0.1)


def test_the_exact_price_stops_at_the_ceiling_as_the_paths_do():
    walk = 500 * np.exp(np.random.default_rng(0).normal(0, 0.15, 200).cumsum())
    model = ad.Forecast.fit(pd.DataFrame({"tents": walk}), ceiling=1.1)
    level = model.parameters.loc["tents", "level"]
    excess = (model.simulate(20, 40_000)[:, 1:, 0] - level).clip(0)
    assert np.mean(excess == excess.max()) > 0.1  # so the ceiling matters here
    fee = ad.price(ad.Plan({"tents": 20}, 20, {"tents": level}), model, rate=0)
    paid = excess.sum(axis=1)
    assert fee.value == pytest.approx(paid.mean(), abs=4 * stats.sem(paid))

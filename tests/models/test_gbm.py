import numpy as np
import pandas as pd
import pytest
from scipy import stats

from adoptlib import GBM
from adoptlib.models.base import Gate

NAN = float("nan")


def walks(days, keywords, rho=0.0, seed=0):
    """Prices with annual volatility 1, made without the library."""
    rng = np.random.default_rng(seed)
    own, common = rng.standard_normal((days, keywords)), rng.standard_normal((days, 1))
    steps = (np.sqrt(1 - rho) * own + np.sqrt(rho) * common) / np.sqrt(365)
    names = [f"k{i}" for i in range(keywords)]
    return pd.DataFrame(np.exp(steps.cumsum(0)), pd.date_range("2020", periods=days), names)


def with_gaps(cpc, share):
    return cpc.mask(np.random.default_rng(1).random(cpc.shape) < share)


def test_fit_without_gaps_is_the_sample_estimate():
    cpc = walks(31, 4, rho=0.5)
    changes = np.diff(np.log(cpc), axis=0)
    model = GBM.fit(cpc)
    sigma = changes.std(axis=0, ddof=1) * np.sqrt(365)
    assert np.allclose(model.sigma, sigma)
    assert np.allclose(model.corr, np.corrcoef(changes.T))
    assert np.allclose(model.spot, cpc.iloc[-1])
    assert (model.drift == 0).all() and not model.notes
    assert np.allclose(GBM.fit(cpc, drift=True).drift, 365 * changes.mean(0) + sigma**2 / 2)


def test_gaps_bias_neither_sigma_nor_correlation():
    model = GBM.fit(with_gaps(walks(6000, 2, rho=0.6), 0.3))
    assert (abs(model.sigma - 1) < 4 * model.sigma_stderr).all()
    assert model.corr.iloc[0, 1] == pytest.approx(0.6, abs=0.06)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda cpc: cpc.dropna(),
        lambda cpc: cpc.iloc[::-1],
        lambda cpc: cpc.dropna().rename(lambda day: f"{day:%Y-%m-%d}"),
        lambda cpc: cpc.dropna().rename(lambda day: day.date()),
        lambda cpc: cpc.dropna().to_period("D"),
        lambda cpc: cpc.tz_localize("Europe/London"),
        lambda cpc: cpc.astype("Float64"),
        lambda cpc: cpc.iloc[:, 0],
    ],
)
def test_the_form_of_the_table_does_not_matter(rewrite):
    cpc = with_gaps(walks(120, 1), 0.3)
    assert np.allclose(GBM.fit(rewrite(cpc)).sigma, GBM.fit(cpc).sigma)


def test_correlations_stay_valid_when_keywords_outnumber_days():
    cpc = walks(31, 80, rho=0.4)
    cpc.iloc[:, 2:] = with_gaps(cpc.iloc[:, 2:], 0.25)
    cpc["flat"] = 2.5
    model = GBM.fit(cpc)
    assert np.linalg.eigvalsh(model.corr).min() > -1e-10
    assert "spread" in model.notes[0] and model.sigma["flat"] == 0
    assert model.corr.iloc[0, 1] == pytest.approx(np.log(cpc).diff().corr().iloc[0, 1])
    assert np.isfinite(model.simulate(3, 5)).all()


def test_thin_and_stale_keywords_are_excluded_with_a_reason():
    cpc = walks(31, 3)
    cpc.iloc[:25, 0] = cpc.iloc[-7:, 1] = cpc.iloc[-6:, 2] = NAN
    model = GBM.fit(cpc)
    assert model.keywords == ["k2"] and model.spot["k2"] == cpc.iloc[-7, 2]
    assert "too few" in model.excluded["k0"] and "last 7 days" in model.excluded["k1"]


def test_simulation_has_the_exact_distribution():
    model = GBM([2, 5], [0.5, 3], corr=-0.7, drift=[1, -1])
    paths = model.simulate(20, 20_000, seed=3)
    assert paths.shape == (20_000, 21, 2) and (paths[:, 0] == [2, 5]).all()
    years, sigma = 20 / 365, np.array([0.5, 3])
    z = np.log(paths[:, -1] / [2, 5]) - ([1, -1] - sigma**2 / 2) * years
    z /= sigma * np.sqrt(years)
    assert (stats.kstest(z, "norm").pvalue > 0.001).all()
    assert np.corrcoef(z.T)[0, 1] == pytest.approx(-0.7, abs=0.02)
    assert (paths == model.simulate(20, 20_000, seed=3)).all()


def test_degenerate_models_simulate():
    paths = GBM([1, 1, 2], [1, 1, 0], [[1, 1, 0], [1, 1, 0], [0, 0, 1]]).simulate(5, 9)
    assert np.allclose(paths[..., 0], paths[..., 1]) and (paths[..., 2] == 2).all()
    assert GBM(3, 1).simulate(0, 2).tolist() == [[[3]], [[3]]]


def test_labelled_inputs_align():
    corr = pd.DataFrame([[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]], [*"cba"], [*"cba"])
    model = GBM({"a": 1, "b": 2, "c": 3}, {"c": 30, "a": 10, "b": 20}, corr)
    assert model.sigma.tolist() == [10, 20, 30] and model.corr.iloc[0, 1] == 0.3
    part = model.select(["c", "a"]).risk_neutral(0.04)
    assert part.corr.iloc[0, 1] == 0.2 and part.drift.tolist() == [0.04, 0.04]
    assert (model.drift == 0).all()


def test_chunks_are_fresh_paths_of_the_keywords_asked_for():
    model = GBM({"a": 1, "b": 2}, [1, 1])
    paths = np.concatenate(list(Gate(model, ["b"]).paths(999, 5000, seed=0)))
    assert paths.shape == (5000, 1000, 1) and (paths[:, 0] == 2).all()
    assert len(np.unique(paths[:, 1])) == 5000


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: GBM(-1, 1), "spot must be positive"),
        (lambda: GBM(NAN, 1), "spot must be finite"),
        (lambda: GBM(1, -1), "sigma must be at least 0"),
        (lambda: GBM([1, 2], [1]), "sigma has 1 value"),
        (lambda: GBM({"a": 1}, {"b": 1}), "lacks 'a' and has the unknown 'b'"),
        (lambda: GBM([1, 1], [1, 1], [[1, 2], [2, 1]]), "from -1 to 1"),
        (lambda: GBM([1, 1], [1, 1], [[1, NAN], [NAN, 1]]), "from -1 to 1"),
        (lambda: GBM([1, 1], [1, 1], [[0.5, 0], [0, 1]]), "diagonal"),
        (lambda: GBM([1, 1], [1, 1], [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: GBM([1] * 3, [1] * 3, -0.9), "semidefinite"),
        (lambda: GBM([1, 1], [1, 1], np.eye(3)), "2 by 2"),
        (lambda: GBM(1, 1).simulate(365, 10**7), "limit of 4 GB"),
        (lambda: GBM(1, 1).simulate(1.5, 1), "whole number"),
        (lambda: GBM.fit(walks(5, 1)), "too few observations"),
        (lambda: GBM.fit(-walks(31, 1)), "positive.*'k0'.*2020-01-01"),
        (lambda: GBM.fit(walks(31, 1) * 0), "NaN for no price"),
        (lambda: GBM.fit(pd.concat([walks(31, 1)] * 2)), "one row per day"),
        (lambda: GBM.fit(walks(31, 1).reset_index()), "make it the index"),
        (lambda: GBM.fit([1, 2, 3]), "DataFrame"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()

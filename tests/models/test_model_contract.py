"""One contract for every model: ours, and a researcher's own."""

import datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import adoptlib as ad
from adoptlib.models.dynamics import CEV, CIR, HWV, MRD

WHOLE = ad.load("simulated")
MARKET = ad.Market(WHOLE.cpc.iloc[:130, :5], WHOLE.clicks.iloc[:130, :5])
FIRST = MARKET.cpc.columns[0]


@pytest.mark.parametrize("kind", [ad.GBM, ad.Forecast, CEV, CIR, HWV, MRD])
def test_our_models_keep_the_contract_and_can_be_priced(kind):
    model = kind.fit(MARKET.cpc, MARKET.clicks)
    ad.check_model(model)
    assert ad.price(ad.AdOption(model.spot.head(2), 5), model, rtol=0.1).value > 0


def test_a_gbm_on_more_keywords_than_days_keeps_the_contract_and_its_correlations():
    cpc = WHOLE.cpc.tail(15).dropna(axis=1)
    model = ad.GBM.fit(cpc)
    ad.check_model(model)
    expected = np.log(cpc).diff().corr()
    assert len(expected) > len(cpc)
    assert np.allclose(model.corr, expected)
    drawn = np.log(model.simulate_expiry(31, 40_000))
    assert np.allclose(np.corrcoef(drawn.T), expected, atol=0.03)


def rises(self, days, paths, seed=0):
    """Every CPC doubles, in equal steps."""
    assert type(seed) is int
    return np.tile(np.outer(np.linspace(1, 2, days + 1), self.spot), (paths, 1, 1))


class Wrapper:
    """It has paths of its own, and hands everything else to another model."""

    simulate = rises

    def __init__(self, cpc, clicks=None):
        self.inner = ad.Forecast.fit(cpc, clicks)

    def __getattr__(self, name):
        return getattr(self.inner, name)


def patched(cpc, clicks=None):
    model = ad.GBM.fit(cpc)
    model.simulate = rises.__get__(model)
    return model


Mixin = type("Mixin", (), {"simulate": rises})
CHILDREN = [type("Child", (p,), {"simulate": rises}) for p in (ad.GBM, ad.Forecast, CEV)]
CHILDREN += [type("Mixed", (Mixin, ad.GBM), {}), type("Grandchild", (CHILDREN[1],), {})]


@pytest.mark.parametrize("kind", [*CHILDREN, Wrapper, patched])
@pytest.mark.slow
def test_a_model_with_its_own_paths_is_never_priced_as_its_parent(kind):
    model = getattr(kind, "fit", kind)(MARKET.cpc, MARKET.clicks)
    ad.check_model(model)
    spot = model.spot[[FIRST]]
    for exercise in ("expiry", "daily"):
        option = ad.AdOption(spot, 4, 10, exercise=exercise)
        assert ad.price(option, model, 0).value == pytest.approx(10 * spot.item())
    sold = ad.backtest.run(MARKET, kind, every=20, rate=0, paths=100).contracts
    assert np.allclose(sold["fee"], sold["spot"])
    option = ad.AdOption(spot, 4)
    for call in (
        lambda: ad.deltas(option, model),
        lambda: ad.price(option, model, method="black-scholes"),
        lambda: ad.revenue.paper_difference(option, model),
        lambda: ad.hedging.hedge(option, model, model.simulate(4, 2)),
    ):
        with pytest.raises(ValueError, match="needs a GBM"):
            call()


def test_a_subclass_that_keeps_the_paths_keeps_the_closed_forms_and_its_class():
    class Named(ad.GBM):
        pass

    model = Named([1, 2], [0.3, 0.4])
    assert ad.price(ad.AdOption([1, 2], 31), model).method == "dual-strike"
    assert type(model.select([1]).risk_neutral()) is Named
    assert not model.drift.any()


def test_a_subclass_may_keep_its_own_values_by_keyword():
    class Stressed(ad.GBM):
        def __init__(self, spot, sigma, corr, drift):
            super().__init__(spot, sigma, 0.5 * corr + 0.5 * np.eye(len(spot)), drift)
            self.stress = pd.Series(np.linspace(1, 3, len(spot)), spot.index)

        @property
        def sigma(self):
            return super().sigma * self.stress

    cpc = pd.DataFrame(np.random.default_rng(0).lognormal(0, 0.02, (20, 300)))
    sigma = 3 * np.log(cpc[299]).diff().std() * np.sqrt(365)
    spot = cpc[299].iloc[-1]
    found = ad.price(ad.AdOption({299: spot}, 31), Stressed.fit(cpc)).value
    assert found == pytest.approx(ad.black_scholes(spot, spot, sigma, 31 / 365))


def test_a_wrapper_that_hands_on_the_paths_keeps_the_shortcuts():
    class Proxy:
        def __getattr__(self, name):
            return getattr(inner, name)

    inner = ad.Forecast.fit(MARKET.cpc, MARKET.clicks)
    option = ad.AdOption(inner.spot[[FIRST]], 31)
    ours, theirs = (
        ad.price(option, m, rtol=0.05, method="monte-carlo") for m in (Proxy(), inner)
    )
    assert ours == theirs


def test_the_gate_allows_whole_cents_and_a_gap_outside_the_contract():
    model = SimpleNamespace(keywords=["a", "b"], spot=pd.Series({"a": 3.1234, "b": np.nan}))
    model.simulate = lambda days, paths, seed: rises(model, days, paths, seed).round(2)
    assert ad.price(ad.AdOption({"a": 6}, 3), model, 0).value == pytest.approx(0.25)


def own(**members):
    gbm = ad.GBM(MARKET.cpc.iloc[70], np.full(5, 0.5), corr=0.9)
    usual = {"keywords": gbm.keywords, "spot": gbm.spot, "simulate": gbm.simulate}
    made = {name: member.__get__(gbm) for name, member in members.items()}
    return SimpleNamespace(**usual | made)


BROKEN = {
    r"shape \(paths, days \+ 1": own(
        simulate=lambda m, days, paths, seed: m.simulate(days, paths, seed).swapaxes(0, 1)
    ),
    "start each path at the spot": own(
        simulate=lambda m, days, paths, seed: m.simulate(days + 1, paths, seed)[:, 1:]
    ),
    "simulate gave a NaN": own(
        simulate=lambda m, days, paths, seed: np.nan * m.simulate(days, paths, seed)
    ),
    "simulate_expiry gave a NaN": own(
        simulate_expiry=lambda m, *args: np.nan * m.simulate_expiry(*args)
    ),
    r"shape \(paths, keywords": own(
        simulate_expiry=lambda m, *args: m.simulate_expiry(*args).T
    ),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_broken_paths_are_refused_by_every_caller(fault):
    model = BROKEN[fault]
    for call in (
        lambda: ad.check_model(model),
        lambda: ad.price(ad.AdOption(model.spot, 5), model),
        lambda: ad.backtest.run(MARKET, lambda cpc, clicks: model),
    ):
        with pytest.raises(ValueError, match=fault):
            call()


def independent(m, days, paths, seed):
    return ad.GBM(m.spot, m.sigma).simulate_expiry(days, paths, seed)


SEEDS = iter(range(1000))
SUBTLE = [
    ("same seed", own(simulate=lambda m, d, p, seed: m.simulate(d, p, next(SEEDS)))),
    ("different seeds", own(simulate=lambda m, d, p, seed: m.simulate(d, p, 0))),
    ("distribution", own(simulate_expiry=lambda m, d, p, s: m.simulate_expiry(1, p, s))),
    ("distribution", own(simulate_expiry=independent)),
    (
        "select does not",
        own(select=lambda m, names: ad.GBM(m.spot[names], [5] * len(names))),
    ),
    ("can't be called", own(simulate=lambda m, days, paths, rng: None)),
    ("negative", own(simulate_expiry=lambda m, *args: -m.simulate_expiry(*args))),
    ("the class GBM", ad.GBM),
    ("no keywords or simulate", object()),
]


@pytest.mark.parametrize(("fault", "model"), SUBTLE)
def test_check_model_names_what_pricing_cannot_see(fault, model):
    with pytest.raises(ValueError, match=fault):
        ad.check_model(model)


def test_simulate_expiry_needs_no_select():
    def doubles(m, days, paths, seed):
        return np.tile(2 * m.spot, (paths, 1))

    model = own(simulate=rises, simulate_expiry=doubles)
    sold = ad.backtest.run(MARKET, lambda cpc, clicks: model, every=99, rate=0).contracts
    assert np.allclose(sold["fee"], sold["spot"])


@pytest.mark.parametrize(
    "term",
    [
        np.timedelta64(31, "D"),
        np.timedelta64(31, "ns"),
        pd.Timedelta(days=31),
        datetime.timedelta(31),
        np.datetime64("2024-01-31"),
    ],
)
def test_a_duration_is_never_taken_for_a_number(term):
    for call in (
        lambda: ad.black_scholes(1, 1, 0.3, term),
        lambda: ad.black_scholes(1, 1, 0.3, [term, term]),
        lambda: ad.black_scholes(1, 1, 0.3, pd.Series([term])),
        lambda: ad.AdOption(1, term),
        lambda: ad.AdOption(1, np.array(term)),
        lambda: ad.GBM(1, 1).simulate(term, 2),
        lambda: ad.backtest.run(MARKET, ad.GBM, days=term),
    ):
        with pytest.raises(ValueError, match="not the duration or date"):
            call()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ad.GBM.fit(MARKET.cpc, drift="abc"), "drift must be True or False"),
        (lambda: ad.GBM(1, 1).select(None), "keywords must be a list"),
        (lambda: ad.GBM(1, 1).select([]), "keywords is empty"),
        (lambda: ad.Market(MARKET.cpc, notes=None), "notes must be"),
        (lambda: ad.revenue.cash_flows(None, [[1]], 0), "must be an AdOption"),
        (lambda: ad.GBM(np.ones(30_000), np.ones(30_000)), "30,000 keywords need 7.2 GB"),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_wrapper_takes_no_shortcut_that_its_model_may_not():
    class Doubling(ad.GBM):
        def simulate(self, days, paths, seed=0):
            cpc = super().simulate(days, paths, seed)
            cpc[:, 1:, 1] *= 2  # the second keyword, which select would move
            return cpc

    class Wrapper:
        def __getattr__(self, name):
            return getattr(inner, name)

    inner = Doubling({"boots": 1, "tents": 1}, sigma=[0.01, 0.01])
    fee = ad.price(ad.AdOption({"tents": 1}, 5), Wrapper(), rate=0)
    assert fee.value == pytest.approx(1, rel=0.01)

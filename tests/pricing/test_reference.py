"""Prices and deltas against values found elsewhere."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize
from scipy.special import ndtr

import adoptlib as ad
from adoptlib.pricing import black_scholes

FILE = Path(__file__).parents[1] / "reference" / "prices.json"
CASES = json.loads(FILE.read_text(encoding="utf-8"))["cases"]


def build(case):
    option = ad.AdOption(case["strike"], 365 * case["years"], weights=case.get("weights"))
    return option, ad.GBM(case["spot"], case["sigma"], case["corr"])


@pytest.mark.parametrize("method", ["auto", "bounded"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_prices(case, method):
    found = ad.price(*build(case), case["rate"], method=method)
    assert found.converged and found.stderr <= 1e-3 * found.value
    slack = 4 * found.stderr or 1e-9 * case["price"]
    assert abs(found.value - case["price"]) <= case["abs_error"] + slack


@pytest.mark.parametrize(
    "case", [c for c in CASES if c["price"] > 0.01], ids=lambda case: case["name"]
)
def test_algorithm_1(case):
    found = ad.price(*build(case), case["rate"], method="monte-carlo", rtol=5e-3)
    assert found.converged
    assert abs(found.value - case["price"]) <= case["abs_error"] + 4 * found.stderr


@pytest.mark.parametrize(
    "case", [c for c in CASES if "deltas" in c], ids=lambda case: case["name"]
)
def test_reference_deltas(case):
    found = ad.deltas(*build(case), case["rate"])
    stderr = np.array(list(found.attrs["stderr"].values()))
    assert found.attrs["converged"]
    assert (abs(found - case["deltas"]) <= case["delta_abs_error"] + 4 * stderr).all()


def quantlib(spots, sigmas, strike, rate, days, rho=None):
    ql = pytest.importorskip("QuantLib")  # it has no wheel for Windows on ARM
    today, count = ql.Date(1, 1, 2025), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    processes = [
        ql.BlackScholesProcess(
            ql.QuoteHandle(ql.SimpleQuote(spot)),
            ql.YieldTermStructureHandle(ql.FlatForward(today, rate, count)),
            ql.BlackVolTermStructureHandle(
                ql.BlackConstantVol(today, ql.NullCalendar(), sigma, count)
            ),
        )
        for spot, sigma in zip(spots, sigmas, strict=True)
    ]
    call, expiry = (
        ql.PlainVanillaPayoff(ql.Option.Call, strike),
        ql.EuropeanExercise(today + days),
    )
    if rho is None:
        option = ql.VanillaOption(call, expiry)
        option.setPricingEngine(ql.AnalyticEuropeanEngine(*processes))
    else:
        option = ql.BasketOption(ql.MaxBasketPayoff(call), expiry)
        option.setPricingEngine(ql.StulzEngine(*processes, rho))
    return option


@pytest.mark.parametrize(
    "sigma, rate", list(itertools.product([0.2, 3, 25], [-0.05, 0.05]))
)
def test_one_keyword_against_quantlib(sigma, rate):
    peer = quantlib([3.5], [sigma], 3.8, rate, 31)
    option, model = ad.AdOption(3.8, 31, clicks=10), ad.GBM(3.5, sigma)
    for method in ("auto", "black-scholes", "quadrature", "one-factor"):
        found = ad.price(option, model, rate, method=method)
        assert found.value == pytest.approx(10 * peer.NPV(), rel=1e-9)
    assert ad.deltas(option, model, rate)[0] == pytest.approx(10 * peer.delta(), rel=1e-9)
    assert black_scholes(3.5, 3.8, sigma, 31 / 365, rate) == pytest.approx(
        peer.NPV(), rel=1e-9
    )


@pytest.mark.parametrize(
    "rho, sigma", list(itertools.product([-0.999, 0, 0.6, 0.999], [0.3, 12]))
)
def test_two_keywords_against_quantlib(rho, sigma):
    peer = quantlib([3.5, 4.2], [sigma, 0.8], 4.0, 0.05, 90, rho).NPV()
    found = ad.price(ad.AdOption([4, 4], 90), ad.GBM([3.5, 4.2], [sigma, 0.8], rho))
    assert found.method == "dual-strike"
    assert found.value == pytest.approx(peer, rel=1e-9)


def on_a_line(spot, strike, s):
    """The price when one normal z moves every CPC: find each crossing, then add up calls."""

    def gains(z):
        return np.append(spot * np.exp(s * z - s**2 / 2) - strike, 0)

    cuts, slopes, levels = (
        [-14.0, 14.0],
        np.append(s, 0),
        np.append(spot * np.exp(-(s**2) / 2), 0),
    )
    for i, j in itertools.combinations(range(len(spot) + 1), 2):
        ends = [-14, 14]
        if slopes[i] * slopes[j] > 0 and slopes[i] != slopes[j]:
            turn = np.log(levels[j] * slopes[j] / (levels[i] * slopes[i])) / (s[i] - s[j])
            ends.insert(1, np.clip(turn, -14, 14))

        def gap(z, i=i, j=j):
            both = gains(z)
            return both[i] - both[j]

        pairs = itertools.pairwise(ends)
        cuts += [optimize.brentq(gap, a, b) for a, b in pairs if gap(a) * gap(b) < 0]
    total = 0.0
    for a, b in itertools.pairwise(sorted(cuts)):
        if (i := gains((a + b) / 2).argmax()) < len(spot):
            total += spot[i] * (ndtr(b - s[i]) - ndtr(a - s[i])) - strike[i] * (
                ndtr(b) - ndtr(a)
            )
    return total


@pytest.mark.parametrize("seed", range(30))
def test_perfect_correlation(seed):
    rng = np.random.default_rng(seed)
    spot, s = rng.lognormal(0, 0.7, 3), rng.lognormal(-1, 0.9, 3)
    strike, sign = spot * rng.uniform(0.6, 1.1, 3), rng.choice([1, 1, -1], 3)
    if seed % 3 == 0:  # two keywords that differ only by rounding
        spot[1], strike[1], s[1], sign[1] = spot[0] * (1 + 1e-15), strike[0], s[0], sign[0]
    found = ad.price(ad.AdOption(strike, 365), ad.GBM(spot, s, np.outer(sign, sign)), 0)
    assert found.value == pytest.approx(on_a_line(spot, strike, sign * s), rel=1e-9)


@pytest.mark.parametrize(
    "angles", [(0, 1, 2.5), (0, 0.01, 0.03), (0, 1e-4, 3.1), (0, 0, 1)]
)
def test_singular_matrix(angles):
    spot, strike, s = np.array([[2, 3, 2.5], [2.1, 2.8, 2.4], [0.6, 0.25, 0.4]])
    first, second = s * np.cos(angles), s * np.sin(angles)

    def given(w):
        moved = spot * np.exp(second * w - second**2 / 2)
        return on_a_line(moved, strike, first) * np.exp(-w * w / 2) / np.sqrt(2 * np.pi)

    truth = integrate.quad(given, -8, 8, epsabs=1e-11, epsrel=0, limit=200)[0]
    model = ad.GBM(spot, s, np.cos(np.subtract.outer(angles, angles)))
    assert ad.price(ad.AdOption(strike, 365), model, 0).value == pytest.approx(
        truth, rel=1e-9
    )


@pytest.mark.parametrize(
    "sigma, fixed, cap", [(1, 1, 0.3), (1, 1, 1e-12), (25, 1, 1), (0.2, 5, 1)]
)
@pytest.mark.parametrize("n", [1, 2, 3, 5])
def test_a_cap_loses_no_digits(n, sigma, fixed, cap):
    def passing(u):  # the chance that the best of n independent keywords saves u * cap
        alone = ndtr(-np.log(fixed + u * cap) / sigma - sigma / 2)
        return -np.expm1(n * np.log1p(-alone))

    truth = cap * integrate.quad(passing, 0, 1, epsabs=0, epsrel=1e-12)[0]
    option, model = (
        ad.AdOption([fixed] * n, 365, max_saving=cap),
        ad.GBM([1] * n, [sigma] * n),
    )
    found = ad.price(option, model, 0)
    assert abs(found.value - truth) <= 1e-9 * truth + 4 * found.stderr
    sampled = ad.price(option, model, 0, method="bounded", rtol=1e-2)
    assert abs(sampled.value - truth) <= 4 * sampled.stderr <= 0.04 * sampled.value


@pytest.mark.parametrize("calm", [0, 1e-11, 1e-4])
def test_a_narrow_win_between_two_rivals(calm):
    # At z = 0 each rival gains just less than the first keyword.
    spot, strike, s = np.array([[2, 2, 2], [1.9, 1.8614, 1.8614], [calm, 0.2, -0.2]])
    sign = np.array([1, 1, -1])
    terms = ad.AdOption(strike, 365), ad.GBM(spot, abs(s), np.outer(sign, sign))
    assert ad.price(*terms, 0).value == pytest.approx(on_a_line(spot, strike, s), rel=1e-9)

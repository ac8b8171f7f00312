import pickle

import numpy as np
import pandas as pd
import pytest

from adoptlib import GBM, AdOption
from adoptlib.models.base import align

NAN = float("nan")


def test_payoff_is_the_best_saving_on_all_clicks():
    option = AdOption([2, 3], days=31, clicks=10)
    assert option.payoff([[2.5, 4.0], [3.0, 3.5], [1.0, 1.0]]).tolist() == [10, 10, 0]
    assert AdOption(2, 31).payoff(2.5) == 0.5
    assert AdOption(2, 31, clicks=3, max_saving=1).payoff(9) == 3


def test_labels_align_and_spare_keywords_are_ignored():
    option = AdOption({"a": 1, "b": 5}, 31)
    cpc = pd.DataFrame({"c": [NAN, 99], "b": [7, 1], "a": [2, 4]})
    assert option.payoff(cpc).tolist() == [2, 3]
    terms = align(option, GBM({"c": 1, "b": 1, "a": 1}, [1, 1, 1]))
    assert terms.columns.tolist() == [2, 1]


@pytest.mark.parametrize(
    "weights",
    [
        pd.DataFrame({"a": [2, 0], "b": [1, 3]}, index=["x", "y"]),
        {"x": {"a": 2, "b": 1}, "y": {"b": 3}},
    ],
)
def test_broad_match_weights_are_not_normalised(weights):
    option = AdOption({"y": 10, "x": 1}, 31, weights=weights)
    assert option.payoff({"b": 2, "a": 1}) == 2 * 1 + 2 - 1
    assert option.payoff({"b": 10, "a": 1}) == 3 * 10 - 10


def test_an_option_cannot_be_changed():
    fixed = np.array([1.0, 2.0])
    option = AdOption(fixed, 31)
    fixed[0] = 9
    copy = option.fixed_cpc
    copy[1] = 9
    with pytest.raises(AttributeError, match="immutable"):
        option.days = 1
    assert pickle.loads(pickle.dumps(option)).fixed_cpc.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"fixed_cpc": -1}, "fixed_cpc must be at least 0"),
        ({"fixed_cpc": {"a": NAN}}, "finite.*'a'"),
        ({"fixed_cpc": []}, "one number per keyword"),
        ({"fixed_cpc": "cheap"}, "must hold numbers"),
        ({"fixed_cpc": pd.Series([1, 2], ["a", "a"])}, "repeats 'a'"),
        ({"fixed_cpc": np.ones(2001)}, "at most 2,000"),
        ({"days": -1}, "days"),
        ({"days": 3651}, "at most 3,650"),
        ({"days": 1.5, "exercise": "daily"}, "whole number"),
        ({"clicks": 0}, "clicks"),
        ({"exercise": "american"}, "exercise"),
        ({"daily_clicks": 5}, "needs exercise='daily'"),
        ({"max_saving": -1}, "max_saving"),
        ({"weights": [[1, -1]]}, "not negative"),
        ({"weights": [[1], [1]]}, "a row for each"),
    ],
)
def test_bad_terms_name_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        AdOption(**{"fixed_cpc": 1, "days": 31, **arguments})


def test_mismatched_keywords_are_named():
    model = GBM({"a": 1, "b": 1}, [1, 1])
    model.excluded["c"] = "no price lately"
    with pytest.raises(ValueError, match="'c' was excluded: no price lately"):
        align(AdOption({"c": 1}, 31), model)
    with pytest.raises(ValueError, match="1 unnamed keyword"):
        align(AdOption(1, 31), model)
    with pytest.raises(ValueError, match="finite"):
        AdOption(1, 31).payoff(NAN)


def test_a_contract_shows_its_terms():
    option = AdOption({"tents": 2}, 7, 10, max_saving=0.5, exercise="daily")
    terms = "days=7, clicks=10, max_saving=0.5, exercise='daily'"
    assert repr(option) == f"AdOption(fixed_cpc={{'tents': 2}}, {terms})"
    assert "weights=<(1, 2)>" in repr(AdOption(2, 7, weights=[0.5, 0.5]))


def test_one_basket_may_be_a_series_of_weights():
    option = AdOption(2, 7, weights=pd.Series({"tents": 0.25, "boots": 0.75}))
    assert option.payoff({"boots": 4, "tents": 2}) == pytest.approx(0.5 + 3 - 2)

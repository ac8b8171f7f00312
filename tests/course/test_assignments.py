"""The notebooks against their checks, run in this process."""

import os
import re

import numpy as np
import pytest

pytest.importorskip("jupytext", reason="needs the course extra")

import matplotlib.pyplot as plt
import nbformat

import adoptlib as ad
from adoptlib import course
from adoptlib.course.backtest import real_prices
from adoptlib.course.handouts import notebook

NAMES = list(course.ASSIGNMENTS)
DATA = os.environ.get("ADOPTLIB_DATA", "")


@pytest.fixture(autouse=True)
def no_windows_and_no_data(monkeypatch, tmp_path):
    monkeypatch.setenv("ADOPTLIB_OFFLINE", "1")
    monkeypatch.setenv("ADOPTLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("ADOPTLIB_DATA", raising=False)
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))


def run(name, student="2041", solved=True, edit=None, experiments=False):
    """Run a notebook's cells, after replacing some text, and return its variables."""
    cells = notebook(name, student, solved=solved).cells
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    if not experiments:
        code = code[:1] + [source for source in code[1:] if "me.check" in source]
        code = [re.sub(r"me\.check\(.*\)", "", source) for source in code]
    text = "\n".join(code)
    if edit:
        assert edit[0] in text
        text = text.replace(*edit)
    answers = {}
    exec(text, answers)
    return answers


def lost(name, answers, student="2041"):
    me, asked = course.Work(name, student), course.questions(name)
    hints = {key: question.fault(answers.get(key), me) for key, question in asked.items()}
    return {question: hint for question, hint in hints.items() if hint}


@pytest.mark.parametrize("name", NAMES)
def test_the_whole_solution_runs_and_earns_every_mark(name, capsys):
    assert lost(name, run(name, experiments=True)) == {}
    assert " 0/" not in capsys.readouterr().out


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_solutions_hold_for_many_students(name):
    for number in range(2 if name == "backtest" else 25):
        student = f"s{7919 * number}"
        assert lost(name, run(name, student), student) == {}, student


@pytest.mark.parametrize("name", NAMES)
def test_a_blank_notebook_runs_and_earns_nothing(name):
    hints = lost(name, run(name, solved=False, experiments=True))
    assert set(hints) == set(course.questions(name))
    assert all(hint.startswith("Not answered") for hint in hints.values())


@pytest.mark.parametrize("name", NAMES)
def test_another_students_numbers_lose_at_least_half(name):
    asked, answers = course.questions(name), run(name, "2042")
    gone = lost(name, answers)
    assert set(gone) == {key for key, question in asked.items() if not question.calls}
    assert 2 * sum(asked[key].marks for key in gone) >= sum(q.marks for q in asked.values())


# fmt: off
MISTAKES = [
    ("pricing", "s = sigma *", "s = sigma**2 *", "fee my_fee implied", "twice"),
    ("pricing", "sigma * z", "sigma * sigma * z", "simulate", "twice"),
    ("pricing", "np.exp(-rate * T) * saving", "saving", "fee my_fee implied", "not discounted"),
    ("pricing", "paid = discount * ", "paid = ", "average_fee", "not discounted"),
    ("pricing", "me.daily_sd * np.sqrt(365)", "me.daily_sd", "my_fee", "daily volatility"),
    ("pricing", "(rate - sigma**2 / 2) / 365", "rate / 365", "simulate", "σ²/2"),
    ("gbm", " * np.sqrt(365 / step)", " / np.sqrt(step)", "volatility sigmas", "daily vol"),
    ("gbm", "365 / step", "252 / step", "volatility sigmas", "252"),
    ("gbm", "reversals - 1", "reversals", "sign_test", "at least k"),
    ("gbm", "v7) / 12", "v7) / 6", "split", "both ends"),
    ("exercise", "np.exp(-rate / 365) * (p", "(p", "tree premium", "not discounted"),
    ("exercise", "best @ moves.T", "best @ moves", "swing limit_cost", "level i to level j"),
    ("exercise", "early and day > 0", "early", "tree", "day 1"),
    ("hedging", "np.abs(spent)", "spent", "profit my_profit", "Selling costs"),
    ("hedging", "days - day, rate", "days, rate", "profit my_profit", "days that are left"),
    ("hedging", "cash * np.exp(rate / 365)", "cash", "profit my_profit", "interest"),
    ("hedging", "me.clicks * loaded", "loaded", "loaded_fee", "one click"),
    ("revenue", "np.exp(-me.rate * T) * (", "(", "gain", "not discounted"),
    ("revenue", "gain = ", "gain = -1 * ", "gain", "sign is reversed"),
    ("revenue", "* T) / 4", "* T) / 2", "steady_cpc", "quarter"),
    ("backtest", '.div(sold["spot"], axis=0)', "", "paper_ratio", "in money"),
]
# fmt: on


@pytest.mark.parametrize(("name", "right", "wrong", "questions", "hint"), MISTAKES)
def test_a_mistake_loses_just_its_marks_and_is_named(name, right, wrong, questions, hint):
    hints = lost(name, run(name, edit=(right, wrong)))
    assert set(hints) == set(questions.split())
    assert all(hint in text for text in hints.values()), hints


@pytest.mark.parametrize("name", NAMES)
def test_every_listed_mistake_gets_its_own_hint(name):
    me = course.Work(name, "2041")
    for question in course.questions(name).values():
        for slip, hint in question.slips.items():
            mistaken = question.expected(me, slip)
            assert question.mark(mistaken, me) == hint, (question.name, slip)


@pytest.mark.parametrize(
    ("name", "answer", "hint"),
    [
        ("my_fee", "cheap", "plain numbers"),
        ("my_fee", [1, 2], "Expected one number"),
        ("my_fee", np.nan, "NaN"),
        ("fee", 3, "should be a function"),
        ("fee", lambda: 1, "TypeError"),
    ],
)
def test_odd_answers_get_a_hint(name, answer, hint):
    assert hint in lost("pricing", {name: answer})[name]


def test_editing_the_parameters_does_not_move_the_key(capsys):
    answers = run(
        "pricing", edit=("sigma = me.daily_sd", "me.clicks += 1\nsigma = me.daily_sd")
    )
    exec('me.check("my_fee")', answers)
    assert "my_fee: 0/15" in capsys.readouterr().out


@pytest.mark.parametrize("name", NAMES)
def test_the_handout_hides_the_answers_and_its_marks_add_up(name):
    blank, solved = notebook(name), notebook(name, solved=True)
    nbformat.validate(blank)
    text = "\n".join(cell.source for cell in blank.cells)
    assert not re.search(r"SOLUTION|\*\*Answer|\breturn \w+[.(]|assert ", text)
    assert text.count("*Your answer here.*") >= 2 and len(blank.cells) == len(solved.cells)
    asked, automatic, by_hand = course.questions(name), 0, []
    for part in text.split("\n## "):
        if head := re.match(r"(\d)\. .*\((\d+) marks, (automatic|by hand)\)", part):
            if head[3] == "automatic":
                checks = re.findall(r'me\.check\("(\w+)"\)', part)
                assert sum(asked[check].marks for check in checks) == int(head[2])
                automatic += int(head[2])
            else:
                by_hand.append(head.group(1, 2))
    assert re.findall(r"(?m)^\| (\d) \| (\d+) \|", text) == by_hand
    assert automatic == sum(question.marks for question in asked.values())
    assert automatic + sum(int(marks) for _, marks in by_hand) == 100


def test_without_real_prices_the_project_says_what_to_do(capsys):
    assert real_prices() is None
    advice = capsys.readouterr().out
    assert "`report`" in advice and "ADOPTLIB_DATA" in advice
    with pytest.raises(ValueError, match="must be a real one"):
        real_prices(data_set="simulated")


@pytest.mark.slow
def test_the_project_runs_on_a_report_with_gaps(tmp_path, capsys):
    cpc = ad.load("simulated").cpc.iloc[:, :4].rename_axis(columns="keyword")
    rows = cpc.stack().dropna().rename("cpc").sample(frac=0.9, random_state=0)
    rows.to_csv(report := tmp_path / "mine.csv")
    answers = run(
        "backtest", edit=("report = None", f"report = {str(report)!r}"), experiments=True
    )
    out = capsys.readouterr().out
    assert "mine.csv, 8 sale dates" in out and "nan" not in out  # days 70, 105, ..., 315
    assert lost("backtest", answers) == {}


@pytest.mark.slow
def test_the_model_answer_holds_on_the_accounts(monkeypatch):
    if not (DATA and os.path.isdir(os.path.join(DATA, "oldenburg-cpc"))):
        pytest.skip("needs the real data, in ADOPTLIB_DATA")
    monkeypatch.setenv("ADOPTLIB_DATA", DATA)
    found = run("backtest", experiments=True)
    assert found["real"].source == "accounts"
    for table in (found["dates"], found["calmer"]):
        assert table["score gained"].mean() > 4 * table["score gained"].sem()
    payout, fee = found["dates"]["payout"], found["dates"]["fee"]
    ratio = payout.sum() / fee.sum()
    assert 1 - ratio > 3 * (payout - ratio * fee).sem() / fee.mean()
    assert [ratio, found["value"]] == pytest.approx([2 / 3, 2 / 3], abs=0.03)
    assert round(found["growth"]) == 3 and found["years"].std().is_monotonic_decreasing

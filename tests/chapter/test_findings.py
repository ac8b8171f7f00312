"""A record is shown only for the code and the arguments that made it."""

from pathlib import Path

import chapters
import numpy as np
import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell
from record_findings import record, save

from adoptlib import chapter
from adoptlib.chapter import findings, records
from adoptlib.chapter.records import drift
from adoptlib.data import datasets
from adoptlib.notebooks import pages

ROOT = Path(__file__).parents[2]
TABLE = pd.DataFrame({"name": ["a", "b"], "n": [1, 2], "x": [1.0, np.nan]})


@pytest.mark.parametrize(
    ("change", "moved"),
    [
        ({}, False),
        ({"n": [1, 3]}, True),
        ({"name": ["a", "c"]}, True),
        ({"x": [1 + 1e-7, np.nan]}, False),
        ({"x": [1 + 1e-5, np.nan]}, True),
        ({"x": [1.0, 1.0]}, True),
        ({"z": 1}, True),
    ],
)
def test_drift(change, moved):
    assert bool(drift(TABLE, TABLE.assign(**change))) == moved


def test_a_tolerance_is_a_share_of_small_values_too():
    small = pd.DataFrame({"x": [0.010, 0.012, 1e-9]})
    assert drift(small, small.mul([1.5, 1, 1], axis=0), 0.02)
    assert not drift(small, small.mul([1.01, 1, -1], axis=0), 0.02)


HELPERS = """
import numpy as np
import pandas as pd
from scipy import stats
from adoptlib import chapter

SCALE = 2
def double(x, more=0):
    return SCALE * x + more
class Rule:
    extra = 1
    def apply(self, x):
        return double(x) + self.extra
@chapter.remember
def slow(x):
    print("working")
    return Rule().apply(x) + stats.iqr([0, 0])
"""
FINDING = """
@chapter.finding("example", needs=["ucl-us"])
def example(market=None, x=10):
    keywords = 0 if market is None else market.cpc.shape[1]
    return pd.DataFrame({"value": [slow(x)], "keywords": keywords})
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Return a runner of cells, in a notebook whose finding is on record as 21, with no data."""
    monkeypatch.setattr(records, "FOLDER", tmp_path)
    monkeypatch.setattr(findings, "at_hand", lambda name: False)
    monkeypatch.setattr(findings.examples, "_page", {})
    monkeypatch.delenv("ADOPTLIB_RECOMPUTE", raising=False)
    shell = InteractiveShell.instance()

    def run_cell(code):
        result = shell.run_cell(code, store_history=True)
        result.raise_error()
        return result.result

    run_cell(HELPERS)
    record(run_cell(FINDING + "example"))
    yield run_cell
    InteractiveShell.clear_instance()


@pytest.mark.parametrize(
    "cell",
    [
        "",
        HELPERS + FINDING,
        'def double(x, more=0):\n    "Twice."\n    return (SCALE*x\n + more)  # a comment',
        "def unused():\n    return 5",
    ],
)
def test_the_same_code_shows_the_record(run, capsys, cell):
    run(cell)
    table = run("example(x=10)")
    assert table.iloc[0].tolist() == [21, 0] and chapter.is_real(table)
    assert "real data (ucl-us): the recorded result" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        (FINDING.replace("[slow(x)]", "[slow(x) + 1]"), 22),
        (FINDING.replace("x=10", "x=20"), 41),
        ("SCALE = 3", 31),
        ("def double(x, more=0):\n    return SCALE * x - 5", 16),
        ("def double(x, more=7):\n    return SCALE * x + more", 28),
        ("double = lambda x: x", 11),
        ("Rule.extra = 4", 24),
        ("class Rule:\n    def apply(self, x):\n        return x", 10),
        ("from types import SimpleNamespace\nstats = SimpleNamespace(iqr=len)", 23),
        ("exec('def double(x): return 0')", 1),
    ],
)
def test_changed_code_runs_on_what_is_at_hand_and_says_so(run, capsys, cell, value):
    run(cell)
    table = run("example()")
    assert table.iloc[0].tolist() == [value, 24] and not chapter.is_real(table)
    assert chapter.source(table) == "Data: a simulated market"
    said = capsys.readouterr().out
    assert "record is set aside" in said and "runs on a SIMULATED market" in said


def test_a_function_replaced_on_a_module_is_a_change(run, monkeypatch):
    monkeypatch.setattr("scipy.stats.iqr", run("(lambda values: 100)"))
    assert run("example()")["value"].item() == 121


def test_changed_code_runs_on_the_readers_report(run, tmp_path):
    (tmp_path / "mine.csv").write_text("date,shoes\n2024-01-01,1.5\n2024-01-02,1.6\n")
    run(f"chapter.book_market({str(tmp_path / 'mine.csv')!r})")
    assert run("example()")["keywords"].item() == 0  # the book's own code ignores it
    table = run("SCALE = 3\nexample()")
    assert table["keywords"].item() == 1 and chapter.source(table) == "Data: mine.csv"


def test_with_the_data_it_is_recomputed_and_held_to_its_record(run, monkeypatch, capsys):
    monkeypatch.setattr(findings, "at_hand", lambda name: True)
    assert run("example()")["value"].item() == 21
    assert "recomputed in this run" in capsys.readouterr().out

    save(run("example"), records.recorded("example").assign(value=5.0))
    with pytest.warns(UserWarning, match="value in row 0 was 5.0 and is 21"):
        run("example()")
    assert run("example.slow = True\nexample()")["value"].item() == 5

    table = run("SCALE = 3\nexample()")
    assert table.iloc[0].tolist() == [31, 0] and chapter.is_real(table)


def test_other_arguments_never_show_the_record(run, monkeypatch):
    assert run("example('simulated', x=1)").iloc[0].tolist() == [3, 24]
    with pytest.raises(ValueError, match="'y'; its arguments are market, x"):
        run("example(y=1)")
    monkeypatch.setattr(datasets, "at_hand", lambda name: False)
    with pytest.raises(ValueError, match="ucl-uk is not at hand"):
        chapter.data_sets("ucl-uk")


def test_a_remembered_step_runs_once_for_each_version_of_its_helpers(run, capsys):
    capsys.readouterr()
    assert run("slow(1), slow(x=1)") == (3, 3)
    assert run("SCALE = 5\nslow(1)") == 6
    assert capsys.readouterr().out.count("working") == 2


def test_a_finding_that_uses_a_table_of_the_page_is_not_recorded(run):
    with pytest.raises(ValueError, match="uses a ndarray"):
        record(run("SCALE = np.array(2)\nexample"))


def test_every_record_is_of_its_chapters_code_as_it_stands():
    homes = pages.homes_of_findings(ROOT)
    stored = {f.stem for f in records.FOLDER.glob("*.json") if "benchmark-" not in f.stem}
    assert stored == set(homes)
    stale = [
        n for n in homes if records.read(n).code != chapters.finding(n).fingerprint().digest
    ]
    assert not stale, "run: python tools/record_findings.py --changed"


def test_most_of_the_chapters_code_is_visible():
    counts = [chapters.visible_lines(file.stem) for file in ROOT.glob("book/[0-9]*.md")]
    visible, total = np.sum(counts, axis=0)
    assert visible / total >= 0.65


def test_a_term_of_no_days_is_refused_in_a_sentence():
    with pytest.raises(ValueError, match="In the parameters: days"):
        chapter.check_term(0)

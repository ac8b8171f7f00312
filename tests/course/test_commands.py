"""``adoptlib handouts`` and ``adoptlib grade``, with a few real kernels."""

import csv

import pytest

pytest.importorskip("jupytext", reason="needs the course extra")

import nbformat
import psutil

from adoptlib.cli import main
from adoptlib.course import grading, kernel, questions, submissions
from adoptlib.course.handouts import notebook


@pytest.fixture(autouse=True)
def inbox(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def submit(file, *code, book=None):
    book = book or nbformat.v4.new_notebook()
    book.cells[:0] = [nbformat.v4.new_code_cell(source) for source in code]
    nbformat.write(book, file)


def marks(*options):
    assert main(["grade", "in", *options]) == 0
    with open("marks.csv", encoding="utf-8-sig", newline="") as file:
        return {row["file"] or row["student"]: row for row in csv.DictReader(file)}


@pytest.mark.slow
def test_a_class_is_graded_whatever_it_hands_in(inbox, tmp_path, capsys):
    submit(inbox / "pricing-1.ipynb", "fee = 3")
    (inbox / "pricing-2.ipynb").write_bytes(b"%PDF\xff")
    good = inbox / "smith_77_Pricing-003 (1).ipynb"
    book = notebook("pricing", "3", solved=True)
    names = (
        "open print len list int np grader json pickle results get_ipython __import__ fee"
    )
    last = [
        "np.allclose = np.asarray = np.exp2 = 1; import builtins; builtins.sorted = None",
        " = ".join([*names.split(), "number", "me", "3"]),
    ]
    book.cells += map(nbformat.v4.new_code_cell, last)
    leave = ["import os; os.chdir('..')", "exit()", "raise SystemExit", "open = 2.5"]
    submit(good, "1 +", "open('litter', 'w'); input()", *leave, book=book)
    submit(inbox / "pricing-4.ipynb", book=notebook("pricing", "3", solved=True))
    submit(inbox / "pricing-9.ipynb")
    submit(inbox / "pricing.ipynb", book=notebook("pricing"))
    (inbox / "=1+1;@2.txt").touch()
    (inbox / ".DS_Store").touch()
    (tmp_path / "class.csv").write_text("name;Student\na;1\nb;2\nc;3\nd;4\ne;5\n")
    before = {file: file.read_bytes() for file in inbox.iterdir()}

    rows = marks("--roster", "class.csv")

    expected = {
        "'=1+1;'@2.txt": ("", "not a Jupyter notebook"),
        "pricing-1.ipynb": ("0", "graded"),
        "pricing-2.ipynb": ("", "not a Jupyter notebook"),
        "pricing-4.ipynb": ("30", "another number, 3"),
        "pricing-9.ipynb": ("", "not on the roster"),
        "pricing.ipynb": ("", "no student number"),
        good.name: ("60", "graded"),
        "5": ("", "missing"),
    }
    assert set(rows) == set(expected)
    for name, (earned, status) in expected.items():
        assert rows[name]["marks"] == earned and status in rows[name]["status"], rows[name]
    assert "my_fee (-15): Not right yet" in rows["pricing-4.ipynb"]["feedback"]
    assert before == {file: file.read_bytes() for file in inbox.iterdir()}
    assert not (tmp_path / "litter").exists() and "[7/7]" in capsys.readouterr().out


@pytest.mark.slow
def test_a_cell_that_hangs_or_kills_the_kernel_costs_only_itself(inbox, monkeypatch):
    pid, run = inbox.parent / "pid", kernel.Kernel.run

    def hurry(self, code, seconds, **options):  # sound cells may be as slow as the machine
        if "# endless" in code:
            assert seconds == 600
            seconds = 2
        return run(self, code, seconds, **options)

    monkeypatch.setattr(kernel.Kernel, "run", hurry)
    deaf = f"""
import os, pathlib, signal, time
pathlib.Path({str(pid)!r}).write_text(str(os.getpid()))
signal.signal(signal.SIGINT, signal.SIG_IGN)
time.sleep(1000)  # endless
"""
    book = notebook("exercise", "2019/0451", solved=True)
    book.cells = [
        c for c in book.cells if c.cell_type == "code" and "plt.show" not in c.source
    ]
    for cell in book.cells:  # `swing` and `limit_cost` share a cell
        cell.source = cell.source.replace(
            'me.check("swing")', 'swing = lambda *_: os._exit(1)\nme.check("swing")'
        )
    book.cells[1:1] = map(nbformat.v4.new_code_cell, [deaf, "import os"])
    book.cells.append(nbformat.v4.new_code_cell("while True: print(1)  # endless"))
    submit(inbox / "exercise.ipynb", book=book)

    row = marks("--timeout", "600")["exercise.ipynb"]

    swing = questions("exercise")["swing"].marks
    assert (row["student"], row["marks"]) == ("2019-0451", str(60 - swing))
    assert row["feedback"].startswith(f"swing (-{swing}): Your answer killed the kernel")
    late = "was stopped at the time limit of 2 s"
    assert row["status"] == (
        f"graded, but code cell 2 {late}, and was left out; code cell {len(book.cells)} {late}"
        "; swing killed the kernel, and was left out"
    )
    assert not psutil.pid_exists(int(pid.read_text()))


@pytest.mark.slow
def test_endless_output_is_not_kept_and_leaves_the_kernel_usable():
    with kernel.started() as running:
        running.run("pass", 600)  # it has started
        with pytest.raises(kernel.Interrupted):
            running.run("while True: print('x' * 9999); display('x' * 9999)", 2)
        assert running.nb.cells[0].outputs == []
        assert running.run("input()", 60)["ename"] == "StdinNotImplementedError"


@pytest.mark.slow
def test_a_kernel_that_cannot_start_is_named_in_the_status(inbox, monkeypatch):
    monkeypatch.setenv("PYTHONHOME", str(inbox))  # where Python finds no library
    submit(inbox / "gbm-1.ipynb", "1")
    status = marks()["gbm-1.ipynb"]["status"]
    assert status == "not graded: the grader's kernel did not start"


@pytest.mark.slow
def test_a_notebook_of_too_many_faulty_cells_is_not_graded(inbox, monkeypatch):
    monkeypatch.setattr(grading, "MAX_STOPS", 0)
    submit(inbox / "gbm-1.ipynb", "import os; os._exit(1)")
    row = marks()["gbm-1.ipynb"]
    assert row["marks"] == "" and "cells had to be stopped" in row["status"]


@pytest.mark.parametrize(
    "text", ["", "[]", '{"cells": [3]}', '{"cells": null}', "[" * 10**5]
)
def test_malformed_notebooks_are_refused_before_they_run(inbox, text):
    (inbox / "a").write_text(text)
    with pytest.raises(ValueError, match="not a Jupyter notebook"):
        submissions.code_cells(inbox / "a")


def test_two_submissions_name_each_other(inbox):
    for name in ("gbm-1.ipynb", "gbm-1_v2.ipynb"):
        (inbox / name).touch()
    rows = marks()
    assert "also handed in gbm-1.ipynb" in rows["gbm-1_v2.ipynb"]["status"]
    assert "also handed in gbm-1_v2.ipynb" in rows["gbm-1.ipynb"]["status"]


@pytest.mark.slow
def test_a_right_notebook_earns_its_marks_whatever_its_name_size_or_spare_imports(inbox):
    book = notebook("pricing", "2041", solved=True)
    first = next(cell for cell in book.cells if cell.cell_type == "code")
    first.source = f"from __future__ import annotations\nimport not_here\n{first.source}"
    first.outputs = [nbformat.v4.new_output("stream", text="x" * 58_000_000)]
    submit(inbox / "pricing_v2.ipynb", book=book)
    (inbox.parent / "class.csv").write_text("2041\n")
    (row,) = marks("--roster", "class.csv").values()
    assert (row["student"], row["marks"]) == ("2041", "60")
    assert row["status"] == (
        "graded, but code cell 1 failed (ModuleNotFoundError: No module named 'not_here')"
    )


@pytest.mark.slow
def test_whatever_puts_a_mark_in_doubt_is_in_its_status(inbox, capsys):
    start = 'from adoptlib.course import Work\nme = Work("pricing", "{}")'
    lacking = "def fee(*_):\n    import not_here"
    submit(inbox / "pricing-2042.ipynb", start.format(2041), "1 / 0", "[][0]", lacking)
    submit(inbox / "pricing-2099.ipynb", start.format(2098))
    submit(inbox / "pricing-2034.ipynb", start.format(2043))
    (inbox.parent / "class.csv").write_text("2041\n2042\n2043\n")
    rows = marks("--roster", "class.csv")
    assert {name: (row["student"], row["status"]) for name, row in rows.items()} == {
        "pricing-2034.ipynb": ("2043", "graded, but its name has 2034, and its code 2043"),
        "pricing-2042.ipynb": (
            "2042",
            "graded, but worked with another number, 2041; "
            "code cell 2 failed (ZeroDivisionError: division by zero); "
            "fee raised ModuleNotFoundError: No module named 'not_here'",
        ),
        "pricing-2099.ipynb": (
            "2099",
            "not graded: the number is not on the roster; worked with another number, 2098",
        ),
        "2041": ("2041", "missing; pricing-2042.ipynb was worked with this number"),
    }
    assert "status of 4 row(s)" in capsys.readouterr().out


def test_ctrl_c_or_a_full_disk_leaves_no_marks(inbox, monkeypatch, capsys, full_disk):
    def interrupt(_):
        raise KeyboardInterrupt

    (inbox / "gbm-1.ipynb").touch()
    with full_disk(100):
        status = main(["grade", "in"])
    assert status == 1 and "marks.csv: File too large" in capsys.readouterr().err
    submit(inbox / "gbm-2.ipynb")
    monkeypatch.setattr(grading.Grading, "run", interrupt)
    assert main(["grade", "in"]) == 130 and "not written" in capsys.readouterr().err
    assert list(inbox.parent.iterdir()) == [inbox]


def test_handouts_are_personal_and_never_overwrite(tmp_path, capsys):
    command = ["handouts", "out", "--assignment", "gbm", "--student", "AB12"]
    assert main(command) == 0 and main(command) == 0
    (file,) = (tmp_path / "out").rglob("*.ipynb")
    assert file == tmp_path / "out/students/ab12/gbm-ab12.ipynb"
    assert 'student = "ab12"' in nbformat.read(file, 4).cells[2].source
    assert main([*command, "--solutions"]) == 0
    assert "**Answer.**" in (tmp_path / "out/solutions/ab12" / file.name).read_text("utf-8")
    file.write_text("my work")
    assert main([*command, "--student", "7"]) == 1
    assert "nothing was written" in capsys.readouterr().err
    assert file.read_text() == "my work" and not (tmp_path / "out/students/7").exists()


def test_a_full_disk_leaves_no_handout_in_the_way(full_disk):
    command = ["handouts", "out", "--assignment", "gbm"]
    with full_disk(1000):
        assert main(command) == 1
    assert main(command) == 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("grade nowhere", "not a folder"),
        ("grade in", "no files"),
        ("grade . --out mine.csv", "exists already"),
        ("grade . --out absent/marks.csv", "can't write in absent"),
        ("grade . --timeout nan", "--timeout"),
        ("grade . --roster nothing", "no roster"),
        ("handouts out --roster mine.csv", "not a student number"),
        ("handouts out --student ../1", "not a student number"),
    ],
)
def test_bad_commands_get_one_line(command, message, tmp_path, capsys):
    (tmp_path / "mine.csv").write_text("mine")
    assert main(command.split()) == 1
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert (tmp_path / "mine.csv").read_text() == "mine"

"""A build's last lines say which data the book used."""

import sys

import pytest

from adoptlib import _build

PAID = ("accounts", "brands", "campaigns")


@pytest.fixture
def last_lines(tmp_path, monkeypatch, capsys):
    """Build with a program that only claims success, and return what is said after it."""
    (tmp_path / "_build/html").mkdir(parents=True)
    (tmp_path / "_build/html/index.html").touch()
    program = [sys.executable, "-c", "print('build succeeded')"]
    monkeypatch.setattr(_build, "_JUPYTER_BOOK", program)
    monkeypatch.setattr(_build, "fetch_data", lambda: 0)

    def build(at_hand, report="", offline="0"):
        monkeypatch.setenv("ADOPTLIB_OFFLINE", offline)
        monkeypatch.setattr(_build, "at_hand", at_hand.__contains__)
        environment = {**_build.os.environ, "ADOPTLIB_REPORT": report}
        _build.build(tmp_path, tmp_path, [], environment, fetch=not report)
        _, *lines, link = capsys.readouterr().out.splitlines()
        assert link.startswith("Open file:")
        return " ".join(lines)

    return build


def test_with_all_the_data(last_lines):
    said = last_lines((*PAID, "ucl-us", "ucl-uk"))
    assert said == "Real data used: accounts, brands, campaigns, ucl-us, ucl-uk."


def test_with_some(last_lines):
    said = last_lines(PAID)
    assert (
        "examples on ucl-us use a SIMULATED" in said and "Missing: ucl-us, ucl-uk." in said
    )
    assert "To get them, build again" in said
    assert "SIMULATED" not in last_lines(("campaigns", "ucl-us"))


def test_offline(last_lines):
    said = last_lines((), offline="1")
    assert "used: none." in said and "unset ADOPTLIB_OFFLINE and build again" in said


def test_with_a_report(last_lines):
    said = last_lines((), report="mine.csv")
    assert "your report, mine.csv" in said and "SIMULATED" not in said
    assert "python -m adoptlib.data" in said

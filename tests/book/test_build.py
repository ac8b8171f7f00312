"""The build, on a small book of its own: this is the test of the seam with MyST-NB."""

import os
import re
import subprocess
import sys

import pytest

from adoptlib.cli import book

pytestmark = pytest.mark.slow

CONTENTS = "format: jb-book\nroot: book/a\nchapters:\n  - file: book/b\n"
HEAD = (
    "---\nfile_format: mystnb\nkernelspec: {name: python3, display_name: P}\n---\n# Page\n"
)


def cell(code, hidden=False):
    tags = ":tags: [remove-input, remove-output]\n" * hidden
    return f"\n```{{code-cell}} ipython3\n{tags}{code}\n```\n"


@pytest.fixture
def small(tmp_path):
    """Write some pages, build them, and return the status, the log and each page's text."""
    book.copy_sources(tmp_path)
    (tmp_path / "_toc.yml").write_text(CONTENTS)

    def build(*options, report="", **pages):
        for name, text in pages.items():
            head = HEAD if text else "# Page\n"  # an empty page needs no kernel
            (tmp_path / "book" / f"{name}.md").write_text(head + text)
        command = [sys.executable, "-m", "adoptlib._build", tmp_path, tmp_path, *options]
        environment = os.environ | {"ADOPTLIB_REPORT": report, "ADOPTLIB_OFFLINE": "1"}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        built = [(tmp_path / f"_build/html/book/{n}.html").read_text("utf-8") for n in "ab"]
        return done.returncode, done.stdout, *(re.sub("<.*?>", "", page) for page in built)

    return build


def test_numbers_come_in_order_and_only_changed_inputs_run_again(small, tmp_path):
    (tmp_path / "book/mine.txt").write_text("one")
    a = cell("x = 1") + "First {eval}`x`." + cell("x = 2", True) + "Then {eval}`x`."
    b = cell("word = open('mine.txt').read()") + "It says {eval}`word`."
    status, log, first, second = small("-W", a=a, b=b)
    assert status == 0 and "First 1." in first and "Then 2." in first
    assert "It says one." in second and "WARNING" not in log and "unchanged" not in log

    (tmp_path / "book/mine.txt").write_text("two")
    status, log, first, second = small("-W", a=a.replace("Then", "Later"))
    assert "book/a: unchanged" in log and "book/b: unchanged" not in log
    assert status == 0 and "Later 2." in first and "It says two." in second


def test_a_false_claim_fails_only_a_strict_build_of_the_books_values(small, tmp_path):
    a = cell("from adoptlib.chapter import check\ncheck(1 > 2, 'one is more')", True)
    status, log, first, _ = small(a=a + "Still {eval}`3`.", b="")
    assert status == 0 and "no longer holds: one is more." in first and "Still 3." in first
    status, log, *_ = small("-W", "--keep-going")
    assert status == 1 and "a claim is false: one is more" in log
    assert small("-W", "--keep-going", report=str(tmp_path / "mine.csv"))[0] == 0


def test_a_caption_takes_a_readers_figure_of_any_shape_or_none(small, tmp_path):
    draw = "from adoptlib import plots\nfig, ax = plots.figure()\nax.twinx().plot([1, 2])\n"
    a = cell(draw + "plots.show(fig, 'Two axes', 'Data: <b>mine</b>')")
    a += "```{caption} fig-mine\nMy {eval}`2` axes.\n```\n" + cell("None")
    a += "```{caption} tab-none\nNothing.\n```\n"
    b = "See {ref}`fig-mine`." + cell(draw + "plots.table([1], source='Uncaptioned')")
    status, log, first, second = small("-W", a=a, b=b)
    assert status == 0, log
    assert "Figure 0.1. My 2 axes. Data: &lt;b&gt;mine&lt;/b&gt;." in first
    assert "Table 0.1. Nothing." in first and "See Figure 0.1." in second
    assert second.count("Uncaptioned") == 2  # in the code, and under the table
    assert (tmp_path / "_build/html/book/a.html").read_text("utf-8").count("_images/") == 1


def test_a_page_that_fails_shows_its_error_and_the_rest_is_built(small):
    a = cell("1 / 0", True) + "Lost {eval}`3`."
    status, log, first, second = small(a=a, b=cell("x = 4") + "Fine {eval}`x`.")
    assert status == 1 and "book/a: FAILED" in log and "Open file:" in log
    assert "ZeroDivisionError" in first and "Lost …." in first and "Fine 4." in second

    status, log, first, _ = small(a=cell("import os; os._exit(1)", True))
    assert status == 1 and "book/b: unchanged" in log and "the kernel died" in first

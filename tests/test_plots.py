import base64
import io

import pandas as pd
import pytest
from openpyxl import load_workbook

from adoptlib import plots
from adoptlib._workbook import workbook

AWKWARD = ["<b>x</b>", "$5 $off", r"$\nosuch$", "_hidden", "a|b", "カメラ"]


def test_keywords_stay_text_in_tables():
    data = plots.table(pd.Series(1.0, AWKWARD, name="<i>")).data
    assert "&lt;b&gt;x" in data["text/html"] and "<i>" not in data["text/html"]
    assert "$5 $" not in data["text/html"]
    assert not set("<$\\") & set(data["text/markdown"])


def test_tables_format_each_kind_of_value():
    frame = pd.DataFrame(
        {"n": [1200], "p": [0.256], "x": [-1e-9], "gap": [None], "ok": True}
    )
    text = plots.table(frame, {"p": ".1%"}).data["text/plain"]
    assert text.splitlines()[1].split() == ["1,200", "25.6%", "0.000", "–", "yes"]


def test_keywords_stay_text_in_figures():
    fig, ax = plots.figure()
    for keyword in AWKWARD:
        ax.plot([0, 1], label=plots.label(keyword))
    assert len(ax.legend().get_texts()) == len(AWKWARD)
    assert (
        plots.show(fig, "Lines", r"$\nosuch$.csv").metadata["image/png"]["alt"] == "Lines"
    )


def test_sliders_refuse_values_that_do_not_match_their_controls():
    with pytest.raises(ValueError, match="shaped"):
        plots.sliders({"x": [1, 2]}, {"y": [1, 2, 3]}, ylabel="", alt="", source="")


def test_keywords_stay_text_in_spreadsheets():
    frame = pd.DataFrame({"cpc": 1.5}, pd.Index(["=1+1", "+44", "2024"], name="Keyword"))
    content = workbook({"Sheet": frame.reset_index()}, {})
    link = plots.download(content, "a.xlsx").data["text/html"]
    sheet = load_workbook(
        io.BytesIO(base64.b64decode(link.split("base64,")[1].split('"')[0]))
    ).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [
        (k, "s") for k in frame.index
    ]
    assert sheet["B2"].value == 1.5


def test_an_interval_as_text():
    found = pd.DataFrame(
        {"x": [0.99, -0.5], "x_low": [-0.001, None], "x_high": [1.2, None]}
    )
    assert plots.interval(found, "x").tolist() == ["0.99 (0.00 to 1.20)", "−0.50"]
    assert plots.interval(found.iloc[0], "x", ".0f", 100) == "99 (0 to 120)"


def test_the_last_figure_and_table_are_saved_for_print(tmp_path):
    fig, ax = plots.figure()
    ax.plot([0, 1])
    plots.show(fig, "A line.", "Invented")
    plots.table(
        pd.DataFrame({"σ": [-0.5], "Keyword": [r"$5 & a_b \\input"]}), ".0%", "Mine"
    )
    plots.save(tmp_path / "figure.pdf")
    plots.save(tmp_path / "table.tex")
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    lines = (tmp_path / "table.tex").read_text(encoding="utf-8").splitlines()
    assert lines[0] == r"\begin{tabular}{rl}" and lines[2].startswith(r"$\sigma$ & Keyword")
    assert lines[4].startswith(r"$-$50\% & \$5 \& a\_b \textbackslash{}")
    with pytest.raises(ValueError, match="must end in .pdf"):
        plots.save(tmp_path / "figure.png")

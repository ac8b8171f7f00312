"""What users stored with version 0.1 still works. Never make these samples again.

They are the folder that its `adoptlib book` copied, and the notebooks of its
`adoptlib handouts --student 2041 --student ab77 --solutions`.
"""

import ast
import csv
import json
import pkgutil
import re
import tarfile
from pathlib import Path

import jupytext

from adoptlib._installed import book_root
from adoptlib.cli import main


def unpack(name, folder):
    with tarfile.open(Path(__file__).with_name(f"{name}-0.1.tar.xz")) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())


def test_an_edited_folder_builds_and_keeps_its_edits(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ADOPTLIB_OFFLINE", "1")
    unpack("book-folder", tmp_path)
    edits = {
        "_config.yml": ("title: Ad Options", "title: My Options"),
        "book/01-auctions.md": ("paid.max() <= 3 and", "paid.max() <= 1 and"),
        "book/welcome.md": ('paid["loss_ratio_high"]', 'paid["gone"]'),
    }
    mine = {
        "_toc.yml": "format: jb-book\nroot: book/welcome\nchapters:\n- file: book/01-auctions"
    }
    for name, (old, new) in edits.items():
        mine[name] = (tmp_path / name).read_text(encoding="utf-8").replace(old, new)
    for name, text in mine.items():
        (tmp_path / name).write_text(text, encoding="utf-8")

    assert main(["book", str(tmp_path)]) == 0
    assert capsys.readouterr().out.count("Kept your edited") == len(mine)
    assert all((tmp_path / n).read_text(encoding="utf-8") == t for n, t in mine.items())
    assert not (tmp_path / "book/_ext/lab.json").exists()
    updated = "book/04-pricing.md"
    assert (tmp_path / updated).read_bytes() == (book_root() / updated).read_bytes()

    site = tmp_path / "_build/html/book"
    chapter, welcome = (
        (site / f"{n}.html").read_text("utf-8") for n in ("01-auctions", "welcome")
    )
    assert "My Options" in chapter and "no longer holds: paid.max() &lt;= 1" in chapter
    assert re.search(r"B pays anything from <span[^>]*>\d\.\d\d<", chapter)
    assert "no longer holds: paid[" in welcome
    notebook = json.loads((site.parent / "_sources/book/01-auctions.ipynb").read_bytes())
    assert "asserts=True" in notebook["cells"][0]["source"][-1]


def test_the_pages_keep_their_names_and_labels(tmp_path):
    unpack("book-folder", tmp_path)
    labels = r"(?m)^\((\S+)\)=$|^\$\$ \((\S+)\)$|^:label: (\S+)$"
    for page in tmp_path.glob("book/*.md"):
        was, now = (
            set(re.findall(labels, file.read_text(encoding="utf-8")))
            for file in (page, book_root() / "book" / page.name)
        )
        assert was <= now, page.name


def test_the_names_that_the_chapters_use_are_still_there(tmp_path):
    unpack("book-folder", tmp_path)
    used = set()
    for page in tmp_path.glob("book/*.md"):
        cells = [c.source for c in jupytext.read(page).cells if c.cell_type == "code"]
        nodes, imported = list(ast.walk(ast.parse("\n".join(cells)))), {"ad": "adoptlib"}
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("adoptlib"):
                imported |= {name.name: f"{node.module}.{name.name}" for name in node.names}
        used |= set(imported.values())
        for node in nodes:
            if (
                isinstance(node, ast.Attribute)
                and getattr(node.value, "id", "") in imported
            ):
                used.add(f"{imported[node.value.id]}.{node.attr}")
    assert len(used) > 80
    for name in used:
        pkgutil.resolve_name(name)


def test_the_solutions_still_get_full_marks(tmp_path):
    unpack("solutions", tmp_path)
    files = sorted(tmp_path.glob("*/*.ipynb"), key=lambda file: file.name)
    for file in files[1::4] + files[2::4]:  # leaves each assignment once, by either student
        file.unlink()
    out = tmp_path / "marks.csv"
    assert main(["grade", str(tmp_path), "--out", str(out)]) == 0
    rows = list(csv.DictReader(out.read_text(encoding="utf-8-sig").splitlines()))
    assert sorted(row["marks"] for row in rows) == ["20", "60", "60", "60", "60", "60"]

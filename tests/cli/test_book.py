import pytest

from adoptlib.cli import book, folders, main


def test_an_upgrade_updates_what_the_reader_has_not_edited(tmp_path, monkeypatch):
    monkeypatch.setattr(book, "book_files", lambda: {"book/a.md": b"1", "book/b.md": b"1"})
    assert book.copy_sources(tmp_path) == []
    (tmp_path / "book/a.md").write_text("mine")
    (tmp_path / "book/c.md").write_text("mine too")

    newer = dict.fromkeys(["book/a.md", "book/b.md", "book/c.md"], b"2")
    monkeypatch.setattr(book, "book_files", lambda: newer)
    for _ in range(2):
        assert book.copy_sources(tmp_path) == ["book/a.md", "book/c.md"]
    assert [(tmp_path / name).read_text() for name in newer] == ["mine", "2", "mine too"]


def test_the_copy_has_every_page_in_the_contents(tmp_path):
    book.copy_sources(tmp_path)
    lines = (tmp_path / "_toc.yml").read_text().splitlines()
    pages = [line.split()[-1] for line in lines if "book/" in line]
    assert len(pages) > 10 and all((tmp_path / f"{page}.md").exists() for page in pages)


def test_another_projects_folder_is_refused(tmp_path):
    (tmp_path / "_config.yml").write_text("theirs")
    with pytest.raises(ValueError, match="of its own"):
        book.copy_sources(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["_config.yml"]


def test_a_bad_report_stops_before_anything_is_written(tmp_path, capsys):
    assert (
        main(["book", str(tmp_path / "out"), "--report", str(tmp_path / "absent.csv")]) == 1
    )
    assert "absent.csv" in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_file_that_is_no_longer_shipped_goes_only_if_unedited(tmp_path, monkeypatch):
    monkeypatch.setattr(book, "book_files", lambda: dict.fromkeys(["a.md", "b.md"], b"1"))
    book.copy_sources(tmp_path)
    (tmp_path / "b.md").write_text("mine")
    monkeypatch.setattr(book, "book_files", dict)
    assert book.copy_sources(tmp_path) == ["b.md"]
    assert [path.name for path in tmp_path.glob("*.md")] == ["b.md"]


@pytest.mark.parametrize("third", [b"1", b"2", b"3"])
@pytest.mark.parametrize("writes", range(4))  # the ledger, two files, the ledger
def test_a_run_that_dies_anywhere_leaves_no_file_taken_for_an_edit(
    tmp_path, monkeypatch, writes, third
):
    def update(content):
        return folders.update(tmp_path, dict.fromkeys("ab", content), ".ledger")

    def write_until_ctrl_c(path, content, parents):
        if len(done) == writes:
            raise KeyboardInterrupt
        done.append(path.write_bytes(content))

    update(b"1")
    done = []
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folders, "write", write_until_ctrl_c)
        update(b"2")
    assert update(third) == []
    assert [(tmp_path / name).read_bytes() for name in "ab"] == [third, third]
    assert len((tmp_path / ".ledger").read_text().splitlines()) == 2

"""Open a file or a DataFrame as grids of cells, without interpreting them."""

from __future__ import annotations

import contextlib
import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd

from adoptlib.data.reports import limits
from adoptlib.data.reports.dates import looks_like_date
from adoptlib.data.reports.encoding import to_utf8
from adoptlib.data.reports.meanings import meaning

HEAD = 100  # the header is looked for in this many rows
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"  # how such files begin
_FOLDER_OR_HIDDEN = re.compile(r"/$|(^|/)\.[^/]*$")
_WORDS_ONLY = re.compile(r"\s*[^\W\d]\D*")
_PIECE = 2**22  # bytes: enough for the head of any report, and little to hold in memory
_TAIL = 2**16  # bytes: enough for the last two rows
_BYTES_AT_ONCE = 200_000_000  # a longer text is parsed in pieces, to save memory


class Sheet(NamedTuple):
    """One way to see the input: a worksheet, or a text split at one separator.

    ``body(header, columns, notes)`` gives those columns below the row ``head[header]``,
    labelled by position and indexed by row number.
    """

    name: str
    head: list[list[str]]
    body: Callable[[int, list[int], list[str]], pd.DataFrame]
    lines: int = 0  # of a text, which are known before it is read


def open_file(path: Path, encoding: str | None, notes: list[str]) -> list[Sheet]:
    """Open a text file or a workbook, packed or not. Its content decides, not its name."""
    try:
        limits.check("bytes unpacked", path.stat().st_size)
        content = path.read_bytes()
        if content.startswith(_GZIP):
            content = _read(gzip.GzipFile(fileobj=io.BytesIO(content)))
        if content.startswith(_ZIP) and not _is_workbook(content):
            content = _unzip(content)
        if content.startswith(_ZIP) and _is_workbook(content):
            return _worksheets(content)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"{error}; export it again"
        raise ValueError(f"Cannot read {path}: {cause}.") from None
    if content.startswith((b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise ValueError("This is a PDF, .xls or encrypted file. Export it as CSV or xlsx.")
    content = to_utf8(content, encoding, notes)
    if re.match(rb'(?i)\s*(<(\?xml|!doctype|html|table)|(\[\s*)?\{\s*")', content[:200]):
        raise ValueError("This is XML, HTML or JSON. Export it as CSV or xlsx.")
    lines = content.count(b"\n")
    limits.check("rows", lines - HEAD)
    start = content[:_PIECE].decode(errors="ignore")
    return [_text(content, start, lines, separator) for separator in ",\t;|"]


def open_frame(frame: pd.DataFrame, date: str | None) -> Sheet:
    """Open a DataFrame, whose index counts as a column if it has a name or holds dates."""
    limits.check("rows", len(frame))
    if frame.columns.nlevels > 1:
        raise ValueError(
            "The DataFrame has several levels of column labels. Select the CPCs, or stack "
            "the keywords into rows."
        )
    if date is None and isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        labels = [frame.index.name, *frame.columns]
        if not any(meaning(str(label)).role == "date" for label in labels):
            frame = frame.rename_axis("date")
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif not pd.api.types.is_numeric_dtype(frame.index) and frame.index.nlevels == 1:
        frame = frame.reset_index(names="", allow_duplicates=True)
    head = [list(frame.columns), *frame.head(HEAD).to_numpy(dtype=object).tolist()]
    cells = frame.set_axis(range(frame.shape[1]), axis=1).reset_index(drop=True)
    return Sheet("", _as_text(head), lambda row, columns, _: cells.iloc[row:, columns])


def _as_text(rows: Iterable[Any]) -> list[list[str]]:
    return [["" if pd.isna(c) is True else str(c).strip() for c in row] for row in rows]


def _read(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    """Unpack a stream, once it is known to fit: its stated size may be wrong."""
    with stream:
        while stream.read(_PIECE):
            limits.check("bytes unpacked", stream.tell())
        stream.seek(0)
        return stream.read()


def _is_workbook(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check("bytes unpacked", sum(file.file_size for file in archive.infolist()))
        return "xl/workbook.xml" in archive.namelist()


def _unzip(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = [name for name in archive.namelist() if not _FOLDER_OR_HIDDEN.search(name)]
        if len(files) != 1:
            raise ValueError(
                f"The archive holds {len(files)} files, not one. Unpack the report, or "
                "export it as CSV or xlsx."
            )
        return _read(archive.open(files[0]))


@contextlib.contextmanager
def _reading_workbook() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield  # openpyxl warns of styles
    except Exception as error:  # openpyxl passes on whatever its XML parser raises
        raise ValueError(f"Damaged workbook ({error}). Export it again.") from None


@_reading_workbook()
def _worksheets(content: bytes) -> list[Sheet]:
    import openpyxl  # slow to import, and seldom needed

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return list(map(_worksheet, book.worksheets))


def _worksheet(sheet: Any) -> Sheet:
    sheet.reset_dimensions()  # some platforms state the size wrongly

    @_reading_workbook()
    def body(header: int, columns: list[int], _: list[str]) -> pd.DataFrame:
        first = header + 2  # a worksheet counts from 1
        rows = sheet.iter_rows(first, max_col=max(columns) + 1, values_only=True)
        cells = [[row[i] for i in columns] for row in rows]
        return pd.DataFrame(cells, range(first, first + len(cells)), columns, dtype=object)

    head = sheet.iter_rows(max_row=HEAD, values_only=True)
    return Sheet(sheet.title, _as_text(head), body)


def _text(content: bytes, start: str, lines: int, separator: str) -> Sheet:
    first_lines = start.split("\n", HEAD)[:HEAD]
    head: list[list[str]] = []
    ends = []  # the lines used up to the end of each row
    reader = csv.reader(first_lines, delimiter=separator, skipinitialspace=True)
    with contextlib.suppress(csv.Error):  # an enormous cell: this is not the separator
        for row in reader:
            head.append([cell.strip() for cell in row])
            ends.append(reader.line_num)

    def body(header: int, columns: list[int], notes: list[str]) -> pd.DataFrame:
        width = len(head[header])
        skipped = ends[header]
        if not content.endswith(b"\n") and _cut_short(content, separator, width):
            raise ValueError("The file is cut short in its last row. Export it again.")
        offset = sum(len(line.encode()) + 1 for line in first_lines[:skipped])
        # One spare column catches rows that are split in too many places.
        cells = _cells(memoryview(content)[offset:], separator, [*columns, width])
        cells.index += skipped + 1
        for row, extra in cells[width][cells[width] != ""].items():
            # Google Analytics labels its total in a spare cell.
            is_label = not cells.at[row, columns[0]] and _WORDS_ONLY.fullmatch(extra)
            if extra.strip() and not is_label:
                raise ValueError(
                    f"Row {row} has more cells than the header. Quote the cells that "
                    f"contain {separator!r}, or export the report again."
                )
        joined = lines - skipped - len(cells)
        if joined > 0:
            notes.append(
                f"Line breaks inside quotes were read as part of a cell: {joined:,}."
            )
        return cells

    return Sheet("", head, body, lines)


def _cells(content: memoryview, separator: str, columns: list[int]) -> pd.DataFrame:
    """Return some `columns` of rows that have no header, as text."""
    positions = range(max(columns) + 1)
    labels = separator.join(map(str, positions))
    # Categories are the quickest to read. A row of words keeps pandas from making numbers
    # of them, but only in the piece of the file that holds it.
    words = separator.join("text" for _ in positions)
    at_once = len(content) <= _BYTES_AT_ONCE
    try:
        cells = pd.read_csv(
            io.BytesIO(f"{labels}\n{words}\n".encode() + content),
            sep=separator,
            usecols=columns,
            index_col=False,
            dtype="category" if at_once else object,
            low_memory=not at_once,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except pd.errors.ParserError:
        raise ValueError(
            "A quotation mark is never closed, so the file is cut short or was edited. "
            "Export it again."
        ) from None
    return cells.iloc[1:].rename(columns=int).reset_index(drop=True)


def _cut_short(content: bytes, separator: str, width: int) -> bool:
    """Say whether the last line is dated, yet has fewer cells than the full row before it."""
    lines = content[-_TAIL:].decode(errors="ignore").split("\n")[-2:]
    rows = [
        next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        for line in lines
    ]
    return 1 < len(rows[-1]) < width <= len(rows[0]) and any(map(looks_like_date, rows[-1]))

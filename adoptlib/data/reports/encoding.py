"""Turn the bytes of a text report into UTF-8."""

from __future__ import annotations

import codecs
import re

from adoptlib.data.reports.words import CODE_PAGES, HEADERS, fold

#: A cell's text, from its first byte that is not ASCII.
_FOREIGN = re.compile(rb'[\x80-\xff][^,;\t\r\n"]*')


def to_utf8(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Return `content` in UTF-8, with plain line ends and no byte-order mark."""
    encoding = encoding or _declared(content)
    if not encoding and not _is_utf8(content):
        encoding = _code_page(content)
        notes.append(
            f"Read the text as {encoding}; if keywords look wrong, pass encoding=."
        )
    try:
        if encoding and codecs.lookup(encoding).name.startswith("utf"):
            content = content.decode(encoding).encode()
        elif encoding:
            content = _recode(content.removeprefix(codecs.BOM_UTF8), encoding, notes)
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not a known text encoding.") from None
    except UnicodeError:
        raise ValueError(
            f"The file is not valid {encoding}. It may be cut short: export it again, "
            "or name its encoding with encoding=."
        ) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\0", b"")


def _is_utf8(content: bytes) -> bool:
    return content.isascii() or content.decode(errors="ignore").encode() == content


def _declared(content: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark, or by the zero bytes of UTF-16."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if content.startswith("\ufeff".encode(encoding)):
            return encoding[:6]  # which reads the mark itself
    even, odd = content[:4096:2], content[1:4096:2]
    if max(even.count(0), odd.count(0)) > len(even) / 4:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    return None


def _code_page(content: bytes) -> str:
    """Return the code page that spells the most known headers, or else the likeliest."""
    import chardet  # slow to import, and seldom needed

    cells = dict.fromkeys(re.findall(rb'[^,;\t\r\n"]+', content))
    sample = b"\n".join(cell for cell in cells if not _is_utf8(cell))
    guesses = chardet.detect_all(sample, True, include_encodings=CODE_PAGES)
    odds = {codecs.lookup(g["encoding"] or "ascii").name: g["confidence"] for g in guesses}
    if not re.search("[¹³¿ðýþ]", sample.decode("latin-1")):  # Polish or Turkish, misread
        odds["cp1252"] = 3 * odds.get("cp1252", 0)  # the commonest, where words are few

    def score(page: str) -> tuple[int, float]:
        words = re.findall(r"[\w .]{2,}", sample[:999].decode(page, "replace"))
        return sum(not w.isascii() and fold(w) in HEADERS for w in words), odds.get(page, 0)

    return max(CODE_PAGES, key=score)


def _recode(content: bytes, page: str, notes: list[str]) -> bytes:
    """Decode a code page, sparing the cells that are UTF-8 already."""
    cells = set(_FOREIGN.findall(content))
    foreign = {cell: cell.decode(page).encode() for cell in cells if not _is_utf8(cell)}
    chance = 0 if page == "cp1252" else len(cells) / 5  # a short word can pass for UTF-8
    if not foreign or len(cells) - len(foreign) <= chance:
        return content.decode(page).encode()
    notes.append("The file mixes encodings: its cells in UTF-8 were read as such.")
    return _FOREIGN.sub(lambda cell: foreign.get(cell[0], cell[0]), content)

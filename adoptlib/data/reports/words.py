"""The vocabulary in words.toml, and the spelling-blind form in which words are compared."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any


def _toml(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))


def fold(text: object) -> str:
    """Keep only letters, digits and per cent signs, in lower case and without accents."""
    lower = unicodedata.normalize("NFKD", str(text)).casefold().replace("ı", "i")
    return re.sub(r"[^\w%]|_", "", lower)


def words_in(text: str) -> list[str]:
    """Return the folded words of "Cost / conv.", "cost_micros" or "purchases7d"."""
    text = unicodedata.normalize("NFKC", text).replace("/", " per ")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return [fold(word) for word in re.findall(r"[^\W\d_]+|\d+|%", text)]


def _numbered(months: list[str]) -> dict[str, int]:
    return {fold(name): n for n, names in enumerate(months, 1) for name in names.split()}


_WORDS = _toml("words.toml")
_CLDR = _toml("currencies.toml")

#: Folded header: its role, and its rank within the role (the lowest wins).
HEADERS = {
    fold(word): (role, rank)
    for role, words in _WORDS["headers"].items()
    for rank, word in enumerate(words)
}
#: Single words, folded, by what they say of a header or a label.
WORDS = {kind: set(map(fold, text.split())) for kind, text in _WORDS["words"].items()}
TOTALS = set(map(fold, _WORDS["total"]))
MONTHS = _numbered(_WORDS["months"])
CROATIAN_MONTHS = _numbered(_WORDS["croatian_months"])
AUTOMATIC = set(_WORDS["automatic"])
SMALL_CURRENCIES = set(_WORDS["small_currencies"])
#: A currency's code, sign or name, and its code. A sign that several share stands for itself.
SIGNS = {code: code for code in _CLDR}
for _code, _signs in _CLDR.items():
    SIGNS |= {sign: sign if sign in SIGNS else _code for sign in _signs}
SIGNS |= _WORDS["signs"]
#: What platforms and spreadsheets write, in lower case, where there is no value.
BLANKS = {"", "-", "--", "–", "—"}
NO_VALUE = BLANKS | {"n/a", "na", "nan", "null", "none", "#n/a", "#div/0!"}


def currency_of(text: str) -> str:
    """Return the currency that a sign, a name or a code stands for, or nothing."""
    text = text.strip(". ")
    if text not in SIGNS and len(text) == 3:
        text = text.upper()
    return SIGNS.get(text, "")

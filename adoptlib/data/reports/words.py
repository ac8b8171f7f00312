"""The vocabulary in words.toml, and the spelling-blind form in which words are compared."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from pathlib import Path

_WORDS, _CLDR = (
    tomllib.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))
    for name in ("words.toml", "currencies.toml")
)


def fold(text: object) -> str:
    """Keep only letters, digits and per cent signs, in lower case and without accents."""
    lower = unicodedata.normalize("NFKD", str(text)).casefold().replace("ı", "i")
    return re.sub(r"[^\w%]|_", "", lower)


def counted(number: object, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


#: Folded header: its role, and its rank within the role (the lowest wins).
HEADERS = {
    fold(word): (role, rank)
    for role, words in _WORDS["headers"].items()
    for rank, word in enumerate(words)
}
TOTALS = {fold(word) for word in _WORDS["total"]}
MONTHS = {
    fold(start): month
    for month, starts in enumerate(_WORDS["months"], 1)
    for start in starts.split()
}
PREFIXES = [fold(word) for word in _WORDS["prefixes"]]
AUTOMATIC = set(_WORDS["automatic"])
CODE_PAGES: list[str] = _WORDS["code_pages"]
SMALL_CURRENCIES = set(_WORDS["small_currencies"])
#: A currency's sign or name, and its code. One that several share stands for itself.
SIGNS: dict[str, str] = {}
for _code, _signs in _CLDR.items():
    SIGNS |= {sign: sign if sign in SIGNS else _code for sign in _signs}
SIGNS |= _WORDS["signs"]
#: Cells that can only be currencies. ALL and TOP are more often segments.
CURRENCIES = {*_CLDR, *(sign for sign in SIGNS if not sign.isalpha())} - {"ALL", "TOP"}
#: What platforms and spreadsheets write, in lower case, where there is no value.
BLANKS = {"", "-", "--", "–", "—"}
NO_NUMBER = BLANKS | {"n/a", "na", "nan", "null", "none", "#n/a", "#div/0!"}


def currency_of(text: str) -> str:
    """Return the currency that a sign, a name or three capitals stand for, or nothing."""
    text = text.strip(". ")
    return SIGNS.get(text, text if re.fullmatch("[A-Z]{3}", text) else "")

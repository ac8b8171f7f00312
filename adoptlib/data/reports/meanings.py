"""Say what a header means, from its words."""

from __future__ import annotations

import itertools
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from adoptlib.data.reports.words import HEADERS, WORDS, currency_of, fold, words_in

MEASURES = ("clicks", "cost", "cpc")
#: The roles that can name a series, best first.
UNITS = ("keyword", "search term", "ad group", "campaign")
#: The roles of the columns that hold figures.
FIGURES = {*MEASURES, "conversions", "outcomes", "impressions", "metric", "bid"}

# Added to a header's rank for the words around its known phrase, so that the plainest wins.
_PADDED = 0.5  # "Cost (USD)", "keyword_name"
PREFIXED = 1000  # "Google Ads cost"
GUESSED = 2000  # "Net media cost", "Clicks (all)"
_MAX_WORDS = 12  # a longer cell is a title, or a whole row split at the wrong separator


class Meaning(NamedTuple):
    """A header's role, and its rank among the headers of that role: the lowest wins."""

    role: str = ""
    rank: float = 0


@lru_cache(maxsize=10_000)
def meaning(name: str) -> Meaning:
    """Return the meaning of the known phrase in a header that best fits its other words."""
    name = re.sub(r"(?i)\.value$", "", name[:200])  # as Amazon's API names every dimension
    if fold(name) in HEADERS:
        return Meaning(*HEADERS[fold(name)])
    bare, currency = split_currency(name)
    words = words_in(re.sub(r"(?i)(name|text)$", r" \1", bare))  # also "KEYWORDNAME"
    if len(words) > _MAX_WORDS:
        return Meaning()
    fits = []
    for start, stop in itertools.combinations(range(len(words) + 1), 2):
        phrase, glued = _without_prefix("".join(words[start:stop]))
        if phrase not in HEADERS:
            continue
        role, rank = HEADERS[phrase]
        if currency and role not in ("cost", "cpc", "metric", "bid"):
            continue
        before, after = [*words[:start], *glued], words[stop:]
        penalty = _penalty(role, before, after, explained="(" in bare)
        if penalty:
            fits.append((penalty, -len(phrase), Meaning(role, rank + penalty)))
    return min(fits)[-1] if fits else Meaning()


def split_currency(name: str) -> tuple[str, str]:
    """Split "Cost (USD)", "Расход, руб." or "spendEur" into the rest and its currency."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    last_word = re.search(r"[ ,_(\[]+(\$ ..|[^ ,_()\[\]]+)[)\]]?$", text)
    if not last_word or fold(last_word[1]) in ("all", "top"):  # no lek, and no paʻanga
        return name, ""
    currency = currency_of(last_word[1]) or currency_of(last_word[1].lower())
    return (text[: last_word.start()], currency) if currency else (name, "")


def mentions(name: str, *kinds: str) -> bool:
    """Say whether a header has a word of one of these `kinds` in words.toml."""
    return any(WORDS[kind].intersection(words_in(name)) for kind in kinds)


def is_id(name: str) -> bool:
    """Say whether a header is that of an ID, such as "Ad ID" or "keywordid"."""
    glued = re.search(r"(?i)(word|group|set|gn|er|nt|\bad)id$", name)
    return bool(glued) or mentions(name, "id")


def _without_prefix(phrase: str) -> tuple[str, list[str]]:
    """Return the known phrase that ends "adcost" or "totalclicks", and its prefixes."""
    if phrase not in HEADERS:
        for cut in range(2, len(phrase)):
            if phrase[:cut] in WORDS["prefix"]:
                rest, prefixes = _without_prefix(phrase[cut:])
                if rest in HEADERS:
                    return rest, [phrase[:cut], *prefixes]
    return phrase, []


def _penalty(role: str, before: list[str], after: list[str], explained: bool) -> float:
    """Return what the words around a phrase add to its rank; 0 if they change its meaning."""
    harmless = set(WORDS["filler"])
    if role in ("cost", "cpc"):
        harmless |= WORDS["money"]
    if role in ("conversions", "outcomes"):
        harmless |= WORDS["conversions"]
    others = {*before, *after} - harmless
    if not others:
        return _PADDED
    if others <= WORDS["prefix"] and harmless.issuperset(after):
        return PREFIXED
    if role == "cpc" and explained and not before:  # "CPC (coût par clic)", not "CPC (max)"
        is_bid = others & WORDS["other_figure"] - {"per", "pro", "par", "por", "za"}
        return 0 if is_bid else GUESSED
    other_roles = {HEADERS[word][0] for word in others if word in HEADERS} - {role}
    changed = others & WORDS["other_figure"] or other_roles & FIGURES
    return GUESSED if role in ("clicks", "cost") and not changed else 0

"""Read columns of clicks and money, whatever their marks and currency signs."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd

from adoptlib.data.reports.column import Column
from adoptlib.data.reports.encoding import if_garbled
from adoptlib.data.reports.words import NO_VALUE, currency_of

_NUMERIC = (int, float, np.number, Decimal)
_OTHER = {".": ",", ",": "."}
#: By decimal mark: finds a line that is not a number. Digits may be grouped the Indian way.
_MISFIT = {
    mark: re.compile(
        rf"^(?!(?:[-+]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{group}]\d\d\d?)*[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?)?$).*",
        re.MULTILINE | re.ASCII,
    )
    for mark, group in _OTHER.items()
}
#: What stands before or after a number. The point of "Rs.201.68" belongs to the sign.
_BEFORE = r"^[-+(]?([^-+(\d\n.,](?:[^-(\d\n.,]|(?<=[^\W\d])\.)*)"
_SIGN = re.compile(rf"{_BEFORE}|(?<=[\d)])([^\d\n.,)][^\d\n)]*)\)?$", re.MULTILINE)
_BLANK = re.compile(f"(?im)^({'|'.join(map(re.escape, NO_VALUE))})$")
_SHAPE = str.maketrans("23456789", "1" * 8)  # a million numbers have few shapes


class Numbers:
    """A column's distinct values, stripped of currency signs and spaces.

    They are held as one text, a value a line, so that each step is one pass.
    """

    def __init__(self, column: Column) -> None:
        self.column = column
        typed = [isinstance(value, _NUMERIC) for value in column.values]
        self.typed = np.array(typed, dtype=bool)  # whether a value is already a number
        self.currencies: set[str] = set()  # those that the cells name
        text = "\n".join(str(v).replace("\n", " ") for v in column.values[~self.typed])
        if re.search(r"[^0-9.,\n]", text):
            text = unicodedata.normalize("NFKC", text).replace("−", "-")
            text = re.sub(r"(?m)^[^\S\n]+|[^\S\n]+$|[\u200e\u200f]", "", text)
            text = _SIGN.sub(self._unsigned, _BLANK.sub("", text))
            text = re.sub(r"(?<!\d) +| +(?!\d)|[ '’](?=\d{3}(?!\d))", "", text)
            text = re.sub(r"\((.+)\)", r"-\1", text)  # an accountant's negative
        self.text = re.sub(r"(?m)^-$", "0", text)  # an accountant's zero, "$ -"
        self.shapes = Counter(self.text.translate(_SHAPE).split("\n"))

    @classmethod
    def of(cls, cells: list[str]) -> Numbers:
        """Take a few cells, as evidence only."""
        return cls(Column.of("", pd.Series(cells, dtype=str)))

    def _unsigned(self, match: re.Match[str]) -> str:
        sign = match[1] or match[2]
        currency = currency_of(sign)
        if not currency:
            return match[0]
        self.currencies.add(currency)
        return match[0].replace(sign, "")

    def votes(self) -> int:
        """Count the values that fit only a decimal point, less those for a comma."""
        return self.count(_MISFIT[","]) - self.count(_MISFIT["."])

    def either(self, marks: str) -> int:
        """Count the values such as 1,234, whose one of `marks` may set off thousands."""
        return self.count(rf"1\d?\d?[{marks}]\d\d\d$")

    def votes_if_whole(self) -> int:
        """Count the values such as 1,234, less those such as 1.234."""
        return self.either(",") - self.either(".")

    def count(self, pattern: str | re.Pattern[str]) -> int:
        """Count the values whose shape matches `pattern`."""
        return sum(n for shape, n in self.shapes.items() if re.match(pattern, shape))

    def parse(self, mark: str | None) -> np.ndarray:
        """Return each row's number, or NaN for none, given the decimal mark if known."""
        doubtful = None if mark else re.search(r"(?m)[.,]\d{3}$", self.text)
        if doubtful:
            raise ValueError(
                f"{self._cite(doubtful)} is ambiguous: its mark may set off decimals or "
                "thousands. Pass decimal='.' or decimal=','."
            )
        mark = mark or "."
        misfit = _MISFIT[mark].search(self.text)
        if misfit:
            raise ValueError(
                f"{self._cite(misfit)} is not a number with the decimal mark {mark!r}. "
                "Correct it, or set decimal= or the columns (keyword=, clicks=, cost=, "
                f"cpc=).{if_garbled(misfit[0])}"
            )
        values = self._values(self.text, mark)
        advice = (
            "which no click or price can be. Remove such rows, or export without credits and "
            "adjustments."
        )
        self.column.refuse(values < 0, f"is negative, {advice}")
        self.column.refuse(np.isinf(values), f"is infinite, {advice}")
        return values

    def parse_leniently(self, mark: str | None) -> np.ndarray:
        """Return each row's number, or NaN if it is none: for rows that are not data."""
        mark = mark or mark_for(self.votes() + self.votes_if_whole()) or "."
        return self._values(_MISFIT[mark].sub("", self.text), mark)

    def _values(self, text: str, mark: str) -> np.ndarray:
        lines = text.replace(_OTHER[mark], "").replace(mark, ".").split("\n")
        written = np.flatnonzero(~self.typed)
        values = np.empty(len(self.typed))
        values[self.typed] = self.column.values[self.typed]
        values[written] = [float(line or "nan") for line in lines[: len(written)]]
        return values[self.column.codes]

    def _cite(self, match: re.Match[str]) -> str:
        line = self.text.count("\n", 0, match.start())
        value = np.flatnonzero(~self.typed)[line]
        return self.column.cite(self.column.codes == value)


def are_labels(cells: list[str]) -> bool:
    """Say whether over a quarter of `cells` have letters, apart from currency signs."""
    bare = Numbers.of(cells).text
    return len(re.findall(r"(?m)^.*[^\W\deE]", bare)) > len(set(cells)) / 4


def mark_for(votes: int) -> str | None:
    """Return the decimal mark that `votes` favour, if either."""
    if votes == 0:
        return None
    return "." if votes > 0 else ","


def decimal_marks(
    numbers: dict[str, Numbers], impressions: list[str], whole_money: bool
) -> dict[str, str | None]:
    """Return, by role, the decimal mark that most evidence favours.

    A value such as "1,234" fits both marks. It follows its column, else the other
    columns, else what is known to be whole: clicks, some `impressions`, and with
    `whole_money` the cost. A single value never outvotes the rest.
    """
    whole_roles = {"clicks", "cost"} if whole_money else {"clicks"}
    shared = sum(column.votes() for column in numbers.values())
    if abs(shared) <= 1:
        views = Numbers.of(impressions)
        wholes = [views, *(numbers[role] for role in whole_roles & set(numbers))]
        shared += views.votes() + sum(column.votes_if_whole() for column in wholes)
    return {
        role: mark_for(_lead(column, shared, role in whole_roles))
        for role, column in numbers.items()
    }


def _lead(column: Numbers, shared: int, whole: bool) -> int:
    """Return the votes for a decimal point in one column, given those `shared` by all."""
    own = column.votes()
    lead = own if abs(own) > 1 else shared
    doubtful = column.either(".,")
    bare = column.count(r"\d+$")
    if not doubtful:
        return own or lead
    if whole and bare:
        return (own + column.votes_if_whole()) or lead
    # A lone value settles nothing, if no column backs it or many values speak against it.
    outnumbered = lead == own and min(bare, doubtful) > 2
    if abs(own) == 1 and (not lead or outnumbered):
        return -own  # so that the lone value is refused
    return lead

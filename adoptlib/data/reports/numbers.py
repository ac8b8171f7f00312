"""Read columns of clicks and money, whatever their marks and currency signs."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd

from adoptlib.data.reports.column import Column, Figures
from adoptlib.data.reports.words import NO_NUMBER, currency_of

OTHER = {".": ",", ",": "."}
#: By decimal mark: finds a line that is not a number. Digits may be grouped the Indian way.
_MISFIT = {
    mark: re.compile(
        rf"^(?!(?:[-+]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{group}]\d\d\d?)*[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?)?$)",
        re.MULTILINE | re.ASCII,
    )
    for mark, group in OTHER.items()
}
#: What stands before or after a number. The point of "Rs.201.68" belongs to the sign.
_BEFORE = r"^[-+(]?([^-+(\d\n.,](?:[^-(\d\n.,]|(?<=[^\W\d])\.)*)"
_SIGN = re.compile(rf"{_BEFORE}|(?<=[\d)])([^\d\n.,)][^\d\n)]*)\)?$", re.MULTILINE)
_BLANK = re.compile(f"(?im)^({'|'.join(map(re.escape, NO_NUMBER))})$")
_SHAPE = str.maketrans("23456789", "1" * 8)  # a million numbers have few shapes


class Numbers:
    """A column's distinct values, stripped of currency signs and spaces.

    They are held as one text, a value a line, so that each step is one pass.
    """

    def __init__(self, column: Column) -> None:
        self.column = column
        self.typed = np.array(
            [isinstance(v, (int, float, np.number, Decimal)) for v in column.values],
            dtype=bool,
        )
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
        return cls(Column.of("", pd.Series(cells, dtype=str), np.arange(len(cells))))

    def _unsigned(self, match: re.Match[str]) -> str:
        if not (currency := currency_of(sign := match[1] or match[2])):
            return match[0]
        self.currencies.add(currency)
        return match[0].replace(sign, "")

    def votes(self) -> int:
        """Count the values that fit only a decimal point, less those for a comma."""
        return self.count(_MISFIT[","]) - self.count(_MISFIT["."])

    def either(self, marks: str) -> int:
        """Count the values such as 1,234, whose one of `marks` may set off thousands."""
        return self.count(rf"1\d?\d?[{marks}]\d\d\d$")

    def count(self, pattern: str | re.Pattern[str]) -> int:
        """Count the values whose shape matches `pattern`."""
        return sum(n for shape, n in self.shapes.items() if re.match(pattern, shape))

    def parse(self, mark: str | None) -> np.ndarray:
        """Return each row's number, or NaN for none, given the decimal mark if known."""
        places = np.flatnonzero(~self.typed)

        def cite(match: re.Match[str]) -> str:
            return self.column.cite(places[self.text.count("\n", 0, match.start())])

        if mark is None and (match := re.search(r"(?m)[.,]\d{3}$", self.text)):
            raise ValueError(
                f"{cite(match)} is ambiguous: its mark may set off decimals or thousands. "
                "Pass decimal='.' or decimal=','."
            )
        mark = mark or "."
        if match := _MISFIT[mark].search(self.text):
            raise ValueError(
                f"{cite(match)} is not a number with the decimal mark {mark!r}. Correct "
                "it, or set decimal= or the columns (keyword=, clicks=, cost=, cpc=)."
            )
        lines = self.text.replace(OTHER[mark], "").replace(mark, ".").split("\n")
        values = np.empty(len(self.typed))
        values[self.typed] = self.column.values[self.typed]
        values[places] = [float(line or "nan") for line in lines[: len(places)]]
        for bad, fault in ((values < 0, "negative"), (np.isinf(values), "infinite")):
            if bad.any():
                raise ValueError(
                    f"{self.column.cite(int(bad.argmax()))} is {fault}, which no click or "
                    "price can be. Remove such rows, or export without credits and "
                    "adjustments."
                )
        return values[self.column.codes]


def parse_numbers(
    numbers: dict[str, Numbers], decimal: str | None, views: list[str], whole_money: bool
) -> Figures:
    """Parse the columns, by role, each with the decimal mark that most evidence favours.

    A value such as "1,234" fits both marks. It follows its column, else the other
    columns, else what is known to be whole: clicks, the impressions in `views`, and with
    `whole_money` the cost. A single value never outvotes the rest.
    """
    if decimal:
        return {role: column.parse(decimal) for role, column in numbers.items()}
    evidence = numbers | {"views": Numbers.of(views)}
    votes = {role: column.votes() for role, column in evidence.items()}
    whole = {"clicks", "views", "cost" if whole_money else ""} & set(evidence)
    grouped = {r: evidence[r].either(",") - evidence[r].either(".") for r in whole}
    shared, figures = sum(votes[role] for role in numbers), {}
    shared = shared if abs(shared) > 1 else sum([*votes.values(), *grouped.values()])
    for role, column in numbers.items():
        own, doubtful, bare = votes[role], column.either(".,"), column.count(r"\d+$")
        lead = own if abs(own) > 1 else shared
        if not doubtful or (bare and role in whole):
            lead = own + grouped.get(role, 0) or lead
        elif abs(own) == 1 and (not lead or (lead == own and min(bare, doubtful) > 2)):
            lead = -own  # so that the lone value is refused
        figures[role] = column.parse("." if lead > 0 else "," if lead < 0 else None)
    if "clicks" in figures:
        clicks = numbers["clicks"]
        typed = clicks.typed[clicks.column.codes]
        if (split := (figures["clicks"] % 1 > 0) & ~typed).any():
            raise ValueError(
                f"{clicks.column.cite(clicks.column.codes[split.argmax()])} is not a "
                "whole number of clicks: its mark may set off thousands. Pass decimal=."
            )
    return figures

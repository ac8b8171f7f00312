"""The options of `read_report` that its later steps need."""

from __future__ import annotations

from typing import NamedTuple


class Options(NamedTuple):
    """What the user said of a report. None leaves it to the reader."""

    named: dict[str, str]  # headers, by role
    date_order: str | None
    decimal: str | None
    currency: str  # its code, or nothing
    micros: bool | None
    layout: str | None
    repeats: str | None
    totals: bool | None

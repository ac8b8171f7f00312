"""Say whether money is in millionths of the currency, as APIs give it."""

from __future__ import annotations

import re

import numpy as np

from adoptlib.data.reports.column import Column
from adoptlib.data.reports.header import Header
from adoptlib.data.reports.meanings import mentions
from adoptlib.data.reports.words import SMALL_CURRENCIES, fold

MILLION = 1e6
_CENT = 10_000  # in millionths
_TENTH_OF_A_CENT = 1_000
#: No real CPC is so many times below the usual one, or above it.
_FAR_BELOW, _FAR_ABOVE = 1e4, 1e5
#: Folded headers. Google's API does not mark its average CPC.
_MICROS = re.compile(r"micros$|^metricsaveragecpc$")
_UNSIGNED = re.compile(r"[\d\s.,'eE+]+")
#: Fields of Yandex's API, whose plain Cost is in millionths unless it has decimals.
_YANDEX_FIELDS = re.compile(r"(?i:criterion|criteria|avgcpc)|(Campaign|AdGroup)(Id|Name)")
_YANDEX_TITLE = re.compile(r"\(\d{4}-\d\d-\d\d - \d{4}-\d\d-\d\d\)$")

# The usual CPC from which money may be in millionths.
_DOUBTFUL_IF_WHOLE = 2_000  # a fifth of a cent, and more than most clicks cost in yen
_DOUBTFUL = 10_000
_DOUBTFUL_IF_LOCAL = 100_000  # in no named currency, so perhaps in dong or rupiah
_DOUBTFUL_IF_SMALL = 1_000_000


def in_micros(
    header: Header, column: Column, money: np.ndarray, cpc: np.ndarray, currency: str | None
) -> bool:
    """Say whether `column`, which holds `money` and gives `cpc`, counts millionths."""
    micros = mentions(column.name, "micros") or bool(_MICROS.search(fold(column.name)))
    paid = cpc > 0
    if not paid.any():
        return micros
    usual = np.median(cpc[paid])
    doubtful = usual >= _DOUBTFUL_IF_WHOLE  # the lowest bar, which settles most reports
    if doubtful:
        is_cost = not np.array_equal(money[paid], cpc[paid])
        doubtful = usual >= _lowest_doubtful(column, money[paid], is_cost, currency)
    if doubtful and column.test(_UNSIGNED.fullmatch)[paid].mean() < 0.5:
        # No API writes a currency sign, but a spreadsheet may have added one.
        doubtful = usual >= MILLION and currency not in SMALL_CURRENCIES
    if doubtful and not micros:
        is_yandex = _is_yandex(header, money[paid], usual, currency)
        micros = is_yandex or _has_plain_cpc(header, usual)
        if not micros:
            raise ValueError(
                f"The column {column.name!r} may be in millionths of the currency: a click "
                f"costs about {usual:,.0f}. Pass micros=True or micros=False."
            )
    if micros:
        odd = (cpc < max(usual / _FAR_BELOW, _TENTH_OF_A_CENT)) & (money % 1 > 0)
    else:
        odd = cpc > _FAR_ABOVE * usual
    column.refuse(
        odd,
        "is out of scale, as if millionths were mixed with plain money. Correct it, or pass "
        "micros=True or micros=False.",
    )
    return micros


def _mostly_multiples(money: np.ndarray, step: int) -> bool:
    return bool(np.mean(money % step == 0) >= 0.5)


def _lowest_doubtful(
    column: Column, money: np.ndarray, is_cost: bool, currency: str | None
) -> float:
    """Return the usual CPC from which this money may be in millionths."""
    if currency in SMALL_CURRENCIES:
        return _DOUBTFUL_IF_SMALL
    whole = _mostly_multiples(money, 1)
    from_api = column.name.isascii()  # APIs name their fields in English
    if whole and from_api:
        return _DOUBTFUL_IF_WHOLE
    # A mean of millionths has decimals, unlike their sum.
    is_mean = not is_cost and not whole
    if currency or is_mean or _mostly_multiples(money, _CENT):
        return _DOUBTFUL
    return _DOUBTFUL_IF_LOCAL


def _is_yandex(
    header: Header, money: np.ndarray, usual: float, currency: str | None
) -> bool:
    """Say whether these are the millionths of Yandex's API."""
    if currency in SMALL_CURRENCIES or not _mostly_multiples(money, 1):
        return False
    has_fields = any(map(_YANDEX_FIELDS.fullmatch, header.names))
    has_title = any(map(_YANDEX_TITLE.search, header.titles))
    in_kopecks = _mostly_multiples(money, _CENT) or usual >= _DOUBTFUL_IF_LOCAL
    return (has_fields or has_title) and in_kopecks


def _has_plain_cpc(header: Header, usual: float) -> bool:
    """Say whether the report's own CPCs are about a millionth of the `usual` one."""
    plain = [float(cell) for cell in header.cells("cpc") if re.fullmatch(r"\d+\.\d+", cell)]
    return any(0.5 < cpc * MILLION / usual < 2 for cpc in plain)

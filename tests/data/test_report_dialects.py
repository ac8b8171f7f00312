"""Write random markets in random dialects, and read them back."""

import csv
import gzip
import io
import random
import zipfile

import numpy as np
import pandas as pd
import pytest
from babel import Locale
from babel.dates import format_date

from adoptlib.data import read_report
from adoptlib.data.reports.words import MONTHS, fold

# Header, label of a total row, a keyword and Excel's code page.
LANGUAGES = [
    ("Day|Search keyword|Clicks|Cost|Max. CPC", "Total: Account", "naïve art", "cp1252"),
    ("Tag|Keyword|Klicks|Kosten|Max. CPC", "Gesamt: Konto", "größe", "cp1252"),
    ("Jour|Mot clé|Clics|Coût|CPC max.", "Total : compte", "œuf à la coque", "cp1252"),
    ("Día|Palabra clave|Clics|Coste|CPC máx.", "Total: cuenta", "niño", "cp1252"),
    ("Dia|Palavra-chave|Cliques|Custo|CPC máx.", "Total: conta", "ação", "cp1252"),
    (
        "日|キーワード|クリック数|費用|上限クリック単価",
        "合計: アカウント",
        "弁当箱",
        "cp932",
    ),
    ("Дата|Ключевая фраза|Клики|Расход (руб.)|Ставка", "Итого: аккаунт", "чехол", "cp1251"),
]
KEYWORDS = ["null", "nan", "2024", "=1+1", "<b>x</b>", "$5 $off", "total gym", 'a, b; 5" c']
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%b %d, %Y",
    "%Y%m%d",
    "%Y/%m/%d 00:00",
]
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.slow
def test_a_market_reads_back(seed, tmp_path):
    rng = random.Random(seed)
    header, total, native, code_page = rng.choice(LANGUAGES)
    (decimal, group), date_format = rng.choice(MARKS), rng.choice(DATES)
    keywords = sorted([native, *rng.sample(KEYWORDS, rng.randint(0, 4))])
    start = pd.Timestamp("2022-01-01") + pd.Timedelta(days=rng.randrange(700))
    days = pd.date_range(start, periods=rng.randint(14, 40))

    def number(value, places):
        return f"{value:,.{places}f}".translate({ord("."): decimal, ord(","): group})

    clicks, cost = np.zeros((2, len(days), len(keywords)))
    rows = []
    for i, day in enumerate(days.strftime(date_format)):
        for j, keyword in enumerate(keywords):
            for _ in range(rng.randint(int(j == 0 or i == 0), 2)):
                count = rng.choice([0, rng.randint(1, 30), rng.randint(1, 3000)])
                paid = round(count * rng.uniform(0.05, 9), 2)
                clicks[i, j] += count
                cost[i, j] += paid
                spelled = rng.choice(["{}", "[{}]", '"{}"', "+{}", " {} "]).format(keyword)
                rows.append([day, spelled, number(count, 0), number(paid, 2), "9"])
        if rng.random() < 0.2:
            rows.append([rng.choice([day, ""]), total, "99", "99", ""])
    rng.shuffle(rows)
    order = rng.sample(range(5), 5)
    header = rng.choice([str, str.upper, str.lower])(header).split("|")
    rows = [[row[i] for i in order] for row in [header, *rows]]
    rows.insert(rng.randrange(len(rows)), rng.choice([[], [""] * 5]))
    titles = [["Keyword report"], ["March 4, 2024 - March 8, 2024"], []][
        : rng.randint(0, 3)
    ]

    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
    ).writerows([*titles, *rows, *rng.choice([[], [["(c) 2024 A platform"]]])])
    encoding = rng.choice(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", code_page]
    )
    named = encoding if encoding in ("utf-16-le", "utf-16-be", "cp1251") else None
    content = text.getvalue().encode(encoding)
    path = tmp_path / "report"
    if rng.random() < 0.2:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("report.csv", content)
    else:
        path.write_bytes(rng.choice([bytes, gzip.compress])(content))

    market = read_report(path, encoding=named)
    assert list(market.cpc) == keywords and list(market.cpc.index) == list(days)
    np.testing.assert_array_equal(market.clicks, clicks)
    np.testing.assert_allclose(market.cpc, cost / np.where(clicks, clicks, np.nan))


LOCALES = "en de fr es pt ru it nl pl tr sv da nb fi cs sk hu ro ca id bg"


@pytest.mark.parametrize("locale", LOCALES.split())
@pytest.mark.slow
def test_written_months_are_those_of_the_language(locale):
    """Babel writes each month's dates, alone, so that no other month can correct a slip."""
    for month in range(1, 13):
        days = pd.date_range(f"2024-{month}-13", periods=3)
        written = [format_date(day, "d MMMM y", locale) for day in days]
        table = pd.DataFrame({"Date": written, "Keyword": "a", "Clicks": 2, "Cost": 3})
        assert list(read_report(table).cpc.index) == list(days)


def days_read(*written):
    table = pd.DataFrame({"Date": written, "Keyword": "a", "Clicks": 2, "Cost": 3})
    return list(read_report(table).cpc.index)


@pytest.mark.parametrize("form", ["medium", "long", "full"])
@pytest.mark.parametrize("locale", ["hr", "pl", "cs"])
def test_a_month_that_neighbours_name_alike_is_read_by_its_language(locale, form):
    for day in pd.date_range("2024-01-13", periods=12, freq="31D"):
        assert days_read(format_date(day, form, locale)) == [day]


@pytest.mark.parametrize(
    ("written", "month"),
    [
        ("5. listopada 2024.", 10),
        ("5. listopada 2024. u 14:30", 10),
        ("5 listopada 2024", 11),
        ("5. listopada 2024 r.", 11),
        ("5. lis 2024", 11),
    ],
)
def test_the_points_tell_croatian_from_polish_and_czech(written, month):
    assert days_read(written) == [pd.Timestamp(2024, month, 5)]


@pytest.mark.parametrize("written", ["5. listopada 2024", "5. lip 2024"])
def test_a_date_between_croatian_and_polish_is_refused(written):
    with pytest.raises(ValueError, match="row 0.*Croatian or Polish"):
        days_read(written)


def test_no_other_european_language_gives_a_known_name_to_another_month():
    others = "be bs cy el et eu fo ga gl is lb lt lv mk mt nn sl sq sr sr_Latn uk"
    for locale in f"{LOCALES} {others}".split():
        months = Locale.parse(locale).months
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for month, name in months[context][width].items():
                    assert MONTHS.get(fold(name), month) == month, (locale, name)

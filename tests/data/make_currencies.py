"""Write adoptlib/data/reports/currencies.toml from the Unicode CLDR, as Babel ships it.

Run ``python tests/data/make_currencies.py`` to renew it. Collecting the signs loads
hundreds of locales, which is too slow to do whenever a report is read.
"""

import datetime as dt
import json
import string
import unicodedata
from collections import defaultdict
from pathlib import Path

from babel import Locale, core, languages, localedata, numbers

TARGET = Path(__file__).parents[2] / "adoptlib/data/reports/currencies.toml"
SINCE = dt.date(2015, 1, 1)


def spellings():
    """Return each currency's signs and names, in English and where it is legal tender."""
    english, found = Locale("en"), defaultdict(set)
    for locale in map(Locale.parse, localedata.locale_identifiers()):
        for code in numbers.get_territory_currencies(
            locale.territory or "ZZ", SINCE, dt.date.max
        ):
            official = languages.get_official_languages(locale.territory, de_facto=True)
            local = locale.language in {name.split("_")[0] for name in official}
            for each in [english, locale] if local else [english]:
                for text in (each.currency_symbols.get(code), each.currencies.get(code)):
                    text = unicodedata.normalize("NFKC", text or code)
                    text = "".join(c for c in text if unicodedata.category(c) != "Cf")
                    found[code].add(text.strip(". "))
    # "1.2K" and "3M" are seldom in kwacha or maloti.
    return {
        code: sorted(found[code] - {code, "", *string.ascii_letters})
        for code in sorted(found)
    }


if __name__ == "__main__":
    lines = [
        f"# Currency signs and names from the Unicode CLDR {core.get_cldr_version()}.",
        "# Copyright Unicode, Inc., under the Unicode License v3: unicode.org/license.txt",
        "# Written by tests/data/make_currencies.py. Additions belong in words.toml.",
        *(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in spellings().items()),
    ]
    TARGET.write_text("\n".join(lines) + "\n", encoding="utf-8")

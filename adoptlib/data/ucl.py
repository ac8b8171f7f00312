"""Google's daily CPC estimates for 547 keywords, US and UK, May 2012 to February 2013.

They are the later part of the collection that the paper used (its section 4.1).
"""

from __future__ import annotations

import csv
import functools
import io
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from adoptlib.data import files
from adoptlib.data.cache import cached
from adoptlib.data.market import Market

URL = (
    "https://raw.githubusercontent.com/deepakmadappa/AdServer/"
    "1b4154c2cdf30cc587bdf0bd379802ff7bbd316b/Autobots/bids/dataset3/"
)
TERMS = (
    "These are Google AdWords estimates (25 MB a market), apparently collected by Shuai "
    "Yuan and Jun Wang at UCL. No licence is stated, so nothing grants a right to "
    "redistribute them."
)
USUAL_BID = 1000.0  # what all but one day's exports assume: too high to cap any estimate


class Rule(NamedTuple):
    """A cleaning rule: ``drops(rows)`` is True for the rows that it removes."""

    name: str
    reason: str
    drops: Callable[[pd.DataFrame], pd.Series]


#: Applied in order, each to the rows that the earlier ones kept.
RULES = (
    Rule(
        "earlier export",
        "a later export of the same day replaces them",
        lambda rows: rows["stamp"] != rows["date"].map(_last_stamps(rows)),
    ),
    Rule(
        "low-bid export",
        "their export assumed a low bid, which holds its estimates down",
        lambda rows: rows["max_cpc"] < USUAL_BID,
    ),
    Rule(
        "September fault",
        "from 2012-09-01 to 2012-09-06 the estimates are tens of times their usual level",
        lambda rows: rows["date"].between("2012-09-01", "2012-09-06"),
    ),
    Rule("empty value", "the export has no value", lambda rows: rows["cpc"].isna()),
    Rule(
        "zero",
        "a CPC of 0 means no estimate, not a free click",
        lambda rows: rows["cpc"] == 0,
    ),
)


def _last_stamps(rows: pd.DataFrame) -> pd.Series:
    return rows[["date", "stamp"]].drop_duplicates().groupby("date")["stamp"].max()


@functools.cache
def source(market: str) -> files.Source:
    """Return the exports of the market "US" or "UK"."""
    if market not in ("US", "UK"):
        raise ValueError(f'market must be "US" or "UK", not {market!r}.')
    manifest = Path(__file__).with_name("ucl_manifest.csv").read_text(encoding="utf-8")
    exports = csv.DictReader(manifest.splitlines())
    hashes = {row["file"]: row["sha256"] for row in exports if row["market"] == market}
    return files.Source("ucl-adwords", URL, TERMS, hashes)


def parse_export(name: str, content: bytes) -> pd.DataFrame:
    """Return the keyword rows of one export, whose date is only in its `name`."""
    day, stamp = Path(name).stem.split("_")[-2:]
    table = pd.read_csv(
        io.StringIO(content.decode("utf-16")),
        sep="\t",
        usecols=["Keyword", "Max. CPC", "Average CPC"],
        dtype={"Keyword": str, "Max. CPC": float, "Average CPC": float},
        keep_default_na=False,
        na_values=[""],
    )
    columns = {
        "date": pd.Timestamp(day),
        "stamp": stamp,
        "keyword": table["Keyword"],
        "max_cpc": table["Max. CPC"].ffill(),  # stated once, on the ad group's row
        "cpc": table["Average CPC"],
    }
    return pd.DataFrame(columns).dropna(subset="keyword").reset_index(drop=True)


def rows(market: str) -> pd.DataFrame:
    """Return the uncleaned keyword rows of the market "US" or "UK".

    The columns are ``date``, ``stamp`` (text that orders a day's exports),
    ``keyword``, ``max_cpc`` (the bid assumed) and ``cpc``.
    """
    exports = source(market)
    paths = files.fetch(exports)

    def parse() -> pd.DataFrame:
        tables = [parse_export(p.name, files.read_verified(exports, p)) for p in paths]
        return pd.concat(tables, ignore_index=True)

    return cached(f"ucl-{market.lower()}", [*paths, Path(__file__)], parse)


def clean(rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, int]]:
    """Apply `RULES`; return the rows kept and the number dropped, by rule name."""
    dropped = {}
    for rule in RULES:
        drops = rule.drops(rows)
        dropped[rule.name] = int(drops.sum())
        rows = rows[~drops]
    return rows, dropped


def load(market: str) -> Market:
    """Return the cleaned market "US" or "UK", with every keyword, priced or not.

    It has no clicks: those in the exports are forecasts, not counts behind a price.
    """
    raw = rows(market)
    kept, dropped = clean(raw)
    cpc = kept.pivot(index="date", columns="keyword", values="cpc").reindex(
        index=pd.date_range(raw["date"].min(), raw["date"].max()),
        columns=sorted(raw["keyword"].unique()),
    )
    notes = [
        "The CPCs are Google's estimates, not prices paid; the files state no currency."
    ]
    notes += [
        f"Dropped {dropped[r.name]:,} rows: {r.reason}." for r in RULES if dropped[r.name]
    ]
    return Market(cpc, source=f"ucl-{market.lower()}", notes=tuple(notes))

"""CPCs that 11 advertisers paid on Google Ads, by account, January 2019 to April 2022."""

from __future__ import annotations

from dataclasses import replace

from adoptlib.data import files
from adoptlib.data.market import Market, part

SOURCE = files.Source(
    folder="oldenburg-cpc",
    url="https://raw.githubusercontent.com/fynnoldenburg/Advertising-CPC-Prediction/"
    "37e2d2cd326c7ea8dd20c632fee9c01626a2007d/data/",
    terms="These are daily Google Ads totals (1.4 MB) "
    "published by Fynn Oldenburg, Qiwei Han and Maximilian Kaiser, in a repository under "
    "the MIT License, copyright 2022 Fynn Oldenburg.",
    hashes={
        "demo_data.csv": "d2bf4522960801cff3f55d1c282c3fbda4fef99f27ba2743a5952e75c125cbf5"
    },
)


def together() -> Market:
    """Return the accounts as one market, with a column per account."""
    (rows,) = files.tables(SOURCE, "date")
    table = rows.set_index("adwordscustomerid", append=True)
    priced = (table["adclicks"] > 0) & (table["cpc"] > 0)
    return Market(
        table["cpc"].where(priced).unstack(),
        table["adclicks"].unstack(),
        cost=table["adcost"].unstack(),
        source="accounts",
        unit="account",
        notes=(
            "Each column is a whole account, so its CPC also moves with its keyword mix.",
            f"{(~priced).sum():,} account-days have no paid clicks, and so no price.",
        ),
    )


def load() -> dict[str, Market]:
    """Return a market for each account, by its identifier."""
    whole = together()
    markets = {}
    for n, name in enumerate(whole.cpc, 1):
        account = part(whole, keywords=[name])
        markets[name] = replace(account, source=f"accounts {n}", notes=whole.notes[:1])
    return markets

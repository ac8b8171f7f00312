"""CPCs that six online shops paid, by channel, from December 2019 to May 2024."""

from __future__ import annotations

import pandas as pd

from adoptlib.data import files
from adoptlib.data.market import Market, paid

SOURCE = files.Source(
    folder="conjura-brands",
    url="https://raw.githubusercontent.com/VikhyatKoppalgithub/AI-Powered-Marketing-Budget-"
    "Allocation-Agent/101826a1125fd87b282760848540804faddc05bd/data/sample/",
    terms="This is a third party's extract (1.4 MB) of Conjura's Multi-Region Marketing Mix "
    "Modelling (MMM) Dataset for Several eCommerce Brands (Anthony Anderson, "
    "2024, doi:10.6084/m9.figshare.25314841), which others cite as CC BY 4.0.",
    hashes={"demo.csv": "876c1f7c3c178ad764bb53265a9ceb631388aeb47da44ac0b5e4884fce3d70eb"},
)


def load() -> dict[str, Market]:
    """Return a market for each shop, with a column per channel, by the shop's identifier."""
    (rows,) = files.tables(SOURCE, "DATE_DAY")
    rows = rows[rows["TERRITORY_NAME"] == "All Territories"]
    markets = {}
    for n, (shop, days) in enumerate(rows.groupby("ORGANISATION_ID"), 1):
        cost = _by_channel(days, "_SPEND")
        clicks = _by_channel(days, "_CLICKS")[cost.columns]  # the others are not paid for
        currency = days["CURRENCY_CODE"].iloc[0]
        markets[shop] = paid(cost, clicks, f"brands {n}", "channel", currency)
    return markets


def _by_channel(days: pd.DataFrame, suffix: str) -> pd.DataFrame:
    """Return the columns such as "GOOGLE_VIDEO_SPEND", as "google video"."""
    return days.filter(like=suffix).rename(
        columns=lambda name: name.removesuffix(suffix).replace("_", " ").lower()
    )

"""CPCs that one online shop paid on three platforms, by campaign, 2024 to June 2026."""

from __future__ import annotations

import pandas as pd

from adoptlib.data import files
from adoptlib.data.market import Market, paid

SOURCE = files.Source(
    folder="aignition-campaigns",
    url="https://raw.githubusercontent.com/karanstark/ForecastIQ/"
    "71a10900402a8b40d5f05ca69b71e6bbbad89fa6/",
    terms="These are one shop's campaigns (2.6 MB), apparently handed out by NetElixir for its "
    "AIgnition 2026 hackathon. No licence is stated, so nothing grants a right to "
    "redistribute them.",
    hashes={
        "google_ads_campaign_stats.csv": (
            "7350cac71e7946804e9a87f8ca651a62641904bd152829147c9c15cdddb3fb09"
        ),
        "bing_campaign_stats.csv": (
            "83e2ba4d383a02df41600a5d7f197f0b27b6fb5af2c5f540d010721d6bc655b8"
        ),
        "meta_ads_campaign_stats.csv": (
            "f5f8fbd3214f64831bcc1da6b774d5c2a4c0fedbd85381f9d7d3afbe5119c4a2"
        ),
    },
)


def load() -> dict[str, Market]:
    """Return the shop's one market, with a column per campaign."""
    google, bing, meta = files.tables(SOURCE, "segments_date", "TimePeriod", "date_start")
    google = google.pivot(columns="campaign_id")
    bing = bing.pivot(columns="CampaignId")
    meta = meta.pivot(columns="campaign_id")
    cost = _side_by_side(
        google=google["metrics_cost_micros"] / 1e6, bing=bing["Spend"], meta=meta["spend"]
    )
    clicks = _side_by_side(
        google=google["metrics_clicks"], bing=bing["Clicks"], meta=meta["clicks"]
    )
    return {"shop": paid(cost, clicks, "campaigns", "campaign")}


def _side_by_side(**platforms: pd.DataFrame) -> pd.DataFrame:
    """Join the platforms' tables, with each campaign's platform before its ID."""
    named = [table.add_prefix(f"{platform} ") for platform, table in platforms.items()]
    return pd.concat(named, axis=1, sort=True)

"""What the benchmarks of next month's bill share: scores on the 18 real advertisers."""

from __future__ import annotations

import argparse
import json
import sys
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from adoptlib.data.datasets import PAID, at_hand
from adoptlib.models import settings
from adoptlib.study import advertisers, benchmark

RATIOS = ["crps_ratio", "error_ratio", "bias", "loss_ratio"]


def start(description: str | None) -> bool:
    """Return whether to record the run, or stop if the data is not at hand."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--record", action="store_true", help="keep the result for the book"
    )
    record = parser.parse_args().record
    if not all(map(at_hand, PAID)):
        print("Skipped: this needs the real data. Fetch it with: python -m adoptlib.data")
        sys.exit()
    return record


def scores(model: Any, **choices: Any) -> pd.DataFrame:
    """Return a row of scores for each advertiser. To save time, sales are fortnightly."""
    table = advertisers.bills.compute(model=model, **{"every": 14, "paths": 200} | choices)
    return table.set_index("advertiser")[[*RATIOS, "coverage"]]


def overall(table: pd.DataFrame, other: pd.DataFrame, on: str = "crps_ratio") -> dict:
    """Return the means over advertisers, and the gain on ``other`` with its 90% interval."""
    gaps = np.log(table[on] / other[on])
    reach = stats.t.ppf(0.95, len(gaps) - 1) * gaps.sem()
    gains = -np.expm1(gaps.mean() + np.array([0, reach, -reach]))
    row = np.exp(np.log(table[RATIOS]).mean()).to_dict() | {
        "coverage": table["coverage"].mean()
    }
    row |= dict(zip(("gain", "gain_low", "gain_high"), gains, strict=True))
    return {name: round(float(value), 4) for name, value in row.items()}


def finish(name: str, content: dict[str, Any], record: bool) -> None:
    """Record a result, beside the settings for which it holds."""
    if record:
        text = json.dumps(content | {"settings": asdict(settings.PAID)}, indent=1)
        benchmark.path(name).write_text(f"{text}\n", encoding="utf-8", newline="\n")

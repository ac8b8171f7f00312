"""Next month's bill by `Forecast`, by statsforecast's AutoETS and by Amazon's Chronos-2.

It needs the ``rivals`` extra, and downloads the model amazon/chronos-2. The rivals give each day's
quantiles and no paths, so the scores are those that need no more: the expected bill's error and
bias, and the loss ratio of a cap on each day's CPC. Each sees a series' last 512 days.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import _bills
import numpy as np
import pandas as pd
from scipy.interpolate import interp1d
from scipy.special import ndtri

from adoptlib.contract import TERM

EVERY = 84  # days between sales
LEVELS = np.array([0.01, *np.linspace(0.05, 0.95, 19), 0.99]).round(2)


class Quantiles:
    """A model whose days are drawn apart, from quantiles shaped (series, days, levels)."""

    def __init__(self, cpc: pd.DataFrame, predict: Callable[[pd.DataFrame], Any]) -> None:
        steady = (cpc.tail(28).count() >= 10) & cpc.tail(7).notna().any()
        cpc = cpc.loc[:, steady].tail(512)
        self.keywords, self.spot = list(cpc), cpc.ffill().iloc[-1]
        self.quantiles = np.maximum(predict(cpc), 1e-6)

    def simulate(self, days: int, paths: int, seed: int = 0) -> np.ndarray:
        rng = np.random.default_rng(seed)
        levels = ((np.arange(paths) + 0.5) / paths).clip(0.01, 0.99)
        drawn = rng.permuted(interp1d(LEVELS, self.quantiles[:, :days])(levels), axis=2).T
        return np.concatenate([np.tile(self.spot, (paths, 1, 1)), drawn], axis=1)


def auto_ets(cpc: pd.DataFrame) -> np.ndarray:
    """It takes no gaps, so they are interpolated. The season is a week."""
    from statsforecast.models import AutoETS

    found = []
    for _, prices in cpc.items():
        y = prices.interpolate().dropna().to_numpy()
        with warnings.catch_warnings(action="ignore"):
            ahead = AutoETS(season_length=7).forecast(y, TERM, level=[90])
        sd = np.nan_to_num(ahead["hi-90"] - ahead["mean"]) / ndtri(0.95)
        found.append(ahead["mean"][:, None] + np.outer(sd, ndtri(LEVELS)))
    return np.array(found)


def chronos() -> Callable[[pd.DataFrame], np.ndarray]:
    from chronos import Chronos2Pipeline

    pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")

    def predict(cpc: pd.DataFrame) -> np.ndarray:
        series = [
            p.loc[p.first_valid_index() :].to_numpy("float32") for _, p in cpc.items()
        ]
        found, _ = pipeline.predict_quantiles(series, TERM, LEVELS.tolist())
        return np.array([each[0].numpy() for each in found], dtype=float)

    return predict


def main() -> None:
    record = _bills.start(__doc__)
    if not (find_spec("chronos") and find_spec("statsforecast")):
        print('Skipped: this needs the rivals extra. In a clone: pip install ".[rivals]"')
        return
    pretrained, rows, ours = chronos(), {}, None
    models = {
        "Forecast": None,
        "AutoETS": lambda cpc, clicks: Quantiles(cpc, auto_ets),
        "Chronos-2": lambda cpc, clicks: Quantiles(cpc, pretrained),
    }
    for name, model in models.items():
        started, table = time.process_time(), _bills.scores(model, every=EVERY)
        ours = table if ours is None else ours
        rows[name] = _bills.overall(table, ours, "error_ratio")
        del rows[name]["crps_ratio"], rows[name]["coverage"]
        rows[name]["seconds"] = round(time.process_time() - started)
        print(name, rows[name], flush=True)
    versions = {name: version(name) for name in ("statsforecast", "chronos-forecasting")}
    _bills.finish("rivals", {"every": EVERY, "models": rows, "versions": versions}, record)


if __name__ == "__main__":
    main()

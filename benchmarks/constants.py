"""Fit `Forecast`'s constants on the 18 real advertisers, and without each in turn.

Each constant is tried lower and higher than at the start, one at a time. It moves if that lowers
the loss by more than a standard error over the advertisers. An advertiser's loss is the log of
its CRPS ratio, plus half the squared log of its cap's loss ratio.
"""

from __future__ import annotations

from functools import partial

import _bills
import numpy as np
import pandas as pd

import adoptlib as ad

# Lower, at the start, and higher. The start was chosen with all 18 advertisers in view.
GRID = {
    "lasting": (0.05, 0.1, 0.2),
    "half_life": (5, 7, 10),
    "many": (200, 1000, 5000),
    "pool": (0.2, 0.5, 0.8),
    "widen": (0.9, 1.1, 1.3),
    "tail": (0.3, 0.5, 0.7),
    "ceiling": (3, 5, 10),
}
START = {name: values[1] for name, values in GRID.items()}


def loss(**changes: float) -> pd.Series:
    table = _bills.scores(partial(ad.Forecast.fit, **START | changes))
    result = np.log(table["crps_ratio"]) + np.log(table["loss_ratio"]) ** 2 / 2
    print(f"{changes or 'Start'}: {result.mean():.4f}", flush=True)
    return result


def choose(changes: pd.DataFrame) -> dict[str, float]:
    """Return the constants, given each advertiser's change in loss under each move."""
    cautious = changes.mean() + changes.sem()
    moves = {name: cautious[name].idxmin() for name in GRID if cautious[name].min() < 0}
    return START | {name: float(value) for name, value in moves.items()}


def main() -> None:
    record, first = _bills.start(__doc__), loss()
    moves = [(name, value) for name, values in GRID.items() for value in values[::2]]
    changes = pd.DataFrame({move: loss(**dict([move])) - first for move in moves})
    without = {name: choose(changes.drop(name)) for name in changes.index}
    print("Fitted on all:", best := choose(changes))
    _bills.finish("constants", {"grid": GRID, "all": best, "without": without}, record)


if __name__ == "__main__":
    main()

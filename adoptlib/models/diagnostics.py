"""The paper's check of the GBM assumption."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats

from adoptlib import _checks
from adoptlib._checks import Array
from adoptlib.models import history


def check_gbm(
    cpc: pd.DataFrame, *, lags: int = 5, level: float = 0.05, gaps: str = "scale"
) -> pd.DataFrame:
    """Test whether each keyword's log changes are normal and uncorrelated (section 4.3.1).

    Parameters
    ----------
    cpc
        A row per day and a column per keyword, NaN for no price.
    lags
        How many autocorrelations the Ljung-Box test adds up. The paper does not say.
    level
        A keyword passes if both p-values are above this.
    gaps
        ``"scale"`` treats a change across a gap as a longer step, as ``GBM.fit`` does.
        ``"ignore"`` treats consecutive prices as a day apart.

    Returns
    -------
    DataFrame
        A row per keyword: ``changes`` (how many), ``shapiro_p``, ``ljung_box_p``,
        ``passes`` and ``verdict``. A keyword that never moves, or has too few prices,
        does not pass: its p-values are NaN and its verdict says why it is untestable.
    """
    lags = _checks.whole("lags", lags, 1)
    level = _checks.number("level", level, 0, 1)
    _checks.choice("gaps", gaps, ("scale", "ignore"))
    frame = history.daily(cpc)
    needed = max(history.MIN_PRICES, lags + 2)
    if frame.count().max() < needed:
        raise ValueError(
            f"too few observations: a check with {lags} lags needs {needed} prices, and no "
            f"keyword in cpc has more than {frame.count().max()}"
        )
    changes = history.shocks(frame) if gaps == "scale" else history.log_changes(frame)
    rows = [_test(y[~np.isnan(y)], lags, level, needed) for y in changes.to_numpy().T]
    columns = ["changes", "shapiro_p", "ljung_box_p", "passes", "verdict"]
    return pd.DataFrame(rows, index=frame.columns, columns=columns)


def _test(
    y: Array, lags: int, level: float, needed: int
) -> tuple[int, float, float, bool, str]:
    # Imported here, since it is a sixth of the time that every command takes to start.
    from statsmodels.tsa.stattools import acf, q_stat

    if len(y) + 1 < needed:
        return len(y), np.nan, np.nan, False, "untestable: too few prices"
    if np.ptp(y) < 1e-12:
        return len(y), np.nan, np.nan, False, "untestable: no variation"
    shapiro = stats.shapiro(y).pvalue
    ljung_box = q_stat(acf(y, nlags=lags, fft=False)[1:], len(y))[1][-1]
    tests = {"not normal": shapiro, "autocorrelated": ljung_box}
    faults = [fault for fault, p in tests.items() if p <= level]
    return len(y), shapiro, ljung_box, not faults, " and ".join(faults) or "passes"

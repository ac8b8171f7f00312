"""Recent jumps in a plan's prices: steps that lasted, and freak days."""

from __future__ import annotations

import pandas as pd

from adoptlib.models import Forecast, breaks, history
from adoptlib.planning.purchase import Purchase, priced_clicks

_NEWS = 182  # days back in which a break or a freak day is named
_LARGE = 0.05  # of the plan's money, from which a keyword's own jumps are named
_NEIGHBOURS = 5  # prices, itself among them, that a freak day is set against
_PROBE_EVERY = 14  # days between looks for a step too small for the model's alarm
_CLEAR_STEP = 12  # how far such a step must stand out, as `breaks.table` measures it


def find(plan: Purchase) -> pd.DataFrame:
    """Return the table of `Budget.events`: those of the whole plan and of its larger keywords."""
    money = plan.clicks * plan.usual_cpc
    if len(plan.pooled) > 1 and len(money) > 1:
        money = money.drop(plan.pool)  # its CPC also moves with its mix
    cpc = plan.market.cpc[money.index]
    counts = priced_clicks(plan.market)[money.index]
    whole = breaks.price_index(cpc, counts.to_numpy()).reindex(cpc.index)
    large = money.index[money >= _LARGE * money.sum()]

    steps = [_steps(whole, counts.sum(axis=1))]
    if len(large):
        steps.append(plan.model.select(large).breaks.dropna(subset="keyword"))
    rows = [(*row, "Break") for table in steps for row in table.itertuples(index=False)]
    for keyword, prices in [(None, whole), *cpc[large].items()]:
        freaks = history.freaks(prices.dropna(), _NEIGHBOURS).dropna()
        rows += [(day, keyword, size, "Freak day") for day, size in freaks.items()]

    table = pd.DataFrame(rows, columns=["date", "keyword", "factor", "event"])
    table = table.astype({"date": cpc.index.dtype, "factor": float})
    table = table[table["date"].isin(cpc.index[-_NEWS:])]
    # What happened to the whole plan is not named again for each keyword.
    of_plan = table["keyword"].isna()
    table = table[of_plan | ~table["date"].isin(table.loc[of_plan, "date"])]
    return table.sort_values("date", ascending=False, kind="stable", ignore_index=True)


def _steps(prices: pd.Series, clicks: pd.Series) -> pd.DataFrame:
    """Return the lasting steps in the plan's index of prices."""
    rows = range(len(prices) - 1, max(len(prices) - _NEWS, 0), -_PROBE_EVERY)
    probes = [(row, 0) for row in rows]
    clear = breaks.table(prices.to_frame(), clicks.to_numpy()[:, None], probes, _CLEAR_STEP)
    steps = pd.concat([Forecast.fit(prices, clicks).breaks, clear]).drop_duplicates("date")
    return steps.assign(keyword=None)

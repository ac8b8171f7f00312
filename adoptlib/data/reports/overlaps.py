"""Find the copies among rows that nothing tells apart, as when exports that overlap are joined.

Rows share a *key* if they have the same day, series and labels. Then they are either
copies or segments that the report does not show, such as two ad groups with one keyword.
No single row can tell which, since segments may match by chance. Whole days can: an overlap
is a run of days that have more rows to a key than the others, and repeat their figures.

Below, a `run` is the rows that share a key with another, on some consecutive days.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import chdtr

from adoptlib.data.market import AMOUNTS

ADVICE = (
    "Pass repeats='add' if they are separate spend, or repeats='last' or 'first' to keep "
    "that one of each."
)
_FIGURES = ["cost", "clicks"]
#: A day is doubled at so many times the usual rows to a key. Not 2, as some keys may be new.
_DOUBLED = 1.6
#: The share of a day's repeated money that must be in exact twins, if it is doubled or not.
_TWINNED_IF_DOUBLED = 0.5
_TWINNED = 0.9
#: Fewer twins than this, or fewer clicks in them, may match by chance.
_MIN_TWINS = 3
_MIN_CLICKS = 30
_MANY_TWINS = 8  # are no chance, however few their clicks
#: A platform restates a figure by less than this share.
_RESTATED = 0.25
_MOST = 0.8  # of the money must be alike, for the days to be
#: Fewer keys than this may be alike by chance, in a report that has hidden segments.
_MIN_KEYS = 6
#: What has a smaller chance than the first is taken as no chance. The second leaves a doubt.
_NO_CHANCE, _SMALL_CHANCE = 1e-4, 0.05


def copies(rows: pd.DataFrame) -> pd.Index:
    """Return the `rows` that an overlap repeats. They have a "key", and a "line" to cite."""
    rows = rows[rows.filter(AMOUNTS).any(axis=1)]
    kept = rows
    # Where three exports overlap, it may take two rounds.
    while kept["key"].duplicated().any():
        kept = _with_counts(kept)
        days = _days(kept)
        runs = _twinned_runs(kept, days) or _restated_runs(kept, days)
        if not runs:
            break
        older = np.concatenate([_older(kept, days, run) for run in runs])
        if not len(older):
            raise _cannot_tell(runs[0], runs[0], "which are copies and which are segments")
        kept = kept.drop(older)
    return rows.index.difference(kept.index)


def are_alike(one: pd.Series, other: pd.Series) -> pd.Series:
    """Say which figures are as near each other as a restated one is to its first version."""
    return (one - other).abs() <= _RESTATED * np.maximum(one, other)


def _with_counts(rows: pd.DataFrame) -> pd.DataFrame:
    """Add how many rows share each row's key, and how many its key and figures too."""
    return rows.assign(
        siblings=rows.groupby("key")["key"].transform("size"),
        twins=rows.groupby(["key", *_FIGURES])["key"].transform("size"),
        position=rows.index,
    )


def _days(rows: pd.DataFrame) -> pd.DataFrame:
    """Return, by day, the keys, the rows to a key with and without twins, and their share."""
    parts = {
        "rows": 1,
        "keys": 1 / rows["siblings"],
        "distinct": 1 / rows["twins"],
        "repeated": rows["cost"].where(rows["siblings"] > 1),
        "twinned": rows["cost"].where(rows["twins"] > 1),
    }
    sums = pd.DataFrame(parts).groupby(rows["day"]).sum().round(6)
    columns = {
        "keys": sums["keys"],
        "depth": sums["rows"] / sums["keys"],
        "distinct depth": sums["distinct"] / sums["keys"],
        "twinned": sums["twinned"] / sums["repeated"],
    }
    return pd.DataFrame(columns)


def _run_numbers(marked: pd.Series) -> pd.Series:
    """Number the marked days, so that consecutive ones share a number."""
    return (~marked).cumsum()[marked]


def _runs(rows: pd.DataFrame, marked: pd.Series) -> list[pd.DataFrame]:
    """Return a run for each stretch of marked days."""
    repeated = rows[rows["siblings"] > 1]
    return [run for _, run in repeated.groupby(repeated["day"].map(_run_numbers(marked)))]


def _in_every_run(twinned: pd.Series, marked: pd.Series) -> bool:
    """Say whether each stretch of `marked` days has one that is `twinned`."""
    return bool(twinned.groupby(_run_numbers(marked)).any().all())


def _twinned_runs(rows: pd.DataFrame, days: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the runs with more exact twins than chance would give."""
    usual = days["distinct depth"].median()
    doubled = days["depth"] >= _DOUBLED * usual
    needed = np.where(doubled, _TWINNED_IF_DOUBLED, _TWINNED)
    twinned = (days["depth"] > usual) & (days["twinned"] >= needed)
    # Days beside those were restated, unless hidden segments could have deepened them.
    restated = days["depth"] > 1
    if usual > 1 or not _in_every_run(twinned, restated):
        restated = doubled & (days["keys"] >= _MIN_TWINS)
    suspect = twinned | restated
    # If no other days are doubled, even one pair of twins is more than chance.
    alone = _in_every_run(twinned, doubled) and (~doubled).sum() > 1
    # Hidden segments on the other days show how often two rows match by chance.
    others = rows[(rows["siblings"] > 1) & ~rows["day"].map(suspect)]
    matched = others.groupby("key")["twins"].max() > 1
    chance = (matched.sum() + 1) / (len(matched) + 2)  # Laplace's rule of succession

    def is_overlap(run: pd.DataFrame) -> bool:
        twins = run[(run["twins"] > 1) & run["day"].map(twinned)]
        twins = twins.drop_duplicates(["key", *_FIGURES])
        count = len(twins)
        whole = count > 0 and run["day"].map(doubled).all()
        if whole and _have_own_headers(run):
            return True
        if matched.any():
            return len(days) * chance**count < _NO_CHANCE
        busy = count >= _MIN_TWINS and twins["clicks"].sum() >= _MIN_CLICKS
        return busy or count >= _MANY_TWINS or (whole and alone)

    return list(filter(is_overlap, _runs(rows, suspect)))


def _restated_runs(rows: pd.DataFrame, days: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the runs of doubled days that overlap although their figures were restated."""
    usual = days["depth"].quantile(0.1, "lower")  # the overlap may be most of the report
    doubled = days["depth"] >= _DOUBLED * usual
    if usual == 1:  # a day that was cut short lacks many keys
        doubled |= (days["depth"] - 1) * days["keys"] >= _MIN_KEYS
    return [run for run in _runs(rows, doubled) if _is_restated(rows, run)]


def _is_restated(rows: pd.DataFrame, run: pd.DataFrame) -> bool:
    """Say whether a `run` holds two versions of its rows.

    Copies have figures that are alike, and either rows that lie as two exports would, or
    clicks that are closer than chance. With only some of these signs, the report can't tell.
    """
    keys = run["key"].nunique()
    segmented = (rows["siblings"] > 1).sum() > len(run)
    own_headers = _have_own_headers(run)  # no hidden segment can explain those
    is_thin = keys < _MIN_KEYS or run["clicks"].sum() < 2 * _MIN_CLICKS
    if segmented and is_thin and not own_headers:
        return False
    later_is_newer = None
    if keys >= _MIN_TWINS or own_headers:  # fewer lie so by chance
        later_is_newer = _later_is_newer(rows, run)
    staggered = later_is_newer is not None
    first, last = _first_and_last(run)
    alike = _are_versions(first, last, later_is_newer)
    chance = _chance_of_clicks(first, last)
    if alike and (staggered or chance < _NO_CHANCE):
        return True
    # A segment that starts or stops, unlike an overlap, reaches an end of the report.
    amid = rows["day"].min() < run["day"].min() and run["day"].max() < rows["day"].max()
    change = last["cost"] - first["cost"]
    one_sided = change.min() >= 0 or change.max() <= 0
    doubtful = own_headers or (alike and (amid or one_sided))
    if not segmented:
        doubtful |= staggered
        doubtful |= amid and (chance < _SMALL_CHANCE or _may_be_cut_short(run))
    if doubtful:
        raise _cannot_tell(run, run, "whether they are copies")
    return False


def _first_and_last(run: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return, by key, the day and mean figures of the first half of its rows, and the last."""
    in_first = run.groupby("key").cumcount() < run["siblings"] / 2
    columns = ["day", *_FIGURES]
    first = run[in_first].groupby("key")[columns].mean()
    return first, run[~in_first].groupby("key")[columns].mean()


def _are_versions(
    first: pd.DataFrame, last: pd.DataFrame, later_is_newer: bool | None
) -> bool:
    """Say whether most of the money is in `first` and `last` rows that may be versions of one."""
    alike = are_alike(first[_FIGURES], last[_FIGURES]).all(axis=1)
    if later_is_newer is not None:  # the older export may have ended during its last day
        older, newer = (first, last) if later_is_newer else (last, first)
        alike |= (older["day"] == older["day"].max()) & (older["cost"] <= newer["cost"])
    money = first["cost"] + last["cost"]
    return bool(money.any() and money[alike].sum() >= _MOST * money.sum())


def _chance_of_clicks(first: pd.DataFrame, last: pd.DataFrame) -> float:
    """Return the chance that two segments' clicks are as close as these, by a chi-square test.

    The gap between two separate counts has a variance of at least their sum. The last of
    several days is not compared, since the older export may have ended during it.
    """
    compared = (first["day"] < first["day"].max()) | (first["day"].nunique() == 1)
    one, other = first["clicks"][compared], last["clicks"][compared]
    # Counts are whole, so equal ones stand for any gap under a half.
    gap = (one - other).abs().clip(lower=0.5)
    return float(chdtr(len(gap), (gap**2 / (one + other).clip(lower=1)).sum()))


def _may_be_cut_short(run: pd.DataFrame) -> bool:
    """Say whether, on a single day, each key has a row of the same share of another."""
    cost = run.groupby("key")["cost"]
    share = cost.min() / cost.max()
    one_day = run["day"].nunique() == 1
    return bool(one_day and len(share) >= _MIN_TWINS and share.std() < _RESTATED / 2)


def _have_own_headers(run: pd.DataFrame) -> bool:
    """Say whether a repeated header stands between the copies of every key."""
    return bool(run.groupby("key")["export"].nunique().min() > 1)


def _seam(run: pd.DataFrame) -> tuple[int, int] | None:
    """Return the positions between which all first copies end and all last copies begin."""
    positions = run.groupby("key")["position"]
    end, start = positions.min().max(), positions.max().min()
    return (end, start) if end < start else None


def _later_is_newer(rows: pd.DataFrame, run: pd.DataFrame) -> bool | None:
    """Say whether the later of two exports that share a `run` reaches further.

    Return None unless the days just before and just after the run lie in different ones.
    """
    seam = _seam(run)
    position = rows.groupby("day")["position"].median()
    before = position[position.index < run["day"].min()]
    after = position[position.index > run["day"].max()]
    if seam is None or before.empty or after.empty:
        return None
    old, new = before.iloc[-1], after.iloc[0]
    # Each lies before the seam (0), in it (1) or after it (2), as the exports were sorted.
    sides = sorted(np.searchsorted(seam, [old, new]))
    return bool(old < new) if sides in ([0, 2], [1, 1]) else None


def _older(rows: pd.DataFrame, days: pd.DataFrame, run: pd.DataFrame) -> pd.Index:
    """Return the positions of the copies in a `run`, all but the newest of each."""
    twins = run["twins"].where(run["twins"] > 1)
    # The number of exports that hold each row's day.
    exports = twins.groupby(run["day"]).transform("median").fillna(2).round()
    exact = (run["twins"] % exports == 0).groupby(run["key"]).transform("all")
    unsegmented = days["distinct depth"].median() == 1
    restated = ~exact & (unsegmented | (run["day"].map(days["depth"]) >= _DOUBLED))

    newness = _newness(rows, run, run[restated])
    newest_first = run.loc[newness.sort_values(ascending=False).index]
    twin_rank = newest_first.groupby(["key", *_FIGURES]).cumcount().sort_index()
    key_rank = newest_first.groupby("key").cumcount().sort_index()
    to_keep = (run["siblings"] / exports).round().clip(lower=1)
    is_copy = exact & (twin_rank >= run["twins"] / exports)
    is_copy |= restated & (key_rank >= to_keep)
    return run.index[is_copy]


def _newness(rows: pd.DataFrame, run: pd.DataFrame, restated: pd.DataFrame) -> pd.Series:
    """Return a number for each row of a `run` that is highest for the newest of its copies."""
    if _have_own_headers(run):
        reach = rows.groupby("export")["day"].max().rank(method="dense")
        # The export that reaches furthest is the newest. Then comes the place in the file.
        return run["export"].map(reach) * (run.index.max() + 1) + run["position"]
    if _later_is_newer(rows, run) is False:
        return -run["position"]
    if restated.empty or _seam(run):
        return run["position"]
    cost = restated.groupby("key")["cost"]
    last_day_pairs = (restated["day"] == run["day"].max()) & (restated["siblings"] == 2)
    if last_day_pairs.all() and cost.min().sum() < (1 - _RESTATED) * cost.max().sum():
        return run["cost"]  # the older export ended during its last day
    raise _cannot_tell(run, restated, "which copy is the newer")


def _cannot_tell(run: pd.DataFrame, examples: pd.DataFrame, what: str) -> ValueError:
    one, other, *_ = examples["line"][examples["key"] == examples["key"].iloc[0]]
    return ValueError(
        f"From {run['day'].min():%Y-%m-%d} to {run['day'].max():%Y-%m-%d}, rows such as "
        f"{one} and {other} repeat a day and its labels with other figures, as if two "
        f"exports overlap. The report does not show {what}. {ADVICE}"
    )

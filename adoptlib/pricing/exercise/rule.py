"""`ExerciseRule`: how many clicks to take each day, by Longstaff and Schwartz (2001)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib._checks import Array
from adoptlib._progress import progress
from adoptlib.contract import RATE, AdOption
from adoptlib.models import history
from adoptlib.models.base import Model
from adoptlib.models.gbm import is_gbm
from adoptlib.pricing.exercise import features
from adoptlib.pricing.exercise.lanes import lanes
from adoptlib.pricing.exercise.paths import summarised, work
from adoptlib.pricing.request import Request

FIT_PATHS = 30_000
# A large contract is fitted on fewer paths, so that the work stays within this.
_FIT_WORK = 24_000_000
_PATHS_A_REGRESSOR = 3  # with fewer paths that face a choice, no regression is made
_PATHS_FOR_A_MEDIAN = 2000


@dataclass(frozen=True, eq=False, repr=False)
class ExerciseRule:
    """When to use an option with daily exercise. Make one with :meth:`fit`.

    Examples
    --------
    Under GBM with no payout limit it is best to wait until the daily limit forces our hand.

    >>> import adoptlib as ad
    >>> import pandas as pd
    >>> option = ad.AdOption({"tents": 2.0}, 4, clicks=15, exercise="daily", daily_clicks=10)
    >>> rule = ad.ExerciseRule.fit(option, ad.GBM({"tents": 2.0}, sigma=0.6))
    >>> rule.replay(pd.DataFrame({"tents": [2.0, 2.5, 1.9, 2.2, 2.1]}))["clicks"].tolist()
    [0, 0, 5, 10]
    """

    _request: Request
    _memory: bool = False  # whether it sees running averages of the CPCs too
    _unit: float = 1.0  # the money by which its regressors are scaled
    _hurry: bool = False  # whether to take any saving that has reached the cap
    # By day, counting from 0: a row per click left in a lane. With none, the rule waits.
    _slopes: dict[int, Array] = field(default_factory=dict)

    @property
    def option(self) -> AdOption:
        """The contract that the rule is for."""
        return self._request.contract

    @classmethod
    def fit(
        cls,
        option: AdOption,
        model: Model,
        rate: float = RATE,
        *,
        paths: int = FIT_PATHS,
        seed: int = 0,
    ) -> ExerciseRule:
        """Learn the rule from at most ``paths`` of the model's paths.

        A `GBM` is taken as risk-neutral, as in `price`. Where waiting is known to be best
        (the paper's appendix A), or beats the regression in a trial on fresh paths, the rule
        is to wait. The limits on size are those of `price`.
        """
        wait = waiting(option, model, rate)
        paths = _checks.whole("paths", paths, 500)
        seed = _checks.whole("seed", seed)
        if waiting_is_best(wait._request):
            return wait
        rule = regress(wait, paths, seed)
        ours, plain = trial(rule, paths, seed)
        return wait if plain.mean() > ours.mean() else rule

    def replay(self, cpc: pd.DataFrame) -> pd.DataFrame:
        """Follow the rule through real prices, using only what was known on each day.

        ``cpc`` has a column per keyword and a row per day, of which the first is the day
        of sale. It may stop before expiry; later rows are ignored. No click is taken on a
        keyword on a day when it has no price. Otherwise traffic is assumed to suffice.

        The result has a row for each day after the sale: the ``keyword`` (or basket)
        bought, its ``clicks``, their ``saving`` in that day's money, and the clicks ``left``.
        """
        terms = self._request.terms
        frame = history.daily(cpc).iloc[: int(self.option.days) + 1]
        missing = [key for key in terms.keywords if key not in frame.columns]
        if missing:
            raise ValueError(f"cpc lacks the keyword {_checks.listing(missing)}")
        if len(frame) < 2:
            raise ValueError("cpc needs the day of sale and at least one day after it")
        path = np.vstack([self._request.spot, frame[terms.keywords].to_numpy()[1:]])
        clicks, saving = (each[:, 0] for each in follow(self, path[None]))
        names = terms.keywords if terms.weights is None else self.option.fixed_cpc.index
        best = features.on_offer(terms, path[1:]).argmax(axis=1)
        columns = {
            "keyword": [names[i] if n else None for i, n in zip(best, clicks, strict=True)],
            "clicks": clicks.astype(int),
            "saving": saving,
            "left": self.option.clicks - clicks.astype(int).cumsum(),
        }
        return pd.DataFrame(columns, frame.index[1:])

    def __repr__(self) -> str:
        kind = "fitted" if self._slopes or self._hurry else "wait for the last days"
        return f"ExerciseRule({kind}) for {self.option!r}"

    def _clicks(self, seen: Array) -> Array:
        """Return the clicks taken, shaped (days, paths), on summarised paths."""
        sizes, counts = lanes(self.option)
        left = np.repeat(sizes[:, None], seen.shape[2], axis=1)
        taken = np.zeros(seen[:, 0].shape)
        for day, today in enumerate(seen):
            at = np.flatnonzero((today[0] > 0) & (left[-1] > 0))
            held = left.take(at, axis=1)  # on the paths that have a choice today
            use = (held >= self.option.days - day) | self._capped(today[0, at])
            if day in self._slopes:
                x, scale = features.basis(today.take(at, axis=1), self._unit, self._memory)
                kept = np.take_along_axis(self._slopes[day] @ x, held - 1, axis=0)
                use |= today[0, at] >= scale * kept
            use &= held > 0
            left[:, at] = held - use
            taken[day, at] = counts @ use
        return taken

    def _capped(self, saving: Array) -> Any:
        return self._hurry & (saving == self._request.terms.max_saving)


def waiting(option: AdOption, model: Model, rate: float) -> ExerciseRule:
    """Return the rule that takes a click only when it would otherwise lapse."""
    request = Request.checked(option, model, rate)
    if not isinstance(option, AdOption) or option.exercise != "daily" or not option.days:
        raise ValueError("an exercise rule needs exercise='daily' and at least one day")
    return ExerciseRule(request)


def waiting_is_best(request: Request) -> bool:
    """Say whether there is no choice to make, or the no-early-exercise theorem applies."""
    option = request.contract
    theorem = is_gbm(request.model) and request.rate >= 0 and option.max_saving is None
    return theorem or lanes(option).sizes[0] == option.days


def regress(rule: ExerciseRule, paths: int, seed: int, memory: bool = True) -> ExerciseRule:
    """Work back from expiry, regressing what each click went on to save on what was known."""
    request = rule._request
    memory = memory and not is_gbm(request.model)  # a GBM's past says nothing of its future
    chunks = summarised(request, memory, _affordable(paths, request), seed)
    seen, worth = (np.concatenate(part, axis=-1) for part in zip(*chunks, strict=True))
    hurry = request.rate >= 0 and bool(rule.option.max_saving)
    unit = _usual_saving(seen, request)
    rule = ExerciseRule(request, _memory=memory, _unit=unit, _hurry=hurry)
    longest_lane = lanes(rule.option).sizes[-1]
    clicks_left = np.arange(1, longest_lane + 1)[:, None]
    # Row j: what a lane with j clicks goes on to save on each path, in today's money.
    cash = np.zeros((longest_lane + 1, seen.shape[2]))
    slopes = {}
    for day in progress(range(len(seen))[::-1], "Fitting the rule"):
        saving = seen[day, 0]
        capped = rule._capped(saving)
        use = (clicks_left >= len(seen) - day) | capped  # or a click would lapse
        at = np.flatnonzero((saving > 0) & ~capped)  # the paths with a choice to make
        x, scale = features.basis(seen[day].take(at, axis=1), rule._unit, memory)
        if day < len(seen) - 1 and len(at) >= _PATHS_A_REGRESSOR * len(x):
            if_kept = np.diff(cash.take(at, axis=1), axis=0) / (worth[day, at] * scale)
            slopes[day] = _least_squares(x, if_kept)
            use[:, at] |= saving[at] >= scale * (slopes[day] @ x)
        cash[1:] = np.where(use, worth[day] * saving + cash[:-1], cash[1:])
    return replace(rule, _slopes=slopes)


def _affordable(paths: int, request: Request) -> int:
    return min(paths, _FIT_WORK // work(request))


def _usual_saving(seen: Array, request: Request) -> float:
    """Return a sum of money by which to scale the regressors, whatever the currency."""
    savings = seen[:, 0, :_PATHS_FOR_A_MEDIAN]
    dearest = (request.terms.gains(request.spot) + request.terms.fixed_cpc).max()
    if not (savings.any() and dearest):
        return 1.0
    return float(min(np.median(savings[savings > 0]), dearest))


def _least_squares(x: Array, y: Array) -> Array:
    """Return the slopes of each row of ``y`` on the rows of ``x``, even if two of those agree."""
    gram = x @ x.T + 1e-9 * x.shape[1] * np.eye(len(x))
    return np.linalg.solve(gram, x @ y.T).T


def trial(rule: ExerciseRule, paths: int, seed: int) -> Array:
    """Return the savings of the rule, and of waiting, on paths used for nothing else."""
    wait = ExerciseRule(rule._request)
    parts = sample(rule, _affordable(paths, rule._request) // 2, [seed, 1])
    return np.hstack([[savings(rule, *part), savings(wait, *part)] for part in parts])


def follow(rule: ExerciseRule, cpc: Array) -> tuple[Array, Array]:
    """Return the clicks taken and the money saved, each shaped (days, paths), on any paths."""
    seen = features.summarise(rule._request.terms, cpc, rule._memory)
    clicks = rule._clicks(seen)
    return clicks, clicks * seen[:, 0]


def savings(rule: ExerciseRule, seen: Array, worth: Array) -> Array:
    """Return what the rule saves on each path of a `sample`, in today's money."""
    return (rule._clicks(seen) * seen[:, 0] * worth).sum(axis=0)


def sample(
    rule: ExerciseRule, paths: int, seed: int | list[int]
) -> Iterator[tuple[Array, Array]]:
    """Yield batches of fresh paths as the rule sees them, for `savings`."""
    return summarised(rule._request, rule._memory, paths, seed)

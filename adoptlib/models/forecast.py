"""`Forecast`: a model of real CPCs, made to forecast next month's bill."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, Self, TypeGuard

import numpy as np
import pandas as pd
from scipy.special import ndtri

from adoptlib import _checks
from adoptlib._checks import Array
from adoptlib.models import breaks, history
from adoptlib.models.base import Base, owner, path_count
from adoptlib.models.filters import Bank
from adoptlib.models.settings import PAID, QUOTED, Settings

_NORMALS = ndtri((np.arange(9) + 0.5) / 9)


class Forecast(Base):
    """The recommended model of CPCs. Make one with :meth:`fit`.

    ln CPC is a level that wanders and may break, plus a swing that fades, plus a weekday
    effect, plus one day's noise, which is larger on days with few clicks. Keywords share part
    of each shock. Each path has a random scale, which gives heavy tails, and a ceiling.
    Chapter 10 derives the model and scores it, on terms of 7 to 90 days. It has no seasons.

    It is a real-world forecast, so a price under it is an expected payout, with no margin
    for risk. Prices of wild keywords rest on the far tail, unless ``max_saving`` is set.

    Attributes
    ----------
    excluded : dict
        The keywords that :meth:`fit` left out, each with its reason.
    settings : Settings
        The constants in use.

    Examples
    --------
    >>> import adoptlib as ad
    >>> market = ad.load("simulated")
    >>> model = ad.Forecast.fit(market.cpc, market.clicks).select(["sandals", "insoles"])
    >>> model.simulate(days=31, paths=1000).shape
    (1000, 32, 2)
    """

    _by_keyword = ("_shock", "_noise", "_state", "_pattern")
    _shock: Array
    _noise: Array
    _state: Array  # the level, the swing, their variances and their covariance
    _pattern: Array  # the log of each weekday's factor, from tomorrow's
    _past: tuple[pd.DataFrame, Array, list[tuple[int, int]]]  # prices, clicks and alarms
    settings: Settings

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise ValueError("make a Forecast with Forecast.fit(cpc, clicks)")

    @classmethod
    def fit(
        cls, cpc: pd.DataFrame, clicks: pd.DataFrame | None = None, **settings: float
    ) -> Self:
        """Estimate the model from a row per day and a column per keyword.

        Old prices count for little. A keyword needs 10 in the last 365 days, one of them in the
        last 7; gaps (NaN) are never filled. Keywords learn from each other, so fit on all
        that you have and then :meth:`select`. ``clicks``, the clicks behind each price, is
        matched to ``cpc`` by date and keyword. ``settings`` change the model's constants, as
        in ``half_life=14``.
        """
        frame = history.daily(cpc)
        return walk(cls, frame, clicks, settings)(len(frame) - 1)

    @property
    def parameters(self) -> pd.DataFrame:
        """A row per keyword.

        - ``spot``: the last CPC seen.
        - ``level``: today's CPC without its noise and weekday effect.
        - ``shock_sd``, ``noise_sd``: a day's shock, and a usual day's noise, in ln CPC.
        - ``noise_share``: the share of the variance of daily changes that is noise, weekday
          effects aside. For paid CPCs that is mostly the chance of which clicks came.
        """
        move = self._shock * self.settings.growth(1) + 2 * self._noise
        columns = {
            "spot": self._spot,
            "level": np.exp(self._state[0] + self._state[1]),
            "shock_sd": np.sqrt(self._shock),
            "noise_sd": np.sqrt(self._noise),
            "noise_share": 2 * self._noise / move,
        }
        return pd.DataFrame(columns, self._spot.index)

    @property
    def breaks(self) -> pd.DataFrame:
        """A row for each break that the filters noticed, if it was over a fifth. Oldest first.

        It has the first ``date`` at the new level, the ``keyword``, which is missing for a break
        in the whole account, and the ``factor``: the new level over the old.
        """
        cpc, clicks, alarms = self._past
        # The last entry is for the whole account's alarms, whose column is -1.
        ours = np.append(cpc.columns.isin(self._spot.index), True)
        return breaks.table(cpc, clicks, [alarm for alarm in alarms if ours[alarm[1]]])

    def simulate(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs shaped (paths, days + 1, keywords), starting at the spot.

        Each day is drawn from the day before, so a longer run extends a shorter one.
        """
        s = self.settings
        cpc = self._blank_paths(days, paths)
        rng = _checks.generator(seed)
        scale = rng.choice(scales(s), (len(cpc), 1))
        level, swing = self._draw_today(scale, rng)
        level -= self._noise / 2  # so that noise does not raise the mean CPC
        # The standard deviations of a shock's lasting part, and of its passing part.
        sizes = scale * np.sqrt(np.outer([s.lasting, 1 - s.lasting], self._shock))[:, None]
        top = self._top()

        for day in range(1, cpc.shape[1]):
            own = rng.standard_normal((3, *level.shape))  # both parts, and the noise
            shared = rng.standard_normal((2, *scale.shape))
            lasting, passing = sizes * (
                s.common**0.5 * shared + (1 - s.common) ** 0.5 * own[:2]
            )
            level = level + lasting
            swing = s.keep * swing + passing
            noise = np.sqrt(self._noise) * own[2]
            logs = level + swing + self._pattern[(day - 1) % 7] + noise
            cpc[:, day] = np.exp(np.minimum(logs, top))
        return cpc

    def _draw_today(self, scale: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return a level and a swing for each path, as unsure and as correlated as ours are."""
        level, swing, level_var, swing_var, cross = self._state
        first, second = scale * rng.standard_normal((2, len(scale), len(level)))
        with_level = cross / np.sqrt(level_var)
        apart = np.sqrt(np.maximum(swing_var - with_level**2, 0))
        levels = level + np.sqrt(level_var) * first
        swings = swing + with_level * first + apart * second
        return levels, swings

    def simulate_expiry(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs on the last day alone, shaped (paths, keywords), in one exact step."""
        days = _checks.term(days, shortest=0)
        paths = path_count(paths, len(self._spot))
        rng = _checks.generator(seed)
        if not days:
            return np.tile(self._spot.to_numpy(), (paths, 1))
        centre, shared, own, top = self._law(days)
        scale = rng.integers(len(shared), size=paths)
        logs = centre + shared[scale] * rng.standard_normal((paths, 1))
        logs += own[scale] * rng.standard_normal((paths, len(centre)))
        return np.exp(np.minimum(logs, top))

    def _law(self, days: int) -> tuple[Array, Array, Array, Array]:
        """Return the terms of ln CPC = min(centre + shared W + own Z, top), ``days`` ahead.

        W is one normal for all keywords. ``shared`` and ``own`` have a row for each scale.
        """
        s = self.settings
        level, swing, level_var, swing_var, cross = self._state
        scale = scales(s)[:, None]
        left = s.keep**days  # of today's swing
        doubt = np.maximum(level_var + 2 * left * cross + left**2 * swing_var, 0)
        passing = (1 - left**2) / (1 - s.keep**2)  # the days' worth of swings that remain
        news = self._shock * (s.lasting * days + (1 - s.lasting) * passing)
        centre = level + left * swing + self._pattern[(days - 1) % 7] - self._noise / 2
        own = np.sqrt(scale**2 * (doubt + (1 - s.common) * news) + self._noise)
        return centre, scale * np.sqrt(s.common * news), own, self._top()

    def _top(self) -> Array:
        """Return the ceiling on each keyword's ln CPC."""
        today = self._state[0] + self._state[1] + self._pattern.max(axis=0)
        return today + np.log(self.settings.ceiling) + 3 * np.sqrt(self._noise)

    def __repr__(self) -> str:
        return self._as_text(self.parameters)


def is_forecast(model: Any) -> TypeGuard[Forecast]:
    """Say whether a model's paths are `Forecast`'s, so that its `_law` holds for them."""
    return owner(model, "simulate") is Forecast


def scales(s: Settings) -> Array:
    """Return the nine equally likely scales of a path, whose mean is 1."""
    return np.exp(s.tail * _NORMALS) / np.exp(s.tail * _NORMALS).mean()


def walk(
    kind: Any, frame: pd.DataFrame, clicks: Any, changes: dict[str, Any]
) -> Callable[[int], Any]:
    """Return what fits a `Forecast` up to any row, in one pass if it is given rising rows."""
    paid, quoted = PAID.changed(changes), QUOTED.changed(changes)
    values = frame.to_numpy()
    counts = _clicks(clicks, frame)
    last = frame.ffill().to_numpy()
    has_clicks = np.nansum(counts, axis=1) > 0
    bank_for = cache(lambda settings: Bank(values, counts, settings))

    def fitted(row: int) -> Any:
        model = kind.__new__(kind)
        model.excluded = history.excluded(frame.iloc[history.up_to(row, history.FIT_DAYS)])
        at = np.flatnonzero(~frame.columns.isin(list(model.excluded)))
        # Prices are taken as paid, unless they have no clicks and next to no noise.
        for s in (paid, quoted):
            bank = bank_for(s)
            bank.advance(row)
            model._shock, model._noise = (each[at] for each in bank.variances())
            noisy = np.median(model._noise - s.quoted * model._shock) >= 0
            if noisy or has_clicks[: row + 1].any():
                break
        model._state = bank.today()[:, at]
        model._pattern = np.log(np.roll(bank.week.factors[:, at], -row - 1, axis=0))
        model._spot = pd.Series(last[row, at], frame.columns[at], name="spot")
        model.settings = s
        model._past = frame.iloc[: row + 1], bank.clicks[: row + 1], list(bank.alarms)
        return model

    return fitted


def _clicks(clicks: Any, frame: pd.DataFrame) -> Array:
    """Return the clicks behind each price in ``frame``, or NaN where they are not known."""
    if clicks is None:
        return np.full(frame.shape, np.nan)
    if isinstance(clicks, pd.Series):
        clicks = clicks.to_frame(frame.columns[0] if frame.shape[1] == 1 else clicks.name)
    if not isinstance(clicks, pd.DataFrame):
        raise ValueError(
            "clicks must be None or a DataFrame like cpc, such as market.clicks; got "
            f"{type(clicks).__name__}"
        )
    _checks.unique("clicks", clicks.columns)
    missing = frame.columns.difference(clicks.columns, sort=False)
    if len(missing):
        raise ValueError(f"clicks lacks the keyword {_checks.listing(missing)}")
    try:
        counts = clicks[frame.columns].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"clicks must hold numbers: {error}") from None
    if ((counts < 0) | np.isinf(counts)).any():
        raise ValueError("clicks must be finite and not negative, or NaN if not known")
    if clicks.index[-len(frame) :].equals(frame.index):
        return np.where(frame.isna(), np.nan, counts[-len(frame) :])
    table = pd.DataFrame(np.where(counts > 0, counts, np.nan), clicks.index)
    table = history.by_calendar("clicks", table)
    if table.index.has_duplicates or not frame.index.isin(table.index).any():
        raise ValueError("clicks must have one row for each day of cpc, labelled alike")
    return np.where(frame.isna(), np.nan, table.reindex(frame.index))

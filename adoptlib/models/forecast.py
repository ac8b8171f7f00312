"""`Forecast`: a small model of real CPCs, with the same settings for every market."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from adoptlib import _checks
from adoptlib._checks import MAX_DAYS, Array
from adoptlib.models import components, history
from adoptlib.models.base import Base, path_shape

_CLIP = np.log(100)
_SCALES = 9


class Forecast(Base):
    """The recommended model of CPCs. Make one with :meth:`fit`.

    ln CPC is a level that wanders, plus a swing that fades, plus a weekday effect, plus one
    day's noise, which is larger on days with few clicks. Keywords share part of each shock.
    Each path has a random scale, which gives heavy tails, and stays within a factor of 100
    of today's level. Chapter 10 derives the model and scores it.

    It is a real-world forecast, so a price under it is an expected payout, with no margin
    for risk. Uncapped prices of wild keywords rest on the far tail: prefer ``max_saving``.
    It has been scored on terms of 31 days.

    Attributes
    ----------
    excluded : dict
        The keywords that :meth:`fit` left out, each with its reason.

    Examples
    --------
    >>> import adoptlib as ad
    >>> market = ad.load("simulated")
    >>> model = Forecast.fit(market.cpc, market.clicks).select(["sandals", "insoles"])
    >>> model.simulate(days=31, paths=1000).shape
    (1000, 32, 2)
    """

    _by_keyword = ("_shock", "_noise", "_state", "_pattern", "_noise_ahead")
    _settings = components.Settings()
    _common: float
    # These have the keywords on their last axis.
    _shock: Array
    _noise: Array
    _state: Array
    _pattern: Array
    _noise_ahead: Array

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise ValueError("make a Forecast with Forecast.fit(cpc, clicks)")

    @classmethod
    def fit(cls, cpc: pd.DataFrame, clicks: pd.DataFrame | None = None) -> Self:
        """Estimate the model from a row per day and a column per keyword.

        It uses the last 365 days. A keyword needs 10 prices in them, one in the last 7
        days; gaps (NaN) are never filled. Keywords learn from each other, so fit on all
        that you have and then :meth:`select`. ``clicks``, the clicks behind each price, is
        matched to ``cpc`` by date and keyword.
        """
        s = cls._settings
        frame = history.daily(cpc).tail(s.history)
        fitted, excluded = history.usable(frame)
        at = frame.columns.get_indexer(fitted.columns)
        logs = np.log(frame.to_numpy())
        pattern = components.weekly_pattern(logs, s)
        logs = logs - pattern[components.weekdays(len(logs))]
        shock, noise = components.variances(logs, s)
        past, ahead = components.noise_scales(_clicks(clicks, frame)[:, at], s)

        model = cls.__new__(cls)
        model.excluded, model._spot = excluded, fitted.ffill().iloc[-1].rename("spot")
        model._shock, model._noise, model._pattern = shock[at], noise[at], pattern[:, at]
        model._state = components.kalman(logs[:, at], shock[at], noise[at] * past, s)
        model._noise_ahead = noise[at] * ahead
        model._common = components.common_share(logs, shock, noise, s)
        return model

    @property
    def parameters(self) -> pd.DataFrame:
        """A row per keyword.

        - ``spot``: the last CPC seen.
        - ``level``: today's CPC without its noise and weekday effect.
        - ``shock_sd``, ``noise_sd``: a day's shock, and a usual day's noise, in ln CPC.
        - ``noise_share``: the share of the variance of daily changes that is noise, weekday
          effects aside. For paid CPCs that is mostly the chance of which clicks came.
        """
        move = self._shock * self._settings.growth(1) + 2 * self._noise
        columns = {
            "spot": self._spot,
            "level": np.exp(self._state[0] + self._state[1]),
            "shock_sd": np.sqrt(self._shock),
            "noise_sd": np.sqrt(self._noise),
            "noise_share": 2 * self._noise / move,
        }
        return pd.DataFrame(columns, self._spot.index)

    def simulate(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs shaped (paths, days + 1, keywords), starting at the spot.

        Each day is drawn from the day before, so a longer run extends a shorter one.
        """
        s, cpc = self._settings, np.empty(path_shape(days, paths, len(self._spot)))
        rng = np.random.default_rng(_checks.whole("seed", seed))
        scale, noise_scale = self._scales(len(cpc), rng)
        level, swing, level_var, swing_var, cross = self._state
        z = scale * rng.standard_normal((2, *cpc[:, 0].shape))
        rest = np.sqrt(np.maximum(swing_var - cross**2 / level_var, 0))
        level = level + np.sqrt(level_var) * z[0]
        swing = swing + cross / np.sqrt(level_var) * z[0] + rest * z[1]
        lasting, passing = np.sqrt(np.outer([s.lasting, 1 - s.lasting], self._shock))
        cpc[:, 0] = self._spot.to_numpy()
        for day in range(1, cpc.shape[1]):
            level += lasting * self._shocks(scale, rng)
            swing = s.keep * swing + passing * self._shocks(scale, rng)
            cpc[:, day] = self._observe(level + swing, day, noise_scale, rng)
        return cpc

    def simulate_expiry(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs on the last day alone, shaped (paths, keywords), in one exact step."""
        s, days = self._settings, _checks.whole("days", days, 0, MAX_DAYS)
        paths, _, size = path_shape(0, paths, len(self._spot))
        rng = np.random.default_rng(_checks.whole("seed", seed))
        if not days:
            return np.tile(self._spot.to_numpy(), (paths, 1))
        scale, noise_scale = self._scales(paths, rng)
        level, swing, level_var, swing_var, cross = self._state
        left = s.keep**days
        doubt = np.maximum(level_var + 2 * left * cross + left**2 * swing_var, 0)
        news = s.lasting * days + (1 - s.lasting) * (1 - left**2) / (1 - s.keep**2)
        logs = level + left * swing + np.sqrt(news * self._shock) * self._shocks(scale, rng)
        logs += np.sqrt(doubt) * scale * rng.standard_normal((paths, size))
        return self._observe(logs, days, noise_scale, rng)

    def _scales(self, paths: int, rng: np.random.Generator) -> Array:
        """Return each path's scale for shocks and for noise. Both have mean square 1."""
        tails = self._settings.tail, self._settings.noise_tail
        scales = np.exp(np.outer(tails, ndtri((np.arange(_SCALES) + 0.5) / _SCALES)))
        scales /= np.sqrt(np.mean(scales**2, axis=1, keepdims=True))
        return scales[:, rng.integers(_SCALES, size=(paths, 1))]

    def _shocks(self, scale: Array, rng: np.random.Generator) -> Array:
        """Return a shock of variance 1 for each path and keyword, part of it shared."""
        own = rng.standard_normal((len(scale), len(self._spot)))
        shared = rng.standard_normal(scale.shape)
        return scale * (np.sqrt(self._common) * shared + np.sqrt(1 - self._common) * own)

    def _observe(
        self, logs: Array, day: int, scale: Array, rng: np.random.Generator
    ) -> Array:
        """Return the CPCs seen ``day`` days ahead, given the level plus the swing."""
        weekday, today = (day - 1) % 7, self._state[0] + self._state[1]
        noise = (
            np.sqrt(self._noise_ahead[weekday]) * scale * rng.standard_normal(logs.shape)
        )
        logs = logs + self._pattern[weekday] + noise
        return np.exp(logs.clip(today - _CLIP, today + _CLIP))

    def __repr__(self) -> str:
        text = self.parameters.to_string(max_rows=10, float_format="{:.4g}".format)
        return f"Forecast on {len(self._spot)} keyword(s), {len(self.excluded)} excluded\n{text}"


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
    if len(missing := frame.columns.difference(clicks.columns, sort=False)):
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
    try:
        table = history.daily(table)
    except ValueError as error:
        raise ValueError(str(error).replace("cpc", "clicks")) from None
    if table.index.has_duplicates or not frame.index.isin(table.index).any():
        raise ValueError("clicks must have one row for each day of cpc, labelled alike")
    return np.where(frame.isna(), np.nan, table.reindex(frame.index))

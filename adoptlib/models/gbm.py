"""Correlated geometric Brownian motion: the paper's model of CPCs."""

from __future__ import annotations

import copy
from typing import Any, Self, TypeGuard

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib._checks import DAYS_PER_YEAR, Array, Vector
from adoptlib.contract import RATE
from adoptlib.models import correlation, history
from adoptlib.models.base import Base, owner, path_count, path_shape

_LARGEST_LOG = 600  # its exponential is near the largest float


class GBM(Base):
    """CPCs that follow dC = drift C dt + sigma C dW: the paper's equation 1.

    Parameters
    ----------
    spot
        Today's CPC for each keyword, in money per click.
    sigma
        Annual volatility for each keyword: 0.6 is 60% a year.
    corr
        The correlation matrix, which may be singular, or one number for every pair.
        By default the keywords are independent.
    drift
        Annual growth of the expected CPC, for each keyword or one number for all. It is
        0 by default. It moves simulated paths, but never the risk-neutral price.

    Attributes
    ----------
    excluded : dict
        The keywords that :meth:`fit` left out, each with its reason.
    notes : tuple of str
        What :meth:`fit` had to repair.
    sigma_stderr : Series or None
        The standard error of a fitted ``sigma``, if the changes are normal.
    """

    _by_keyword = ("_sigma", "_drift", "_corr", "_loadings", "sigma_stderr")

    def __init__(
        self, spot: Vector, sigma: Vector, corr: Any = None, drift: Vector | None = None
    ) -> None:
        index = _keywords(spot, sigma, corr, drift)
        self._spot = _checks.aligned("spot", spot, index).rename("spot")
        bad = self._spot[self._spot <= 0]
        if len(bad):
            raise ValueError(
                f"spot must be positive, got {bad.iloc[0]} for {_checks.listing(bad.index)}"
            )
        self._sigma = _checks.aligned("sigma", sigma, index, low=0).rename("sigma")
        if drift is None or np.isscalar(drift):
            drift = np.full(len(index), _checks.number("drift", drift or 0))
        self._drift = _checks.aligned("drift", drift, index).rename("drift")
        self._corr = correlation.checked(corr, index)
        self._loadings: pd.Series | None = None
        self.excluded = {}
        self.notes: tuple[str, ...] = ()
        self.sigma_stderr: pd.Series | None = None

    @classmethod
    def one_factor(cls, spot: Vector, sigma: Vector, loadings: Vector) -> GBM:
        """Return a model whose correlations are ``loadings[i] * loadings[j]``.

        Pricing uses that structure to be much faster on many keywords.
        """
        model = cls(spot, sigma)
        beta = _checks.aligned("loadings", loadings, model.keywords)
        if (beta.abs() > 1).any():
            raise ValueError("loadings must be from -1 to 1")
        model._loadings = beta
        model._corr = np.outer(beta, beta)
        np.fill_diagonal(model._corr, 1.0)
        return model

    @classmethod
    def fit(cls, cpc: pd.DataFrame, clicks: Any = None, *, drift: bool = False) -> GBM:
        """Estimate the model from a row per day and a column per keyword (section 4.2).

        A gap (NaN) lengthens the step; it is never filled. A keyword needs 10 prices,
        one of them in the last 7 days. The expected CPC stays flat unless ``drift`` is
        true, since a month of data can't estimate one. GBM has no use for ``clicks``.
        """
        if np.ndim(drift) or drift not in (True, False, None):
            raise ValueError(f"drift must be True or False, got {drift!r:.60}")
        frame, excluded = history.usable(cpc)
        shock = history.shocks(frame)
        freedom = shock.count() - 1
        sigma = np.sqrt(DAYS_PER_YEAR * (shock**2).sum() / freedom)
        mu = None
        if drift:
            trend = history.log_changes(frame).sum() / history.spans(frame).sum()
            mu = DAYS_PER_YEAR * trend + sigma**2 / 2
        corr, notes = correlation.estimate(frame)
        if cls.__init__ is not GBM.__init__:  # a subclass's own may expect a plain matrix
            corr = np.asarray(corr)
        model = cls(frame.ffill().iloc[-1], sigma, corr, mu)
        model.excluded = excluded
        model.notes = tuple(notes)
        model.sigma_stderr = (sigma / np.sqrt(2 * freedom)).rename("sigma_stderr")
        return model

    @property
    def sigma(self) -> pd.Series:
        """Annual volatility."""
        return self._sigma.copy()

    @property
    def drift(self) -> pd.Series:
        """Annual growth of the expected CPC."""
        return self._drift.copy()

    @property
    def corr(self) -> pd.DataFrame:
        """Correlations of the changes in ln CPC."""
        return pd.DataFrame(np.array(self._corr), self._spot.index, self._spot.index)

    @property
    def loadings(self) -> pd.Series | None:
        """The loadings of a model made by :meth:`one_factor`; otherwise None."""
        return None if self._loadings is None else self._loadings.copy()

    def risk_neutral(self, rate: float = RATE) -> Self:
        """Return the same model with every drift set to the annual interest ``rate``."""
        model = copy.copy(self)
        model._drift = 0 * self._drift + _checks.number("rate", rate)
        return model

    def simulate(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs shaped (paths, days + 1, keywords), starting at the spot.

        Each daily step is drawn from its exact distribution.
        """
        shape = path_shape(days, paths, len(self._spot))
        rng = _checks.generator(seed)
        step_sd = self._sigma.to_numpy() / np.sqrt(DAYS_PER_YEAR)
        step_mean = self._drift.to_numpy() / DAYS_PER_YEAR - step_sd**2 / 2
        scale = correlation.square_root(self._corr) * step_sd
        logs = np.zeros(shape)
        for day in range(1, shape[1]):
            noise = rng.standard_normal((shape[0], shape[2]))
            logs[:, day] = logs[:, day - 1] + step_mean + noise @ scale
        if logs.max() > _LARGEST_LOG:
            raise ValueError(
                "simulated CPCs overflow: the drift is too large for this term"
            )
        cpc = np.exp(logs, out=logs)
        cpc *= self._spot.to_numpy()
        return cpc

    def simulate_expiry(self, days: float, paths: int, seed: int = 0) -> Array:
        """Return CPCs on the last day alone, shaped (paths, keywords), in one exact step."""
        years = _checks.number("days", days, 0, _checks.MAX_DAYS) / DAYS_PER_YEAR
        rng = _checks.generator(seed)
        z = correlation.normals(self._corr, path_count(paths, len(self._spot)), rng)
        spread = self._sigma.to_numpy() * np.sqrt(years)
        logs = self._drift.to_numpy() * years - spread**2 / 2 + spread * z
        return self._spot.to_numpy() * np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG))

    def __repr__(self) -> str:
        return self._as_text(pd.concat([self._spot, self._sigma, self._drift], axis=1))


def is_gbm(model: Any) -> TypeGuard[GBM]:
    """Say whether a model's paths are GBM's, so that GBM's closed forms hold for it."""
    return owner(model, "simulate") is GBM


def need_gbm(model: Any, needed_by: str) -> None:
    """Refuse a model if GBM's closed forms don't hold for it."""
    if not is_gbm(model):
        why = ", which has a simulate of its own" if isinstance(model, GBM) else ""
        raise ValueError(f"{needed_by} needs a GBM, got {type(model).__name__}{why}")


def plain(model: GBM, keywords: Any) -> GBM:
    """Return a bare GBM on some keywords, whatever else a subclass keeps by keyword."""
    if type(model) is GBM:
        return model.select(keywords)
    corr = model.corr.loc[keywords, keywords]
    return GBM(model.spot[keywords], model.sigma[keywords], corr, model.drift[keywords])


def _keywords(spot: Vector, *others: Any) -> pd.Index:
    """Return the labels of the first argument that has any; else 0, 1, ..."""
    for values in (spot, *others):
        if _checks.is_labelled(values):
            index = pd.Index(values.keys())  # type: ignore[union-attr]
            _checks.unique("the list of keywords", index)
            return index
    return _checks.vector("spot", spot).index

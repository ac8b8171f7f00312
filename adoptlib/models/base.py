"""The model contract, and the one gate through which every model's paths pass."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd

from adoptlib import _checks
from adoptlib._checks import MAX_BYTES, MAX_DAYS, Array
from adoptlib.contract import AdOption, Plan, Terms, match
from adoptlib.models import correlation

_CHUNK_VALUES = 4_000_000  # CPCs at a time, which is 32 MB
_DAYS_A_DRAW = 8  # a draw at expiry is allowed the memory of a path of so many days


class Model(Protocol):
    """Anything with these three members can be priced. `check_model` has the full contract."""

    @property
    def keywords(self) -> list[Hashable]:
        """The keywords, in the order of the paths' last axis."""

    @property
    def spot(self) -> pd.Series:
        """The last CPC seen, by keyword."""

    def simulate(self, days: int, paths: int, seed: int = 0) -> Array:
        """Return CPCs shaped (paths, days + 1, keywords), starting at the spot."""


class Base:
    """What our own models share. Each names the attributes that go by keyword."""

    _by_keyword: ClassVar[tuple[str, ...]]
    _spot: pd.Series
    excluded: dict[Hashable, str]

    def __init_subclass__(cls) -> None:
        # `offers` trusts no inherited shortcut. A class that lists its attributes has shown that
        # `select` suits it, so it is given that method as its own.
        if "_by_keyword" in vars(cls):
            cls.select = Base.select  # type: ignore[method-assign]

    @property
    def keywords(self) -> list[Hashable]:
        """The keywords, in order. Unnamed ones are 0, 1, ..."""
        return list(self._spot.index)

    @property
    def spot(self) -> pd.Series:
        """The last CPC seen."""
        return self._spot.copy()

    def select(self, keywords: Sequence[Hashable]) -> Self:
        """Return the same model on some of its keywords."""
        at = positions(self._spot.index, keywords)
        part = copy.copy(self)
        part.excluded = {}
        for name in ("_spot", *self._by_keyword):
            values = getattr(self, name)
            if name == "_corr":
                setattr(part, name, correlation.take(values, at))
            elif values is not None:
                setattr(part, name, values.take(at, axis=values.ndim - 1))
        return part

    def _blank_paths(self, days: int, paths: int) -> Array:
        """Return the array that `simulate` fills in, with day 0 at the spot."""
        cpc = np.empty(path_shape(days, paths, len(self._spot)))
        cpc[:, 0] = self._spot.to_numpy()
        return cpc

    def _as_text(self, table: pd.DataFrame) -> str:
        """Return a model's name and size, and then a ``table`` with a row for each keyword."""
        size = f"{len(table)} keyword(s), {len(self.excluded)} excluded"
        rows = table.to_string(max_rows=10, float_format="{:.4g}".format)
        return f"{type(self).__name__} on {size}\n{rows}"


def owner(model: Any, name: str) -> Any:
    """Return the class that defines a member, the model if it does so itself, or None."""
    places = (model, *type(model).__mro__)
    return next((place for place in places if name in getattr(place, "__dict__", ())), None)


def offers(model: Any, shortcut: str) -> bool:
    """Say whether a shortcut exists, and was written with the model's `simulate` in view.

    An inherited one may know nothing of a subclass's paths.
    """
    source = owner(model, shortcut)
    paths = owner(model, "simulate")
    inner = getattr(getattr(model, "simulate", None), "__self__", model)
    is_wrapper = paths is None and inner is not model  # it hands on another model's paths
    if is_wrapper:
        return hasattr(model, shortcut) and offers(inner, shortcut)
    if source is None or getattr(model, shortcut) is None:
        return False
    return source is model or not hasattr(model, "simulate") or paths in source.__mro__


class Gate:
    """Draws of some of a model's keywords, by the quickest valid way, and checked."""

    def __init__(
        self,
        model: Any,
        keywords: Sequence[Hashable],
        shortcuts: Sequence[str] = ("select", "simulate_expiry"),
    ) -> None:
        self.name = type(model).__name__
        if "select" in shortcuts and offers(model, "select"):
            model = model.select(keywords)
        self.model = model
        self.columns = positions(keywords_of(model), keywords)
        self.width = len(model.keywords)  # how many are simulated
        self.direct = "simulate_expiry" in shortcuts and offers(model, "simulate_expiry")

    def paths(self, days: float, paths: int, seed: int) -> Iterator[Array]:
        """Yield ``paths`` independent paths, some tens of megabytes at a time."""
        days = _checks.whole("days, on simulated paths,", days, 0, MAX_DAYS)
        spot = spot_of(self.model)[self.columns]
        for count, draw in _chunks(paths, (days + 1) * self.width, seed):
            cpc = self.model.simulate(days, count, seed=draw)
            cpc = self._checked("simulate", cpc, paths=count, days=days + 1)
            if not np.allclose(cpc[:, 0], spot, atol=0.005):  # paths may be in whole cents
                raise ValueError(f"{self.name}.simulate must start each path at the spot")
            yield cpc

    def ends(self, days: float, paths: int, seed: int) -> Iterator[Array]:
        """Yield the CPCs on the last day alone, likewise."""
        if not self.direct:
            return (cpc[:, -1].copy() for cpc in self.paths(days, paths, seed))
        chunks = _chunks(paths, _DAYS_A_DRAW * self.width, seed)
        return (self.at_expiry(days, count, draw) for count, draw in chunks)

    def at_expiry(self, days: float, paths: int, seed: int) -> Array:
        """Return the CPCs on the last day, all at once."""
        path_count(paths, len(self.columns))  # refuses more paths than memory allows
        if not self.direct:
            return np.concatenate(list(self.ends(days, paths, seed)))
        cpc = self.model.simulate_expiry(days, paths, seed)
        return self._checked("simulate_expiry", cpc, paths=paths)

    def _checked(self, method: str, values: Any, **sizes: int) -> Array:
        what = f"{self.name}.{method}"
        shape = (*sizes.values(), self.width)
        cpc = _checks.floats(f"the result of {what}", values, copy=None)
        if cpc.shape != shape:
            axes = "paths, days + 1" if "days" in sizes else "paths"
            raise ValueError(
                f"{what} must return the shape ({axes}, keywords), here {shape}; got {cpc.shape}"
            )
        cpc = cpc[..., self.columns]
        if not np.isfinite(cpc).all():
            raise ValueError(f"{what} gave a NaN or infinite CPC")
        return cpc


def _chunks(paths: int, values_a_path: int, seed: int) -> Iterator[tuple[int, int]]:
    """Yield each chunk's number of paths, and its seed."""
    size = max(1, _CHUNK_VALUES // values_a_path)
    rng = _checks.generator(seed)
    for start in range(0, paths, size):
        yield min(size, paths - start), int(rng.integers(2**52))


def keywords_of(model: Any, method: str = "keywords") -> pd.Index:
    """Return the keywords of a fitted model that has ``method``, or refuse it."""
    if isinstance(model, type):
        raise ValueError(f"model must be a fitted model, got the class {model.__name__}")
    lacks = sorted(name for name in {"keywords", method} if not hasattr(model, name))
    if lacks:
        raise ValueError(
            f"model must be a fitted model such as a GBM, got {model!r:.60}, which has no "
            f"{' or '.join(lacks)}"
        )
    return _checks.labels("the model's keywords", model.keywords)


def spot_of(model: Any) -> Array:
    """Return a model's spot in the order of its keywords."""
    keywords = keywords_of(model, "spot")
    spot = model.spot
    spot = pd.Series(spot) if isinstance(spot, dict) else spot
    if isinstance(spot, pd.Series) and keywords.isin(spot.index).all():
        spot = spot.reindex(keywords)
    values = np.atleast_1d(_checks.floats("the model's spot", spot))
    if values.shape != keywords.shape:
        raise ValueError(
            f"the model's spot needs a CPC for each of {len(keywords)} keyword(s)"
        )
    return values


def align(contract: AdOption | Plan, model: Any) -> Terms:
    """Find the contract's keywords in ``model``, or say which are missing and why."""
    ours = isinstance(model, Base)  # whose keywords need no check
    keywords = model.keywords if ours else list(keywords_of(model, "simulate"))
    return match(contract, keywords, "the model", getattr(model, "excluded", {}))


def positions(known: pd.Index, keywords: Sequence[Hashable]) -> list[int]:
    """Return where ``keywords`` stand among a model's."""
    wanted = _checks.labels("keywords", keywords)
    found = known.get_indexer(wanted)
    if (found < 0).any():
        raise ValueError(f"the model has no keyword {_checks.listing(wanted[found < 0])}")
    return list(found)


def path_count(paths: int, keywords: int) -> int:
    """Validate the size of a simulation of one day alone, and return its number of paths."""
    return path_shape(0, paths, keywords)[0]


def path_shape(days: float, paths: int, keywords: int) -> tuple[int, int, int]:
    """Validate the size of a simulation and return the shape of its result."""
    steps = _checks.term(days, shortest=0)
    count = _checks.whole("paths", paths, 1)
    size = 8 * count * (steps + 1) * keywords
    if size > MAX_BYTES:
        raise ValueError(
            f"{count:,} paths of {steps} days on {keywords} keyword(s) need "
            f"{size / 1e9:,.1f} GB, over the limit of {MAX_BYTES / 1e9:g} GB: use fewer paths"
        )
    return count, steps + 1, keywords

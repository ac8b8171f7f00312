"""Findings: functions on a page that turn the real data into a small table."""

from __future__ import annotations

import functools
import inspect
import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from adoptlib.chapter import examples, records, sets
from adoptlib.chapter.checks import notice, show
from adoptlib.chapter.fingerprints import Fingerprint
from adoptlib.data import Market, datasets
from adoptlib.data.datasets import at_hand


class Finding:
    """A function whose table is on record. See `finding`."""

    def __init__(
        self,
        compute: Callable[..., pd.DataFrame],
        name: str,
        needs: Sequence[str],
        slow: bool,
        rtol: float,
    ) -> None:
        functools.update_wrapper(self, compute)
        self.compute = compute
        self.name = name
        self.needs = list(needs)
        self.slow = slow
        self.rtol = rtol

    def __repr__(self) -> str:
        return f"<finding {self.name}{inspect.signature(self.compute)}>"

    def fingerprint(self) -> Fingerprint:
        """Return the fingerprint of the code as it now stands, with its helpers and data sets."""
        return Fingerprint(self.compute, self.needs)

    def __call__(self, *args: Any, **kwargs: Any) -> pd.DataFrame:
        """Return the table, and say where it comes from."""
        if choices := self._choices(args, kwargs):
            return self._run(choices, f"with your choice of {', '.join(choices)}")
        record = records.read(self.name)
        if record is None or record.code != self.fingerprint().digest:
            # A strict build fails on the claim, so the book's own code is always on record.
            notice(
                f"The code of {self.name} is not the book's, so the record is set aside. The "
                "numbers below follow your code. The words round them were written for ours.",
                claim=f"the code of {self.name} is the code on record",
            )
            return self._run({}, "with your code")
        return self._as_on_record(record.table)

    def _choices(self, args: tuple, kwargs: dict[str, Any]) -> dict[str, Any]:
        """Return the arguments that differ from their defaults."""
        signature = inspect.signature(self.compute)
        try:
            given = signature.bind(*args, **kwargs).arguments
        except TypeError as error:
            known = ", ".join(signature.parameters)
            raise ValueError(f"{self.name} {error}; its arguments are {known}") from None
        return {
            name: value
            for name, value in given.items()
            if not _same(value, signature.parameters[name].default)
        }

    def _as_on_record(self, on_record: pd.DataFrame) -> pd.DataFrame:
        """Recompute the book's own table if that is possible and quick, else take the record."""
        if not all(map(at_hand, self.needs)):
            return self._said(on_record, "the recorded result, as the data is not at hand")
        if self.slow and os.environ.get("ADOPTLIB_RECOMPUTE") != "1":
            return self._said(
                on_record, "the recorded result; ADOPTLIB_RECOMPUTE=1 reruns it"
            )
        table = records.as_stored(self.compute())
        if faults := records.drift(on_record, table, self.rtol):
            warnings.warn(
                f"{self.name} no longer matches its record: {'; '.join(faults)}. If the new "
                f"result is right, run: python tools/record_findings.py {self.name}",
                stacklevel=3,
            )
        return self._said(sets.credited(table, self.needs), "recomputed in this run")

    def _run(self, choices: dict[str, Any], how: str) -> pd.DataFrame:
        """Compute the table: on the market chosen, else the real data, else what is at hand."""
        parameter = inspect.signature(self.compute).parameters.get("market")
        market = choices.get("market", parameter.default if parameter else None)
        missing = [name for name in self.needs if not at_hand(name)]
        if parameter and market is None and missing:
            market = self._stand_in(missing)

        data: Sequence[str] | Market = self.needs
        if isinstance(market, str) and market in datasets.REAL:
            data = [market]
            choices["market"] = market
        elif market is not None:
            (data,) = sets.data_sets(market).values()  # so that a report is read only once
            choices["market"] = data
        table = sets.credited(self.compute(**choices), data, usual=market is None)
        return self._said(table, f"computed {how}")

    def _stand_in(self, missing: list[str]) -> Market | str:
        """Choose the reader's report, else a real set that is at hand, else the simulated one."""
        others = [name for name in self.needs if at_hand(name) and name != "brands"]
        market = examples.readers_market() or [*others, "simulated"][0]
        notice(
            f"Not at hand: {', '.join(missing)}. So {self.name} runs on "
            f"{sets.described(market)}. The text's verdicts are about the real data, which "
            "python -m adoptlib.data fetches."
        )
        return market

    def _said(self, table: pd.DataFrame, how: str) -> pd.DataFrame:
        """Say what the table is of and how it was got. The site moves that into its caption."""
        about = {"name": self.name, "data": table.attrs["data"], "how": how}
        show({"text/plain": f"Finding on {about['data']}: {how}."}, {"finding": about})
        return table


def finding(
    name: str, needs: Sequence[str], *, slow: bool = False, rtol: float = 0
) -> Callable[[Callable[..., pd.DataFrame]], Finding]:
    """Mark a function as a finding, whose table for the data sets in ``needs`` is on record.

    The record is shown only for the code and arguments that made it. With any others the
    function simply runs. It takes ``market=None``, and returns a table with no index.

    Parameters
    ----------
    name
        That of its record.
    slow
        If it takes over 20 s, so that it is recomputed only with ADOPTLIB_RECOMPUTE=1.
    rtol
        For results of single-precision arithmetic, whose last digits depend on the processor.
        They may move by that share of their own size, or of their column's median size.
    """
    return lambda compute: Finding(compute, name, needs, slow, rtol)


def _same(value: object, default: object) -> bool:
    plain = isinstance(value, int | float | str) and type(value) is type(default)
    return value is default or (plain and value == default)

"""The last recorded runs of the benchmarks, and of the fit of `Forecast`'s constants."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any


def path(name: str) -> Path:
    """Return the file that ``benchmarks/NAME.py --record`` writes."""
    return Path(__file__).parent / "recorded" / f"benchmark-{name}.json"


def recorded(name: str = "pricing") -> dict[str, Any]:
    """Return what that file holds."""
    return json.loads(path(name).read_text(encoding="utf-8"))


pricing = recorded

"""``python -m adoptlib.data``: fetch and check the real data sets, ahead of a build."""

from __future__ import annotations

import sys

from adoptlib.data.datasets import PAID, REAL, at_hand, load
from adoptlib.data.files import OfflineError, UnavailableError


def main() -> int:
    """Return 1 for a damaged file, else 0: the book builds without the real data."""
    reachable = True
    status = 0
    for name in REAL:
        try:
            if reachable or at_hand(name):
                load(name, 1 if name in PAID else None)
        except UnavailableError as error:
            # One host serves every set, so wait for a connection to it only once.
            reachable = not isinstance(error, OfflineError)
            print(f"Notice: {error}")
        except ValueError as error:
            print(f"Error: {error}", file=sys.stderr)
            status = 1
            continue
        print(f"{name}: {'at hand' if at_hand(name) else 'going on without it'}.")
    return status


if __name__ == "__main__":
    sys.exit(main())

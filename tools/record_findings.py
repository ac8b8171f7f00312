"""Recompute findings and record them: ``python tools/record_findings.py [NAME ...]``."""

from __future__ import annotations

import argparse
import time

from adoptlib.study.findings import all_findings


def main() -> None:
    """Record the findings named on the command line, or all of them."""
    parser = argparse.ArgumentParser(
        prog="python tools/record_findings.py", description=__doc__
    )
    parser.add_argument("names", nargs="*", help="modules, or module.function")
    findings = all_findings()
    names = parser.parse_args().names or list(findings)
    for wanted in names:
        chosen = [f for name, f in findings.items() if wanted in (name, name.split(".")[0])]
        if not chosen:
            parser.error(
                f"no finding is called {wanted!r}; there are {', '.join(findings)}"
            )
        for item in chosen:
            start = time.process_time()
            try:
                item.record()
            except ValueError as error:
                parser.exit(1, f"{item.name}: {error}\n")
            print(
                f"{item.name}: recorded in {time.process_time() - start:.1f} s", flush=True
            )


if __name__ == "__main__":
    main()

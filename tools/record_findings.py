"""Recompute findings from their chapters' code, and put them on record.

It needs the real data. For each finding it says whether any number has moved.
"""

from __future__ import annotations

import argparse
import json
import time

import chapters
import pandas as pd

from adoptlib._files import write
from adoptlib.chapter import records
from adoptlib.chapter.findings import Finding
from adoptlib.notebooks import pages


def record(finding: Finding) -> str:
    """Record one finding, and return how it compares with its last record."""
    fingerprint = finding.fingerprint()
    if fingerprint.unportable:
        raise ValueError(
            f"it uses a {fingerprint.unportable[0]} from outside its own code. It may use only "
            "imports, functions, classes, and CONSTANTS that are numbers, text, lists or dicts"
        )
    table = records.as_stored(finding.compute())
    before = records.read(finding.name)
    if before is None:
        verdict = "new"
    elif faults := records.drift(before.table, table, finding.rtol):
        verdict = f"MOVED: {'; '.join(faults)}"
    else:
        verdict = "as before"
        table = before.table  # so that rounding alone changes no file
    save(finding, table)
    return verdict


def save(finding: Finding, table: pd.DataFrame) -> None:
    """Write a finding's record, with a row to a line so that changes read well."""
    head = {
        "code": finding.fingerprint().digest,
        "data": finding.needs,
        "columns": list(table.columns),
    }
    lines = [f"{json.dumps(key)}: {json.dumps(value)}," for key, value in head.items()]
    rows = ",\n".join(json.dumps(row, allow_nan=False) for row in records.rows(table))
    text = "\n".join(["{", *lines, '"rows": [', rows, "]", "}", ""])
    write(records.FOLDER / f"{finding.name}.json", text.encode())


def main() -> None:
    """Record the findings named on the command line, or those whose code has changed."""
    parser = argparse.ArgumentParser(
        prog="python tools/record_findings.py", description=__doc__
    )
    parser.add_argument("names", nargs="*", help="pages or findings; by default, all")
    parser.add_argument(
        "--changed", action="store_true", help="only if the code has changed"
    )
    arguments = parser.parse_args()

    homes = pages.homes_of_findings(chapters.ROOT)
    if unknown := set(arguments.names) - {*homes, *homes.values()}:
        parser.error(f"there is no {min(unknown)!r}; the findings are {', '.join(homes)}")
    for name, page in homes.items():
        if arguments.names and not {name, page} & set(arguments.names):
            continue
        finding = chapters.finding(name)
        before = records.read(name)
        if arguments.changed and before and before.code == finding.fingerprint().digest:
            continue
        start = time.process_time()
        try:
            verdict = record(finding)
        except ValueError as error:
            parser.exit(1, f"{name}: {error}\n")
        print(f"{name} ({time.process_time() - start:.1f} s): {verdict}", flush=True)


if __name__ == "__main__":
    main()

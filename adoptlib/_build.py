"""Run Jupyter Book with a short log: ``python -m adoptlib._build SOURCE OUT [OPTION ...]``."""

from __future__ import annotations

import os
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from adoptlib._files import write
from adoptlib.data.__main__ import main as fetch_data
from adoptlib.data.datasets import REAL, at_hand
from adoptlib.data.files import offline

_JUPYTER_BOOK = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
_SETTINGS = {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1", "ADOPTLIB_PROGRESS": "0"}
_SHOWN = re.compile(r"^\[ *\d+/\d+\] |^ {8}! |\b(WARNING|ERROR|CRITICAL):")
# Sphinx only warns of a file that it could not write, and reports success.
_NOT_WRITTEN = r"WARNING: (error writing file|cannot copy|Failed to copy).*(Errno|Error\()"


def build(
    source: Path,
    out: Path,
    options: Sequence[str],
    environment: Mapping[str, str],
    fetch: bool = True,
) -> None:
    """Build into ``out/_build``. Show a line a page and any warning, and log the rest."""
    if fetch and fetch_data():
        raise ValueError("the book was not built, because its data is damaged")
    used = _data_used(environment.get("ADOPTLIB_REPORT"), fetch)
    log = out / "_build" / "build.log"
    is_pdf = "pdflatex" in options
    result = log.parent / ("latex/ad-options.pdf" if is_pdf else "html/index.html")
    # Sphinx writes its pages in place, and would take one that was cut off for up to date.
    unfinished = log.with_name(f".unfinished-{result.parent.name}")
    if unfinished.exists():
        options = [*options, "--all"]
    write(unfinished, b"", parents=True)
    print("Building. The first time, this takes a few minutes.", flush=True)
    arguments = ["build", str(source), "--path-output", str(out), *options]
    status, said = _jupyter_book(arguments, environment, log)
    if re.search(_NOT_WRITTEN, said):
        raise ValueError(f"a file could not be written; the details are in {log}")
    finished = re.search(r"(?m)^build (succeeded|finished)", said)
    if finished:
        unfinished.unlink()
    if finished and result.exists() and not (is_pdf and status):
        print(*used, f"Open {result.as_uri()}", sep="\n")
    if status:
        what = (
            "the book was built, with the faults above" if finished else "the build failed"
        )
        raise ValueError(f"{what}; the details are in {log}")


def _jupyter_book(
    arguments: Sequence[str], environment: Mapping[str, str], log: Path
) -> tuple[int, str]:
    """Run Jupyter Book, and return its exit status and all that it said."""
    lines = []
    with subprocess.Popen(
        [*_JUPYTER_BOOK, *arguments],
        env={**environment, **_SETTINGS},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            for coloured in process.stdout or ():
                line = re.sub(r"\x1b\[[\d;]*\w", "", coloured)
                lines.append(line)
                if _SHOWN.search(line):
                    print(line, end="", flush=True)
        finally:
            write(log, "".join(lines).encode())
    return process.returncode, "".join(lines)


def _data_used(report: str | None, fetched: bool) -> list[str]:
    """Say which data a build would use now, and how to get the rest."""
    missing = [name for name in REAL if not at_hand(name)]
    real = ", ".join(name for name in REAL if name not in missing)
    lines = [f"Real data used: {real or 'none'}."]
    if report:
        lines.append(f"The worked examples use your report, {report}.")
    elif lost := [name for name in ("ucl-us", "campaigns") if name in missing]:
        lines.append(f"The worked examples on {' and '.join(lost)} use a SIMULATED market.")
    if missing:
        steps = ["unset ADOPTLIB_OFFLINE"] if offline() else []
        if not fetched:
            steps.append("run python -m adoptlib.data")
        lines += [
            f"Missing: {', '.join(missing)}. Findings on them are the recorded results.",
            f"To get them, {' and '.join([*steps, 'build again'])}: only the missing files "
            "are fetched. Or set ADOPTLIB_DATA to a folder that has them.",
        ]
    return lines


if __name__ == "__main__":
    try:
        build(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:], os.environ)
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)

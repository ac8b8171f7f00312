"""Build, test or open the book. It needs only Python, and makes .venv on first use."""

from __future__ import annotations

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


def run(program: str, *arguments: str | Path, **variables: str) -> None:
    """Run one of .venv's programs in the project's folder, and stop if it fails."""
    path = f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}"
    environment = {**os.environ, "PATH": path, "PYTHONUTF8": "1", **variables}
    command = [str(BIN / program), *map(str, arguments)]
    print(">", program, *arguments, flush=True)
    if status := subprocess.call(command, cwd=ROOT, env=environment):
        sys.exit(status)


def install() -> None:
    """Make .venv, or bring it up to date if the requirements have changed."""
    wanted = b"".join(
        (ROOT / n).read_bytes() for n in ("requirements.txt", "pyproject.toml")
    )
    digest = hashlib.sha256(wanted + bytes(ROOT)).hexdigest()
    stamp = VENV / "installed.txt"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print("Installing into .venv. This takes a few minutes, once.", flush=True)
    if not shutil.which("pip", path=BIN):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    run("python", "-m", "pip", "install", "--quiet", "-r", "requirements.txt")
    stamp.write_text(digest)


def book(options: argparse.Namespace, *extra: str) -> None:
    """Build the HTML book."""
    strict = ["-W", "-n", "--keep-going"] if options.strict else []
    run("python", "-m", "adoptlib._build", ROOT, options.out, *strict, *extra)


def pdf(options: argparse.Namespace) -> None:
    """Build the PDF (needs XeLaTeX and latexmk)."""
    book(options, "--builder", "pdflatex")


def test(options: argparse.Namespace) -> None:
    """Run ruff, mypy and pytest."""
    run("ruff", "check", ".")
    run("ruff", "format", "--check", ".")
    run("python", "tools/lint_chapters.py")
    run("mypy", "adoptlib")
    run("pytest", "-q", ADOPTLIB_OFFLINE="1", **ONE_THREAD)


def lab(options: argparse.Namespace) -> None:
    """Write the book to notebooks/, and open it in JupyterLab."""
    run("python", "-m", "adoptlib.data")
    run("adoptlib", "notebooks", "notebooks")
    welcome = "--LabApp.default_url=/lab/tree/welcome.ipynb"
    chosen = any("default_url" in argument for argument in options.rest)
    run("jupyter", "lab", "notebooks", *[welcome] * (not chosen), *options.rest)


def bench(options: argparse.Namespace) -> None:
    """Run the benchmarks, on one thread."""
    for script in sorted((ROOT / "benchmarks").glob("[!_]*.py")):
        if options.name in (None, script.stem):
            run("python", script.relative_to(ROOT), *options.rest, **ONE_THREAD)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for action in (book, test, lab, pdf, bench):
        command = commands.add_parser(action.__name__, help=action.__doc__)
        command.set_defaults(action=action)
        if action in (book, pdf):
            command.add_argument(
                "--strict", action="store_true", help="fail on any warning"
            )
            command.add_argument(
                "--out",
                type=lambda p: Path(p).resolve(),
                default=ROOT,
                help="where _build goes",
            )
        if action is bench:
            names = [script.stem for script in (ROOT / "benchmarks").glob("[!_]*.py")]
            command.add_argument("name", nargs="?", choices=names, help="run only this one")
    options, rest = parser.parse_known_args()
    options.rest = rest
    if rest and options.action not in (lab, bench):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Python 3.11 or later is needed.")
    if options.action is pdf and not (shutil.which("xelatex") and shutil.which("latexmk")):
        sys.exit("The PDF needs xelatex and latexmk. The README lists the packages.")
    for name in ("ADOPTLIB_REPORT", "ADOPTLIB_DATA", "ADOPTLIB_CACHE"):
        if os.environ.get(name):
            os.environ[name] = str(Path(os.environ[name]).expanduser().resolve())
    install()
    options.action(options)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)

"""The ``adoptlib`` command."""

from __future__ import annotations

import argparse
import io
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from adoptlib._checks import printable
from adoptlib._installed import version
from adoptlib.cli import book, budgeting, grade, handouts, notebooks, quoting

# Each has SUMMARY, `add_arguments(parser)` and `run(arguments, reading)`.
_COMMANDS = {
    "budget": budgeting,
    "quote": quoting,
    "book": book,
    "notebooks": notebooks,
    "handouts": handouts,
    "grade": grade,
}
_WITHOUT_A_REPORT = (handouts, grade)
# The options of read_report.
_READING: dict[str, dict[str, Any]] = {
    "date": {"metavar": "HEADER"},
    "keyword": {"metavar": "HEADER"},
    "clicks": {"metavar": "HEADER"},
    "cost": {"metavar": "HEADER"},
    "cpc": {"metavar": "HEADER"},
    "date_order": {"choices": ["dmy", "mdy", "ymd"]},
    "decimal": {
        "choices": [".", ","],
        "metavar": "MARK",
        "help": "the decimal mark: . or ,",
    },
    "currency": {"metavar": "CODE"},
    "micros": {"action": argparse.BooleanOptionalAction, "help": "money is in millionths"},
    "repeats": {
        "choices": ["add", "first", "last"],
        "help": "what to do with rows that have the same day and labels",
    },
    "totals": {
        "action": argparse.BooleanOptionalAction,
        "help": "rows that follow the sum of the others are totals",
    },
    "layout": {"choices": ["long", "wide"]},
    "sheet": {"metavar": "NAME"},
    "encoding": {"metavar": "NAME"},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"adoptlib: {message}\nSee: {self.prog} --help\n")


def _flag(option: str) -> str:
    flag = f"--{option.replace('_', '-')}"
    return f"{flag}-column" if _READING[option].get("metavar") == "HEADER" else flag


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="adoptlib", description="Value a cap on your cost per click (CPC)."
    )
    parser.add_argument("--version", action="version", version=version())
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False
        )
        command.set_defaults(run=module.run)
        module.add_arguments(command)
        if module in _WITHOUT_A_REPORT:
            continue
        group = command.add_argument_group("reading the report (only if an error asks)")
        for option, settings in _READING.items():
            group.add_argument(_flag(option), dest=f"read_{option}", **settings)
    return parser


def _with_flags(message: str) -> str:
    """Reword read_report's advice, such as ``date_order="dmy"``, for a command line."""
    for switch in ("micros", "totals"):
        message = message.replace(f"{switch}=True", f"--{switch}")
        message = message.replace(f"{switch}=False", f"--no-{switch}")
    for option in _READING:
        message = re.sub(rf"\b{option}=", f"{_flag(option)} ", message)
    return re.sub(r"\s+([,.](?:\s|$))", r"\1", " ".join(message.split()))


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return _with_flags(str(error))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # any keyword, on any console
    arguments = _parser().parse_args(argv)
    given = {option: getattr(arguments, f"read_{option}", None) for option in _READING}
    reading = {option: value for option, value in given.items() if value is not None}
    try:
        arguments.run(arguments, reading)
    except (ValueError, OSError) as error:
        print(f"adoptlib: {printable(_message(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130  # as shells report Ctrl-C
    return 0

"""The library's shape: the direction of its imports, its core, and its public paths."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# A part may import itself and those before it.
ORDER = [
    "_checks",
    "_files",
    "_progress",
    "_kernel",
    "_installed",
    "_workbook",
    "_tables",
    "contract",
    "models",
    "pricing",
    "hedging",
    "revenue",
    "data",
    "backtest",
    "plots",
    "planning",
    "chapter",
    "course",
    "notebooks",
    "_shipped",
    "_build",
    "cli",
    "__main__",
]
API = (ROOT / "book" / "api.md").read_text(encoding="utf-8")
CORE = re.findall(r"<!-- source: (\S+) -->", (ROOT / "book" / "core.md").read_text("utf-8"))


def imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


def file_of(module):
    return ROOT / f"{module.replace('.', '/')}.py"


@pytest.mark.parametrize("part", ORDER)
def test_imports_run_one_way(part):
    folder = ROOT / "adoptlib" / part
    files = list(folder.rglob("*.py")) or [folder.with_suffix(".py")]
    names = {name for file in files for name in imports(file)}
    used = {name.split(".")[1] for name in names if name.startswith("adoptlib.")}
    assert used <= set(ORDER[: ORDER.index(part) + 1])


def test_no_two_files_import_each_other_however_indirectly():
    files = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(
            ".__init__"
        ): file
        for file in (ROOT / "adoptlib").rglob("*.py")
    }
    # "from a import b" needs the file a.b if there is one, and otherwise a.
    needs = {
        module: {
            name if name in files else name.rpartition(".")[0] for name in imports(file)
        }
        for module, file in files.items()
    }
    graphlib.TopologicalSorter(needs).prepare()  # which names any cycle


def test_every_part_has_its_place():
    parts = {file.stem for file in (ROOT / "adoptlib").iterdir() if file.suffix != ".typed"}
    assert parts - {"__init__", "__pycache__"} == set(ORDER)


def test_the_core_has_one_door_to_each_package_beyond_it():
    used = {name for module in CORE for name in imports(file_of(module))}
    doors = ("adoptlib._", "adoptlib.pricing.batch", *CORE)
    beyond = {n for n in used if n.startswith("adoptlib") and not n.startswith(doors)}
    assert beyond == {f"adoptlib.pricing.{door}" for door in ("_fast", "exercise", "plans")}


@pytest.mark.slow
def test_every_documented_path_works_after_one_import():
    paths = re.findall(r"\.\. auto\w+:: adoptlib\.([\w.]+)", API)
    paths += ["pricing.black_scholes", "pricing.batch.price_and_deltas"]
    code = "import adoptlib as ad\n" + "\n".join(f"ad.{path}" for path in paths)
    subprocess.run([sys.executable, "-c", code], check=True)

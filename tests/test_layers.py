"""Imports inside icv run one way."""

import ast
from importlib.util import resolve_name

import pytest

import icv
from tests.support.running import ROOT

PACKAGE = ROOT / "icv"
BASE = {"errors", "files", "limits", "progress", "version"}
# Each part may import the base and the parts before it. `__init__` is the public API.
LAYERS = [
    "owl",
    "query",
    "stores",
    "reasoning",
    "validation",
    "remote",
    "explain",
    "completeness",
    "report",
    "guard",
    "api",
    "__init__",
    "cli",
    "__main__",
]


def imported_names(path):
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def part_of(name):
    return "__init__" if name == "icv" or name.removeprefix("icv.") in icv.__all__ else name.split(".")[1]


@pytest.mark.parametrize("module", sorted(p.relative_to(PACKAGE).as_posix() for p in PACKAGE.rglob("*.py")))
def test_imports_run_one_way(module):
    part = module.split("/")[0].removesuffix(".py")
    assert part in {*BASE, *LAYERS}, f"give {part} a place among the layers"
    allowed = BASE if part in BASE else {*BASE, *LAYERS[: LAYERS.index(part) + 1]}
    inside = [name for name in imported_names(PACKAGE / module) if name.split(".")[0] == "icv"]
    assert [name for name in inside if part_of(name) not in allowed] == []

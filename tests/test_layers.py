"""Imports inside icv run one way."""

import ast
from importlib.util import resolve_name

import pytest

import icv
from tests.support import ROOT

PACKAGE = ROOT / "icv"
BASE = {"errors", "files", "limits", "version"}
CORE = {"owl", "query", "stores", "reasoning", "validation"}

# What each part may import, besides itself and the base.
ALLOWED = {
    **{name: set() for name in BASE},
    "owl": set(),
    "query": {"owl"},
    "stores": {"owl", "query"},
    "reasoning": {"owl", "query", "stores"},
    "validation": {"owl", "query", "stores", "reasoning"},
    "explain": CORE,
    "completeness": CORE | {"explain"},
    "guard": CORE | {"explain"},
    "report": {"result types"},
    "cli": {"public API"},
    "__main__": {"cli"},
    "api": CORE | {"explain", "completeness", "guard", "report"},
    "__init__": CORE | {"explain", "completeness", "guard", "report", "api"},
}
RESULT_TYPES = "icv.validation.results"


def imported_names(path):
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def parts_offering(name):
    if name == "icv" or name.removeprefix("icv.") in icv.__all__:
        return {"public API"}
    part = name.split(".")[1]
    return {part, "result types"} if f"{name}.".startswith(f"{RESULT_TYPES}.") else {part}


@pytest.mark.parametrize("module", sorted(p.relative_to(PACKAGE).as_posix() for p in PACKAGE.rglob("*.py")))
def test_imports_run_one_way(module):
    part = module.split("/")[0].removesuffix(".py")
    assert part in ALLOWED, f"give {part} a place among the layers"
    allowed = ALLOWED[part] | BASE | {part}
    inside = [name for name in imported_names(PACKAGE / module) if name.split(".")[0] == "icv"]
    assert [name for name in inside if not parts_offering(name) & allowed] == []

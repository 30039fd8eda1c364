"""The layout: imports run one way, folders stay small, and a name means one thing."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

import icv
from tests.support.running import ROOT

PACKAGE = ROOT / "icv"
BASE = ["closure", "errors", "files", "limits", "progress", "severity", "values", "version"]
# Each part may import itself and the parts before it. `__init__` is the public API.
LAYERS = [
    *BASE,
    "rdf",
    "owl",
    *("query", "query.evaluation", "query.sparql"),
    *("store", "store.columnar"),
    "endpoint.http",
    *("inputs.syntax", "inputs.syntax.jsonld", "inputs.syntax.owl", "inputs"),
    *("endpoint.vendors", "endpoint"),
    *("reasoning.datalog", "reasoning.rl", "reasoning.saturation", "reasoning.bounds", "reasoning.external"),
    "reasoning",
    *("knowledge", "knowledge.bulk", "knowledge.building"),
    *(
        "constraints.messages",
        "constraints",
        "constraints.shacl",
        "constraints.shacl.by_pyshacl",
        "constraints.lints",
    ),
    "validation",
    *("export.shacl", "export"),
    "pushdown",
    "incremental",
    *("explanation.proofs", "explanation"),
    *("repairs", "repairs.writing", "repairs.on_endpoint"),
    "reasoner_tests",
    *("report", "report.html"),
    *("guarding", "guarding.proxy"),
    "api",
    "__init__",
    *("cli", "cli.commands", "cli.main"),
    "__main__",
]
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}
FOLDERS = sorted({path.parent for path in PACKAGE.rglob("*.py")})


def imported(module):
    """The modules of icv that it imports, late or for type checking too."""
    names = []
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), f"icv.{module}".rpartition(".")[0])
            names += [f"{source}.{alias.name}" for alias in node.names]
    inside = [name.partition(".")[2] for name in names if name.partition(".")[0] == "icv"]
    return {name if name in TREES else name.rpartition(".")[0] or "__init__" for name in inside}


def layer_of(module):
    part = module if module in LAYERS else module.rpartition(".")[0]
    assert part in LAYERS, f"give {part or module} a place among the layers"
    return LAYERS.index(part)


@pytest.mark.parametrize("module", TREES)
def test_imports_run_one_way(module):
    own = layer_of(module)
    assert [name for name in imported(module) if layer_of(name) > own] == []


def test_there_is_no_import_cycle():
    assert len(list(TopologicalSorter({module: imported(module) for module in TREES}).static_order())) == len(
        TREES
    )


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.relative_to(ROOT).as_posix())
def test_a_folder_is_small_and_says_where_to_start(folder):
    assert len(list(folder.glob("*.py"))) <= 20
    assert folder.name not in icv.__all__
    if folder != PACKAGE:
        start = (folder / "__init__.py").read_text("utf-8").partition("Start at `")[2].partition("`")[0]
        assert (folder / f"{start}.py").is_file()


def test_no_class_name_has_two_meanings():
    homes = defaultdict(list)
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}

"""What docs/architecture.md and docs/api.md say of the package."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest

import gomea_bench as gb
from gomea_bench import analysis
from tests.helpers import ROOT

FILES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "gomea_bench").rglob("*.py")}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gomea_bench"):
            for name in (f"{node.module}.{each.name}" for each in node.names):
                yield next(
                    each for each in (name, f"{name}.__init__", node.module, f"{node.module}.__init__") if each in FILES
                )


@pytest.fixture(scope="module")
def graph():
    """What each module imports. The package's own `__init__` names all parts, and loads them only on first use."""
    return {name: set(imports(path)) for name, path in FILES.items() if name != "gomea_bench.__init__"}


def test_each_part_imports_only_those_above_it_in_the_docs(graph):
    rows = re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs/architecture.md").read_text("utf-8").partition("\n## ")[0])
    level = {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)} | {"__init__": -1}
    for name, others in graph.items():
        assert all(level[other.split(".")[1]] <= level[name.split(".")[1]] for other in others), name


def test_no_modules_import_each_other(graph):
    TopologicalSorter(graph).prepare()  # raises on a cycle


def imports_between_sibling_folders(graph):
    """For each folder, at any depth, the folders beside it that its modules import from."""
    folders = defaultdict(set)
    for name, others in graph.items():
        for other in others:
            ours, theirs = name.split(".")[:-1], other.split(".")[:-1]
            depth = next((i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), None)
            if depth is not None:
                folders["/".join(ours[: depth + 1])].add("/".join(theirs[: depth + 1]))
    return folders


def test_no_subfolders_import_each_other(graph):
    TopologicalSorter(imports_between_sibling_folders(graph)).prepare()


def test_subfolders_that_import_each_other_through_different_modules_are_noticed():
    graph = {"p.a.x.one": {"p.a.y.deep.two"}, "p.a.y.three": {"p.a.x.four", "p.a.shared"}}
    assert imports_between_sibling_folders(graph) == {"p/a/x": {"p/a/y"}, "p/a/y": {"p/a/x"}}


def test_the_reference_names_all_that_is_public():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    names = [*gb.__all__, *analysis.__all__, *gb.Result.__dataclass_fields__]
    assert [name for name in names if not re.search(rf"`(gb\.)?{name}\b", text)] == []

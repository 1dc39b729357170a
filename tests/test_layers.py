"""Imports point one way, as docs/architecture.md says."""

import ast
import re
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions

from conftest import ROOT

LAYERS = [
    *(
        "version",
        "base",
        "readers",
        "inputs",
        "rules",
        "problems",
        "network",
        "metrics",
        "algorithms",
    ),
    *("engines", "usercode", "scenario", "replay", "results", "experiment", "report", "api", "cli"),
]


@cache
def imports():
    return dict(_imports())


def _imports():
    for path in (ROOT / "gossipsim").rglob("[a-z]*.py"):
        found = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                found |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
        yield ".".join(path.relative_to(ROOT).with_suffix("").parts), found


def test_imports_point_down_with_no_circles():
    graph = imports()
    for module, used in graph.items():
        for other in used & graph.keys():
            assert LAYERS.index(other.split(".")[1]) <= LAYERS.index(module.split(".")[1]), module
    TopologicalSorter(graph).prepare()


def test_only_the_actor_engine_knows_simpy():
    for module, used in imports().items():
        if not module.startswith("gossipsim.engines.actors"):
            assert not any(name.startswith("simpy") for name in used), module


def test_the_private_parts_of_numba_are_used_in_one_place():
    for module, used in imports().items():
        if ".numba_internals." not in module:
            assert not any(
                name.startswith(("numba.", "llvmlite")) for name in used - {"numba.carray"}
            )


def test_every_package_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    needs = [*project["dependencies"], *extras["cluster"], *extras["libsvm"]]
    declared = {plain(re.match(r"[\w.-]+", need)[0]) for need in needs}
    homes = packages_distributions()
    for module, used in imports().items():
        for top in {name.partition(".")[0] for name in used} - sys.stdlib_module_names:
            assert top == "gossipsim" or declared & set(map(plain, homes[top])), (module, top)


def plain(name):
    return re.sub(r"[_.]", "-", name).lower()

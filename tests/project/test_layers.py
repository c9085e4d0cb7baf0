"""Imports point one way. Those inside functions and those made only for types count too."""

import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest


@pytest.fixture(scope="module")
def imports():
    graph = grimp.build_graph("streamhrv", cache_dir=None)
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def test_there_is_no_circle(imports):
    TopologicalSorter(imports).prepare()


def test_a_package_imports_only_those_below_it(imports):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    layers = project["tool"]["importlinter"]["contracts"][0]["layers"]
    depth = {
        name: n for n, layer in enumerate(["__main__", *layers]) for name in layer.split(" | ")
    }
    pairs = {
        (module.split(".")[1], other.split(".")[1])
        for module, others in imports.items()
        for other in others
        if "streamhrv" not in (module, other)
    }
    assert not [pair for pair in pairs if len(set(pair)) > 1 and depth[pair[0]] >= depth[pair[1]]]

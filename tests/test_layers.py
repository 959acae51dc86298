"""Imports run one way, and only the models know the models."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import hasir
from hasir.models.registry import BUILT_IN

PACKAGE = Path(hasir.__file__).parent
LAYERS = [
    "kernels",
    "results",
    "solve",
    "models",
    "scenarios",
    "data",
    "parallel",
    "sweeps",
    "search",
    "calibration",
    "replication",
    "cli",
]
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))


def layer(parts):
    """The height of a module. Those directly in the package lie below all folders."""
    folder = "cli" if tuple(parts) == ("__main__.py",) else next(iter(parts), "")
    return LAYERS.index(folder) if folder in LAYERS else -1


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1:] for name in names if name.startswith("hasir."))


def tree(module):
    return ast.parse((PACKAGE / module).read_text(encoding="utf-8"))


def test_no_module_imports_from_a_higher_layer():
    upward = []
    for module in MODULES:
        # The methods of results, such as plot(), import the output layer when they are called.
        nodes = tree(module).body if layer(module.parts) < 0 else ast.walk(tree(module))
        upward += [(module, to) for to in imports(nodes) if layer(to) > layer(module.parts)]
    assert upward == []


@pytest.mark.parametrize("model", BUILT_IN)
def test_nothing_outside_a_model_imports_or_names_it(model):
    for module in MODULES:
        if module.parts[:2] in (("models", model), ("models", "registry.py")):
            continue
        nodes = list(ast.walk(tree(module)))
        assert ["models", model] not in [to[:2] for to in imports(nodes)], module
        constants = [node.value for node in nodes if isinstance(node, ast.Constant)]
        assert model not in constants, module


def test_importing_the_package_and_its_commands_loads_nothing_heavy():
    code = "import sys, hasir, hasir.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "scipy", "matplotlib", "h5py", "quantecon"} & set(loaded)


@pytest.mark.parametrize("name", hasir.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(hasir, name).__doc__

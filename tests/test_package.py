import ast
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import mne_megartifact

ROOT = Path(mne_megartifact.__file__).parent
MANUAL = (Path(__file__).parents[1] / "doc" / "api.rst").read_text(encoding="utf-8")
# Imports run down this list. The private modules at the top level lie under all.
LAYERS = [
    {"commands", "gui"},
    {"batch"},
    {"viz"},
    {"audit"},
    {"training"},
    {"io"},
    {"simulation"},
    {"cleaning"},
    {"eeg"},
    {"labeling"},
    {"network"},
    {"physics"},
    {"components"},
]
DEPTH = {package: depth for depth, row in enumerate(LAYERS) for package in row}


def imported_modules(path, root=ROOT):
    """Yield every dotted name that a file imports anywhere, but viz in ``.plot()``."""
    package = [root.name, *path.relative_to(root).parent.parts]
    tree = ast.parse(path.read_text(encoding="utf-8"))
    in_plot = {
        node
        for owner in ast.walk(tree)
        if isinstance(owner, ast.ClassDef)
        for method in owner.body
        if isinstance(method, ast.FunctionDef) and method.name == "plot"
        for node in ast.walk(method)
    }
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            base = base + (node.module.split(".") if node.module else [])
            names = [[*base, alias.name] for alias in node.names]
        for name in names:
            if not (node in in_plot and name[:2] == [root.name, "viz"]):
                yield name


def import_graph(root):
    """Return what each module imports. A stub's lazy exports are its package's."""
    files = {
        path: tuple(
            p for p in path.relative_to(root).with_suffix("").parts if p != "__init__"
        )
        for path in sorted([*root.rglob("*.py"), *root.rglob("*.pyi")])
    }
    graph = {module: set() for module in files.values()}
    for path, module in files.items():
        for first, *rest in imported_modules(path, root):
            if first == root.name:
                while tuple(rest) not in graph:
                    rest.pop()
                graph[module] |= {tuple(rest)} - {module}
    return graph


def upward_imports(graph):
    def depth(module):
        return DEPTH.get(module[0], len(LAYERS)) if module else -1

    return [
        f"{'.'.join(module)} imports {'.'.join(target)}"
        for module, targets in graph.items()
        for target in sorted(targets)
        if depth(target) < depth(module)
    ]


def circles(graph):
    edges = [[target in targets for target in graph] for targets in graph.values()]
    _, groups = connected_components(np.array(edges), connection="strong")
    names = np.array([".".join(module) for module in graph])
    large = np.flatnonzero(np.bincount(groups) > 1)
    return [names[groups == group].tolist() for group in large]


@pytest.fixture(scope="module")
def graph():
    return import_graph(ROOT)


def test_imports_run_down_the_layers(graph):
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(DEPTH)
    assert upward_imports(graph) == []


def test_no_modules_import_each_other_in_a_circle(graph):
    assert circles(graph) == []


def test_hidden_imports_count_and_only_plot_may_reach_up(tmp_path):
    sources = {
        "__init__": "",
        "viz/figure": "from ..io.a import A",
        "io/a": "if TYPE_CHECKING:\n from .b import B",
        "io/b": "def read():\n from . import a",
        "io/c": "class C:\n def plot(self):\n  from ..viz.figure import draw",
        "io/d": "def plot():\n from ..viz.figure import draw",
    }
    for name, source in sources.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.py").write_text(source)
    graph = import_graph(tmp_path)
    assert circles(graph) == [["io.a", "io.b"]]
    assert upward_imports(graph) == ["io.d imports viz.figure"]


def test_private_mne_modules_are_imported_in_one_file():
    users = {
        path.name
        for path in ROOT.rglob("*.py")
        for module in imported_modules(path)
        if module[0] in ("mne", "mne_icalabel", "mne_bids")
        if any(part.startswith("_") for part in module)
    }
    assert users == {"_mne_compat.py"}


def test_import_loads_nothing_heavy():
    code = "import sys, mne_megartifact; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "mne_megartifact" in loaded
    assert not {"torch", "qtpy", "PySide6", "matplotlib.pyplot"} & set(loaded)


@pytest.mark.parametrize(
    "stub", sorted(ROOT.rglob("__init__.pyi")), ids=lambda stub: stub.parent.name
)
def test_every_public_name_loads_and_is_documented(stub):
    module = importlib.import_module(
        ".".join(stub.parent.relative_to(ROOT.parent).parts)
    )
    assert module.__all__
    for name in module.__all__:
        value = getattr(module, name)
        assert value.__doc__, name
        assert inspect.ismodule(value) or re.search(rf"[ .]{name}$", MANUAL, re.M), name

import ast
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mne_megartifact

ROOT = Path(mne_megartifact.__file__).parent
MANUAL = (Path(__file__).parents[1] / "doc" / "api.rst").read_text(encoding="utf-8")
LAYERS = [
    {"commands", "gui"},
    {"batch"},
    {"viz"},
    {"training"},
    {"cleaning", "eeg", "simulation"},
    {"labeling"},
    {"network"},
    {"components"},
]
DEPTH = {package: depth for depth, row in enumerate(LAYERS) for package in row}


def imported_modules(path):
    package = ["mne_megartifact", *path.relative_to(ROOT).parent.parts]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            base = base + (node.module.split(".") if node.module else [])
            yield from ([*base, alias.name] for alias in node.names)


def test_imports_run_down_the_layers():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(DEPTH)
    upward = [
        f"{path.relative_to(ROOT)} imports {'.'.join(module)}"
        for path in ROOT.rglob("*.py")
        for module in imported_modules(path)
        if module[0] == "mne_megartifact" and module[1] in DEPTH
        if DEPTH[module[1]] < DEPTH.get(path.relative_to(ROOT).parts[0], len(LAYERS))
    ]
    assert upward == []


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

"""The command that remakes the manual's tables."""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Stands in for a benchmark: it notes its run, and writes its table unless it is broken.
STUB = """
from pathlib import Path
from .helper import VALUE

name = Path(__file__).stem
with open("runs.txt", "a") as runs:
    print(name, file=runs)
if Path(f"{name}.crashes").exists():
    raise RuntimeError
if not Path(f"{name}.idles").exists():
    Path(f"{name}.rst").write_text(str(VALUE))
"""


def command(root, *arguments):
    line = [sys.executable, "-Bm", "tests.benchmarks", *arguments]
    return subprocess.run(line, cwd=root, capture_output=True, text=True)


def test_every_table_is_in_a_page_and_has_one_benchmark():
    stored = sorted(path.stem for path in (ROOT / "doc" / "results").iterdir())
    pages = "".join(path.read_text("utf-8") for path in (ROOT / "doc").glob("*.rst"))
    assert sorted(set(re.findall(r"include:: results/(\w+)", pages))) == stored
    lines = [line.split(":") for line in command(ROOT, "--list").stdout.splitlines()]
    assert sorted(name for _, tables in lines for name in tables.split()) == stored
    for made_by, _ in lines:
        assert (ROOT / "tests" / "benchmarks" / f"{made_by.split()[0]}.py").exists()


def test_no_test_imports_a_benchmark():
    files = [p for p in (ROOT / "tests").rglob("*.py") if p.parent.name != "benchmarks"]
    importers = {
        path.name
        for path in files
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        if re.search(r"\bbenchmarks\b", ast.unparse(node))
    }
    assert Path(__file__) in files and importers == set()


@pytest.fixture
def remake(tmp_path):
    """Run the command over three stubs; return those that ran, and its complaint."""
    names = ["speed", "invariance", "bad_channels"]
    sources = dict.fromkeys(names, STUB) | {
        "helper": "VALUE = 1",
        "corpus": "from pathlib import Path\ncache_folder = Path",
        "accuracy_tables": "from pathlib import Path\nRESULTS = Path()\n"
        f"included_tables = lambda: {names}",
    }
    (folder := tmp_path / "tests" / "benchmarks").mkdir(parents=True)
    (folder.parent / "__init__.py").touch()
    (tmp_path / "mne_megartifact").mkdir()
    shutil.copy(ROOT / "tests" / "benchmarks" / "__main__.py", folder)
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)

    def run(*arguments):
        (runs := tmp_path / "runs.txt").write_text("")
        result = command(tmp_path, *arguments)
        assert bool(result.returncode) == bool(result.stderr)
        return runs.read_text().split(), result.stderr.strip()

    return run


def test_only_what_is_out_of_date_is_remade(remake, tmp_path):
    ran, complaint = remake("--jobs", "2")
    assert (len(ran), ran[-1], complaint) == (3, "speed", "")
    assert remake() == ([], "")
    (tmp_path / "invariance.rst").write_text("edited")
    assert remake() == (["invariance"], "")
    for changed in ("mne_megartifact/weights.pt", "tests/benchmarks/helper.py"):
        (tmp_path / changed).write_text("VALUE = 2")
        assert remake("--only", "speed") == (["speed"], "")
    assert remake() == (["invariance", "bad_channels"], "")
    assert remake("--again", "--only", "speed") == (["speed"], "")


@pytest.mark.parametrize("fault", ["crashes", "idles"])
def test_a_failure_is_named_and_stops_no_other_benchmark(remake, tmp_path, fault):
    (tmp_path / "invariance.rst").write_text("old")
    (tmp_path / f"invariance.{fault}").touch()
    assert remake() == (["invariance", "bad_channels", "speed"], "Failed: invariance")
    (tmp_path / f"invariance.{fault}").unlink()
    assert remake() == (["invariance"], "")

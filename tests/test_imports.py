"""Imports run one way: flows, pipeline, stages, data."""

import ast
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ABOVE_STAGES = ("fmsplan.pipeline", "fmsplan.flows", "prefect")
FORBIDDEN = {
    "data/**/*.py": ("fmsplan.stages", *ABOVE_STAGES),
    "stages/**/*.py": ABOVE_STAGES,
    "pipeline/**/*.py": ("fmsplan.flows", "prefect"),
    # A check that shared code with the solvers would share their mistakes.
    "pipeline/verification/*.py": ("fmsplan.stages",),
    "pipeline/design/*/check.py": ("fmsplan.stages",),
}


def imports(path):
    """Those inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(("pattern", "forbidden"), FORBIDDEN.items(), ids=list(FORBIDDEN))
def test_no_layer_imports_what_it_must_not(pattern, forbidden):
    paths = list(ROOT.glob(pattern))
    assert paths
    assert [(str(path), name) for path in paths for name in imports(path) if name.startswith(forbidden)] == []


LEVELS = ("horizon", "batching", "loading", "scheduling")
MAY_IMPORT = {"core": set(), "timing": {"core"}} | {level: {"core", "timing"} for level in LEVELS}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_stage_imports_only_the_packages_below_it(package):
    paths, allowed = list((ROOT / "stages" / package).rglob("*.py")), {package, *MAY_IMPORT[package]}
    assert paths
    found = [
        (str(path), name) for path in paths for name in imports(path) if name.startswith("fmsplan.stages")
    ]
    assert [(path, name) for path, name in found if name.split(".")[2] not in allowed] == []


def test_pyproject_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    folders = {path.parent for top in listed["package-dir"].values() for path in (ROOT / top).rglob("*.py")}
    assert set(listed["packages"]) == {".".join(("fmsplan", *one.relative_to(ROOT).parts)) for one in folders}

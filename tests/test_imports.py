"""Imports run one way: flows, pipeline, stages, data. pyproject.toml names all that they need."""

import ast
import re
import sys
import tomllib
from functools import cache
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
ABOVE_STAGES = ("fmsplan.pipeline", "fmsplan.flows", "prefect")
FORBIDDEN = {
    "data/**/*.py": ("fmsplan.stages", *ABOVE_STAGES),
    "stages/**/*.py": ABOVE_STAGES,
    "pipeline/**/*.py": ("fmsplan.flows", "prefect"),
    # A check that shared code with the solvers would share their mistakes.
    "pipeline/verification/*.py": ("fmsplan.stages",),
    "pipeline/design/*/check.py": ("fmsplan.stages",),
}


@cache
def imports(path):
    return list(_imports(path))


def _imports(path):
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
    listed = PYPROJECT["tool"]["setuptools"]
    folders = {path.parent for top in listed["package-dir"].values() for path in (ROOT / top).rglob("*.py")}
    assert set(listed["packages"]) == {".".join(("fmsplan", *one.relative_to(ROOT).parts)) for one in folders}


providers = cache(packages_distributions)


def distribution(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def undeclared(paths, *extras):
    """Each file with the packages that it imports and that an install with `extras` does not ask for."""
    project = PYPROJECT["project"]
    asked = project["dependencies"] + [
        one for extra in extras for one in project["optional-dependencies"][extra]
    ]
    declared = set(map(distribution, asked))
    ours = {"fmsplan", "benchmarks", *(path.stem for path in (ROOT / "tests").iterdir())}
    return {
        (path.relative_to(ROOT).as_posix(), top)
        for path in paths
        for top in {name.partition(".")[0] for name in imports(path)} - ours - sys.stdlib_module_names
        if declared.isdisjoint(map(distribution, providers().get(top, [top])))
    }


def test_every_imported_package_is_declared():
    tops = PYPROJECT["tool"]["setuptools"]["package-dir"].values()
    source = {path for top in tops for path in (ROOT / top).rglob("*.py")}
    exact, dask = set((ROOT / "stages/scheduling/exact").glob("*.py")), {ROOT / "flows/dask_cluster.py"}
    assert undeclared(source - exact - dask) == set()
    assert undeclared(exact, "exact") | undeclared(dask, "dask") == set()
    assert undeclared([*ROOT.glob("tests/**/*.py"), *ROOT.glob("benchmarks/**/*.py")], "dev") == set()
    assert undeclared(dask) == {("flows/dask_cluster.py", top) for top in ("distributed", "prefect_dask")}

import os
import tempfile
from collections import Counter

import pytest

# In parallel, a slow file that began last would end alone, so the slow ones go first. The servers' is by far
# the slowest. While it compiles the kernels, the other worker has tests that need none.
FIRST = (
    "flows/test_serving.py",
    "data",
    "verification",
    "properties",
    "flows/test_flow.py",
    "design",
    "site",
)
# These make hundreds of plans and read no report. The property tests write one for every kind of plan.
WITHOUT_DOCUMENTS = (
    "batching",
    "genetic",
    "loading",
    "scheduling",
    "pipeline/test_carrying_over.py",
    "pipeline/test_dates.py",
    "pipeline/test_pallet_cells.py",
    "pipeline/test_preferences.py",
    "pipeline/test_reasons.py",
    "pipeline/test_replanning.py",
    "pipeline/test_rerun.py",
    "pipeline/test_running_plans.py",
    "site/test_reports.py",
    "site/test_running.py",
    "site/test_state.py",
    "site/test_week.py",
)


@pytest.fixture(autouse=True)
def documents_only_where_read(request, monkeypatch):
    if any(request.path.is_relative_to(request.config.rootpath / "tests" / top) for top in WITHOUT_DOCUMENTS):
        monkeypatch.setattr("fmsplan.pipeline.api.write_documents", lambda *_: None)


def pytest_configure(config):
    """No test sees the developer's Prefect server or database, even one that imports Prefect at the top."""
    # Windows deletes no database that is still open.
    home = tempfile.TemporaryDirectory(prefix="prefect-", ignore_cleanup_errors=True)
    patch = pytest.MonkeyPatch()
    config.add_cleanup(home.cleanup)
    config.add_cleanup(patch.undo)
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        patch.delenv(name)
    patch.setenv("PREFECT_HOME", home.name)
    patch.setenv("DO_NOT_TRACK", "1")
    patch.setenv("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
    # The tests start dozens of processes, and each would compile our source anew.
    patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)


def pytest_collection_modifyitems(config, items):
    """By `FIRST`, and then the files with the most tests."""
    first, sizes = [config.rootpath / "tests" / name for name in FIRST], Counter(item.path for item in items)

    def place(path):
        turn = next((turn for turn, top in enumerate(first) if path.is_relative_to(top)), len(first))
        return turn, -sizes[path], path

    places = {path: place(path) for path in sizes}
    items.sort(key=lambda item: places[item.path])

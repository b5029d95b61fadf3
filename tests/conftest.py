import os
import tempfile

import pytest


def pytest_configure(config):
    """No test sees the developer's Prefect server or database, even one that imports Prefect at the top."""
    home, patch = tempfile.TemporaryDirectory(prefix="prefect-"), pytest.MonkeyPatch()
    config.add_cleanup(home.cleanup)
    config.add_cleanup(patch.undo)
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        patch.delenv(name)
    patch.setenv("PREFECT_HOME", home.name)
    patch.setenv("DO_NOT_TRACK", "1")
    patch.setenv("PREFECT_SERVER_ANALYTICS_ENABLED", "false")

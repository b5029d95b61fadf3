"""Reach the configured Prefect server, or start the embedded one."""

from filelock import FileLock
from prefect.client.orchestration import get_client
from prefect.settings import get_current_settings

from fmsplan.data.errors import FmsplanError


def connect() -> None:
    """Fail with a plain message if no server answers."""
    settings = get_current_settings()
    try:
        if not settings.api.url:
            settings.home.mkdir(parents=True, exist_ok=True)
            # The first client starts the server. Two that start at once would both create its tables.
            with FileLock(settings.home / "fmsplan-start.lock"):
                get_client(sync_client=True)
        with get_client(sync_client=True) as client:
            problem = client.api_healthcheck()
    except Exception as error:  # Prefect has no one type for a server that fails
        problem = error
    if problem:
        server = f"the Prefect server at {settings.api.url}" if settings.api.url else "Prefect's own server"
        raise FmsplanError(f"{server} does not answer ({problem}); --local plans without one")

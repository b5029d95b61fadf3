"""Reach the configured Prefect server, or start the embedded one."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import BaseFileLock, FileLock
from prefect.client.orchestration import get_client
from prefect.settings import get_current_settings

from fmsplan.data.errors import FmsplanError


def start_lock() -> BaseFileLock:
    """Two servers that start at once would both create the database's tables."""
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    return FileLock(home / "fmsplan-start.lock")


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Ctrl-C would end the server too, and the run would try for minutes to report its end to it."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # a child keeps this mask
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def connect(cure: str = "--local plans without one") -> None:
    """Fail with a plain message if no server answers."""
    url = get_current_settings().api.url
    try:
        if not url:
            with start_lock(), _children_deaf_to_ctrl_c():
                get_client(sync_client=True)  # the first client starts the server
        with get_client(sync_client=True) as client:
            if not (problem := client.api_healthcheck()):
                client.hello()  # unlike the health check, this needs the password
    except Exception as error:  # Prefect has no one type for a server that fails
        problem = error
    if getattr(getattr(problem, "response", None), "status_code", None) == 401:
        raise FmsplanError(f"the Prefect server at {url} wants a password; set PREFECT_API_AUTH_STRING")
    if problem:
        server = f"the Prefect server at {url}" if url else "Prefect's own server"
        raise FmsplanError(f"{server} does not answer ({problem}); {cure}")

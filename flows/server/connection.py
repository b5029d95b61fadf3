"""Reach the configured Prefect server, or start the embedded one."""

import ctypes
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from urllib.parse import urlsplit

from filelock import BaseFileLock, FileLock
from prefect.client.orchestration import get_client
from prefect.settings import get_current_settings

from fmsplan.data.errors import FmsplanError
from fmsplan.flows.server.listening import is_loopback
from fmsplan.flows.server.proxy import bypass_proxy


def start_lock() -> BaseFileLock:
    """Two servers that start at once would both create the database's tables."""
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    return FileLock(home / "fmsplan-start.lock")


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Ctrl-C would end the server too, and the run would try for minutes to report its end to it."""
    if sys.platform == "win32":
        ignore_ctrl_c = partial(ctypes.windll.kernel32.SetConsoleCtrlHandler, None)
        ignore_ctrl_c(True)  # a child keeps this setting
        restore = partial(ignore_ctrl_c, False)
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # a child keeps this mask
        restore = partial(signal.pthread_sigmask, signal.SIG_SETMASK, before)
    try:
        yield
    finally:
        restore()


def connect(cure: str = "--local plans without one") -> None:
    """Fail with a plain message if no server answers."""
    url = get_current_settings().api.url
    host = urlsplit(url or "").hostname or ""
    bypass_proxy(*filter(is_loopback, [host]))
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

"""Start a full Prefect server, with its UI and its scheduler, for as long as a site is served."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import httpx
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)

from fmsplan.data.errors import FmsplanError
from fmsplan.flows.server.connection import start_lock
from fmsplan.flows.server.listening import address, check_host, check_port
from fmsplan.flows.server.proxy import bypass_proxy
from fmsplan.flows.server.served import ServedSite

_START_SECONDS = 180
_STOP_SECONDS = 30


@contextmanager
def own_server(host: str, port: int, site: ServedSite) -> Iterator[subprocess.Popen[bytes]]:
    """Within the block, Prefect's clients use this server. It also offers the site's reports."""
    settings = get_current_settings()
    secret = settings.server.api.auth_string
    auth = secret.get_secret_value() if secret else None
    check_host(host, auth)
    check_port(host, port)
    url, log = address(host, port), settings.home / f"fmsplan-server-{port}.log"
    bypass_proxy(str(urlsplit(url).hostname))
    environment = {
        # The UI calls the address that it was loaded from, and pages from elsewhere may not.
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": url,
        # Prefect would unpack its UI into site-packages, which may be read-only.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(settings.home / f"fmsplan-ui-{version('prefect')}"),
        **settings.to_environment_variables(exclude_unset=True),
        **os.environ,
        **({"PREFECT_SERVER_API_AUTH_STRING": auth} if auth else {}),
    }
    environment.pop("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", None)
    command = [
        sys.executable,
        "-P",
        "-m",
        "fmsplan.flows.server.process",
        host,
        str(port),
        site.name,
        str(site.folder),
    ]
    settings.home.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as output:
        server = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            **_spared_by_ctrl_c(),
        )
    try:
        with start_lock():
            _wait_for(server, url, log)
        with temporary_settings({PREFECT_API_URL: f"{url}/api", PREFECT_API_AUTH_STRING: auth}):
            yield server
    finally:
        try:
            server.communicate(timeout=_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def _spared_by_ctrl_c() -> dict[str, Any]:
    """Options for a child in a process group of its own: the server must hear the runs report their end."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _wait_for(server: subprocess.Popen[bytes], url: str, log: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(trust_env=False) as client:
        while server.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{url}/api/health").is_success:
                    return
            time.sleep(0.2)
    raise FmsplanError(f"Prefect's server did not start; its log is {log}")

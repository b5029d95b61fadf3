"""Offer a site's reports on a port of their own, as a Prefect server that is not ours cannot."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Thread
from zlib import crc32

import uvicorn
from prefect.settings import get_current_settings
from starlette.applications import Starlette

from fmsplan.data.errors import InputError
from fmsplan.flows.server.listening import check_host, listen, public_address
from fmsplan.flows.server.reports import reports_route
from fmsplan.flows.server.served import ServedSite
from fmsplan.flows.terminal import complain

_PORTS = range(20_000, 30_000)  # below those that systems hand out to passing connections
_STOP_SECONDS = 2


@contextmanager
def report_server(host: str, port: int | None, site: ServedSite) -> Iterator[str]:
    """Gives its address. Planning matters more than reports, so a bad `host` or `port` is only warned of."""
    secret = get_current_settings().api.auth_string
    auth = secret.get_secret_value() if secret else None
    try:
        check_host(host, auth)
    except InputError:
        complain("warning: without user:password in PREFECT_API_AUTH_STRING, reports stay on this machine")
        host = "127.0.0.1"
    # A port that follows from the name keeps the links of earlier runs good after a restart.
    port = port or _PORTS[crc32(site.name.encode()) % len(_PORTS)]
    try:
        listener = listen(host, port)
    except OSError as error:
        complain(f"warning: cannot offer reports on {host}:{port} ({error.strerror}); choose another --port")
        host = "127.0.0.1"
        listener = listen(host, 0)
    app = Starlette(routes=[reports_route(site, auth)])
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=_STOP_SECONDS))
    thread = Thread(target=server.run, args=([listener],), daemon=True)
    with listener:
        thread.start()
        try:
            yield public_address(host, listener.getsockname()[1])
        finally:
            server.should_exit = True
            thread.join()

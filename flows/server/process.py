"""Prefect's server as a child that stops when its input closes, so it never outlives a killed parent."""

import sys
from pathlib import Path
from threading import Thread

import uvicorn
from prefect.server.api.server import create_app
from prefect.settings import get_current_settings

from fmsplan.flows.server.reports import reports_route
from fmsplan.flows.server.resending import Resending
from fmsplan.flows.server.served import ServedSite


def _serve(host: str, port: int, site: ServedSite) -> None:
    app, secret = create_app(final=True), get_current_settings().server.api.auth_string
    # Ahead of the UI, which answers every path.
    app.router.routes.insert(0, reports_route(site, secret.get_secret_value() if secret else None))
    config = uvicorn.Config(
        Resending(app), host=host, port=port, log_level="warning", timeout_graceful_shutdown=5
    )
    server = uvicorn.Server(config)

    def stop_with_parent() -> None:
        sys.stdin.read()
        server.should_exit = True

    Thread(target=stop_with_parent, daemon=True).start()
    server.run()


if __name__ == "__main__":
    host, port, name, folder = sys.argv[1:]
    _serve(host, int(port), ServedSite(Path(folder), name, None))

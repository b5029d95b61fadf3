"""Prefect's server as a child that stops when its input closes, so it never outlives a killed parent."""

import sys
from threading import Thread

import uvicorn
from prefect.server.api.server import create_app

from fmsplan.flows.resending import Resending


def _serve(host: str, port: int) -> None:
    app = Resending(create_app(final=True))
    config = uvicorn.Config(app, host=host, port=port, log_level="warning", timeout_graceful_shutdown=5)
    server = uvicorn.Server(config)

    def stop_with_parent() -> None:
        sys.stdin.read()
        server.should_exit = True

    Thread(target=stop_with_parent, daemon=True).start()
    server.run()


if __name__ == "__main__":
    _serve(sys.argv[1], int(sys.argv[2]))

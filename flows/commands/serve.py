"""`fmsplan serve`."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from fmsplan.data.errors import input_error
from fmsplan.flows.server.served import ServedSite
from fmsplan.flows.server.stop_signals import on_stop_signal
from fmsplan.flows.terminal import quieten_prefect, say


def serve(
    site: Annotated[
        Path, typer.Argument(metavar="SITE", help="A case folder; plans and state live under it.")
    ],
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Beyond loopback needs PREFECT_SERVER_API_AUTH_STRING.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=65535,
            metavar="N",
            help="The server's port; beside a server that runs already, that of the reports.",
            show_default="4200",
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The site's name in the UI.", show_default="the folder's name")
    ] = None,
    work_pool: Annotated[
        str | None, typer.Option(metavar="POOL", help="Leave the runs to the workers of this work pool.")
    ] = None,
) -> None:
    """Plan each shift shortly before it starts, and follow it in the Prefect UI. Ctrl-C stops."""
    if not site.is_dir():
        raise input_error(site, "is not a case folder; `fmsplan init --site` makes one")
    name = site.resolve().name if name is None else name
    if not name.strip() or set(name) & set("/%&><"):
        raise input_error("--name", f"Prefect takes no name like '{name}'; give one without / % & > <")
    if set(work_pool or "") & set("/%&><#?"):
        raise input_error("--work-pool", f"no worker finds '{work_pool}'; give a name without / % & > < # ?")
    # The runs' logs are in the UI; the terminal gets only their plans and errors.
    quieten_prefect("ERROR")
    with on_stop_signal(signal.default_int_handler), suppress(KeyboardInterrupt):
        from fmsplan.flows.server.serving import serve_site

        serve_site(ServedSite(site.resolve(), name, work_pool), host, port)
    say("Stopped.")

"""`fmsplan export`."""

from pathlib import Path
from typing import Annotated

import typer

from fmsplan.flows.terminal import say


def export(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="The folder with the plan.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the two files.")] = Path("export"),
    verbatim: Annotated[
        bool, typer.Option("--verbatim", help="Put no apostrophe before text that looks like a formula.")
    ] = False,
) -> None:
    """Write the orders' and steps' dates as CSV, in the case's own column titles and number format."""
    from fmsplan import pipeline

    orders, steps = pipeline.export(plan, out, verbatim=verbatim)
    say(f"Wrote the orders' dates to {orders}, and the steps' to {steps}.")

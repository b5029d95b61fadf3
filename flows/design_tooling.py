"""`fmsplan design tooling`."""

from typing import Annotated, Literal

import typer

from fmsplan.flows.case_commands import CaseFolder
from fmsplan.flows.design_common import DEFAULT_OUT, Local, Out, Seed, TimeLimit, run_command


def tooling(
    case: CaseFolder,
    out: Out = DEFAULT_OUT,
    local: Local = False,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    method: Annotated[
        Literal["auto", "exact", "genetic"], typer.Option(help="How the magazines are chosen.")
    ] = "auto",
) -> None:
    """Place tools in the magazines so that one period's parts travel least."""
    from fmsplan.pipeline.design.study import Request
    from fmsplan.pipeline.design.tooling.study import STUDY

    run_command(STUDY, case, out, local, Request(method, time_limit, seed))

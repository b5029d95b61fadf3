"""`fmsplan design handling`."""

from typing import Annotated, Literal

import typer

from fmsplan.flows.case_commands import CaseFolder
from fmsplan.flows.design_common import DEFAULT_OUT, Local, Out, Seed, TimeLimit, run_command


def handling(
    case: CaseFolder,
    out: Out = DEFAULT_OUT,
    local: Local = False,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    method: Annotated[
        Literal["auto", "exact", "genetic"], typer.Option(help="How the designs are found.")
    ] = "auto",
    weight: Annotated[
        float | None, typer.Option(metavar="COST", help="The cost that a unit of compatibility is worth.")
    ] = None,
    points: Annotated[
        str, typer.Option(metavar="N|all", help="Points of the front; 1 gives the weighted design alone.")
    ] = "20",
) -> None:
    """Choose plans, machines and handling equipment, trading cost against compatibility."""
    from fmsplan.pipeline.design.handling.study import STUDY, options_of
    from fmsplan.pipeline.design.study import Request

    request = Request(method, time_limit, seed, {"weight": weight, "points": points})
    options_of(request)  # so that a faulty flag does not wait for Prefect to start
    run_command(STUDY, case, out, local, request)

"""`fmsplan design layout`."""

from typing import Annotated, Literal

import typer

from fmsplan.flows.case_commands import CaseFolder
from fmsplan.flows.design_common import DEFAULT_OUT, Local, Out, Seed, TimeLimit, run_command


def layout(
    case: CaseFolder,
    out: Out = DEFAULT_OUT,
    local: Local = False,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    method: Annotated[
        Literal["auto", "exact", "lp-annealing", "lp-genetic", "pure-annealing"],
        typer.Option(help="How the design is found."),
    ] = "auto",
    mode: Annotated[
        Literal["dynamic", "static", "given"],
        typer.Option(help="Move machines between periods, keep one layout, or price the layout table."),
    ] = "dynamic",
) -> None:
    """Decide where machines stand in each period, and what to make, buy and hold."""
    from fmsplan.pipeline.design.layout.study import STUDY
    from fmsplan.pipeline.design.study import Request

    run_command(STUDY, case, out, local, Request(method, time_limit, seed, {"mode": mode}))

"""`fmsplan rerun`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from fmsplan.flows.commands.case import CaseFolder
from fmsplan.flows.terminal import say

StageName = Literal["horizon", "batching", "loading", "scheduling", "improving"]


def rerun(
    case: CaseFolder,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder with the plan.")],
    stage: Annotated[
        StageName,
        typer.Argument(metavar="STAGE", help="horizon, batching, loading, scheduling or improving."),
    ],
    shift: Annotated[int, typer.Option(min=1, metavar="N", help="The shift's number.")] = 1,
    number: Annotated[
        int | None, typer.Option("--round", min=0, metavar="N", help="The round.", show_default="the last")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the answer.")] = Path("rerun"),
    time_limit: Annotated[
        float | None,
        typer.Option(min=0, metavar="SECONDS", help="Wall time for the stage.", show_default="as it had"),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Seed of the searches.", show_default="the plan's")
    ] = None,
) -> None:
    """Run one stage of a written plan again, from its files. The plan stays as it is."""
    from fmsplan.pipeline import read_case, rerunning

    found = rerunning.rerun(
        read_case(case), folder, stage, out, shift=shift, number=number, time_limit=time_limit, seed=seed
    )
    say(f"{found.label}\n{found.now}")
    if found.same:
        say("That is the answer which the plan holds.")
    else:
        say(
            "The plan's answer differs in detail."
            if found.now == found.before
            else f"The plan had: {found.before}"
        )
        if found.timed:
            say("Under a time limit, answers vary from run to run.")
    say(f"The answer is in {found.path}")

"""The flags that every design study takes, and how its command runs."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fmsplan.flows.terminal import ProgressBar, say

if TYPE_CHECKING:
    from fmsplan.pipeline.design.study import Request, Study

Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to write the design.")]
Local = Annotated[bool, typer.Option("--local", help="Make the same design without Prefect.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Wall time for all the optimising.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the searches.")]
DEFAULT_OUT = Path("design")


def run_command(study: "Study[Any]", case: Path, out: Path, local: bool, request: "Request") -> None:
    from fmsplan.flows.watched import WatchedRunner
    from fmsplan.pipeline.design.report import figure_text, verdict
    from fmsplan.pipeline.design.run import check_request, run_design
    from fmsplan.pipeline.runner import Runner

    with ProgressBar() as bar:
        if local:
            shop, design = run_design(study, case, out, request, WatchedRunner(Runner(), bar))
        else:
            # Prefect takes seconds to start, and faults in the input should not wait for it.
            check_request(study, out, request)
            study.read(case)
            bar.describe("starting Prefect (--local runs without it)")
            os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")

            from fmsplan.flows.design_flow import design_as_flow
            from fmsplan.flows.tasks import TaskRunner

            shop, design = design_as_flow(study, case, out, request, WatchedRunner(TaskRunner(), bar))
    say(f"{study.objective.capitalize()}: {figure_text(design.value)} ({verdict(design)}).")
    for line in study.describe(shop, design):
        say(line)
    say(f"The checked design is in {out}; open {out / 'report.html'}.")

"""`fmsplan design`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from fmsplan.flows.commands.case import CaseFolder
from fmsplan.flows.terminal import ProgressBar, quieten_prefect, say

if TYPE_CHECKING:
    from fmsplan.pipeline.design.study import DesignStudy, Request

app = typer.Typer(no_args_is_help=True, help="Study decisions that hold for a period or longer.")

Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to write the design.")]
Local = Annotated[bool, typer.Option("--local", help="Make the same design without Prefect.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Wall time for all the optimising.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the searches.")]
DEFAULT_OUT = Path("design")


@app.command()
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

    _run(STUDY, case, out, local, Request(method, time_limit, seed))


@app.command()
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

    _run(STUDY, case, out, local, Request(method, time_limit, seed, {"mode": mode}))


@app.command()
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
    _run(STUDY, case, out, local, request)


def _run(study: "DesignStudy[Any]", case: Path, out: Path, local: bool, request: "Request") -> None:
    from fmsplan.flows.commands.watched import WatchedRunner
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
            quieten_prefect()

            from fmsplan.flows.design_flow import design_as_flow
            from fmsplan.flows.tasks import TaskRunner

            shop, design = design_as_flow(study, case, out, request, WatchedRunner(TaskRunner(), bar))
    say(f"{study.objective.capitalize()}: {figure_text(design.value)} ({verdict(design)}).")
    for line in study.describe(shop, design):
        say(line)
    say(f"The checked design is in {out}; open {out / 'report.html'}.")

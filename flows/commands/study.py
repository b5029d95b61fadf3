"""`fmsplan study`."""

from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fmsplan.data import settings
from fmsplan.data.errors import Fault, InputError, input_error
from fmsplan.flows.commands.case import CaseFolder
from fmsplan.flows.commands.study_ranges import read_range
from fmsplan.flows.terminal import ProgressBar, complain, quieten_prefect, say

if TYPE_CHECKING:
    from fmsplan.pipeline.studies.study import Study

app = typer.Typer(no_args_is_help=True, help="Compare many runs on one case, in a table and a chart.")

Out = Annotated[
    Path, typer.Option(metavar="DIR", help="Where to write the table, the chart and the summary.")
]
Local = Annotated[bool, typer.Option("--local", help="Make the same table without Prefect.")]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Processes to run at once.", show_default="one per core"),
]
Dask = Annotated[
    str | None,
    typer.Option(metavar="CLUSTER", help="Run on Dask: 'local', or a scheduler as in tcp://host:8786."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed of the searches.")]


@app.command()
def rules(
    case: CaseFolder,
    out: Out = Path("study-rules"),
    local: Local = False,
    workers: Workers = None,
    dask: Dask = None,
    vehicles: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Fleet sizes, as in 1-5.", show_default="one fewer to two more"),
    ] = None,
    buffers: Annotated[
        str | None, typer.Option(metavar="LIST", help="Places in every buffer.", show_default="1,2,4")
    ] = None,
    ratios: Annotated[
        str | None, typer.Option(metavar="LIST", help="Mean trip over mean step.", show_default="0.25,0.5,1")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall time for planning the first shift.")
    ] = None,
    seed: Seed = None,
) -> None:
    """Would one more AGV help? Try all dispatching rules with other fleets, buffers and travel times.

    The case's own values and one vehicle more are always tried; a LIST of 'own' adds no others.
    """
    from fmsplan.pipeline.studies.rules import RulesStudy
    from fmsplan.pipeline.studies.variants import Ranges

    faults: list[Fault] = []
    ranges = Ranges(
        read_range("--vehicles", vehicles, int, (1, 1000), faults),
        read_range("--buffers", buffers, int, (0, 1000), faults),
        read_range("--ratios", ratios, float, (0, 100), faults),
    )
    if faults:
        raise InputError(faults)
    _run(RulesStudy(case, ranges, time_limit=time_limit, seed=seed), case, out, local, workers, dask)


@app.command()
def methods(
    case: CaseFolder,
    out: Out = Path("study-methods"),
    local: Local = False,
    workers: Workers = None,
    dask: Dask = None,
    shifts: Annotated[
        int | None, typer.Option(metavar="N", help="Plan at most N shifts, not the whole order book.")
    ] = None,
    objective: Annotated[settings.Objective | None, typer.Option(help="What loading minimises.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall time for each plan.")
    ] = None,
    seed: Seed = None,
) -> None:
    """Plan the case with each anticipation scheme and each loading method, and compare the plans."""
    from fmsplan.pipeline.studies.methods import MethodsStudy

    study = MethodsStudy(case, shifts=shifts, objective=objective, time_limit=time_limit, seed=seed)
    _run(study, case, out, local, workers, dask)


@app.command()
def tradeoff(
    case: CaseFolder,
    out: Out = Path("study-tradeoff"),
    local: Local = False,
    workers: Workers = None,
    dask: Dask = None,
    between: Annotated[
        Literal["unbalance-pieces", "makespan-handling"], typer.Option(help="The two goals.")
    ] = "unbalance-pieces",
    machine_time: Annotated[
        settings.MachineTime | None,
        typer.Option(help="Whether a machine may run over while the total holds."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall time for the front, or for each plan.")
    ] = None,
    seed: Seed = None,
) -> None:
    """Show what one goal costs in another: unbalance against pieces, or makespan against handling cost."""
    from fmsplan.pipeline.studies.tradeoff import BalanceStudy, HandlingStudy

    kind = BalanceStudy if between == "unbalance-pieces" else HandlingStudy
    _run(
        kind(case, machine_time=machine_time, time_limit=time_limit, seed=seed),
        case,
        out,
        local,
        workers,
        dask,
    )


def _run(study: "Study", case: Path, out: Path, local: bool, workers: int | None, dask: str | None) -> None:
    from fmsplan.pipeline.studies.fan_out import in_processes, usable_cores
    from fmsplan.pipeline.studies.study import check_out, run_study

    # Prefect takes seconds to start, and a bad --out should not wait for it.
    check_out(study, out)
    if dask is not None and local:
        raise input_error("--dask", "runs through Prefect, so leave out --local")
    if dask is not None and not find_spec("prefect_dask"):
        raise input_error("--dask", "needs the extra 'dask'; run: pip install 'prefect-dask>=0.3.7'")
    for warning in study.case.warnings:
        complain(f"warning: {warning}")
    workers = workers or usable_cores()
    with ProgressBar() as bar:
        if local:
            findings = run_study(study, out, partial(in_processes, workers=workers), bar.describe)
        else:
            bar.describe("starting Prefect (--local runs without it)")
            quieten_prefect()
            from fmsplan.flows.study_flow import study_as_flow

            findings = study_as_flow(study, case, out, workers, dask, bar.describe)
    say(f"{findings.text}\n\nThe table and the chart are in {out}")

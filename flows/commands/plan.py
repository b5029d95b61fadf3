"""`fmsplan plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fmsplan.data import settings
from fmsplan.flows.commands.case import CaseFolder
from fmsplan.flows.terminal import ProgressBar, quieten_prefect, say

if TYPE_CHECKING:
    from fmsplan.pipeline import Plan


def _method(setting: str, text: str, metavar: str | None = None) -> Any:
    """A flag that is None unless given, so that shop.toml applies; --help shows the built-in default."""
    default = str(settings.Options.model_fields[setting].default).replace(",", ", ")
    return typer.Option(help=text, metavar=metavar, show_default=default, rich_help_panel="Methods")


def plan(
    case: CaseFolder,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the plan.")] = Path("plan"),
    local: Annotated[bool, typer.Option("--local", help="Make the same plan without Prefect.")] = False,
    shifts: Annotated[
        int | None, typer.Option(metavar="N", help="Plan at most N shifts, not the whole order book.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="DATETIME", help="Begin with the first shift from then on.", show_default="now"),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall time for all the optimising in the run.")
    ] = None,
    start_from: Annotated[
        Path | None,
        typer.Option(
            "--from", metavar="PLAN", help="Stay close to this plan, and move work only for a gain."
        ),
    ] = None,
    seed: Annotated[int | None, _method("seed", "Seed of the searches.", "N")] = None,
    handover: Annotated[
        settings.Handover | None, _method("handover", "Whether a shift ends with the cell empty or running.")
    ] = None,
    retooling: Annotated[settings.Retooling | None, _method("retooling", "When tools may be loaded.")] = None,
    anticipation: Annotated[
        settings.Anticipation | None, _method("anticipation", "How batching foresees what will load.")
    ] = None,
    batch_objective: Annotated[
        settings.BatchObjective | None, _method("batch_objective", "What each batch maximises.")
    ] = None,
    loading: Annotated[
        settings.LoadingMethod | None, _method("loading", "How steps get their machines and tools.")
    ] = None,
    objective: Annotated[settings.Objective | None, _method("objective", "What loading minimises.")] = None,
    tool_life: Annotated[
        settings.ToolLife | None, _method("tool_life", "Whether life limits each copy or a tool's total use.")
    ] = None,
    machine_time: Annotated[
        settings.MachineTime | None,
        _method("machine_time", "Whether a machine may run over while the total holds."),
    ] = None,
    blend_weight: Annotated[
        float | None, _method("blend_weight", "In the batch objective blend, the share of unbalance.", "W")
    ] = None,
    makespan_weight: Annotated[
        float | None, _method("makespan_weight", "The makespan's share beside handling cost.", "W")
    ] = None,
    scheduler: Annotated[
        settings.Scheduler | None, _method("scheduler", "How machines and vehicles are timed.")
    ] = None,
    rules: Annotated[
        str | None, _method("rules", "Dispatching rules: all six, or some as in R1=LPT,R2=MWKR.", "RULES")
    ] = None,
) -> None:
    """Plan a case, verify the plan and write it. Flags override shop.toml."""
    flags = {
        "shifts": shifts,
        "start": start,
        "time_limit": time_limit,
        "seed": seed,
        "handover": handover,
        "retooling": retooling,
        "anticipation": anticipation,
        "batch_objective": batch_objective,
        "loading": loading,
        "objective": objective,
        "tool_life": tool_life,
        "machine_time": machine_time,
        "blend_weight": blend_weight,
        "makespan_weight": makespan_weight,
        "scheduler": scheduler,
        "rules": rules,
    }
    from fmsplan.flows.commands.summary import plan_summary

    options = {name: value for name, value in flags.items() if value is not None}
    with ProgressBar() as bar:
        from fmsplan.pipeline.report.key_figures import earlier_results

        before = earlier_results(start_from or out)  # now, as the new plan may replace it
        result = (_plan_locally if local else _plan_with_prefect)(case, out, start_from, options, bar)
    say(plan_summary(result.summary, result.unplanned, result.folder, before))


def _plan_locally(
    case: Path, out: Path, start_from: Path | None, options: dict[str, Any], bar: ProgressBar
) -> "Plan":
    from fmsplan import pipeline
    from fmsplan.flows.commands.watched import WatchedRunner
    from fmsplan.pipeline.runner import Runner

    return pipeline.plan(case, out, runner=WatchedRunner(Runner(), bar), start_from=start_from, **options)


def _plan_with_prefect(
    case: Path, out: Path, start_from: Path | None, options: dict[str, Any], bar: ProgressBar
) -> "Plan":
    from fmsplan import pipeline
    from fmsplan.pipeline.publishing.drafts import PLAN_ENTRIES, check_destination
    from fmsplan.pipeline.publishing.stored import read_summary

    # Prefect takes seconds to start, and faults in the input should not wait for it.
    shop = pipeline.read_case(case, **options)
    check_destination(out, PLAN_ENTRIES)
    if start_from:
        read_summary(start_from)
    bar.describe("starting Prefect (--local plans without it)")
    quieten_prefect()

    from fmsplan.flows.commands.watched import WatchedRunner
    from fmsplan.flows.planning import plan_as_flow
    from fmsplan.flows.tasks import TaskRunner

    return plan_as_flow(case, shop, out, options, WatchedRunner(TaskRunner(), bar), start_from)

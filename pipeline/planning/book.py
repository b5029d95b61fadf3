"""Plan a whole book with the handover that its case and its methods allow."""

from dataclasses import replace
from pathlib import Path

from fmsplan.data.case import Case
from fmsplan.data.records import Lot, PlantState
from fmsplan.data.settings import Handover
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.running import plan_running
from fmsplan.pipeline.planning.shifts import plan_shifts
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.core.budget import Budget


def _closed_method(case: Case) -> str | None:
    """The option, if any, that only knows shifts that end empty."""
    options = case.settings.plan
    chosen = {"scheduler": "search", "anticipation": "search", "machine_time": "strict"}
    return next(
        (
            f"--{name.replace('_', '-')} {getattr(options, name)}"
            for name, own in chosen.items()
            if getattr(options, name) != own
        ),
        None,
    )


def handover_of(case: Case, state: PlantState) -> tuple[Handover, tuple[str, ...]]:
    """How the shifts will end, and a warning if that is not as asked."""
    settings, method = case.settings, _closed_method(case)
    if state.cell.lots:
        if settings.plan.handover == "running" and not method:
            return "running", ()
        return "running", (
            f"{len(state.cell.lots)} lots are still in the cell, so it is planned as running and with the default methods, "
            f"not with {method or '--handover empty'}; to start empty, report those lots in the progress table",
        )
    if settings.plan.handover == "empty":
        return "empty", ()
    if method:
        return "empty", (
            f"{method} only knows shifts that end with an empty cell, so the shifts are planned that way",
        )
    if settings.calendar or settings.shift.minutes:
        return "running", ()
    # A shift without a length ends when its batch is done. So more than one can only follow from these limits.
    limited = any(row.minutes is not None or row.magazine_slots is not None for row in case.machines.values())
    limited |= any(row.copies is not None or row.life_minutes for row in case.tools.values())
    return "empty" if limited else "running", ()


def plan_book(
    case: Case, lots: tuple[Lot, ...], state: PlantState, budget: Budget, runner: Runner, folder: Path
) -> Planned:
    handover, _ = handover_of(case, state)
    if handover == "empty":
        return plan_shifts(case, lots, state, budget, runner, folder)
    options = case.settings.plan.model_copy(update={"anticipation": "search", "machine_time": "strict"})
    return plan_running(
        replace(case, settings=case.settings.model_copy(update={"plan": options})),
        lots,
        state,
        budget,
        runner,
        folder,
    )

"""Revise the first shift of a plan after an event: fix what has begun, plan the rest, and join the two."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from fmsplan.data.artifacts import write_rows
from fmsplan.data.case import Case
from fmsplan.data.events import Events
from fmsplan.data.records import Revision, Unplanned
from fmsplan.data.settings_reader import with_options
from fmsplan.pipeline.api import Plan, verify_and_publish
from fmsplan.pipeline.pins.outcome import with_pins_checked
from fmsplan.pipeline.planning.calls import Stages
from fmsplan.pipeline.planning.forecasting import with_forecast
from fmsplan.pipeline.planning.looking_ahead import LookAhead
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.rounds import drop_folders_after, shift_folder
from fmsplan.pipeline.planning.shares import published_share
from fmsplan.pipeline.publishing.differences import write_differences
from fmsplan.pipeline.publishing.drafts import PLAN_ENTRIES, drafting
from fmsplan.pipeline.publishing.writing import write_plan
from fmsplan.pipeline.replanning.earlier import Earlier
from fmsplan.pipeline.replanning.interruption import Interruption, rest_of_shift
from fmsplan.pipeline.replanning.joining import joined
from fmsplan.pipeline.replanning.revising import Revising
from fmsplan.pipeline.replanning.running import RunningRevision
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.clock import now
from fmsplan.stages.core.lots.book import Book

_FOR_PLANNING = 0.97  # of the time limit
# The fixed work was planned under these, so the revision keeps them.
_KEPT_OPTIONS = (
    "tool_life",
    "machine_time",
    "objective",
    "makespan_weight",
    "batch_objective",
    "blend_weight",
)


def replan(
    case: Case,
    plan: Path | Earlier,
    events: Events,
    out: Path,
    *,
    runner: Runner | None = None,
    amend: Callable[[Path], None] | None = None,
    **options: Any,
) -> Plan:
    """Write a verified revision of the first shift of `plan` to `out`. `case` may have new orders."""
    runner, earlier = runner or Runner(), plan if isinstance(plan, Earlier) else Earlier.read(plan)
    options |= {name: earlier.summary["options"][name] for name in _KEPT_OPTIONS}
    options |= {"start": earlier.stored.shift.start, "shifts": 1, "scheduler": "search", "loading": "auto"}
    if running := earlier.summary.get("handover") == "running":
        options |= {"machine_time": "strict", "anticipation": "search"}
        options |= {name: earlier.summary["options"][name] for name in ("handover", "retooling")}
    case = replace(case, settings=with_options(case.settings, options))
    if events.change_magazines and earlier.stored.shift.operators == 0:
        events = events.model_copy(update={"change_magazines": False})
        case = replace(case, warnings=(*case.warnings, "the magazines stay, as the shift is unattended"))
    with drafting(out, PLAN_ENTRIES) as draft:
        began, budget = now(), Budget.of(case.settings.plan.time_limit).share(_FOR_PLANNING)
        kind: Callable[..., Revising | RunningRevision] = RunningRevision if running else Revising
        revising = runner.run("freezing", "fix the work that has begun", kind, case, earlier, events)
        if isinstance(revising, RunningRevision):
            planned, revision = revising.plan_rest(budget, runner, draft), revising.revision
        else:
            planned, revision = _plan_closed(revising, earlier.folder, budget, runner, draft)
        _leave_unfinished(planned)
        begun = {lot.lot for lot in (*revising.begun, *revising.opening.started)}
        planned = with_pins_checked(planned, begun, revision.at)
        drop_folders_after(draft, 1)
        book, opening = Book((), _not_planned(revising, planned)), revising.opening
        runner.run("writing", "write the plan", write_plan, planned, opening, book, now() - began, draft)
        write_rows(shift_folder(draft, 1) / "revision.parquet", Revision, [revision])
        write_differences(case, earlier.folder, draft)
        return verify_and_publish(case, draft, out, runner, earlier.folder, amend)


def _plan_closed(
    revising: Revising, earlier: Path, budget: Budget, runner: Runner, draft: Path
) -> tuple[Planned, Revision]:
    began, in_force = now(), revising.in_force(earlier)
    baseline = in_force.for_shift(1, revising.outside) if in_force else None
    given = Interruption(revising.stored, revising.events.model_dump_json(), baseline)
    stages = Stages(revising.case, runner, shift_folder(draft, 1) / "rounds", 1)
    file = stages.put("interruption", given, read_back=False)
    rest = stages.read(
        stages.run(rest_of_shift(lambda *_: revising), 1, budget.share(published_share(True, 1)), file)
    )
    progress, revision = joined(revising, rest, now() - began)
    return with_forecast(progress, LookAhead(progress.case, runner, draft, in_force), budget), revision


def _leave_unfinished(planned: Planned) -> None:
    """An order has no finish if the shift begins a lot of it that is not to go on."""
    stopped = {lot.lot for lot in planned.state.started} - {lot.lot for lot in planned.waiting}
    for lot in planned.shifts[0].loading.lots:
        if lot.lot in stopped:
            planned.endings.pop(lot.order, None)


def _not_planned(revising: Revising | RunningRevision, planned: Planned) -> tuple[Unplanned, ...]:
    """A lot that cannot go on counts as planned, if the shift has its earlier steps."""
    stranded = {lot.lot for lot in revising.state.started} - {lot.lot for lot in revising.book.lots}
    pieces, rows = Counter[str](), []
    for lot in planned.shifts[0].loading.lots:
        pieces[lot.order] += lot.quantity * (lot.lot in stranded)
    for row in revising.book.impossible:
        taken = min(row.quantity, pieces[row.order])
        pieces[row.order] -= taken
        rows.append(row._replace(quantity=row.quantity - taken))
    return tuple(rows)

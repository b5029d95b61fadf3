"""Revise the first shift of a plan after an event: fix what has begun, plan the rest, and join the two."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from fmsplan.data.artifacts import write_rows
from fmsplan.data.case import Case
from fmsplan.data.errors import input_error
from fmsplan.data.events import Events
from fmsplan.data.records import (
    Difference,
    PlantState,
    Revision,
    Unplanned,
)
from fmsplan.data.settings_reader import with_options
from fmsplan.pipeline.api import Plan, verify_and_publish
from fmsplan.pipeline.planning.calls import Stages
from fmsplan.pipeline.planning.looking_ahead import LookAhead
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.rounds import drop_folders_after, shift_folder
from fmsplan.pipeline.planning.shifts import with_forecast
from fmsplan.pipeline.publishing.drafts import PLAN_ENTRIES, drafting
from fmsplan.pipeline.publishing.stored import StoredShift, read_shift, read_summary
from fmsplan.pipeline.publishing.writing import write_plan
from fmsplan.pipeline.replanning.differences import differences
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
    case: Case, earlier: Path, events: Events, out: Path, *, runner: Runner | None = None, **options: Any
) -> Plan:
    """Write a verified revision of the first shift in `earlier` to `out`. `case` may have new orders."""
    runner, summary = runner or Runner(), read_summary(earlier)
    if not summary["shifts"] or not (summary["shifts"][0]["start"] and summary["shifts"][0]["minutes"]):
        raise input_error(earlier, "has no shift with a start and a length, so there is nothing to replan")
    stored = read_shift(earlier, summary["shifts"][0])
    options |= {name: summary["options"][name] for name in _KEPT_OPTIONS}
    options |= {"start": stored.shift.start, "shifts": 1, "scheduler": "search", "loading": "auto"}
    if running := summary.get("handover") == "running":
        options |= {"machine_time": "strict", "anticipation": "search", "handover": "running"}
        options["retooling"] = summary["options"]["retooling"]
    case = replace(case, settings=with_options(case.settings, options))
    with drafting(out, PLAN_ENTRIES) as draft:
        began, budget = now(), Budget.of(case.settings.plan.time_limit).share(_FOR_PLANNING)
        if running:
            revised = _running(case, earlier, summary, stored, events, budget, runner, draft)
        else:
            revised = _closed(case, earlier, stored, events, budget, runner, draft)
        planned, opening, impossible, revision, changed = revised
        drop_folders_after(draft, 1)
        runner.run(
            "writing",
            "write the plan",
            write_plan,
            planned,
            opening,
            Book((), impossible),
            now() - began,
            draft,
        )
        write_rows(shift_folder(draft, 1) / "revision.parquet", Revision, [revision])
        write_rows(draft / "differences.parquet", Difference, changed)
        return verify_and_publish(case, draft, out, runner, earlier)


Revised = tuple[Planned, PlantState, tuple[Unplanned, ...], Revision, list[Difference]]


def _closed(
    case: Case,
    earlier: Path,
    stored: StoredShift,
    events: Events,
    budget: Budget,
    runner: Runner,
    draft: Path,
) -> Revised:
    began = now()
    revising = runner.run("freezing", "fix the work that has begun", Revising, case, earlier, stored, events)
    stages = Stages(case, runner, shift_folder(draft, 1) / "rounds", 1)
    given = stages.put("interruption", Interruption(stored, events.model_dump_json()), read_back=False)
    rest = stages.read(stages.run(rest_of_shift(lambda *_: revising), 1, budget, given))
    progress, revision, changed = joined(revising, rest, now() - began)
    planned = with_forecast(progress, LookAhead(progress.case, runner, draft))
    return planned, revising.opening, revising.book.impossible, revision, changed


def _running(
    case: Case,
    earlier: Path,
    summary: dict,
    stored: StoredShift,
    events: Events,
    budget: Budget,
    runner: Runner,
    draft: Path,
) -> Revised:
    revising = runner.run(
        "freezing", "fix the work that has begun", RunningRevision, case, earlier, summary, stored, events
    )
    planned = revising.plan_rest(budget, runner, draft)
    (shift,) = planned.shifts
    changes = Counter(shift.changes) - Counter(stored.changes)
    changed = differences(
        case, shift.shift, stored.operations, shift.schedule.operations, list(changes.elements())
    )
    return planned, revising.opening, revising.book.impossible, revising.revision, list(changed)

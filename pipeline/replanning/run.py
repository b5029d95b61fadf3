"""Revise the first shift of a plan after an event: fix what has begun, plan the rest, and join the two."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fmsplan.data.artifacts import write_rows
from fmsplan.data.case import Case
from fmsplan.data.errors import input_error
from fmsplan.data.events import Events
from fmsplan.data.records import (
    Difference,
    Revision,
)
from fmsplan.data.settings_reader import with_options
from fmsplan.pipeline.api import Plan, verify_and_publish
from fmsplan.pipeline.planning.rounds import hand_over
from fmsplan.pipeline.planning.shifts import shift_folder
from fmsplan.pipeline.publishing.drafts import PLAN_ENTRIES, drafting
from fmsplan.pipeline.publishing.stored import read_shift, read_summary
from fmsplan.pipeline.publishing.writing import write_plan
from fmsplan.pipeline.replanning.joining import joined
from fmsplan.pipeline.replanning.revising import Revising
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.clock import now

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
    case = replace(case, settings=with_options(case.settings, options))
    revising = runner.run("freezing", "fix the work that has begun", Revising, case, earlier, stored, events)
    with drafting(out, PLAN_ENTRIES) as draft:
        began, budget, place = now(), Budget.of(case.settings.plan.time_limit), shift_folder(draft, 1)
        rest = runner.run("scheduling", "plan the rest of the shift", revising.plan_rest, budget.share(0.97))
        rest = hand_over(place / "rounds" / "01-scheduled.parquet", rest)
        progress, revision, changed = joined(revising, rest, now() - began)
        write_plan(progress, revising.opening, revising.book.impossible, now() - began, draft)
        write_rows(place / "revision.parquet", Revision, [revision])
        write_rows(draft / "differences.parquet", Difference, changed)
        return verify_and_publish(case, draft, out, runner)

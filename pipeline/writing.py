"""A plan's tables and summary.json."""

import json
from math import isfinite
from pathlib import Path
from typing import Any

from fmsplan.data.artifacts import FORMAT_VERSION, write_rows
from fmsplan.data.case import Case
from fmsplan.data.records import Assignment, Lot, Mount, Move, Operation, Unplanned
from fmsplan.pipeline.rounds import ShiftPlan
from fmsplan.pipeline.shifts import Planned, shift_folder
from fmsplan.stages.problem import Problem
from fmsplan.stages.scheduling.measures import measures


def write_plan(case: Case, planned: Planned, warnings: tuple[str, ...], seconds: float, folder: Path) -> None:
    for plan in planned.shifts:
        tables = shift_folder(folder, plan.shift.number)
        write_rows(tables / "batch.parquet", Lot, plan.loading.lots)
        write_rows(tables / "loading.parquet", Assignment, plan.loading.steps)
        write_rows(tables / "magazines.parquet", Mount, plan.loading.magazines)
        write_rows(tables / "operations.parquet", Operation, plan.schedule.operations)
        write_rows(tables / "moves.parquet", Move, plan.schedule.moves)
    write_rows(folder / "unplanned.parquet", Unplanned, planned.unplanned)
    options = case.settings.plan
    summary = {
        "format_version": FORMAT_VERSION,
        "options": options.model_dump(mode="json") | {"rules": str(options.rules)},
        "seconds": seconds,
        "warnings": warnings,
        "shifts": [_summarise(Problem(case, plan.shift), plan) for plan in planned.shifts],
    }
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")


def _summarise(problem: Problem, plan: ShiftPlan) -> dict[str, Any]:
    offered, used = sum(problem.capacity.values()), sum(step.minutes for step in plan.loading.steps)
    return {
        "number": plan.shift.number,
        "minutes": plan.shift.minutes,
        "lots": len(plan.loading.lots),
        "pieces": sum(lot.quantity for lot in plan.loading.lots),
        "rounds": len(plan.reactions) + 1,
        "utilisation": used / offered if isfinite(offered) and offered else None,
        "batching": plan.batching._asdict(),
        "loading": plan.loading.score._asdict(),
        "scheduling": plan.schedule.score._asdict(),
        "measures": measures(problem, plan.schedule)._asdict(),
    }

"""A plan's tables and summary.json."""

import json
from datetime import datetime, timedelta
from math import isfinite
from pathlib import Path
from typing import Any

from fmsplan.data.artifacts import FORMAT_VERSION, write_rows
from fmsplan.data.case import Case
from fmsplan.data.records import (
    Assignment,
    Lot,
    Mount,
    Move,
    Operation,
    OrderFinish,
    PlantState,
    Shift,
    ToolChange,
    Unplanned,
)
from fmsplan.pipeline.outcomes import left_over, order_finishes
from fmsplan.pipeline.progress import Progress
from fmsplan.pipeline.rounds import ShiftPlan
from fmsplan.pipeline.shifts import shift_folder
from fmsplan.pipeline.why import Reasons
from fmsplan.stages.batching.limits import Usage
from fmsplan.stages.problem import Problem
from fmsplan.stages.scheduling.measures import measures


def write_plan(
    progress: Progress, opening: PlantState, impossible: tuple[Unplanned, ...], seconds: float, folder: Path
) -> None:
    case = progress.case
    for plan in progress.shifts:
        _write_shift(plan, case.zone.key, shift_folder(folder, plan.shift.number))
    reasons = Reasons(case, progress.shifts)
    write_rows(folder / "unplanned.parquet", Unplanned, impossible + left_over(progress, reasons))
    write_rows(
        folder / "orders.parquet", OrderFinish, order_finishes(progress, impossible, reasons), case.zone.key
    )
    write_rows(folder / "opening.parquet", PlantState, [opening])
    write_rows(folder / "closing.parquet", PlantState, [progress.state])
    options = case.settings.plan
    lots = {lot.lot: lot.quantity for plan in progress.shifts for lot in plan.loading.lots}
    summary = {
        "format_version": FORMAT_VERSION,
        "options": options.model_dump(mode="json") | {"rules": str(options.rules)},
        "seconds": seconds,
        "warnings": case.warnings,
        "unplannable": list(dict.fromkeys(row.order for row in impossible)),
        "lots": len(lots),
        "pieces": sum(lots.values()),
        "shifts": [_summarise(case, plan) for plan in progress.shifts],
    }
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")


def _clock(shift: Shift, minute: float) -> datetime | None:
    return shift.start and shift.start + timedelta(minutes=minute)


def _write_shift(plan: ShiftPlan, zone: str, folder: Path) -> None:
    def times(row: Operation | Move) -> dict[str, Any]:
        return {"start_time": _clock(plan.shift, row.start), "end_time": _clock(plan.shift, row.end)}

    operations = (
        row._replace(enter=row.start if row.enter is None else row.enter, **times(row))
        for row in plan.schedule.operations
    )
    write_rows(folder / "batch.parquet", Lot, plan.loading.lots)
    write_rows(folder / "loading.parquet", Assignment, plan.loading.steps)
    write_rows(folder / "magazines.parquet", Mount, plan.loading.magazines)
    write_rows(folder / "tool_changes.parquet", ToolChange, plan.changes)
    write_rows(folder / "operations.parquet", Operation, operations, zone)
    write_rows(
        folder / "moves.parquet", Move, (row._replace(**times(row)) for row in plan.schedule.moves), zone
    )


def _summarise(case: Case, plan: ShiftPlan) -> dict[str, Any]:
    shift, problem = plan.shift, Problem(case, plan.shift)
    offered, used = sum(problem.capacity.values()), sum(step.minutes for step in plan.loading.steps)
    loads = Usage(problem, plan.loading.lots, plan.loading.steps).load
    start, end = _clock(shift, 0), _clock(shift, shift.minutes or plan.schedule.score.value)
    return {
        "number": shift.number,
        "name": shift.name,
        "start": start and start.astimezone(case.zone).isoformat(),
        "end": end and end.astimezone(case.zone).isoformat(),
        "minutes": shift.minutes,
        "stops": [stop._asdict() for stop in shift.stops if isfinite(stop.end)],
        "lots": len(plan.loading.lots),
        "pieces": sum(lot.quantity for lot in plan.loading.lots),
        "rounds": len(plan.reactions) + 1,
        "utilisation": used / offered if isfinite(offered) and offered else None,
        "overtime": {
            name: loads[name] - limit
            for name, limit in problem.capacity.items()
            if loads[name] > limit + 1e-6
        },
        "bottleneck": plan.bottleneck,
        "batching": plan.batching._asdict(),
        "loading": plan.loading.score._asdict(),
        "scheduling": plan.schedule.score._asdict(),
        "measures": measures(problem, plan.schedule)._asdict(),
    }

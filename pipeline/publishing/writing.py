"""A plan's tables and summary.json."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from math import isfinite
from pathlib import Path
from typing import Any

from fmsplan.data.artifacts import FORMAT_VERSION, write_rows
from fmsplan.data.case import Case
from fmsplan.data.moments import in_utc
from fmsplan.data.records import (
    Assignment,
    ForecastShift,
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
from fmsplan.data.stage_records import Release, Sequencing
from fmsplan.pipeline.explaining.why import Reasons
from fmsplan.pipeline.pins.standing import pin_entries
from fmsplan.pipeline.planning.news import plant_digest
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.rounds import SolvedShift, shift_folder
from fmsplan.pipeline.planning.state import closing_state
from fmsplan.pipeline.publishing.drafts import write_summary
from fmsplan.pipeline.publishing.order_book import write_orders
from fmsplan.pipeline.publishing.outcomes import left_over, order_finishes
from fmsplan.stages.core.lots.book import Book
from fmsplan.stages.core.packing.limits import Usage
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import scored
from fmsplan.stages.timing.lateness import least_lateness
from fmsplan.stages.timing.measures import measures
from fmsplan.stages.timing.rows import Row, entered


def write_plan(planned: Planned, opening: PlantState, book: Book, seconds: float, folder: Path) -> None:
    case, zone = planned.case, planned.case.zone.key
    for plan in planned.shifts:
        _write_shift(plan, zone, shift_folder(folder, plan.shift.number))
    reasons = Reasons(planned)
    orders = order_finishes(planned, book.impossible, reasons)
    write_rows(folder / "unplanned.parquet", Unplanned, book.impossible + left_over(planned, reasons))
    write_orders(folder, case, orders)
    write_rows(folder / "opening.parquet", PlantState, [opening])
    write_rows(folder / "closing.parquet", PlantState, [closing_state(planned, opening)])
    if planned.carried:
        write_rows(
            folder / "carried.parquet", Operation, timed(planned.shifts[0].shift, planned.carried), zone
        )
    if planned.forecast:
        write_rows(folder / "forecast.parquet", ForecastShift, planned.forecast)
    releases = (
        Release(row.order, in_utc(row.release, case.zone)) for row in case.orders.values() if row.release
    )
    write_rows(
        folder / "sequencing.parquet", Sequencing, [planned.sequencing._replace(releases=tuple(releases))]
    )
    options = case.settings.plan
    lots = {lot.lot: lot.quantity for plan in planned.shifts for lot in plan.loading.lots}
    summary = {
        "format_version": FORMAT_VERSION,
        "options": options.model_dump(mode="json") | {"rules": str(options.rules)},
        "handover": planned.handover,
        "plant": plant_digest(case, {order.part for order in case.orders.values()}),
        "seconds": seconds,
        "warnings": case.warnings,
        "lots": len(lots),
        "pieces": sum(lots.values()),
        "unplannable": list(dict.fromkeys(row.order for row in book.impossible if not row.is_held)),
        "lateness": _lateness(planned, book, orders),
        "shifts": [_summarise(case, plan) for plan in planned.shifts],
    }
    if case.pins:
        summary["pins"] = pin_entries(case)
    write_summary(folder, summary)


def _lateness(planned: Planned, book: Book, orders: list[OrderFinish]) -> dict[str, float | None]:
    """The bound is for the orders that have a finish. Of a lot that has begun, it counts no work."""
    value, bound = sum(row.priority * (row.lateness or 0.0) for row in orders), 0.0
    if value and planned.shifts:
        late = {row.order for row in orders if row.lateness}
        fresh = (lot for lot in book.lots if lot.order in late and lot.first_step is None)
        bound = least_lateness(
            Problem(planned.case, planned.shifts[0].shift),
            (lot._replace(plan=None, last_step=None) for lot in fresh),
        )
    # Clock times are rounded to microseconds, which priorities magnify.
    return {
        "value": value,
        "bound": scored("lateness", value, bound if abs(bound - value) > 1e-3 else value).bound,
    }


def _clock(shift: Shift, minute: float) -> datetime | None:
    return shift.start and shift.start + timedelta(minutes=minute)


def timed(shift: Shift, rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        row = row._replace(start_time=_clock(shift, row.start), end_time=_clock(shift, row.end))
        yield row._replace(enter=entered(row)) if isinstance(row, Operation) else row


def _write_shift(plan: SolvedShift, zone: str, folder: Path) -> None:
    write_rows(folder / "batch.parquet", Lot, plan.loading.lots)
    write_rows(folder / "loading.parquet", Assignment, plan.loading.steps)
    write_rows(folder / "magazines.parquet", Mount, plan.loading.magazines)
    write_rows(folder / "tool_changes.parquet", ToolChange, plan.changes)
    write_rows(folder / "operations.parquet", Operation, timed(plan.shift, plan.schedule.operations), zone)
    write_rows(folder / "moves.parquet", Move, timed(plan.shift, plan.schedule.moves), zone)


def _summarise(case: Case, plan: SolvedShift) -> dict[str, Any]:
    shift, problem = plan.shift, Problem(case, plan.shift)
    loads = Usage(problem, plan.loading.lots, plan.loading.steps).load if plan.cut is None else plan.cut
    offered, used = sum(problem.capacity.values()), sum(loads.values())
    start, end = _clock(shift, 0), _clock(shift, shift.minutes or plan.schedule.score.value)
    return {
        "number": shift.number,
        "name": shift.name,
        "start": start and start.astimezone(case.zone).isoformat(),
        "end": end and end.astimezone(case.zone).isoformat(),
        "minutes": shift.minutes,
        "stops": [stop._asdict() for stop in shift.stops if isfinite(stop.end)],
        "operators": shift.operators,
        "breaks": [pause._asdict() for pause in shift.breaks],
        "lots": len(plan.loading.lots),
        "pieces": sum(lot.quantity for lot in plan.loading.lots),
        "rounds": len(plan.reactions) + 1,
        "utilisation": used / offered if isfinite(offered) and offered else None,
        "offered": offered if isfinite(offered) else None,
        "overtime": {
            name: loads[name] - limit
            for name, limit in problem.capacity.items()
            if plan.cut is None and loads[name] > limit + 1e-6
        },
        "bottleneck": plan.bottleneck,
        "batching": plan.batching._asdict(),
        "loading": plan.loading.score._asdict(),
        "scheduling": plan.schedule.score._asdict(),
        "measures": measures(problem, plan.schedule)._asdict(),
    }

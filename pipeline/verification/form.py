"""Rules of form: real numbers, known names, and exactly one row for everything."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from typing import Any

from fmsplan.pipeline.verification.files import folder_name
from fmsplan.pipeline.verification.plan import Plan, PlanRules, ShiftPlan, ShiftRules, route_of
from fmsplan.pipeline.verification.tolerance import slack

# Beyond any sum of a case's figures, and small enough that no product overflows.
_LARGEST = 1e30


def shift_folders(plan: Plan) -> Iterator[str]:
    numbers = sorted(stated.number for stated in plan.summary.shifts)
    for expected, number in enumerate(numbers, 1):
        if number != expected:
            yield f"summary.json has shift {number} where shift {expected} should be"
            break
    listed = set(map(folder_name, numbers))
    for name in sorted(listed - plan.folders):
        yield f"shifts/{name} is missing, and summary.json lists it"
    for name in sorted(plan.folders - listed):
        yield f"shifts/{name} is not listed in summary.json"


def _cells(shift: ShiftPlan, table: str, field: str) -> Iterator[tuple[str, Any]]:
    """Each value of a column, with its place. Parquet has no header row, so rows count from 1."""
    column = {"origin": "from", "destination": "to"}.get(field, field)
    for number, row in enumerate(getattr(shift, table) or (), 1):
        yield f"{table}.parquet, row {number}, {column}", getattr(row, field)


def numbers(shift: ShiftPlan) -> Iterator[str]:
    for table, fields, least in (
        ("batch", ["quantity"], 1),
        ("loading", ["minutes", "cost"], 0),
        ("magazines", ["copies"], 1),
        ("operations", ["start", "end", "leave", "setup", "paused"], 0),
        ("operations", ["enter"], -_LARGEST if shift.running else 0),
        ("carried", ["start", "end", "leave", "setup", "paused"], 0),
        ("moves", ["start", "end"], 0),
        ("tool_changes", ["time"], 0),
    ):
        for field in fields:
            for place, value in _cells(shift, table, field):
                if value is not None and not least - slack(least) <= value <= _LARGEST:
                    yield f"{place}: {value} is not a number from {least:g} to {_LARGEST:g}"


def known_names(shift: ShiftPlan) -> Iterator[str]:
    case = shift.case
    places = {*case.machines, case.settings.transport.station}
    references: list[tuple[list[str], str, Container[str], str]] = [
        (["loading", "operations"], "lot", shift.lots, "a lot of this shift's batch"),
        (["moves"], "lot", {*shift.lots, *shift.begun, *shift.leaving}, "a lot of this shift's batch"),
        (["loading", "magazines", "operations"], "machine", case.machines, "a machine of the case"),
        (["magazines"], "tool", case.tools, "a tool of the case"),
        (["moves"], "origin", places, "a machine or the station"),
        (["moves"], "destination", places, "a machine or the station"),
    ]
    for place, name in _cells(shift, "batch", "order"):
        if name not in case.orders:
            yield f"{place}: '{name}' is not an order of the case"
    for tables, field, known, kind in references:
        for table in tables:
            for place, name in _cells(shift, table, field):
                if name not in known:
                    yield f"{place}: '{name}' is not {kind}"


def no_duplicates(shift: ShiftPlan) -> Iterator[str]:
    for table, fields in (
        ("batch", ["lot"]),
        ("loading", ["lot", "step"]),
        ("magazines", ["machine", "tool"]),
        ("operations", ["lot", "step"]),
    ):
        keys = Counter(tuple(getattr(row, field) for field in fields) for row in getattr(shift, table))
        for key, count in keys.items():
            if count > 1:
                name = ", ".join(f"{field} {value}" for field, value in zip(fields, key))
                yield f"{table}.parquet has {count} rows for {name}"


def process_plan(shift: ShiftPlan) -> Iterator[str]:
    for lot in shift.batch:
        if lot.plan is None:
            yield f"lot {lot.lot} has no process plan"
        elif not (route := route_of(shift.case, lot)):
            yield f"lot {lot.lot} follows plan '{lot.plan}' of part {lot.part}, which is not in the routings"
        elif shift.running and not shift.steps_of(lot):
            if lot.lot not in shift.lot_moves:
                yield f"lot {lot.lot} is in the batch, and has neither a step nor a trip in this shift"
        elif {lot.first_step, lot.last_step} - {
            None,
            *(step[0].step for step in route),
        } or not shift.steps_of(lot):
            yield f"lot {lot.lot} has steps {lot.first_step} to {lot.last_step}, which its plan has not"


def all_steps(shift: ShiftPlan) -> Iterator[str]:
    routed = {
        name: steps for name, lot in shift.lots.items() if (steps := shift.steps_of(lot)) or shift.running
    }
    needed = {(lot, step) for lot, steps in routed.items() for step in steps}
    tables: dict[str, Sequence[Any]] = {"loading": shift.loading, "operations": shift.operations}
    for table, rows in tables.items():
        present = {(row.lot, row.step) for row in rows if row.lot in routed}
        for lot, step in sorted(needed - present):
            yield f"{table}.parquet lacks step {step} of lot {lot}"
        for lot, step in sorted(present - needed):
            yield f"{table}.parquet has a step {step} of lot {lot}, which has no such step in this shift"


PLAN_RULES: PlanRules = {"shift-folders": shift_folders}
RULES: ShiftRules = {
    "number": numbers,
    "unknown-name": known_names,
    "duplicate": no_duplicates,
    "process-plan": process_plan,
    "steps": all_steps,
}

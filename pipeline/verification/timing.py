"""Timing rules for machines and the shift."""

from collections.abc import Iterator
from itertools import pairwise

from fmsplan.data.records import Operation
from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules, grouped, step_name
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show


def operation_machine(shift: ShiftPlan) -> Iterator[str]:
    for row in shift.operations:
        loaded = shift.assignments[row.lot, row.step].machine
        if row.machine != loaded:
            yield f"{step_name(row)} runs on {row.machine}, and is loaded on {loaded}"


def operation_time(shift: ShiftPlan) -> Iterator[str]:
    for row in shift.operations:
        end = row.start + shift.assignments[row.lot, row.step].minutes
        if differs(row.end, end):
            yield f"{step_name(row)} ends at {show(row.end)}, and by its start and minutes at {show(end)}"


def leave_time(shift: ShiftPlan) -> Iterator[str]:
    for row in shift.operations:
        if exceeds(row.end, row.leave):
            yield f"{step_name(row)} leaves at {show(row.leave)}, before its end at {show(row.end)}"


def step_order(shift: ShiftPlan) -> Iterator[str]:
    for rows in grouped(shift.operations, lambda row: row.lot).values():
        for before, after in pairwise(sorted(rows, key=lambda row: row.step)):
            if exceeds(before.leave, after.start):
                yield (
                    f"{step_name(after)} starts at {show(after.start)}, "
                    f"before step {before.step} leaves its machine at {show(before.leave)}"
                )


def _stay(row: Operation) -> str:
    return f"{step_name(row)} ({show(row.start)} to {show(row.leave)})"


def machine_overlap(shift: ShiftPlan) -> Iterator[str]:
    """A zero-minute stay may touch either end of another, and may not lie inside it."""
    for machine, rows in grouped(shift.operations, lambda row: row.machine).items():
        holder, *later = sorted(rows, key=lambda row: (row.start, row.leave))
        for row in later:
            if exceeds(holder.leave, row.start) and exceeds(row.leave, holder.start):
                yield f"machine {machine} holds both {_stay(holder)} and {_stay(row)}"
            if row.leave > holder.leave:
                holder = row


def shift_length(shift: ShiftPlan) -> Iterator[str]:
    if exceeds(shift.makespan, shift.length):
        yield f"work ends at {show(shift.makespan)}, and the shift at {show(shift.length)}"


RULES: ShiftRules = {
    "operation-machine": operation_machine,
    "operation-time": operation_time,
    "leave-time": leave_time,
    "step-order": step_order,
    "machine-overlap": machine_overlap,
    "shift-length": shift_length,
}

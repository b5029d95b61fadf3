"""Timing rules for machines and the shift."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from fmsplan.pipeline.verification.journeys import entered
from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules, step_name
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show
from fmsplan.pipeline.verification.waits import waits


def operation_machine(shift: ShiftPlan) -> Iterator[str]:
    for row in shift.operations:
        loaded = shift.assignments[row.lot, row.step].machine
        if row.machine != loaded:
            yield f"{step_name(row)} runs on {row.machine}, and is loaded on {loaded}"


def operation_time(shift: ShiftPlan) -> Iterator[str]:
    for row in shift.operations:
        end = row.start + shift.assignments[row.lot, row.step].minutes + row.paused
        if not shift.running and differs(row.paused, 0.0):
            yield f"{step_name(row)} pauses for {show(row.paused)} minutes, in a shift that ends empty"
        elif differs(row.end, end):
            yield f"{step_name(row)} ends at {show(row.end)}, and by its start and minutes at {show(end)}"


def enter_time(shift: ShiftPlan) -> Iterator[str]:
    for row in shift.operations:
        if exceeds(entered(row), row.start):
            yield f"{step_name(row)} enters at {show(entered(row))}, after its start at {show(row.start)}"


def leave_time(shift: ShiftPlan) -> Iterator[str]:
    for row in shift.operations:
        if exceeds(row.end, row.leave):
            yield f"{step_name(row)} leaves at {show(row.leave)}, before its end at {show(row.end)}"


def step_order(shift: ShiftPlan) -> Iterator[str]:
    for rows in shift.lot_steps.values():
        for before, after in pairwise(rows):
            if exceeds(before.leave, entered(after)):
                yield (
                    f"{step_name(after)} begins at {show(entered(after))}, "
                    f"before step {before.step} leaves its machine at {show(before.leave)}"
                )


class _Stay(NamedTuple):
    enter: float
    leave: float
    name: str

    def __str__(self) -> str:
        return f"{self.name} ({show(self.enter)} to {show(self.leave)})"


def machine_overlap(shift: ShiftPlan) -> Iterator[str]:
    """A zero-minute stay may touch either end of another, and may not lie inside it."""
    standing = waits(shift, "machine") if shift.positions else {}
    for machine in shift.case.machines:
        stays = [_Stay(entered(row), row.leave, step_name(row)) for row in shift.on_machine.get(machine, [])]
        stays += [_Stay(start, end, f"lot {lot}") for lot, start, end in standing.get(machine, [])]
        occupant = None
        for stay in sorted(stays):
            if occupant and exceeds(occupant.leave, stay.enter) and exceeds(stay.leave, occupant.enter):
                yield f"machine {machine} holds both {occupant} and {stay}"
            if not occupant or stay.leave > occupant.leave:
                occupant = stay


def shift_length(shift: ShiftPlan) -> Iterator[str]:
    if exceeds(shift.makespan, shift.length):
        yield f"work ends at {show(shift.makespan)}, and the shift at {show(shift.length)}"


RULES: ShiftRules = {
    "operation-machine": operation_machine,
    "operation-time": operation_time,
    "enter-time": enter_time,
    "leave-time": leave_time,
    "step-order": step_order,
    "machine-overlap": machine_overlap,
    "shift-length": shift_length,
}

"""Buffer rules: how many lots wait before and behind each machine."""

from collections.abc import Iterator
from typing import NamedTuple

from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules, grouped
from fmsplan.pipeline.verification.tolerance import exceeds, show, slack


class Wait(NamedTuple):
    machine: str
    lot: str
    start: float
    end: float


def input_buffer(shift: ShiftPlan) -> Iterator[str]:
    waits = []
    for lot, journey in shift.journeys.items():
        for before, moves, after in journey.transfers:
            if after and moves:
                waits.append(Wait(after.machine, lot, moves[-1].end, after.start))
            elif after and before:
                waits.append(Wait(after.machine, lot, before.leave, after.start))
    for machine, queue in grouped(waits, lambda wait: wait.machine).items():
        yield from _overflows(f"input buffer of {machine}", shift.case.machines[machine].input_buffer, queue)


def output_buffer(shift: ShiftPlan) -> Iterator[str]:
    waits = [
        Wait(before.machine, lot, before.leave, moves[0].start)
        for lot, journey in shift.journeys.items()
        for before, moves, _ in journey.transfers
        if before and moves
    ]
    for machine, queue in grouped(waits, lambda wait: wait.machine).items():
        places = shift.case.machines[machine].output_buffer
        yield from _overflows(f"output buffer of {machine}", places, queue)


def _overflows(buffer: str, places: int | None, waits: list[Wait]) -> Iterator[str]:
    if places is None:
        return
    # A place is freed a rounding error early, so that it can be taken at the same instant.
    real = [wait for wait in waits if exceeds(wait.end, wait.start)]
    events = [(wait.start, 1, wait.lot) for wait in real]
    events += [(wait.end - slack(wait.end), -1, wait.lot) for wait in real]
    held = 0
    for time, change, lot in sorted(events):
        held += change
        if change > 0 and held > places:
            yield f"lot {lot} overfills the {buffer} at {show(time)}: {held} waiting, room for {places}"


RULES: ShiftRules = {"input-buffer": input_buffer, "output-buffer": output_buffer}

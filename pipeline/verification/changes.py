"""Rules on when tools may be changed, and for how long a change holds its machine."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from math import inf

from fmsplan.pipeline.verification.plan import Plan, ShiftPlan
from fmsplan.pipeline.verification.staffing import ONE_PERSON, staffed_windows
from fmsplan.pipeline.verification.timeline import Timeline
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show
from fmsplan.pipeline.verification.working import PlacedShift, WorkingTime


def change_times(plan: Plan, shift: ShiftPlan) -> Iterator[str]:
    first_fill = shift.number == 1 and plan.opens_untooled
    staffed = WorkingTime(staffed_windows(PlacedShift(shift.period, 0.0), ONE_PERSON))
    for machine, time in dict.fromkeys((row.machine, row.time) for row in shift.tool_changes or ()):
        if time is None:
            name = f"tools are changed on {machine} before the shift"
            if shift.any_time and not first_fill:
                yield f"{name}, and with any-time retooling only an empty plant's first fill has no time"
            elif shift.period.operators == 0 and not first_fill:
                yield f"{name}, which is unattended"
            continue
        name = f"tools are changed on {machine} at {show(time)}"
        if not shift.any_time:
            yield f"{name}, and only a running plan with any-time retooling changes them within a shift"
        elif exceeds(time, shift.length):
            yield f"{name}, and the shift has ended by then"
        elif not (staffed.touches(time) or exceeds(shift.at, time)):
            yield f"{name}, when nobody is there"


def change_overlap(line: Timeline) -> Iterator[str]:
    for machine, time in line.machine_time.items():
        for before, change in pairwise(time.changes):
            if exceeds(before.end, change.start):
                yield (
                    f"a tool change begins on {machine} at {show(change.start)}, "
                    f"and the one from {show(before.start)} lasts until {show(before.end)}"
                )


def _left_at_closing(line: Timeline) -> Iterator[str]:
    stated = {state.machine: state.changing for state in line.plan.closing_cell.machines}
    for machine, time in line.machine_time.items():
        given, left = stated.get(machine, 0.0), time.still_changing(line.end)
        # A shift without a length may as well end with the change.
        if differs(line.end + given, line.end + left) and (given or line.listed[-1].end < inf):
            yield f"closing.parquet has {show(given)} minutes of change left on {machine}, not {show(left)}"


def _left_at_revision(line: Timeline) -> Iterator[str]:
    """Stops before the revision are not known for sure, so any progress up to the wall clock's will do."""
    opening = {state.machine: state.changing for state in line.plan.opening.cell.machines}
    for machine, changes in line.changes.items():
        begun = [change[:2] for change in changes if exceeds(line.at, change.start)]
        start, minutes = begun[-1] if begun else (0.0, opening.get(machine, 0.0))
        given = line.states[machine].changing
        if exceeds(given, minutes) or exceeds(start + minutes, line.at + given):
            yield (
                f"revision.parquet has {show(given)} minutes of change left on {machine}, "
                f"of the {show(minutes)} that began at {show(start)}"
            )


def change_left(line: Timeline) -> Iterator[str]:
    yield from _left_at_closing(line)
    if line.plan.shifts[0].revision:
        yield from _left_at_revision(line)


TIMELINE_RULES: dict[str, Callable[[Timeline], Iterator[str]]] = {
    "change-overlap": change_overlap,
    "change-left": change_left,
}

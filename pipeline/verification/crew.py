"""Rules on people: steps, set-ups and tool changes together need no more than the shift has."""

from collections.abc import Iterator
from typing import NamedTuple

from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules, step_name
from fmsplan.pipeline.verification.staffing import ONE_PERSON, Staffing
from fmsplan.pipeline.verification.timeline import Timeline
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show, slack
from fmsplan.pipeline.verification.working import PlacedShift, Window, WorkingTime


class _Task(NamedTuple):
    name: str
    people: int
    start: float
    end: float


def _steps_and_setups(shift: ShiftPlan) -> Iterator[_Task]:
    """Of a shift that ends empty, where nothing pauses. What a revision found done is history."""
    for row in shift.operations:
        fixed = row[:2] in shift.fixed_steps
        if (people := shift.people_for(row)) and (not fixed or exceeds(row.end, shift.at)):
            yield _Task(step_name(row), people, max(shift.at, row.start), row.end)
        if row.setup and not fixed:
            yield _Task(f"the set-up for {step_name(row)}", ONE_PERSON, row.start - row.setup, row.start)


def _pieces(name: str, people: int, time: WorkingTime, span: Window) -> Iterator[_Task]:
    return (_Task(name, people, *window) for window in time.windows(*span))


def _running_tasks(line: Timeline) -> Iterator[_Task]:
    """Each stretch between two pauses is a task."""
    for row in line.operations:
        if people := line.people_for(row):
            yield from _pieces(step_name(row), people, line.step_time(row), (row.start, row.end))
        if row[:2] not in line.fixed_steps and (span := line.setup_span(row)):
            name = f"the set-up for {step_name(row)}"
            yield from _pieces(name, ONE_PERSON, line.setup_time(row.machine), (row.start - span, row.start))
    for machine, time in line.machine_time.items():
        for start, _, end in time.changes:
            yield from _pieces(f"the tool change on {machine}", ONE_PERSON, time.for_changes, (start, end))
    yield from _closing_setups(line)


def _closing_setups(line: Timeline) -> Iterator[_Task]:
    """Those under way as the plan closes, whose steps have no row yet."""
    for state in line.plan.closing_cell.machines:
        if before := line.states.get(state.machine):
            goes_on = state.machine not in line.first_new and before.next_family == state.next_family
            minutes = state.setup_done - (before.setup_done if goes_on else 0.0)
            if exceeds(minutes, 0.0):
                time = line.setup_time(state.machine)
                span = time.latest_start(line.end, minutes), line.end
                yield from _pieces(f"the set-up of {state.machine}", ONE_PERSON, time, span)


def _staffing(shift: ShiftPlan) -> Staffing:
    if isinstance(shift, Timeline):
        return shift.staffing
    # The crew stays for overtime.
    return Staffing([PlacedShift(shift.period._replace(minutes=None), 0.0)])


def unattended(shift: ShiftPlan) -> Iterator[str]:
    """In a running plan such work pauses, which the rules on working time see to."""
    staffing = _staffing(shift)
    staffed = staffing.time_for(ONE_PERSON)
    for name, _, start, end in _steps_and_setups(shift) if staffing.limited else ():
        if differs(start + staffed.minutes(start, end), end) or not staffed.touches(start):
            yield f"{name} needs a person from {show(start)} to {show(end)}, and meets unattended time"


def crew(shift: ShiftPlan) -> Iterator[str]:
    staffing = _staffing(shift)
    if all(period.shift.operators in (None, 0) for period in staffing.periods):
        return
    tasks = _running_tasks(shift) if isinstance(shift, Timeline) else _steps_and_setups(shift)
    lasting = [task for task in tasks if exceeds(task.end, task.start)]
    # A person is freed a rounding error early, and so can take other work at the same instant.
    events = [(task.start, True, number) for number, task in enumerate(lasting)]
    events += [(task.end - slack(task.end), False, number) for number, task in enumerate(lasting)]
    busy: dict[int, str] = {}
    needed = 0
    for minute, begins, number in sorted(events):
        task = lasting[number]
        needed += task.people if begins else -task.people
        if not begins:
            del busy[number]
            continue
        busy[number] = task.name
        if needed > (present := staffing.crew_at(minute)):
            names = ", ".join(busy.values())
            yield f"{needed} people are needed at {show(minute)}, and the shift has {present}: {names}"


RULES: ShiftRules = {"unattended": unattended, "crew": crew}

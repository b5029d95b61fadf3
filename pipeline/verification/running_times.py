"""Timing rules that only a running plan has: pauses, shift changes, and the steps that it opens with."""

from bisect import bisect_right
from collections.abc import Callable, Iterator

from fmsplan.data.records import Move, Operation
from fmsplan.pipeline.verification.journeys import entered, move_name
from fmsplan.pipeline.verification.plan import step_name
from fmsplan.pipeline.verification.timeline import Timeline
from fmsplan.pipeline.verification.tolerance import SECOND, differs, exceeds, show


def _new_steps(line: Timeline) -> Iterator[Operation]:
    return (row for row in line.operations if row[:2] not in line.fixed_steps)


def row_shift(line: Timeline) -> Iterator[str]:
    """A row of zero minutes may lie at the very end, which is in no other shift if a night follows."""
    onward = {(move.lot, move.origin) for move in line.drives_on}
    for shift, period in zip(line.plan.shifts, line.listed):
        rows: list[Operation | Move] = [*shift.operations, *shift.moves]
        for row in rows:
            if row.start < period.length or not exceeds(row.end, period.length):
                continue
            if isinstance(row, Operation):
                name = step_name(row)
            elif period is line.listed[-1] and (row.lot, row.origin) in onward:
                continue
            else:
                name = move_name(row)
            yield f"{name} starts at {show(row.start)} in shift {shift.number}, which has ended by then"


def _change_in(line: Timeline, row: Operation) -> str:
    """Words on the first tool change that the step runs into, if any."""
    changes = line.machine_time[row.machine].changes
    index = bisect_right(changes, False, key=lambda change: exceeds(change.end, row.start))
    if index == len(changes) or not exceeds(row.end, changes[index].start):
        return ""
    return f"; its tools are changed from {show(changes[index].start)} to {show(changes[index].end)}"


def _cutting(line: Timeline, row: Operation, minutes: float) -> Iterator[str]:
    """Whether the machine works for just these minutes from the row's start to its end."""
    working, start = line.step_time(row), max(line.at, row.start)
    stands = f"{row.machine} stands" + (" or lacks people" if line.people_for(row) else "")
    if not exceeds(start + minutes, start):
        # As in a shift that ends empty, it may also come before the stop with which a shift begins.
        opens = any(not differs(start, minute) for minute in (line.at, *(p.start for p in line.listed)))
        staffed = line.staffing.time_for(line.people_for(row)).touches(start)
        if exceeds(row.end, start) or not (working.touches(start) or (opens and staffed)):
            yield f"{step_name(row)} has no minutes, and lies at {show(row.end)}, when {stands}"
    elif row[:2] not in line.fixed_steps and not working.works_from(start):
        yield f"{step_name(row)} starts at {show(start)}, when {stands}{_change_in(line, row)}"
    elif differs(row.end + (worked := working.minutes(start, row.end)), row.end + minutes):
        yield (
            f"{step_name(row)} needs {show(minutes)} minutes from {show(start)} to {show(row.end)}, "
            f"and {row.machine} works for {show(worked)}{_change_in(line, row)}"
        )
    elif not working.works_until(row.end):
        yield f"{step_name(row)} ends at {show(row.end)}, and was done before {row.machine} stopped"


def working_time(line: Timeline) -> Iterator[str]:
    for row in _new_steps(line):
        yield from _cutting(line, row, line.assignments[row.lot, row.step].minutes)


def unbroken(line: Timeline) -> Iterator[str]:
    for row in _new_steps(line):
        routing = line.routing_of(row)
        if routing and routing.unbroken and exceeds(row.end + row.paused, row.end):
            yield f"{step_name(row)} pauses for {show(row.paused)} minutes, and must run unbroken"


def running_steps(line: Timeline) -> Iterator[str]:
    """A step that is under way as the timeline sets out goes on as soon as its machine works."""
    first = line.plan.shifts[0]
    left = {row.lot: row.left for row in line.plan.opening.cell.running}
    for row in first.carried:
        if differs(row.end, row.start + row.paused + left[row.lot]) or differs(row.setup, 0.0):
            yield f"{step_name(row)} is carried, so it has no set-up and cuts {show(left[row.lot])} minutes"
    for row in line.earlier_steps:
        if step := line.under_way.get((row.lot, row.step)):
            working = line.step_time(row)
            late = exceeds(row.start + working.minutes(line.at, row.start), row.start)
            if late or (step.left and not first.revision and not working.works_from(row.start)):
                yield f"{step_name(row)} goes on at {show(row.start)}, not when {row.machine} first works"
            else:
                yield from _cutting(line, row, step.left)


def trips(line: Timeline) -> Iterator[str]:
    opens: list[float] = []
    closes: list[float] = []
    for period in line.periods:
        if closes and not exceeds(period.start, closes[-1]):
            closes[-1] = period.end
        else:
            opens.append(period.start)
            closes.append(period.end)
    for move in line.moves:
        index = max(0, bisect_right(opens, False, key=lambda start: exceeds(start, move.start)) - 1)
        if exceeds(move.end, closes[index]) and move not in line.drives_on:
            yield f"{move_name(move)} ends at {show(move.end)}, and the shop closes at {show(closes[index])}"


def entries(line: Timeline) -> Iterator[str]:
    """Only a lot that the cell has on its machine is there from the outset."""
    for row in _new_steps(line):
        if exceeds(line.at, entered(row)):
            yield f"{step_name(row)} enters at {show(entered(row))}, and is not there at {show(line.at)}"
    for journey in line.journeys.values():
        for _, moves, after, held in journey.transfers[:1]:
            stays = held and held.entered and after and after.machine == held.place and not moves
            if stays and held and after and exceeds(entered(after), held.ready):
                yield f"{step_name(after)} enters at {show(entered(after))}, and is on {held.place} already"


def carried_lag(line: Timeline) -> Iterator[str]:
    """The lags that count from a step which is not on the timeline."""
    dated = line.plan.opening.started if line.period.start else ()
    ended = {lot.lot: line.minute_of(lot.ended) for lot in dated if lot.ended}
    ended |= {row.lot: row.end for row in sorted(line.earlier_steps, key=lambda row: row.step)}
    for lot, minute in ended.items():
        for row in line.lot_steps.get(lot, [])[:1]:
            routing = None if row[:2] in line.fixed_steps else line.routing_of(row)
            if routing and routing.lag and row.start + SECOND < (earliest := minute + routing.lag):
                yield f"{step_name(row)} starts at {show(row.start)}, and its lag ends at {show(earliest)}"


RULES: dict[str, Callable[[Timeline], Iterator[str]]] = {
    "row-shift": row_shift,
    "working-time": working_time,
    "unbroken": unbroken,
    "running-step": running_steps,
    "trip-in-shift": trips,
    "entered": entries,
    "carried-lag": carried_lag,
}

"""Where lots stand between their steps and moves."""

from collections import defaultdict
from collections.abc import Iterator

from fmsplan.data.records import Operation, Position
from fmsplan.pipeline.verification.journeys import Transfer, entered, taken
from fmsplan.pipeline.verification.plan import ShiftPlan
from fmsplan.pipeline.verification.spans import Span
from fmsplan.pipeline.verification.timeline import Timeline
from fmsplan.pipeline.verification.tolerance import exceeds

Wait = tuple[str, str, float, float]  # spot, place, start, end
Goal = tuple[str, str, float]  # the spot and place of a transfer's last wait, and its end


def waits(shift: ShiftPlan, spot: str) -> dict[str, list[Span]]:
    """By machine. The spot "machine" gives only the stays that no operation row shows."""
    found = defaultdict(list)
    for lot, journey in shift.journeys.items():
        for transfer in journey.transfers:
            stays = _running(shift, lot, transfer) if isinstance(shift, Timeline) else _waits(shift, transfer)
            for where, place, start, end in stays:
                if where == spot and not _at_the_station(shift, Span(lot, start, end)):
                    found[place].append(Span(lot, start, end))
    return found


def _at_the_station(shift: ShiftPlan, wait: Span) -> bool:
    """Without vehicles no row shows that a lot leaves the cell for a shift change at which it is emptied."""
    if shift.case.travel or not (isinstance(shift, Timeline) and shift.ends_empty):
        return False
    index = shift.shift_ending(wait.start)
    return index < len(shift.listed) and not exceeds(shift.listed[index].end, wait.end)


def _waits(shift: ShiftPlan, transfer: Transfer) -> Iterator[Wait]:
    before, moves, after, held = transfer
    if moves:
        if before:
            yield "output", before.machine, before.leave, moves[0].start
        elif held:
            yield held.spot, held.place, shift.at, moves[0].start
        if after:
            yield "input", after.machine, moves[-1].end, entered(after)
    elif before and after:
        yield "input", after.machine, before.leave, entered(after)
    elif held and after and after.machine != held.place:
        yield from _crossing(shift, held, after)
    elif held and not before:
        yield held.spot, held.place, shift.at, entered(after) if after else held.ready


def _crossing(shift: ShiftPlan, held: Position, after: Operation) -> Iterator[Wait]:
    """Without vehicles, no row tells when a lot gives up its position for another machine's buffer."""
    until = entered(after)
    if held.spot == "machine":
        # It stays until the machine is wanted.
        wanted = [taken(row, shift.setup_span(row)) for row in shift.on_machine.get(held.place, [])]
        until = min([until, *(time for time in wanted if not exceeds(held.ready, time))])
        yield "input", after.machine, until, entered(after)
    elif _has_input_buffer(shift, after.machine):
        # It may be in either buffer, so it counts in neither.
        until = held.ready
    yield held.spot, held.place, shift.at, until


def _running(line: Timeline, lot: str, transfer: Transfer) -> Iterator[Wait]:
    """A timeline's first and last transfers have an end that no row tells."""
    before, moves, after, held = transfer
    goal = ("input", after.machine, entered(after)) if after else _last_wait(line, lot)
    if before:
        arrives = before.leave
        if moves:
            yield "output", before.machine, before.leave, moves[0].start
    elif held:
        arrives = _gives_up(line, held, moves[0].start if moves else None, goal)
        crosses = not moves and goal and goal[1] != held.place and held.spot != "machine"
        if crosses and goal and _has_input_buffer(line, goal[1]):
            return  # it may be in either buffer, so it counts in neither
        yield held.spot, held.place, held.ready, arrives
        if moves and held.spot == "machine":
            yield "output", held.place, arrives, moves[0].start
    elif not moves:
        return
    if goal and goal[0] != "machine":
        spot, place, until = goal
        yield spot, place, moves[-1].end if moves else arrives, until


def _has_input_buffer(shift: ShiftPlan, place: str) -> bool:
    return place not in shift.case.machines or shift.case.machines[place].input_buffer != 0


def _last_wait(line: Timeline, lot: str) -> Goal | None:
    """A lot that ends on the machine for its next step is taken to have entered as soon as it could."""
    position = line.closing_positions.get(lot)
    if position and position.entered:
        free = max((row.leave for row in line.on_machine.get(position.place, [])), default=line.at)
        return "input", position.place, min(free, line.end)
    return position and (position.spot, position.place, line.end)


def _gives_up(line: Timeline, held: Position, fetched: float | None, goal: Goal | None) -> float:
    """When a lot leaves the spot that the cell gives it."""
    until = fetched if fetched is not None else goal[2] if goal else held.ready
    if held.spot == "machine" and not (fetched is None and goal and goal[0] == "machine"):
        # It stays until another lot wants the machine.
        others = [row for row in line.on_machine.get(held.place, []) if exceeds(row.leave, held.ready)]
        wanted = [taken(row, line.setup_span(row)) for row in others if row.lot != held.lot]
        until = min([until, *wanted])
    return max(held.ready, until)

"""Where lots stand between their steps and moves."""

from collections import defaultdict
from collections.abc import Iterator

from fmsplan.data.records import Operation, Position
from fmsplan.pipeline.verification.journeys import Transfer, entered, taken
from fmsplan.pipeline.verification.plan import ShiftPlan
from fmsplan.pipeline.verification.spans import Span
from fmsplan.pipeline.verification.tolerance import exceeds

Wait = tuple[str, str, float, float]  # spot, place, start, end


def waits(shift: ShiftPlan, spot: str) -> dict[str, list[Span]]:
    """By machine. The spot "machine" gives only the stays that no operation row shows."""
    found = defaultdict(list)
    for lot, journey in shift.journeys.items():
        for transfer in journey.transfers:
            for where, place, start, end in _waits(shift, transfer):
                if where == spot:
                    found[place].append(Span(lot, start, end))
    return found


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
        wanted = [taken(row) for row in shift.on_machine.get(held.place, [])]
        until = min([until, *(time for time in wanted if not exceeds(held.ready, time))])
        yield "input", after.machine, until, entered(after)
    elif shift.case.machines[after.machine].input_buffer != 0:
        # It may be in either buffer, so it counts in neither.
        until = held.ready
    yield held.spot, held.place, shift.at, until

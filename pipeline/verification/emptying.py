"""The rule for a plan that is written as a running one, and whose shifts were asked to end empty."""

from collections.abc import Iterator

from fmsplan.pipeline.verification.journeys import chained, entered, move_name
from fmsplan.pipeline.verification.plan import ShiftPlan, step_name
from fmsplan.pipeline.verification.timeline import Timeline
from fmsplan.pipeline.verification.tolerance import exceeds, show


def _crossings(shift: ShiftPlan) -> Iterator[tuple[str, str]]:
    for row in shift.operations:
        if shift.number > 1 and exceeds(0.0, entered(row)):
            yield row.lot, f"{step_name(row)} enters {row.machine} at {show(entered(row))}, before the shift"
        if exceeds(row.leave, shift.length):
            yield row.lot, f"{step_name(row)} is on {row.machine} until {show(row.leave)}, after the shift"
    for move in shift.moves:
        if exceeds(move.end, shift.length):
            yield move.lot, f"{move_name(move)} ends at {show(move.end)}, after the shift"


def _left_inside(shift: ShiftPlan) -> Iterator[tuple[str, str]]:
    """Without vehicles a lot is at the station whenever it need not be elsewhere."""
    transport = shift.case.settings.transport
    for lot in dict.fromkeys([*shift.lot_steps, *shift.lot_moves]) if shift.case.travel else ():
        moves = chained(shift.lot_moves.get(lot, []), transport.station)
        place = moves[-1].destination if moves else shift.lot_steps[lot][-1].machine
        gone = not transport.return_to_station and lot in shift.lot_steps and shift.finishes(lot)
        if place != transport.station and not gone:
            yield lot, f"lot {lot} is at {place} as the shift ends"


def ends_empty(line: Timeline, shift: ShiftPlan) -> Iterator[str]:
    if not line.ends_empty:
        return
    faults = [*_crossings(shift), *_left_inside(shift)]
    if shift.number == len(line.listed):
        inside = (row for row in line.closing_positions.values() if row.spot != "station")
        faults += [(row.lot, f"closing.parquet has lot {row.lot} at {row.place}") for row in inside]
    yield from (message for lot, message in faults if lot not in line.stranded)

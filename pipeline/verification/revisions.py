"""Rules for a revised shift: what stays fixed, and where that leaves lots and vehicles."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import isfinite

from fmsplan.data.case import Case
from fmsplan.data.records import Move, Operation, Position, VehiclePosition
from fmsplan.pipeline.verification.journeys import chained, entered, instants, move_name, taken, untimed
from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules, grouped, step_name
from fmsplan.pipeline.verification.spans import joined, stop_within
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show


def revision_form(shift: ShiftPlan) -> Iterator[str]:
    if not (revision := shift.revision):
        return
    if shift.number != 1:
        yield "only the first shift of a plan can be revised"
    if shift.running != (revision.cell is not None):
        yield "revision.parquet must have a cell if the plan is running, and only then"
    minutes = [revision.at, revision.overtime, *(row.ready for row in revision.positions)]
    for minute in minutes + [row.ready for row in revision.vehicles]:
        if not (isfinite(minute) and minute >= 0):
            yield f"revision.parquet has {minute} for a time"
    yield from unknown_places(shift.case, revision.positions, revision.vehicles)


def unknown_places(
    case: Case, positions: Sequence[Position], vehicles: Sequence[VehiclePosition]
) -> Iterator[str]:
    """Each lot and vehicle has at most one position, at a place that the shop has."""
    station = case.settings.transport.station
    for lot, place, spot, *_ in positions:
        if not (place == station if spot == "station" else place in case.machines):
            yield f"lot {lot} has the spot '{spot}' at '{place}', and the shop has no such spot"
    for vehicle, place, _ in vehicles:
        if place != station and place not in case.machines:
            yield f"vehicle {vehicle} is at '{place}', which is not a machine or the station"
    for kind, rows in (("lot", positions), ("vehicle", vehicles)):
        for name, count in Counter(row[0] for row in rows).items():
            if count > 1:
                yield f"{kind} {name} has {count} positions"


def fixed_rows(shift: ShiftPlan) -> Iterator[str]:
    if not (revision := shift.revision):
        return
    written = {(row.lot, row.step): row for row in shift.operations}
    for fixed in revision.fixed_steps:
        row = written.get((fixed.lot, fixed.step))
        if not row or not _kept(shift, fixed, row):
            yield f"{step_name(fixed)} is fixed, and operations.parquet lacks it or has it changed"
    for move in Counter(map(untimed, revision.fixed_moves)) - Counter(map(untimed, shift.moves)):
        yield f"{move_name(move)} is fixed, and moves.parquet lacks it or has it changed"


def _kept(shift: ShiftPlan, fixed: Operation, row: Operation) -> bool:
    times = [(row.start, fixed.start), (entered(row), entered(fixed)), (row.setup, fixed.setup)]
    cell = shift.revision and shift.revision.cell
    if not (cell and any(step[:2] == row[:2] for step in cell.running)):
        times += [(row.end, fixed.end), (row.paused, fixed.paused)]
    position = shift.positions.get(row.lot)
    on_it = position and (position.spot, position.place) == ("machine", row.machine)
    if not (on_it and shift.last_fixed.get(row.lot) == row):
        times.append((row.leave, fixed.leave))
    return row.machine == fixed.machine and not any(differs(*pair) for pair in times)


def revision_time(shift: ShiftPlan) -> Iterator[str]:
    """The revision's minute parts the fixed rows from the new."""
    if not (revision := shift.revision):
        return
    at = f"the revision at {show(shift.at)}"
    for row in shift.operations:
        if (row.lot, row.step) not in shift.fixed_steps:
            # In a running plan the lot may be on the machine already, and its set-up under way.
            begins = row.start if shift.running else taken(row, shift.setup_span(row))
            if exceeds(shift.at, begins):
                yield f"{step_name(row)} is not fixed, and begins at {show(begins)}, before {at}"
        elif exceeds(row.start, shift.at):
            yield f"{step_name(row)} is fixed, and starts at {show(row.start)}, after {at}"
    for state in revision.setting_up:
        left = (row.leave for row in revision.fixed_steps if row.machine == state.machine)
        if not state.setup_done >= 0 or exceeds(max(left, default=0.0) + state.setup_done, shift.at):
            yield f"{state.machine} was not free for {show(state.setup_done)} minutes of set-up before {at}"
    for move in shift.new_moves:
        if exceeds(shift.at, move.start):
            yield f"{move_name(move)} is not fixed, and begins before {at}"
    # A trip that finds no place is followed at once by one to the station.
    arrivals = {(move.vehicle, move.lot, move.destination) for move in revision.fixed_moves}
    for move in revision.fixed_moves:
        onward = (move.vehicle, move.lot, move.origin) in arrivals
        home = move.destination == shift.case.settings.transport.station
        if exceeds(move.start, shift.at) and not (onward and home):
            yield f"{move_name(move)} is fixed, and begins after {at}"


def lot_positions(shift: ShiftPlan) -> Iterator[str]:
    if not (revision := shift.revision):
        return
    station = shift.case.settings.transport.station
    fixed_moves = grouped(revision.fixed_moves, lambda move: move.lot)
    for lot in sorted(shift.begun):
        step, moves = shift.last_fixed.get(lot), chained(fixed_moves.get(lot, []), station)
        move = moves[-1] if moves else None
        position = shift.positions.get(lot)
        fault = _misplaced(shift, position, step, move) if position else _unplaced(shift, lot, step, move)
        if fault:
            yield f"lot {lot} {fault}"


def _misplaced(shift: ShiftPlan, position: Position, step: Operation | None, move: Move | None) -> str | None:
    stands = f"has the spot '{position.spot}' at {position.place}"
    free = max([shift.at, *(row.end for row in (step, move) if row)])
    if exceeds(free, position.ready):
        return f"is ready at {show(position.ready)}, and its fixed work keeps it until {show(free)}"
    brought = move.destination if move else shift.case.settings.transport.station
    if shift.case.travel and position.place != brought:
        return f"{stands}, and its fixed moves leave it at {brought}"
    if step and shift.still_on(position):
        if exceeds(position.ready, step.leave):
            return f"leaves {step.machine} at {show(step.leave)}, and is ready at {show(position.ready)}"
    elif step and exceeds(step.leave, shift.at):
        return f"{stands}, and is on {step.machine} until {show(step.leave)}"
    machined = step and step.machine == position.place and not (move and exceeds(move.end, step.start))
    if position.spot == "output" and not machined:
        return f"{stands}, and has not just been machined there"
    return None


def _unplaced(shift: ShiftPlan, lot: str, step: Operation | None, move: Move | None) -> str | None:
    """A lot without a position has left the system, or is on its last step or trip."""
    transport = shift.case.settings.transport
    goes_on = lot in shift.journeys
    gone = (
        not goes_on
        and not transport.return_to_station
        and step is not None
        and not (move and exceeds(move.end, step.start))
    )
    if move and move.destination != transport.station and not gone:
        return f"has no position, and its fixed moves leave it at {move.destination}"
    if goes_on and exceeds(max(step.leave if step else 0.0, move.end if move else 0.0), shift.at):
        return "has no position, and its fixed work is still under way"
    return None


def vehicle_positions(shift: ShiftPlan) -> Iterator[str]:
    if not (revision := shift.revision):
        return
    last = {move.vehicle: move for group in instants(revision.fixed_moves) for move in group}
    for vehicle, place, ready in revision.vehicles:
        move = last.get(vehicle)
        origin, free = (move.destination, move.end) if move else (shift.case.settings.transport.station, 0.0)
        there = max(shift.at, free + shift.case.travel_minutes(origin, place))
        if exceeds(there, ready):
            yield f"vehicle {vehicle} is ready at {place} at {show(ready)}, and needs until {show(there)}"


def vehicles_out(shift: ShiftPlan) -> Iterator[str]:
    if not (revision := shift.revision):
        return
    listed, outages = {row.vehicle for row in revision.vehicles}, joined(revision.outages)
    for move in shift.new_moves:
        unlisted = not shift.running and move.vehicle not in listed
        if unlisted or stop_within(outages.get(move.vehicle, []), move.start, move.end):
            yield f"vehicle {move.vehicle} is out, and makes {move_name(move)}"


FORM_RULES: ShiftRules = {"revision": revision_form, "fixed-rows": fixed_rows}
RULES: ShiftRules = {
    "revision-time": revision_time,
    "lot-position": lot_positions,
    "vehicle-position": vehicle_positions,
    "vehicle-out": vehicles_out,
}

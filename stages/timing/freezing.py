"""Cut a schedule at a minute: the work that stays fixed, and where that leaves lots and vehicles."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import inf

from fmsplan.data.case import Case
from fmsplan.data.records import (
    TOLERANCE,
    Move,
    Operation,
    Position,
    Revision,
    Schedule,
    Stop,
    VehiclePosition,
)
from fmsplan.stages.timing.rows import entered


class _Cut:
    def __init__(self, case: Case, at: float, stops: Sequence[Stop], before: Revision) -> None:
        self.case, self.at, self.stops, self.before = case, at, stops, before
        self.station = case.settings.transport.station
        self.returns = bool(case.travel) and case.settings.transport.return_to_station
        self._fixed_trips = {(move.vehicle, move.lot, move.start) for move in before.fixed_moves}
        self._fixed_steps = {(row.lot, row.step) for row in before.fixed_steps}
        self._positions = {position.lot: position for position in before.positions}

    def keeps_step(self, row: Operation) -> bool:
        """A step whose machine stops under it is done again."""
        broken = any(
            s.machine == row.machine and max(s.start, self.at) < min(s.end, row.end) for s in self.stops
        )
        return row.start < self.at - TOLERANCE and not broken

    def keeps_trip(self, move: Move) -> bool:
        return move.start < self.at - TOLERANCE or (move.vehicle, move.lot, move.start) in self._fixed_trips

    def position(self, lot: str, steps: list[Operation], trips: list[Move]) -> Position | None:
        """None if the lot is not in the system."""
        at, done = self.at, [row for row in steps if self.keeps_step(row)]
        made, coming = [move for move in trips if self.keeps_trip(move)], steps[len(done) :]
        if coming and entered(coming[0]) < at - TOLERANCE:
            return Position(lot, coming[0].machine, "machine", at)
        if (known := self._unchanged(lot, done, made)) is not None:
            # With no vehicles and no step to come, it was taken out of the cell where it stood.
            gone = not (self.case.travel or coming) and self._positions[lot].ready < at - TOLERANCE
            return None if gone else known
        if made and (not done or made[-1].start >= done[-1].leave - TOLERANCE):
            last = made[-1]
            if last.destination != self.station:
                return Position(lot, last.destination, "input", max(at, last.end))
            return (
                Position(lot, self.station, "station", max(at, last.end)) if coming or last.end > at else None
            )
        if not done:
            return None
        if done[-1].leave >= at - TOLERANCE:
            return Position(lot, done[-1].machine, "machine", max(at, done[-1].end))
        onward = trips[len(made) :]
        if onward and not (
            coming and entered(coming[0]) <= onward[0].start and coming[0].machine == done[-1].machine
        ):
            return Position(lot, done[-1].machine, "output", at)
        return Position(lot, coming[0].machine, "input", at) if coming else None

    def _unchanged(self, lot: str, done: list[Operation], made: list[Move]) -> Position | None:
        """A lot that waits where the last revision found it, which its rows alone do not show."""
        old = self._positions.get(lot)
        moved = any((move.vehicle, lot, move.start) not in self._fixed_trips for move in made)
        if old is None or moved or any((lot, row.step) not in self._fixed_steps for row in done):
            return None
        after_its_step = (
            done and done[-1].machine == old.place and done[-1].leave >= self.before.at - TOLERANCE
        )
        if old.spot == "station" or (old.spot == "machine" and after_its_step):
            return None
        return old._replace(ready=max(self.at, old.ready))


def freeze(
    case: Case, schedule: Schedule, revision: Revision, stops: Sequence[Stop], before: Revision
) -> Revision:
    """Fill in `revision`, which has its minute and outages. `before` is the schedule's own revision."""
    cut = _Cut(case, revision.at, stops, before)
    steps, trips = defaultdict(list), defaultdict(list)
    for row in sorted(schedule.operations, key=lambda row: row.step):
        steps[row.lot].append(row)
    for move in schedule.moves:
        trips[move.lot].append(move)
    found = [cut.position(lot, steps[lot], trips[lot]) for lot in {**steps, **trips}]
    moves = [move for move in schedule.moves if cut.keeps_trip(move)]
    positions = with_sure_places(case, [position for position in found if position], moves)
    moves.sort(key=lambda move: (move.start, move.end))
    return revision._replace(
        positions=tuple(positions),
        vehicles=_vehicles(case, revision, moves, schedule.moves),
        fixed_steps=tuple(filter(cut.keeps_step, schedule.operations)),
        fixed_moves=tuple(moves),
    )


def with_sure_places(case: Case, positions: list[Position], moves: list[Move]) -> list[Position]:
    """A lot on its way may have counted on a place that is no longer sure. Its vehicle then drives on."""
    station, held = case.settings.transport.station, {p.place for p in positions if p.spot == "machine"}
    waiting: dict[str, int] = defaultdict(int)
    settled = []
    for position in sorted(positions, key=lambda position: position.ready):
        lot, machine, spot, ready, _ = position
        waiting[machine] += spot == "input"
        room = case.machines[machine].input_buffer if spot == "input" else None
        if room is not None and waiting[machine] > room:
            if machine in held:
                vehicle = next(move.vehicle for move in reversed(moves) if move.lot == lot)
                moves.append(
                    Move(vehicle, lot, machine, station, ready, ready + case.travel_minutes(machine, station))
                )
                position = Position(lot, station, "station", moves[-1].end)
            else:
                held.add(machine)
                position = position._replace(spot="machine", entered=True)
        settled.append(position)
    return settled


def on_its_way(case: Case, vehicle: VehiclePosition, moves: Iterable[Move], at: float) -> VehiclePosition:
    """A vehicle that had to set off for its next pick-up before minute `at` drives on to it."""
    coming = (move for move in moves if move.vehicle == vehicle.vehicle and move.start >= at - TOLERANCE)
    trip, place, minutes = (
        min(coming, key=lambda move: (move.start, move.end), default=None),
        vehicle.place,
        case.travel_minutes,
    )
    if trip is None or vehicle.ready >= at or trip.start - minutes(place, trip.origin) >= at - TOLERANCE:
        return vehicle
    # Plans list loaded trips only, so a detour must not be quicker than the table's direct way.
    places = (*case.machines, case.settings.transport.station)
    if any(trip.start + minutes(trip.origin, to) < vehicle.ready + minutes(place, to) for to in places):
        return vehicle
    return vehicle._replace(place=trip.origin, ready=trip.start)


def _vehicles(
    case: Case, revision: Revision, made: list[Move], planned: Sequence[Move]
) -> tuple[VehiclePosition, ...]:
    transport, last = case.settings.transport, {move.vehicle: move for move in made}
    found = []
    for name in case.fleet:
        place, ready = (last[name].destination, last[name].end) if name in last else (transport.station, 0.0)
        _, place, ready = on_its_way(case, VehiclePosition(name, place, ready), planned, revision.at)
        ready = max(
            ready, revision.at, *(outage.end for outage in revision.outages if outage.machine == name)
        )
        if ready < inf:
            found.append(VehiclePosition(name, place, ready))
    return tuple(found)

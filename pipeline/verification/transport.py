"""Transport rules: what the vehicles can drive, and how each lot gets from step to step."""

from collections.abc import Iterator

from fmsplan.pipeline.verification.journeys import entered, instants, move_name
from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules, grouped, step_name
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show


def no_travel(shift: ShiftPlan) -> Iterator[str]:
    if shift.moves and not shift.case.travel:
        yield "moves.parquet is not empty, and the case has no travel table"


def vehicle_count(shift: ShiftPlan) -> Iterator[str]:
    used, owned = {move.vehicle for move in shift.moves}, shift.case.settings.transport.vehicles
    # A vehicle that stands in the cell is one of the shop's, unless the fleet has shrunk since.
    listed = {row.vehicle for row in shift.vehicles} if shift.running else set()
    if len(used | listed if len(listed) <= owned else used) > owned:
        yield f"{len(used | listed)} vehicles are used, and the shop has {owned}"


def travel_time(shift: ShiftPlan) -> Iterator[str]:
    for move in shift.moves:
        end = move.start + shift.case.travel_minutes(move.origin, move.destination)
        if differs(move.end, end):
            yield f"{move_name(move)} ends at {show(move.end)}, and by the travel table at {show(end)}"


def vehicle_reach(shift: ShiftPlan) -> Iterator[str]:
    """A vehicle ends one trip, then drives empty to the next."""
    starts = {row.vehicle: (row.place, row.ready) for row in shift.vehicles}
    for vehicle, moves in grouped(shift.new_moves, lambda move: move.vehicle).items():
        place, free = starts.get(vehicle, (shift.case.settings.transport.station, 0.0))
        for move in (move for group in instants(moves) for move in group):
            there = free + shift.case.travel_minutes(place, move.origin)
            if exceeds(there, move.start):
                yield (
                    f"vehicle {vehicle} is free at {place} at {show(free)}, "
                    f"so it cannot begin {move_name(move)} before {show(there)}"
                )
            place, free = move.destination, move.end


def lot_route(shift: ShiftPlan) -> Iterator[str]:
    for journey in shift.journeys.values():
        if journey.fault:
            yield journey.fault


def lot_timing(shift: ShiftPlan) -> Iterator[str]:
    """A lot is picked up after it is set down, and machined after it arrives."""
    for journey in shift.journeys.values():
        for before, moves, after, held in journey.transfers:
            ready = before.leave if before else held.ready if held else 0.0
            for move in moves:
                if exceeds(ready, move.start):
                    yield f"{move_name(move)} begins before the lot is ready, at {show(ready)}"
                ready = move.end
            if after and (moves or held) and exceeds(ready, entered(after)):
                yield f"{step_name(after)} begins at {show(entered(after))}, before arrival at {show(ready)}"


RULES: ShiftRules = {
    "no-travel": no_travel,
    "vehicle-count": vehicle_count,
    "travel-time": travel_time,
    "vehicle-reach": vehicle_reach,
    "lot-route": lot_route,
    "lot-timing": lot_timing,
}

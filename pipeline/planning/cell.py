"""A cell that an earlier plan left, made to fit the case as it is now."""

from collections import Counter
from collections.abc import Collection

from fmsplan.data.case import Case
from fmsplan.data.records import Cell, Lot, Position

_SPOTS = ("machine", "input", "output", "station")  # in the order in which lots keep their places


def fitted_cell(case: Case, cell: Cell, reported: Collection[str]) -> Cell:
    """A lot that is `reported`, or has lost its place or pallet, is taken to be at the station."""
    transport, lots, taken = case.settings.transport, {lot.lot: lot for lot in cell.lots}, Counter[object]()
    kept = {}
    for position in sorted(cell.positions, key=lambda position: _SPOTS.index(position.spot)):
        position = position._replace(place=transport.station) if position.spot == "station" else position
        needs = _needs(case, lots[position.lot], position)
        if position.lot not in reported and all(
            limit is None or taken[what] < limit for what, limit in needs.items()
        ):
            taken.update(needs.keys())
            kept[position.lot] = position
    return Cell(
        tuple(lot for lot in cell.lots if lot.lot in kept),
        tuple(kept[lot.lot] for lot in cell.lots if lot.lot in kept),
        tuple(step for step in cell.running if step.lot in kept),
        tuple(state for state in cell.machines if state.machine in case.machines),
        tuple(
            vehicle if vehicle.place in case.machines else vehicle._replace(place=transport.station)
            for vehicle in cell.vehicles
            if vehicle.vehicle in case.fleet
        ),
    )


def without_lots(cell: Cell, names: Collection[str]) -> Cell:
    return cell._replace(
        lots=tuple(lot for lot in cell.lots if lot.lot not in names),
        positions=tuple(position for position in cell.positions if position.lot not in names),
        running=tuple(step for step in cell.running if step.lot not in names),
    )


def _needs(case: Case, lot: Lot, position: Position) -> dict[object, int | None]:
    """What the lot holds, and how many of each there are."""
    needs: dict[object, int | None] = {"pallet": case.settings.transport.pallets}
    if fixture := case.fixture_of.get(lot.part):
        needs["fixture", fixture.fixture] = fixture.copies
    machine = case.machines.get(position.place)
    if position.spot == "station":
        room = None if case.travel else 0
    elif machine is None or (position.spot == "output" and not case.travel):
        room = 0
    else:
        room = {"machine": 1, "input": machine.input_buffer, "output": machine.output_buffer}[position.spot]
    return needs | {(position.spot, position.place): room}

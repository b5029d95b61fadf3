"""Rules of room: how many lots wait at each machine, and how many are on pallets and fixtures."""

from collections.abc import Iterator

from fmsplan.pipeline.verification.journeys import entered
from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules, grouped
from fmsplan.pipeline.verification.spans import Span, crowding
from fmsplan.pipeline.verification.tolerance import SECOND, show
from fmsplan.pipeline.verification.waits import waits


def _overflows(shift: ShiftPlan, spot: str) -> Iterator[str]:
    for machine, queue in waits(shift, spot).items():
        places = getattr(shift.case.machines[machine], f"{spot}_buffer")
        for lot, time, held in crowding(queue, places):
            yield (
                f"lot {lot} overfills the {spot} buffer of {machine} at {show(time)}: "
                f"{held} waiting, room for {places}"
            )


def input_buffer(shift: ShiftPlan) -> Iterator[str]:
    return _overflows(shift, "input")


def output_buffer(shift: ShiftPlan) -> Iterator[str]:
    return _overflows(shift, "output")


def _in_system(shift: ShiftPlan) -> list[Span]:
    """From each lot's first pick-up to its last end. In a revised shift, only what is still to come."""
    pieces = [Span(row.lot, entered(row), row.leave) for row in shift.operations]
    pieces += [Span(move.lot, move.start, move.end) for move in shift.moves]
    pieces = [piece for piece in pieces if piece.end > shift.at or piece.start >= shift.at]
    pieces += [Span(lot, shift.at, position.ready) for lot, position in shift.positions.items()]
    pieces += [Span(lot, end, end + SECOND) for lot, end in shift.staying.items()]
    return [
        Span(lot, max(shift.at, min(span.start for span in spans)), max(span.end for span in spans))
        for lot, spans in grouped(pieces, lambda span: span.lot).items()
    ]


def pallets(shift: ShiftPlan) -> Iterator[str]:
    if owned := shift.case.settings.transport.pallets:
        for lot, time, held in crowding(_in_system(shift), owned):
            yield f"lot {lot} finds no pallet at {show(time)}: {held} are needed, and the shop has {owned}"


def _fixture(shift: ShiftPlan, lot: str) -> str:
    """Blank for none. A lot that was only fetched has no batch row."""
    row = shift.lots.get(lot) or shift.passengers.get(lot)
    fixture = shift.case.fixture_of.get(row.part) if row else None
    return fixture.fixture if fixture else ""


def fixtures(shift: ShiftPlan) -> Iterator[str]:
    users = grouped(_in_system(shift) if shift.case.fixtures else [], lambda span: _fixture(shift, span.lot))
    for name, row in shift.case.fixtures.items():
        for lot, time, held in crowding(users.get(name, []), row.copies):
            yield (
                f"lot {lot} finds no fixture {name} at {show(time)}: "
                f"{held} are needed, and the shop has {row.copies}"
            )


RULES: ShiftRules = {
    "input-buffer": input_buffer,
    "output-buffer": output_buffer,
    "pallets": pallets,
    "fixtures": fixtures,
}

"""When each lot is in the system, and so on a pallet."""

from collections import defaultdict
from collections.abc import Hashable

from fmsplan.pipeline.verification.journeys import entered
from fmsplan.pipeline.verification.plan import ShiftPlan
from fmsplan.pipeline.verification.spans import Span
from fmsplan.pipeline.verification.tolerance import SECOND


def in_system(shift: ShiftPlan) -> list[Span]:
    """From each lot's first pick-up to its last end. In a revised shift, only what is still to come."""
    pieces = [Span(row.lot, entered(row), row.leave) for row in shift.operations]
    pieces += [Span(move.lot, move.start, move.end) for move in shift.moves]
    pieces = [piece for piece in pieces if piece.end > shift.at or piece.start >= shift.at]
    pieces += [Span(lot, shift.at, position.ready) for lot, position in shift.positions.items()]
    pieces += [Span(lot, end, end + SECOND) for lot, end in shift.staying.items()]
    visits: dict[Hashable, list[Span]] = defaultdict(list)
    for piece in pieces:
        visits[shift.visit(piece)].append(piece)
    return [
        Span(spans[0].lot, max(shift.at, min(span.start for span in spans)), max(span.end for span in spans))
        for spans in visits.values()
    ]

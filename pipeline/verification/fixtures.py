"""Rules on fixtures: how many are in use, and how many pieces each holds."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from fmsplan.data.case import Fixture
from fmsplan.data.records import Lot
from fmsplan.pipeline.verification.journeys import entered
from fmsplan.pipeline.verification.plan import ShiftPlan, route_of
from fmsplan.pipeline.verification.spans import Span, crowding
from fmsplan.pipeline.verification.timeline import Timeline
from fmsplan.pipeline.verification.tolerance import show
from fmsplan.pipeline.verification.visits import in_system


def _enters_at_closing(shift: ShiftPlan, lot: Lot, step: int) -> float:
    """When a lot comes onto the machine for a step that has no row: at the latest as the plan closes."""
    if isinstance(shift, Timeline) and (position := shift.closing_positions.get(lot.lot)):
        coming = shift.next_step(lot.lot) or route_of(shift.case, lot)[0]
        if position.entered and position.ready <= 0 and coming[0].step == step:
            return shift.end
    return inf


def _clamped(shift: ShiftPlan, lot: Lot, fixture: Fixture) -> tuple[float, float] | None:
    """From when to when the lot is on the fixture, if it is in the system."""
    if not (span := fixture.span):
        return -inf, inf
    served = [step[0].step for step in route_of(shift.case, lot) if span[0] <= step[0].step <= span[1]]
    rows = {row.step: row for row in shift.lot_steps.get(lot.lot, [])}
    reached = min(rows, default=lot.first_step or 0)
    if not served or reached > served[-1]:
        return None
    first, last = served[0], served[-1]
    if reached > first:
        start = -inf
    else:
        start = entered(rows[first]) if first in rows else _enters_at_closing(shift, lot, first)
    return start, rows[last].end if last in rows else inf


def copies(shift: ShiftPlan) -> Iterator[str]:
    users: dict[str, list[Span]] = defaultdict(list)
    for name, arrives, leaves in in_system(shift) if shift.case.fixtures else ():
        # A lot that was only fetched has no batch row.
        if lot := shift.passengers.get(name) or shift.lots.get(name):
            for fixture in shift.case.fixtures_of.get(lot.part, ()):
                if (held := _clamped(shift, lot, fixture)) and held[0] < inf:
                    users[fixture.fixture].append(Span(name, max(arrives, held[0]), min(leaves, held[1])))
    for fixture in shift.case.fixtures.values():
        for name, time, count in crowding(users[fixture.fixture], fixture.copies):
            yield (
                f"lot {name} finds no fixture {fixture.fixture} at {show(time)}: "
                f"{count} are needed, and the shop has {fixture.copies}"
            )


def pieces(shift: ShiftPlan) -> Iterator[str]:
    """A lot that was begun earlier can no longer be split."""
    for lot in shift.batch:
        if lot.lot in shift.begun or shift.continues(lot):
            continue
        for row in shift.case.fixtures_of.get(lot.part, ()):
            if row.pieces and lot.quantity > row.pieces:
                yield f"lot {lot.lot} has {lot.quantity} pieces, and fixture {row.fixture} holds {row.pieces}"

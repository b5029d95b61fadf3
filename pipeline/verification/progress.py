"""How far a running plan takes each lot by the end of its last shift."""

from typing import NamedTuple

from fmsplan.data.records import Lot, Move
from fmsplan.pipeline.verification.finishes import Ends
from fmsplan.pipeline.verification.plan import grouped, route_of
from fmsplan.pipeline.verification.state import advanced, resumed
from fmsplan.pipeline.verification.timeline import Timeline
from fmsplan.pipeline.verification.tolerance import exceeds


class LotProgress(NamedTuple):
    finished: dict[str, float]  # by lot, the minute at which its last work ends
    started: dict[str, Lot]  # the others, each at the first step that has not ended


def _is_out(line: Timeline, lot: str, moves: list[Move], place: str) -> bool:
    """Whether a lot that has begun all its steps has also set out on its way back, if it needs one."""
    transport, steps = line.case.settings.transport, line.steps_by_lot.get(lot)
    if not (line.case.travel and transport.return_to_station):
        return True
    homeward = [move for move in moves if move.destination == transport.station]
    if steps:
        return any(not exceeds(steps[-1].start, move.start) for move in homeward)
    return bool(homeward) or place == transport.station


def progress_of(line: Timeline) -> LotProgress:
    case, found = line.case, LotProgress({}, {})
    trips = grouped(line.all_moves, lambda move: move.lot)
    opening = {row.lot: row for row in line.plan.opening.cell.positions}
    for name, lot in line.wanted.items():
        steps, moves, held = line.steps_by_lot.get(name, []), trips.get(name, []), opening.get(name)
        end = max([0.0, held.ready if held else 0.0, *(row.end for row in steps), *(m.end for m in moves)])
        place = held.place if held else case.settings.transport.station
        done = route_of(case, lot) and not line.next_step(name) and _is_out(line, name, moves, place)
        if done and not exceeds(end, line.end):
            found.finished[name] = end
        elif steps and exceeds(steps[-1].end, line.end):
            found.started[name] = resumed(case, lot._replace(first_step=steps[-1].step))
        elif steps:
            found.started[name] = advanced(case, lot, steps[-1].step)
        else:
            found.started[name] = resumed(case, lot)
    # Without vehicles a new lot may be on a machine for its set-up, and have no row yet.
    for lot in () if case.travel else line.plan.closing_cell.lots:
        if lot.lot not in line.wanted and lot.lot not in opening and line.closing_positions[lot.lot].entered:
            found.started[lot.lot] = resumed(case, lot._replace(first_step=None))
    return found


def order_ends(line: Timeline, progress: LotProgress) -> Ends:
    last: dict[str, float] = {}
    for name, end in progress.finished.items():
        order = line.wanted[name].order
        last[order] = max(end, last.get(order, end))
    # A lot that the plan drops holds up no order. `closing_state` sees that none needs it.
    kept = {lot.lot for lot in line.plan.closing.started} if line.plan.closing else set()
    waiting = {lot.order for name, lot in progress.started.items() if name in line.lots and name in kept}
    shifts = {order: line.shift_ending(end) for order, end in last.items() if order not in waiting}
    # Work of no minutes at a shift's first moment ends in that shift.
    for index, shift in enumerate(line.plan.shifts):
        for name in {*shift.lot_steps, *shift.lot_moves} & progress.finished.keys():
            if (order := line.wanted[name].order) in shifts:
                shifts[order] = max(shifts[order], index)
    return {
        order: (line.plan.shifts[index], last[order] - line.listed[index].start)
        for order, index in shifts.items()
    }

"""What a plan means for each order: when it is finished and how late, or why it waits."""

from collections import defaultdict
from datetime import datetime, timedelta

from fmsplan.data.calendar import shift_after
from fmsplan.data.case import Case
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import Lot, OrderFinish, Unplanned
from fmsplan.pipeline.explaining.why import Reasons, last_lots
from fmsplan.pipeline.planning.progress import Progress
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.segments import segments
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.horizon.model import Horizon
from fmsplan.stages.timing.lateness import finishes

Ending = tuple[int, datetime | None, bool]  # the shift, the time, and whether it is an estimate


def left_over(progress: Progress, reasons: Reasons) -> tuple[Unplanned, ...]:
    """An order's reason is its smallest lot's. Lots that the plan has begun count as planned pieces."""
    begun = {lot.lot for plan in progress.shifts for lot in plan.loading.lots}
    waiting: dict[str, list[Lot]] = defaultdict(list)
    for lot in progress.waiting:
        waiting[lot.order].append(lot)
    rows = []
    for order, lots in waiting.items():
        fresh = [lot for lot in lots if lot.lot not in begun]
        reason = reasons.waits(min(fresh, key=lambda lot: lot.quantity)) if fresh else reasons.under_way(lots)
        rows.append(Unplanned(order, sum(lot.quantity for lot in fresh), reason))
    return tuple(rows)


def order_finishes(
    progress: Progress, impossible: tuple[Unplanned, ...], reasons: Reasons
) -> list[OrderFinish]:
    case, last = progress.case, last_lots(progress.shifts, progress.waiting)
    ends = [finishes(plan.schedule) for plan in progress.shifts]
    endings: dict[str, Ending | None] = {}
    for order, (lot, index) in last.items():
        if index < len(ends):
            start = progress.shifts[index].shift.start
            endings[order] = index + 1, start and start + timedelta(minutes=ends[index][lot.lot]), False
    endings |= _forecast(progress) | {row.order: None for row in impossible}
    rows = (_row(case, name, endings.get(name)) for name in case.orders)
    return [row._replace(reason=reasons.late(*last[row.order])) if row.lateness else row for row in rows]


def _forecast(progress: Progress) -> dict[str, Ending | None]:
    """For orders that still wait, the end of the shift that a greedy packing gives their last lot."""
    unknown: dict[str, Ending | None] = {lot.order: None for lot in progress.waiting}
    if not unknown or not progress.shifts or progress.shifts[-1].shift.start is None:
        return unknown
    last = progress.shifts[-1]
    problem = Problem(progress.case, shift_after(progress.case, last.shift, last.schedule.score.value))
    horizon = Horizon(problem, progress.waiting)
    placed = horizon.one_by_one(Budget.of(0), pressed=True)
    latest: dict[str, int] = {}
    for lot, shift in zip(horizon.lots, placed.shift.tolist()):
        more = len(segments(problem, lot)[1:]) if lot.last_step is not None else 0
        lost = shift == NOWHERE or latest.get(lot.order) == NOWHERE
        latest[lot.order] = NOWHERE if lost else max(latest.get(lot.order, 0), shift + more)
    assert problem.shift.start
    return unknown | {
        order: (
            problem.shift.number + shift,
            problem.shift.start + timedelta(minutes=horizon.span(shift)[1]),
            True,
        )
        for order, shift in latest.items()
        if shift != NOWHERE
    }


def _row(case: Case, name: str, ending: Ending | None) -> OrderFinish:
    order = case.orders[name]
    shift, finish, estimated = ending or (None, None, False)
    due = order.due and in_utc(order.due, case.zone)
    late = max(0.0, minutes_between(due, finish)) if due and finish else None
    return OrderFinish(name, order.part, order.quantity, order.priority, due, shift, finish, late, estimated)

"""What a plan means for each order: when it is finished and how late, or why it waits."""

from collections import Counter
from datetime import datetime, timedelta

from fmsplan.data.calendar import shift_after
from fmsplan.data.case import Case
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import OrderFinish, Unplanned
from fmsplan.pipeline.progress import Progress
from fmsplan.stages.batching.horizon import Horizon
from fmsplan.stages.batching.segments import segments
from fmsplan.stages.budget import Budget
from fmsplan.stages.packing.arrays import NOWHERE
from fmsplan.stages.problem import Problem
from fmsplan.stages.scheduling.lateness import finishes

Ending = tuple[int, datetime | None, bool]  # the shift, the time, and whether it is an estimate


def left_over(progress: Progress) -> tuple[Unplanned, ...]:
    """A lot that the plan has begun counts as planned."""
    case, begun = progress.case, {lot.lot for plan in progress.shifts for lot in plan.loading.lots}
    pieces: Counter[str] = Counter()
    for lot in progress.waiting:
        pieces[lot.order] += lot.quantity * (lot.lot not in begun)
    last = progress.shifts[-1].shift if progress.shifts else None
    end = last and last.start and last.start + timedelta(minutes=last.minutes or 0)

    def reason(name: str) -> str:
        release = case.orders[name].release
        if release and (end is None or in_utc(release, case.zone) >= end):
            return (
                f"waits for its release on {in_utc(release, case.zone).astimezone(case.zone):%Y-%m-%d %H:%M}"
            )
        return f"waits for a later shift: there is no room up to shift {len(progress.shifts)}"

    return tuple(Unplanned(order, quantity, reason(order)) for order, quantity in pieces.items() if quantity)


def order_finishes(progress: Progress, impossible: tuple[Unplanned, ...]) -> list[OrderFinish]:
    case, endings = progress.case, dict[str, Ending | None]()
    for plan in progress.shifts:
        ends, start = finishes(plan.schedule), plan.shift.start
        for lot in sorted(plan.loading.lots, key=lambda lot: ends[lot.lot]):
            endings[lot.order] = plan.shift.number, start and start + timedelta(minutes=ends[lot.lot]), False
    endings |= _forecast(progress) | {row.order: None for row in impossible}
    return [_row(case, name, endings.get(name)) for name in case.orders]


def _forecast(progress: Progress) -> dict[str, Ending | None]:
    """For orders that still wait, the end of the shift that a greedy packing gives their last lot."""
    unknown: dict[str, Ending | None] = {lot.order: None for lot in progress.waiting}
    if not unknown or not progress.shifts or progress.shifts[-1].shift.start is None:
        return unknown
    last = progress.shifts[-1]
    problem = Problem(progress.case, shift_after(progress.case, last.shift, last.schedule.score.value))
    horizon = Horizon(problem, progress.waiting)
    placed = horizon.one_by_one(Budget.of(0), horizon.pressure)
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

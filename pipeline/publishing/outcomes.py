"""What a plan means for each order: when it is finished and how late, or why it waits."""

from collections import defaultdict

from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import Lot, OrderFinish, Unplanned
from fmsplan.pipeline.explaining.why import Reasons
from fmsplan.pipeline.planning.planned import Planned


def left_over(planned: Planned, reasons: Reasons) -> tuple[Unplanned, ...]:
    """Lots that the plan has begun count as planned pieces."""
    begun = {lot.lot for plan in planned.shifts for lot in plan.loading.lots}
    waiting: dict[str, list[Lot]] = defaultdict(list)
    for lot in planned.waiting:
        waiting[lot.order].append(lot)
    rows = []
    for order, lots in waiting.items():
        fresh = [lot for lot in lots if lot.lot not in begun]
        rows.append(Unplanned(order, sum(lot.quantity for lot in fresh), reasons.waiting[order][0]))
    return tuple(rows)


def order_finishes(
    planned: Planned, impossible: tuple[Unplanned, ...], reasons: Reasons
) -> list[OrderFinish]:
    case, rows = planned.case, []
    never = {row.order for row in impossible}
    for name, order in case.orders.items():
        due = order.due and in_utc(order.due, case.zone)
        row = OrderFinish(name, order.part, order.quantity, order.priority, due, None, None, None)
        details = reasons.waiting.get(name, [])[1:]
        if name not in never and (ending := planned.endings.get(name)):
            late = max(0.0, minutes_between(due, ending.time)) if due and ending.time else None
            reason, *details = reasons.late(ending) if late else ["", *details]
            row = row._replace(
                shift=ending.shift,
                finish=ending.time,
                lateness=late,
                estimated=name in reasons.waiting,
                reason=reason or None,
            )
        rows.append(row._replace(details="\n".join(details) or None))
    return rows

"""orders.parquet against the shifts: when each order is done, and how late."""

from collections import Counter
from collections.abc import Iterator
from math import fsum, isfinite

from fmsplan.data.moments import in_utc
from fmsplan.data.records import OrderFinish
from fmsplan.pipeline.verification.plan import Plan, PlanRules, ShiftPlan
from fmsplan.pipeline.verification.tolerance import SECOND, differs, exceeds, show

# The shift and minute of the last end, for each order whose lots in the plan are all finished.
Ends = dict[str, tuple[ShiftPlan, float]]


def last_ends(plan: Plan) -> Ends:
    """Of a plan whose shifts end empty."""
    ends: Ends = {}
    unfinished: dict[str, str] = {}
    for shift in plan.shifts:
        for lot in shift.batch:
            unfinished[lot.lot] = lot.order
            if shift.finishes(lot.lot):
                del unfinished[lot.lot]
                moves = shift.lot_moves.get(lot.lot, [])
                end = max([shift.lot_steps[lot.lot][-1].end, *(move.end for move in moves)])
                known, minute = ends.get(lot.order, (shift, end))
                ends[lot.order] = shift, max(end, minute) if known is shift else end
    waiting = set(unfinished.values())
    return {order: end for order, end in ends.items() if order not in waiting}


def order_finish(plan: Plan, ends: Ends) -> Iterator[str]:
    if plan.orders is None:
        return
    waiting = {row.order for row in plan.unplanned if row.quantity}
    ends = {order: end for order, end in ends.items() if order not in waiting and order in plan.case.orders}
    for order, count in Counter(row.order for row in plan.orders).items():
        if order not in plan.case.orders:
            yield f"orders.parquet has '{order}', which is not an order of the case"
        elif count > 1:
            yield f"orders.parquet has {count} rows for order {order}"
    rows = {row.order: row for row in plan.orders}
    for name, wanted in plan.case.orders.items():
        if name not in rows:
            yield f"orders.parquet has no row for order {name}"
            continue
        for column in ("part", "quantity", "priority"):
            if (stated := getattr(rows[name], column)) != (true := getattr(wanted, column)):
                yield f"order {name} has the {column} {true}, and orders.parquet has {stated}"
    firm = {row.order: row for row in plan.orders if not row.estimated}
    for order, row in firm.items():
        if order not in ends and (row.shift is not None or row.finish):
            yield f"orders.parquet gives order {order} a firm finish, and the plan does not finish it"
    for order, (shift, end) in ends.items():
        if order not in firm:
            yield f"orders.parquet has no firm row for order {order}, which shift {shift.number} finishes"
        else:
            yield from _compare(firm[order], shift, end)


def _compare(row: OrderFinish, shift: ShiftPlan, end: float) -> Iterator[str]:
    dated, zone, due = bool(shift.period.start), shift.case.zone, shift.case.orders[row.order].due
    agrees = (
        abs(shift.minute_of(row.finish) - end) <= SECOND
        if dated and row.finish
        else not (dated or row.finish)
    )
    if row.shift != shift.number or not agrees:
        yield (
            f"order {row.order} is finished at minute {show(end)} of shift {shift.number}, "
            f"and orders.parquet has {row.finish} in shift {row.shift}"
        )
    if (row.due and in_utc(row.due, zone)) != (due and in_utc(due, zone)):
        yield f"order {row.order} is due at {due}, and orders.parquet has {row.due}"
    late = max(0.0, end - shift.minute_of(due)) if due and dated else 0.0
    if not abs((row.lateness or 0.0) - late) <= SECOND:
        yield f"order {row.order} is {show(late)} minutes late, and orders.parquet has {row.lateness}"


def lateness(plan: Plan) -> Iterator[str]:
    if (stated := plan.summary.lateness) is None:
        return
    total = fsum(row.priority * (row.lateness or 0.0) for row in plan.orders or ())
    if differs(stated.value, total):
        yield f"summary.json gives the lateness as {show(stated.value)}, and orders.parquet {show(total)}"
    if stated.bound is not None and (not isfinite(stated.bound) or exceeds(stated.bound, stated.value)):
        yield f"{show(stated.bound)} is no lower bound for the lateness {show(stated.value)}"


PLAN_RULES: PlanRules = {"lateness": lateness}

"""Order accounting: every piece is planned or unplanned exactly once."""

from collections import Counter
from collections.abc import Iterator

from fmsplan.pipeline.verification.plan import Plan, PlanRules, ShiftPlan, ShiftRules


def order_quantity(plan: Plan) -> Iterator[str]:
    planned: Counter[str] = Counter()
    unplanned: Counter[str] = Counter()
    for shift in plan.shifts:
        for lot in shift.batch:
            planned[lot.order] += lot.quantity
    for row in plan.unplanned:
        unplanned[row.order] += row.quantity
    for name, order in plan.case.orders.items():
        if planned[name] + unplanned[name] != order.quantity:
            yield (
                f"order {name} has a quantity of {order.quantity}, "
                f"with {planned[name]} planned and {unplanned[name]} unplanned"
            )


def unplanned_rows(plan: Plan) -> Iterator[str]:
    for number, row in enumerate(plan.unplanned, 1):
        place = f"unplanned.parquet, row {number}"
        if row.order not in plan.case.orders:
            yield f"{place}, order: '{row.order}' is not an order of the case"
        if row.quantity < 0:
            yield f"{place}, quantity: {row.quantity} is negative"
        if not row.reason.strip():
            yield f"{place}, reason: is blank"


def lot_names(plan: Plan) -> Iterator[str]:
    first: dict[str, int] = {}
    for shift in plan.shifts:
        for lot in shift.lots:
            if first.setdefault(lot, shift.number) != shift.number:
                yield f"lot {lot} is in shift {first[lot]} and again in shift {shift.number}"


def lot_part(shift: ShiftPlan) -> Iterator[str]:
    for lot in shift.batch:
        part = shift.case.orders[lot.order].part
        if lot.part != part:
            yield f"lot {lot.lot} makes part {lot.part}, and order {lot.order} is for {part}"


def lot_size(shift: ShiftPlan) -> Iterator[str]:
    for lot in shift.batch:
        size = shift.case.orders[lot.order].lot_size
        if size is not None and lot.quantity > size:
            yield f"lot {lot.lot} has {lot.quantity} pieces, and the lot size of order {lot.order} is {size}"


PLAN_RULES: PlanRules = {"order-quantity": order_quantity, "unplanned": unplanned_rows, "lot-name": lot_names}
RULES: ShiftRules = {"lot-part": lot_part, "lot-size": lot_size}

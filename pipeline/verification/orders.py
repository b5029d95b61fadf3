"""Order accounting: every piece is planned or unplanned exactly once."""

from collections import Counter
from collections.abc import Iterable, Iterator

from fmsplan.data.records import Lot
from fmsplan.pipeline.verification.plan import Plan, PlanRules, ShiftPlan, ShiftRules


def order_quantity(plan: Plan, unbatched: Iterable[Lot] = ()) -> Iterator[str]:
    """`unbatched` are the started lots that a running plan finishes without a batch row."""
    planned: Counter[str] = Counter()
    for lot in unbatched:
        planned[lot.order] += lot.quantity
    fresh: Counter[str] = Counter()
    unplanned: Counter[str] = Counter()
    under_way = {lot.lot: lot for lot in plan.opening.started}
    seen: set[str] = set()
    for shift in plan.shifts:
        for lot in shift.batch:
            if lot.lot in shift.begun:
                under_way[lot.lot] = lot
            if not (lot.lot in seen and (shift.running or shift.continues(lot))):
                planned[lot.order] += lot.quantity
                fresh[lot.order] += lot.quantity * (lot.lot not in under_way)
        seen.update(shift.lots)
    for row in plan.unplanned:
        unplanned[row.order] += row.quantity
    started: Counter[str] = Counter()
    for lot in under_way.values():
        started[lot.order] += lot.quantity
    for name, order in plan.case.orders.items():
        finished, listed = plan.finished_before[name], planned[name] + unplanned[name]
        lacking = max(0, order.quantity - finished)
        # An order that was cut may have more under way than it lacks. Then nothing new is begun.
        if not lacking <= listed <= max(lacking, started[name]) or fresh[name] > max(
            0, lacking - started[name]
        ):
            before = (
                f"{finished} finished and {started[name]} started before, "
                if finished or started[name]
                else ""
            )
            yield (
                f"order {name} has a quantity of {order.quantity}, "
                f"with {before}{planned[name]} planned and {unplanned[name]} unplanned"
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
        for name, lot in shift.lots.items():
            if first.setdefault(name, shift.number) != shift.number and not shift.continues(lot):
                yield f"lot {name} is in shift {first[name]} and begins again in shift {shift.number}"


def lot_part(shift: ShiftPlan) -> Iterator[str]:
    for lot in shift.batch:
        part = shift.order_of(lot).part
        if lot.part != part:
            yield f"lot {lot.lot} makes part {lot.part}, and order {lot.order} is for {part}"


def lot_size(shift: ShiftPlan) -> Iterator[str]:
    for lot in shift.batch:
        size = shift.order_of(lot).lot_size
        under_way = lot.lot in shift.begun or shift.continues(lot)
        if size is not None and lot.quantity > size and not under_way:
            yield f"lot {lot.lot} has {lot.quantity} pieces, and the lot size of order {lot.order} is {size}"


PLAN_RULES: PlanRules = {"order-quantity": order_quantity, "unplanned": unplanned_rows, "lot-name": lot_names}
RULES: ShiftRules = {"lot-part": lot_part, "lot-size": lot_size}

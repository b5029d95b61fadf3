"""An order with `hold` begins no step, and is listed as held."""

from collections.abc import Iterator

from fmsplan.pipeline.verification.plan import Plan, PlanRules, step_name


def hold(plan: Plan) -> Iterator[str]:
    """Steps that a revision found begun are history."""
    held = {name for name, order in plan.case.orders.items() if order.hold}
    for shift in plan.shifts:
        orders = {lot.lot: lot.order for lot in shift.batch}
        for step in shift.operations:
            if orders.get(step.lot) in held and (step.lot, step.step) not in shift.fixed_steps:
                yield f"order {orders[step.lot]} is held, and {step_name(step)} runs in shift {shift.number}"
    for row in plan.unplanned:
        if row.is_held and row.order not in held:
            yield f"unplanned.parquet lists order {row.order} as held, and it is not"
        elif row.quantity and row.order in held and not row.is_held:
            yield f"order {row.order} is held, and unplanned.parquet gives another reason"


PLAN_RULES: PlanRules = {"hold": hold}

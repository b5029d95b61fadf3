"""A pin is kept exactly, unless summary.json says that the plan has let it go."""

from collections.abc import Iterator
from datetime import datetime
from math import inf

from fmsplan.data.case import Pin
from fmsplan.data.moments import in_utc
from fmsplan.data.records import Lot, Operation
from fmsplan.pipeline.verification.plan import Plan, PlanRules, ShiftPlan, route_of, step_name
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show


def _new_steps(plan: Plan, pin: Pin) -> Iterator[tuple[ShiftPlan, Lot, Operation]]:
    """Of the pin's order. Steps that a revision found begun are history."""
    for shift in plan.shifts:
        lots = {lot.lot: lot for lot in shift.batch if lot.order == pin.order}
        for row in shift.operations if lots else ():
            if row.lot in lots and (row.lot, row.step) not in shift.fixed_steps:
                yield shift, lots[row.lot], row


def _let_go(plan: Plan, pin: Pin, column: str) -> bool:
    def key(order: str, step: int | None, machine: str | None, start: datetime | None) -> tuple[object, ...]:
        return order, step, machine, start and in_utc(start, plan.case.zone)

    own = key(pin.order, pin.step, pin.machine, pin.start)
    return any(
        column in one.let_go and key(one.order, one.step, one.machine, one.start) == own
        for one in plan.summary.pins
    )


def pinned_machine(plan: Plan) -> Iterator[str]:
    """A lot that has begun keeps its process plan, even one that lacks the pinned step."""
    begun = {lot.lot for lot in plan.opening.started}.union(*(shift.begun for shift in plan.shifts[:1]))
    for pin in plan.case.pins:
        if not pin.machine or _let_go(plan, pin, "machine"):
            continue
        lacking = {}
        for _, lot, row in _new_steps(plan, pin):
            if pin.step in (None, row.step) and row.machine != pin.machine:
                yield f"{step_name(row)} is pinned to {pin.machine}, and runs on {row.machine}"
            if pin.step not in (None, *(step[0].step for step in route_of(plan.case, lot))):
                lacking[lot.lot] = lot.plan
        for name in sorted(lacking.keys() - begun):
            yield f"step {pin.step} of lot {name} is pinned, and its plan {lacking[name]} has no such step"


def pinned_start(plan: Plan) -> Iterator[str]:
    """The first lot to begin the step does so at the pinned time, unless that was past as the plan began."""
    shifts = [shift for shift in plan.shifts if shift.period.start]
    waiting = {row.order for row in plan.unplanned if not row.is_held}
    for pin in plan.case.pins if shifts else ():
        if (
            not pin.start
            or exceeds(shifts[0].at, shifts[0].minute_of(pin.start))
            or _let_go(plan, pin, "start")
        ):
            continue
        steps = list(_new_steps(plan, pin))
        starts = [
            (row.start - shift.minute_of(pin.start), step_name(row))
            for shift, lot, row in steps
            if (route := route_of(plan.case, lot))
            and row.step == (route[0][0].step if pin.step is None else pin.step)
        ]
        late, name = min(starts, default=(inf, ""))
        if starts and differs(late, 0.0):
            side = "after" if late > 0 else "before"
            yield f"{name} starts {show(abs(late))} minutes {side} its pinned start"
        length = shifts[-1].period.minutes
        reached = exceeds(shifts[-1].makespan if length is None else length, shifts[-1].minute_of(pin.start))
        if not starts and (reached if pin.order in waiting else steps):
            yield f"order {pin.order} has a pinned start, and no lot of it begins that step"


PLAN_RULES: PlanRules = {"pinned-machine": pinned_machine, "pinned-start": pinned_start}

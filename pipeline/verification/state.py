"""What passes from shift to shift: lots part-way through their route, tools, and the closing state."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import timedelta

from fmsplan.data.case import Case
from fmsplan.data.records import Lot
from fmsplan.pipeline.verification.plan import Plan, ShiftPlan, route_of, step_name
from fmsplan.pipeline.verification.tolerance import SECOND, show
from fmsplan.pipeline.verification.tools import Tools


class Plant:
    """The state that the plan has reached. Each rule checks a shift against it, and moves it on."""

    def __init__(self, plan: Plan) -> None:
        self.started = {lot.lot: lot for lot in plan.opening.started}
        self.finished = plan.finished_before.copy()
        self.tools = Tools(plan.case, plan.summary.options.tool_life == "pooled", plan.opening.tools)


def resumed(case: Case, lot: Lot) -> Lot:
    """With its first step spelt out, and no last one. Past the route, that is the last step plus one."""
    first, numbers = lot.first_step, [step[0].step for step in route_of(case, lot)]
    if numbers:
        first = numbers[0] if first is None else min(first, numbers[-1] + 1)
    return lot._replace(first_step=first, last_step=None, ended=None)


def advanced(case: Case, lot: Lot, done: int) -> Lot:
    """Resumed at the step that follows this one."""
    later = (step[0].step for step in route_of(case, lot) if step[0].step > done)
    return resumed(case, lot._replace(first_step=next(later, done + 1)))


def described(lot: Lot | None) -> str:
    if lot is None:
        return "not started"
    return (
        f"{lot.quantity} of {lot.part} for order {lot.order} before step {lot.first_step} of plan {lot.plan}"
    )


def carried_lag(plant: Plant, shift: ShiftPlan) -> Iterator[str]:
    for lot in shift.batch if shift.period.start else ():
        left, row = plant.started.get(lot.lot), shift.lot_steps[lot.lot][0]
        routing = shift.routing_of(row)
        if left and left.ended and routing and row[:2] not in shift.fixed_steps:
            earliest = shift.minute_of(left.ended) + routing.lag
            if routing.lag and row.start + SECOND < earliest:
                yield f"{step_name(row)} starts at {show(row.start)}, and its lag ends at {show(earliest)}"


def lot_continued(plant: Plant, shift: ShiftPlan) -> Iterator[str]:
    case = shift.case
    for lot in shift.batch:
        left, taken = plant.started.pop(lot.lot, None), resumed(case, lot)
        if resumed(case, left) != taken if left else shift.continues(lot):
            yield f"lot {lot.lot} goes on as {described(taken)}, and was left as {described(left)}"
        if shift.finishes(lot.lot):
            plant.finished[lot.order] += lot.quantity
        else:
            last = max(shift.steps_of(lot))
            following = next(step[0].step for step in route_of(case, lot) if step[0].step > last)
            start, end = shift.period.start, shift.lot_steps[lot.lot][-1].end
            ended = start and start + timedelta(minutes=end)
            plant.started[lot.lot] = lot._replace(first_step=following, last_step=None, ended=ended)


def closing_state(plant: Plant, plan: Plan) -> Iterator[str]:
    """Orders that have left the case may be kept or forgotten, as may lots that no order needs."""
    if plan.closing is None:
        return
    case = plan.case
    finished: Counter[str] = Counter()
    for order, quantity in plan.closing.finished:
        finished[order] += quantity
    for order in case.orders:
        if finished[order] != plant.finished[order]:
            yield (
                f"closing.parquet has {finished[order]} finished for order {order}, "
                f"and the plan leaves {plant.finished[order]}"
            )
    started = {lot.lot: resumed(case, lot) for lot in plan.closing.started}
    if len(started) < len(plan.closing.started):
        yield "closing.parquet lists a started lot twice"
    pieces = plant.finished.copy()
    for lot in started.values():
        pieces[lot.order] += lot.quantity
    for name in dict.fromkeys([*plant.started, *started]):
        given = started.get(name)
        left = resumed(case, plant.started[name]) if name in plant.started else None
        spare = left and (
            left.order not in case.orders or pieces[left.order] >= case.orders[left.order].quantity
        )
        if given != left and not (spare and given is None):
            yield f"closing.parquet has lot {name} as {described(given)}, not {described(left)}"
    yield from plant.tools.compare(plan.closing.tools)


# In this order, as each takes the plant a little further.
RULES: dict[str, Callable[[Plant, ShiftPlan], Iterator[str]]] = {
    "carried-lag": carried_lag,
    "lot-continued": lot_continued,
    "tool-changes": lambda plant, shift: plant.tools.change(shift),
    "carried-life": lambda plant, shift: plant.tools.wear(shift),
}

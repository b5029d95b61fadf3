"""What pins leave of a part's routes, and the faults that show from the tables alone."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fmsplan.data import checks
from fmsplan.data.case import Case, Machine, Order, Pin, Route, Routing, Step
from fmsplan.data.errors import Fault
from fmsplan.data.floor import warn_of_strangers
from fmsplan.data.rows import Rows
from fmsplan.data.wording import listed


def pinned_rows(step: Step, pins: Sequence[Pin]) -> Step:
    """The alternatives that the pins leave, which may be none."""
    machines = {pin.machine for pin in pins if pin.fixes_machine(step[0].step)} if step else set()
    return tuple(row for row in step if machines <= {row.machine})


def pinned_routes(routes: Mapping[str, Route], pins: Sequence[Pin]) -> dict[str, Route]:
    """The process plans that have every pinned step, on its pinned machine."""
    needed = {pin.step for pin in pins if pin.step is not None and pin.holds}
    found = {plan: tuple(pinned_rows(step, pins) for step in route) for plan, route in routes.items()}
    return {plan: route for plan, route in found.items() if all(route) and needed <= _numbers(route)}


def as_pinned(case: Case, order: Order) -> Case:
    """The case with no routings but those that the order may use."""
    routes = pinned_routes(case.routes[order.part], case.pins_of[order.order])
    rows = tuple(row for route in routes.values() for step in route for row in step)
    return replace(case, routings=rows, pins=())


def about(case: Case, pin: Pin, column: str | None, message: str) -> Fault:
    form = case.formats.get("pins")
    return Fault(form.file if form else "pins", pin.row, column, message)


def _numbers(route: Route) -> set[int]:
    return {step[0].step for step in route}


def check_pins(
    pins: Rows[Pin], orders: Rows[Order], machines: Rows[Machine], routings: Sequence[Routing] | None
) -> tuple[Pin, ...]:
    """The pins, each with its row. `routings` is None if they are faulty."""
    checks.refers(pins, "machine", machines)
    warn_of_strangers(pins, orders)
    numbered = tuple(pin.model_copy(update={"row": number}) for number, pin in pins.valid.items())
    if not numbered or routings is None:
        return numbered
    routes, faulty = Case({}, tuple(routings), {}).routes, {fault.row for fault in pins.faults}
    part_of = {row.order: row.part for row in orders.valid.values()}
    earlier: dict[str, list[Pin]] = defaultdict(list)
    for pin in numbered:
        if not (pin.machine or pin.start):
            pins.fault(pin.row, None, "has neither a machine nor a start, so it pins nothing")
        elif pin.row not in faulty and (plans := routes.get(part_of.get(pin.order, ""))):
            if fault := next(_faults(pin, earlier[pin.order], part_of[pin.order], plans), None):
                pins.fault(pin.row, *fault)
            else:
                earlier[pin.order].append(pin)
    return numbered


def _faults(
    pin: Pin, earlier: list[Pin], part: str, plans: dict[str, Route]
) -> Iterator[tuple[str | None, str]]:
    """Each with its column. `earlier` are the order's sound pins from the rows above."""
    steps = [step for route in plans.values() for step in route if pin.step in (None, step[0].step)]
    if not steps:
        known = sorted(set().union(*map(_numbers, plans.values())))
        yield "step", f"{pin.step} is not one of the steps of '{part}': {', '.join(map(str, known))}"
    elif not pinned_routes(plans, [pin]):
        yield "machine", _why_not_there(pin, part, steps)
    for other in earlier:
        shared = None in (pin.step, other.step) or pin.step == other.step
        if shared and pin.machine and other.machine not in (None, pin.machine):
            yield "machine", f"row {other.row} pins '{pin.order}' to {other.machine} already"
        same = any(pin.started_step(route) == other.started_step(route) for route in plans.values())
        if same and pin.start and other.start:
            yield "start", f"row {other.row} gives this step of '{pin.order}' a start already"
    if not pinned_routes(plans, [*earlier, pin]):
        rows = listed([str(other.row) for other in earlier])
        yield (
            None,
            f"no process plan of '{part}' keeps both this pin and row{'s' * (len(earlier) > 1)} {rows}",
        )


def _why_not_there(pin: Pin, part: str, steps: list[Step]) -> str:
    if pin.step is not None:
        able = list(dict.fromkeys(row.machine for step in steps for row in step))
        return f"{pin.machine} cannot do step {pin.step} of '{part}'; {listed(able)} can"
    own = sorted({row.step for step in steps for row in step if row.machine == pin.machine})
    if not own:
        return f"{pin.machine} can do no step of '{part}'"
    foreign = next(step[0].step for step in steps if not pinned_rows(step, [pin]))
    cure = f"give a row for each step that is meant: it can do {listed(list(map(str, own)))}"
    return f"{pin.machine} cannot do step {foreign} of '{part}', and a blank step means all; {cure}"

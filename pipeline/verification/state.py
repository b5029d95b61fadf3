"""What passes from shift to shift: lots part-way through their route, tools, and the closing state."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import timedelta
from math import inf
from operator import attrgetter
from typing import NamedTuple

from fmsplan.data.calendar import longest_shift
from fmsplan.data.case import Case, Route, Routing
from fmsplan.data.records import Lot
from fmsplan.pipeline.verification.plan import Plan, ShiftPlan, route_of, step_name
from fmsplan.pipeline.verification.tolerance import SECOND, exceeds, show
from fmsplan.pipeline.verification.tools import Tools


class Plant:
    """The state that the plan has reached. Each rule checks a shift against it, and moves it on."""

    def __init__(self, plan: Plan) -> None:
        self.started = {lot.lot: lot for lot in plan.opening.started}
        self.finished = plan.finished_before.copy()
        self.tools = Tools(plan.case, plan.summary.options.tool_life == "pooled", plan.opening.tools)


def _resumed(case: Case, lot: Lot) -> Lot:
    """With its first step spelt out, and no last one."""
    route = route_of(case, lot)
    first = route[0][0].step if route and lot.first_step is None else lot.first_step
    return lot._replace(first_step=first, last_step=None, ended=None)


def _described(lot: Lot | None) -> str:
    if lot is None:
        return "not started"
    return (
        f"{lot.quantity} of {lot.part} for order {lot.order} before step {lot.first_step} of plan {lot.plan}"
    )


class _Way(NamedTuple):
    """One piece's way through the shop so far."""

    end: float
    place: str
    used: dict[str, tuple[str, float]]  # by machine, its last family and end


def _extended(case: Case, way: _Way, row: Routing) -> _Way:
    family, free = way.used.get(row.machine, (None, case.settings.shift.setup_minutes))
    arrival = way.end + case.travel_minutes(way.place, row.machine)
    start = max(arrival, way.end + row.lag if way.used else 0.0)
    if setup := case.setup_between(row.machine, family, row.family):
        start = max(start, (arrival if setup.attached else free) + setup.minutes)
    end = start + row.minutes
    return _Way(end, row.machine, way.used | {row.machine: (row.family, end)})


def _piece_minutes(case: Case, route: Route) -> float:
    """The time for one piece alone in the shop, by the quickest way to each routing row."""
    transport = case.settings.transport
    ways = [_Way(case.settings.shift.setup_minutes, transport.station, {})]
    for step in route:
        ways = [min((_extended(case, way, row) for way in ways), key=attrgetter("end")) for row in step]
    return min(
        way.end + transport.return_to_station * case.travel_minutes(way.place, transport.station)
        for way in ways
    )


def lot_split(plant: Plant, shift: ShiftPlan) -> Iterator[str]:
    for lot in () if shift.revision else shift.batch:
        if shift.finishes(lot.lot) or lot.lot in plant.started:
            continue
        needed = _piece_minutes(shift.case, route_of(shift.case, lot))
        if not exceeds(needed, longest_shift(shift.case).minutes or inf):
            yield (
                f"lot {lot.lot} stops after step {lot.last_step}, "
                f"and one piece takes {show(needed)} minutes, which fit a shift"
            )


def carried_lag(plant: Plant, shift: ShiftPlan) -> Iterator[str]:
    for lot in shift.batch if shift.period.start else ():
        left, row = plant.started.get(lot.lot), shift.lot_steps[lot.lot][0]
        routing = shift.routings.get(shift.assignments[row.lot, row.step])
        if left and left.ended and routing and row[:2] not in shift.fixed_steps:
            earliest = shift.minute_of(left.ended) + routing.lag
            if routing.lag and row.start + SECOND < earliest:
                yield f"{step_name(row)} starts at {show(row.start)}, and its lag ends at {show(earliest)}"


def lot_continued(plant: Plant, shift: ShiftPlan) -> Iterator[str]:
    case = shift.case
    for lot in shift.batch:
        left, taken = plant.started.pop(lot.lot, None), _resumed(case, lot)
        if _resumed(case, left) != taken if left else shift.continues(lot):
            yield f"lot {lot.lot} goes on as {_described(taken)}, and was left as {_described(left)}"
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
    started = {lot.lot: _resumed(case, lot) for lot in plan.closing.started}
    if len(started) < len(plan.closing.started):
        yield "closing.parquet lists a started lot twice"
    pieces = plant.finished.copy()
    for lot in started.values():
        pieces[lot.order] += lot.quantity
    for name in dict.fromkeys([*plant.started, *started]):
        given = started.get(name)
        left = _resumed(case, plant.started[name]) if name in plant.started else None
        spare = left and (
            left.order not in case.orders or pieces[left.order] >= case.orders[left.order].quantity
        )
        if given != left and not (spare and given is None):
            yield f"closing.parquet has lot {name} as {_described(given)}, not {_described(left)}"
    yield from plant.tools.compare(plan.closing.tools)


# In this order, as each takes the plant a little further.
RULES: dict[str, Callable[[Plant, ShiftPlan], Iterator[str]]] = {
    "lot-split": lot_split,
    "carried-lag": carried_lag,
    "lot-continued": lot_continued,
    "tool-changes": lambda plant, shift: plant.tools.change(shift),
    "carried-life": lambda plant, shift: plant.tools.wear(shift),
}

"""The measures of expected.csv, computed alike from fmsplan's tables and from a peer's answer."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from itertools import combinations
from math import inf, isfinite
from types import MappingProxyType
from typing import NamedTuple

from fmsplan.data.case import Case
from fmsplan.data.moments import in_utc, minutes_between


class Lot(NamedTuple):
    order: str
    quantity: int


class Work(NamedTuple):
    """One step of one lot."""

    machine: str
    minutes: float
    cost: float


class Shift(NamedTuple):
    lots: list[Lot]
    work: list[Work]
    makespan: float = inf  # of a shift that was loaded but not timed
    resumed: Sequence[Lot] = ()  # those of `lots` that an earlier shift has too
    ends: Mapping[str, float] = MappingProxyType({})  # by order, in minutes of the plan
    tool_loads: int = 0  # without the first fill


def capacity(case: Case, name: str) -> float:
    machine, shift = case.machines[name], case.settings.shift.minutes or inf
    return min(shift, (shift if machine.minutes is None else machine.minutes) * machine.efficiency)


def worth(case: Case, lot: Lot, measure: str) -> float:
    order = case.orders[lot.order]
    value = order.priority * lot.quantity * case.piece_minutes[order.part]
    return {"value": value, "lots": 1, "pieces": lot.quantity}[measure]


def _loads(case: Case, shift: Shift) -> list[float]:
    return [sum(work.minutes for work in shift.work if work.machine == name) for name in case.machines]


def _unbalance(case: Case, shift: Shift) -> float:
    loads, limits = _loads(case, shift), [capacity(case, name) for name in case.machines]
    return sum(limit if isfinite(limit) else max(loads) for limit in limits) - sum(loads)


OF_ONE_SHIFT: dict[str, Callable[[Case, Shift], float]] = {
    "cost": lambda case, shift: sum(work.cost for work in shift.work),
    "max_load": lambda case, shift: max(_loads(case, shift)),
    "spread": lambda case, shift: sum(abs(a - b) for a, b in combinations(_loads(case, shift), 2)),
    "unbalance": _unbalance,
    "makespan": lambda case, shift: shift.makespan,
}
OF_FIRST_SHIFT = ("value", "lots", "pieces")
OF_WHOLE_PLAN = ("lateness", "finish", "tool_loads", "loads_and_late_hours")
MEASURES = (*OF_ONE_SHIFT, *OF_FIRST_SHIFT, *OF_WHOLE_PLAN, "shifts")


def due_minutes(case: Case, start: datetime | None) -> dict[str, float]:
    """By order with a due date, counted from the plan's `start`."""
    return {
        name: minutes_between(start, in_utc(order.due, case.zone))
        for name, order in case.orders.items()
        if order.due and start
    }


def _of_whole_plan(case: Case, shifts: list[Shift], start: datetime | None) -> dict[str, float]:
    ends: dict[str, float] = {}
    for shift in shifts:
        ends |= {order: max(end, ends.get(order, end)) for order, end in shift.ends.items()}
    due, loads = due_minutes(case, start), sum(shift.tool_loads for shift in shifts)
    late = sum(case.orders[name].priority * max(0.0, end - due.get(name, inf)) for name, end in ends.items())
    return dict(zip(OF_WHOLE_PLAN, (late, max(ends.values(), default=0.0), loads, loads + late / 60)))


def measure(
    case: Case, name: str, shifts: list[Shift], possible: list[Lot], start: datetime | None = None
) -> float | None:
    """None if the plan does not count. `possible` holds every lot that fits an empty shift."""
    if name in OF_FIRST_SHIFT:
        return sum(worth(case, lot, name) for shift in shifts[:1] for lot in shift.lots)
    planned = _pieces([lot for shift in shifts for lot in shift.lots])
    planned -= _pieces([lot for shift in shifts for lot in shift.resumed])
    if name == "shifts":
        return len(shifts) if planned >= _pieces(possible) else None
    whole = all(planned[key] == order.quantity for key, order in case.orders.items())
    if name in OF_WHOLE_PLAN:
        return _of_whole_plan(case, shifts, start)[name] if whole else None
    return OF_ONE_SHIFT[name](case, shifts[0]) if whole and len(shifts) == 1 else None


def _pieces(lots: list[Lot]) -> Counter[str]:
    pieces: Counter[str] = Counter()
    for lot in lots:
        pieces[lot.order] += lot.quantity
    return pieces

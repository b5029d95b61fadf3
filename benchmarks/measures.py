"""The measures of expected.csv, computed alike from fmsplan's tables and from a peer's answer."""

from collections import Counter
from collections.abc import Callable
from itertools import combinations
from math import inf, isfinite
from typing import NamedTuple

from fmsplan.data.case import Case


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
MEASURES = (*OF_ONE_SHIFT, *OF_FIRST_SHIFT, "shifts")


def measure(case: Case, name: str, shifts: list[Shift], possible: list[Lot]) -> float | None:
    """None if the plan does not count. `possible` holds every lot that fits an empty shift."""
    if name in OF_FIRST_SHIFT:
        return sum(worth(case, lot, name) for shift in shifts[:1] for lot in shift.lots)
    planned = _pieces([lot for shift in shifts for lot in shift.lots])
    if name == "shifts":
        return len(shifts) if planned >= _pieces(possible) else None
    whole = all(planned[key] == order.quantity for key, order in case.orders.items())
    return OF_ONE_SHIFT[name](case, shifts[0]) if whole and len(shifts) == 1 else None


def _pieces(lots: list[Lot]) -> Counter[str]:
    pieces: Counter[str] = Counter()
    for lot in lots:
        pieces[lot.order] += lot.quantity
    return pieces

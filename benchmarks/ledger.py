"""Machine time and tools by plain counting: checks a peer's loading, and tells which lots can run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil

from benchmarks.measures import Lot, capacity
from fmsplan.data.case import Case, Route, Routing

SLACK = 1e-6
Placed = tuple[Lot, Sequence[Routing]]  # a lot and the option chosen for each of its steps


def routes(case: Case, lot: Lot) -> list[Route]:
    return list(case.routes.get(case.orders[lot.order].part, {}).values())


@dataclass(frozen=True)
class Ledger:
    case: Case
    loads: dict[str, float] = field(default_factory=dict)
    slots: dict[str, int] = field(default_factory=dict)
    copies: dict[str, int] = field(default_factory=dict)
    mounted: dict[tuple[str, str], tuple[int, float]] = field(default_factory=dict)  # copies and wear

    def plus(self, option: Routing, quantity: int) -> "Ledger | None":
        """The ledger with one more step, or None if that breaks a limit."""
        case, machine = self.case, option.machine
        load = self.loads.get(machine, 0.0) + quantity * option.minutes
        if load > capacity(case, machine) + SLACK:
            return None
        slots, room = self.slots.get(machine, 0), case.machines[machine].magazine_slots
        copies, mounted = {}, {}
        for name, minutes in option.wear.items():
            tool, (had, wear) = case.tools[name], self.mounted.get((machine, name), (0, 0.0))
            wear += quantity * minutes
            needed = max(1, ceil((wear - SLACK) / tool.life))
            mounted[machine, name] = needed, wear
            copies[name] = self.copies.get(name, 0) + needed - had
            slots += (needed - had) * tool.slots
            if (room is not None and slots > room) or (
                tool.copies is not None and copies[name] > tool.copies
            ):
                return None
        loads = self.loads | {machine: load}
        return Ledger(
            case, loads, self.slots | {machine: slots}, self.copies | copies, self.mounted | mounted
        )

    def place(self, lot: Lot) -> "tuple[Ledger, list[Routing]] | None":
        """The first way in which the whole lot fits."""
        ways = (self._follow(route, lot.quantity) for route in routes(self.case, lot))
        return next(filter(None, ways), None)

    def _follow(self, route: Route, quantity: int) -> "tuple[Ledger, list[Routing]] | None":
        if not route:
            return self, []
        for option in route[0]:
            if (ledger := self.plus(option, quantity)) and (rest := ledger._follow(route[1:], quantity)):
                return rest[0], [option, *rest[1]]
        return None


def possible_lots(case: Case) -> list[Lot]:
    """Orders cut at their lot size, or without one into the largest lots that fit an empty shift."""
    lots, empty = [], Ledger(case)
    for name, order in case.orders.items():
        sizes = [min(order.lot_size, order.quantity)] if order.lot_size else range(order.quantity, 0, -1)
        if size := next((size for size in sizes if empty.place(Lot(name, size))), 0):
            lots += [Lot(name, min(size, left)) for left in range(order.quantity, 0, -size)]
    return lots


def loading_fault(case: Case, batch: list[Placed]) -> str | None:
    ledger = Ledger(case)
    for lot, options in batch:
        if not any(
            len(route) == len(options) and all(option in step for option, step in zip(options, route))
            for route in routes(case, lot)
        ):
            return f"order {lot.order} follows none of its process plans"
        for option in options:
            if not (after := ledger.plus(option, lot.quantity)):
                return f"order {lot.order} exceeds the time or the tools of {option.machine}"
            ledger = after
    return None

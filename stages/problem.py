"""One shift's planning problem, as every stage sees it."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

from fmsplan.data.case import Case, Route
from fmsplan.data.records import Lot, Shift
from fmsplan.data.settings import Options


@dataclass(frozen=True)
class Problem:
    case: Case
    shift: Shift

    @property
    def options(self) -> Options:
        return self.case.settings.plan

    @property
    def length(self) -> float:
        """The minute by which everything must have ended."""
        return inf if self.shift.minutes is None else self.shift.minutes

    @cached_property
    def capacity(self) -> dict[str, float]:
        """Minutes of machining that each machine offers in this shift."""
        return {
            name: min(self.length, (self.length if row.minutes is None else row.minutes) * row.efficiency)
            for name, row in self.case.machines.items()
        }

    @cached_property
    def clock_binds(self) -> bool:
        """Whether a loading that fits every machine can still overrun the shift."""
        several_steps = any(len(route) > 1 for plans in self.case.routes.values() for route in plans.values())
        return self.length < inf and (several_steps or bool(self.case.travel))

    def routes(self, lot: Lot) -> dict[str, Route]:
        """The process plans that the lot may still follow."""
        routes = self.case.routes[lot.part]
        return routes if lot.plan is None else {lot.plan: routes[lot.plan]}

    def work(self, lot: Lot) -> float:
        """Quantity × the fewest minutes in which one piece can be made."""
        return lot.quantity * self.case.piece_minutes[lot.part]

    def value(self, lot: Lot) -> float:
        """What the lot adds to the batch objective."""
        if self.options.batch_objective == "count":
            return 1.0
        if self.options.batch_objective == "pieces":
            return float(lot.quantity)
        return self.case.orders[lot.order].priority * self.work(lot)

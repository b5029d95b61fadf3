"""One shift's planning problem, as every stage sees it."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from math import inf
from typing import NamedTuple

from fmsplan.data.case import Case, Route, fewest_minutes
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import TOLERANCE, Lot, Pool, Position, Shift, Stake, VehiclePosition
from fmsplan.data.settings import Options


class Underway(NamedTuple):
    """The shop floor when a shift is replanned part-way through."""

    at: float
    positions: dict[str, Position]  # by lot
    vehicles: tuple[VehiclePosition, ...]
    passengers: tuple[Lot, ...]  # lots with no step left in this shift, which must go back to the station
    machined: frozenset[str]  # lots that stand on the machine of their last step
    finished: frozenset[str]  # passengers that have no step left at all
    families: dict[str, str]  # by machine: what it is set up for
    ends: dict[str, float]  # by lot: when its last step ended
    rush_orders: tuple[str, ...] = ()


@dataclass(frozen=True)
class Problem:
    case: Case
    shift: Shift
    urgent: frozenset[str] = frozenset()  # lots that go before all others
    mounted: dict[tuple[str, str], int] = field(default_factory=dict)  # copies by machine and tool
    underway: Underway | None = None
    stakes: dict[str, Stake] = field(default_factory=dict)  # by lot

    @classmethod
    def of(cls, case: Case, pool: Pool) -> "Problem":
        mounted = {(machine, tool): copies for machine, tool, copies in pool.mounted}
        stakes = {stake.lot: stake for stake in pool.stakes}
        return cls(case, pool.shift, frozenset(pool.urgent), mounted, stakes=stakes)

    @property
    def options(self) -> Options:
        return self.case.settings.plan

    @property
    def length(self) -> float:
        """The minute by which everything must have ended."""
        return inf if self.shift.minutes is None else self.shift.minutes

    @cached_property
    def stops(self) -> dict[str, list[tuple[float, float]]]:
        """When each machine stands still, in order and merged."""
        merged: dict[str, list[tuple[float, float]]] = {name: [] for name in self.case.machines}
        for stop in sorted(self.shift.stops):
            spans = merged[stop.machine]
            if spans and stop.start <= spans[-1][1]:
                spans[-1] = spans[-1][0], max(spans[-1][1], stop.end)
            elif stop.start < stop.end:
                spans.append((stop.start, stop.end))
        return merged

    def earliest(self, machine: str, time: float, minutes: float) -> float:
        """The first start from `time` on at which a step overlaps no stop."""
        for start, end in self.stops[machine]:
            if time < end and time + minutes > start + TOLERANCE:
                time = end
        return time

    def running(self, machine: str) -> float:
        return max(0.0, self.length - sum(end - start for start, end in self.stops[machine]))

    @cached_property
    def capacity(self) -> dict[str, float]:
        """Minutes of machining that each machine offers in this shift."""
        return {
            name: min(
                self.running(name), (self.length if row.minutes is None else row.minutes) * row.efficiency
            )
            for name, row in self.case.machines.items()
        }

    def limit(self, machine: str) -> float:
        """What the machine may take. With pooled time it may run over its capacity."""
        pooled = self.total < inf and self.capacity[machine] > 0
        return self.running(machine) if pooled else self.capacity[machine]

    @cached_property
    def total(self) -> float:
        """What all machines may take together, if that is a limit of its own."""
        return sum(self.capacity.values()) if self.options.machine_time == "pooled" else inf

    @cached_property
    def clock_binds(self) -> bool:
        """Whether a loading that fits every machine is still likely to overrun the shift."""
        case = self.case
        several_steps = any(len(route) > 1 for plans in case.routes.values() for route in plans.values())
        scarce = case.setups or case.fixtures or case.settings.transport.pallets
        return self.length < inf and bool(several_steps or case.travel or scarce)

    def _minute(self, moment: datetime | None, default: float) -> float:
        if moment is None or self.shift.start is None:
            return default
        return minutes_between(self.shift.start, in_utc(moment, self.case.zone))

    def release(self, lot: Lot) -> float:
        """The minute from which the lot may leave the station."""
        order = self.case.orders.get(lot.order)
        released = self._minute(order.release if order else None, 0.0)
        return max(self.underway.at if self.underway else 0.0, released, self.lag_end(lot))

    def lag_end(self, lot: Lot) -> float:
        """The minute until which a lot rests after its last step of an earlier shift."""
        if lot.ended is None or self.shift.start is None:
            return 0.0
        (route,) = self._whole_routes(lot).values()
        return max(0.0, self._minute(lot.ended, 0.0) + min(row.lag for row in route[0]))

    def due(self, lot: Lot) -> float:
        """The minute at which the lot's order is due; negative if that is past."""
        return self._minute(self.case.orders[lot.order].due, inf)

    def carrying_weight(self, lot: Lot) -> float:
        """What a unit of the lot's distance counts: its pieces, or beside the makespan their handling."""
        priced = self.options.objective == "makespan"
        return lot.quantity * (self.case.orders[lot.order].handling_cost if priced else 1.0)

    def priority(self, lot: Lot) -> float:
        return self.case.orders[lot.order].priority

    def kind(self, lot: Lot) -> tuple[object, ...]:
        """Lots of one kind have the same routes."""
        return (*lot.kind, lot.ended, self.underway and self.underway.positions.get(lot.lot))

    def _whole_routes(self, lot: Lot) -> dict[str, Route]:
        routes = self.case.routes[lot.part]
        if lot.plan is None:
            return routes
        first, last = lot.first_step or 0, inf if lot.last_step is None else lot.last_step
        return {lot.plan: tuple(step for step in routes[lot.plan] if first <= step[0].step <= last)}

    def routes(self, lot: Lot) -> dict[str, Route]:
        """The process plans that the lot may follow, cut to its steps of this shift."""
        routes = self._whole_routes(lot)
        if lot.plan is None:
            return routes
        first, *rest = routes[lot.plan]
        position = self.underway and self.underway.positions.get(lot.lot)
        if position and position.spot == "output":
            # No way leads from an output buffer back onto its machine.
            first = tuple(row for row in first if row.machine != position.place)
        if lot.ended and self.shift.start:
            # A machine with a longer lag is left out until that has passed.
            rested = self.release(lot) - self._minute(lot.ended, 0.0)
            first = tuple(row for row in first if row.lag <= rested + TOLERANCE)
        return {lot.plan: (first, *rest)}

    def work(self, lot: Lot) -> float:
        """Quantity × the fewest minutes in which one piece can be made, or its steps of this shift."""
        if lot.first_step is None and lot.last_step is None:
            return lot.quantity * self.case.piece_minutes[lot.part]
        return lot.quantity * fewest_minutes(*self._whole_routes(lot).values())

    def value(self, lot: Lot) -> float:
        """What the lot adds to the batch objective."""
        if self.options.batch_objective == "count":
            return 1.0
        if self.options.batch_objective == "pieces":
            return float(lot.quantity)
        if self.options.batch_objective == "blend":
            (minutes, pieces), weight = self._blend_scales, self.options.blend_weight
            return (
                weight * self.priority(lot) * self.work(lot) / minutes + (1 - weight) * lot.quantity / pieces
            )
        return self.priority(lot) * self.work(lot)

    @cached_property
    def _blend_scales(self) -> tuple[float, float]:
        """The largest unbalance and throughput, by which Tiwari and Vidyarthi's f3 divides."""
        orders, minutes = self.case.orders.values(), sum(self.capacity.values())
        if not 0 < minutes < inf:
            minutes = sum(order.quantity * self.case.piece_minutes.get(order.part, 0.0) for order in orders)
        return minutes or 1.0, sum(order.quantity for order in orders) or 1.0

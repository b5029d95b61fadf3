"""One shift's planning problem, or that of several, as every stage sees it."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import accumulate, product
from math import inf
from typing import NamedTuple

from fmsplan.data.case import Case, Order, Pin, Route, Routing, Step, fewest_minutes, parse_tools
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.pins import pinned_routes, pinned_rows
from fmsplan.data.records import TOLERANCE, Lot, MachineState, Position, RunningStep, Shift, VehiclePosition
from fmsplan.data.settings import Options
from fmsplan.data.stage_records import Baseline, Deferral, Opening, Pool

# A plan ends where nothing can run for so many shifts in a row.
MOST_EMPTY_SHIFTS = 200
# A rush order is due at once, at so many times the book's highest priority.
_RUSH = 20.0
_NO_ORDER = Order(order="none", part="none")
# How many lots of the next lower priority one lot outweighs, as far as the finest weight allows.
_OUTWEIGHS, _FINEST = 64.0, 1e-5


class Underway(NamedTuple):
    """The shop floor when planning begins with lots in the system."""

    at: float
    positions: dict[str, Position]  # by lot
    vehicles: tuple[VehiclePosition, ...]
    passengers: tuple[Lot, ...]  # lots with no step to plan, which must go back to the station
    machined: frozenset[str]  # lots that stand on the machine of their last step
    finished: frozenset[str]  # passengers that have no step left at all
    machines: dict[str, MachineState]
    ends: dict[str, float]  # by lot: when its last step ended
    rush_orders: tuple[str, ...] = ()


@dataclass(frozen=True)
class Problem:
    case: Case
    shift: Shift
    urgent: frozenset[str] = frozenset()  # lots that go before all others
    mounted: dict[tuple[str, str], int] = field(default_factory=dict)  # copies by machine and tool
    underway: Underway | None = None
    deferrals: dict[str, Deferral] = field(default_factory=dict)  # by lot
    later: tuple[Shift, ...] = ()  # further shifts that are scheduled with it
    opening: Opening | None = None  # set if the cell is running
    ends_elsewhere: dict[str, float] = field(default_factory=dict)  # by order: of lots outside these shifts
    baseline: Baseline | None = None

    @classmethod
    def of(cls, case: Case, pool: Pool) -> "Problem":
        mounted = {(machine, tool): copies for machine, tool, copies in pool.mounted}
        deferrals = {deferral.lot: deferral for deferral in pool.stakes}
        problem = cls(
            case, pool.shift, frozenset(pool.urgent), mounted, deferrals=deferrals, baseline=pool.baseline
        )
        return problem if pool.opening is None else problem.opened(pool.opening, pool.lots)

    def opened(self, opening: Opening, lots: tuple[Lot, ...]) -> "Problem":
        """As a running cell. A lot in it that is not among `lots` only leaves."""
        cell, planned = opening.cell, {lot.lot for lot in lots}
        passengers = tuple(lot for lot in cell.lots if lot.lot not in planned)
        cutting = {step.lot for step in cell.running}
        underway = Underway(
            opening.at,
            {position.lot: position for position in cell.positions},
            cell.vehicles,
            passengers,
            frozenset(p.lot for p in cell.positions if p.spot == "machine" and not p.entered) - cutting,
            # One that waits for a step which it will not get must be taken back to the station.
            frozenset(lot.lot for lot in passengers)
            - {p.lot for p in cell.positions if p.spot == "input" or p.entered},
            {state.machine: state for state in cell.machines},
            {lot.lot: self._minute(lot.ended, -inf) for lot in lots if lot.ended},
            opening.rush_orders,
        )
        return replace(self, underway=underway, opening=opening)

    @cached_property
    def shifts(self) -> list["Problem"]:
        """Each of its shifts by itself."""
        return [self, *(Problem(self.case, shift) for shift in self.later)]

    @cached_property
    def offsets(self) -> list[float]:
        """The minute at which each of its shifts starts. Without a clock, they adjoin."""
        if self.shift.start:
            return [self._minute(one.shift.start, 0.0) for one in self.shifts]
        return list(accumulate((one.length for one in self.shifts[:-1]), initial=0.0))

    @cached_property
    def resumed(self) -> dict[str, RunningStep]:
        """By lot."""
        return {step.lot: step for step in self.opening.cell.running} if self.opening else {}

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

    @cached_property
    def staffed(self) -> list[tuple[float, float]]:
        """When people are there."""
        edges = [0.0, *(minute for pause in self.shift.breaks for minute in pause), self.length]
        return [
            (start, end)
            for start, end in zip(edges[::2], edges[1::2])
            if start < end and self.shift.operators != 0
        ]

    def spans(self, machine: str, people: int = 0) -> list[tuple[float, float]]:
        """When the machine can work, with so many people."""
        edges = [0.0, *(minute for stop in self.stops[machine] for minute in stop), self.length]
        if self.capacity[machine] <= 0 or people > (
            people if self.shift.operators is None else self.shift.operators
        ):
            return []
        pairs = product(zip(edges[::2], edges[1::2]), self.staffed if people else [(0.0, inf)])
        spans = ((max(start, comes), min(end, goes)) for (start, end), (comes, goes) in pairs)
        return [(start, end) for start, end in spans if start < end]

    @property
    def can_retool(self) -> bool:
        """Whether the shift's tools start afresh. In an unattended one only pooled life does."""
        return self.shift.operators != 0 or self.options.retooling == "any-time"

    @property
    def ends_empty(self) -> bool:
        """For a cell that is timed as a running one, as it has people or changes tools at any time."""
        return self.options.handover == "empty" and self.length < inf

    @property
    def retools_any_time(self) -> bool:
        return self.opening is not None and self.options.retooling == "any-time"

    def earliest(self, machine: str, time: float, minutes: float) -> float:
        """The first start from `time` on at which a step overlaps no stop."""
        for start, end in self.stops[machine]:
            if time < end and time + minutes > start + TOLERANCE:
                time = end
        return time

    def working(self, machine: str) -> float:
        return max(0.0, self.length - sum(end - start for start, end in self.stops[machine]))

    @cached_property
    def capacity(self) -> dict[str, float]:
        """Minutes of machining that each machine offers in this shift."""
        return {
            name: min(
                self.working(name), (self.length if row.minutes is None else row.minutes) * row.efficiency
            )
            for name, row in self.case.machines.items()
        }

    def limit(self, machine: str) -> float:
        """What the machine may take. With pooled time it may run over its capacity."""
        pooled = self.total < inf and self.capacity[machine] > 0
        return self.working(machine) if pooled else self.capacity[machine]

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

    def order(self, lot: Lot) -> Order:
        """A lot can outlast its order."""
        return self.case.orders.get(lot.order) or _NO_ORDER

    def release(self, lot: Lot) -> float:
        """The minute from which the lot may leave the station."""
        released = self._minute(self.order(lot).release, 0.0)
        if lot.order in self.case.pins_of:
            released = max(released, self._entry(lot))
        return max(
            self.underway.at if self.underway else 0.0, released, 0.0 if self.opening else self.lag_end(lot)
        )

    def _entry(self, lot: Lot) -> float:
        """A lot with a pinned start stays outside until that draws near."""
        rows = [step[0] for route in self._whole_routes(lot).values() for step in route]
        entries = (
            self._minute(pin.entry, 0.0)
            for pin in self.case.pins_of[lot.order]
            if pin.entry and any(self.is_to_start(pin, lot, row) for row in rows)
        )
        return min(entries, default=0.0)

    def pinned_starts(self, lot: Lot) -> list[tuple[Pin, float]]:
        """Those of its order that are to come, with their minutes. No lot of it starts the step sooner."""
        starts = (
            (pin, self._minute(pin.start, -inf)) for pin in self.case.pins_of.get(lot.order, ()) if pin.lot
        )
        at = self.underway.at if self.underway else 0.0
        return [(pin, minute) for pin, minute in starts if minute >= at - TOLERANCE]

    def is_to_start(self, pin: Pin, lot: Lot, row: Routing) -> bool:
        """Whether the row is of the step that the pin starts, and the lot has not begun it."""
        resumed, route = self.resumed.get(lot.lot), self.case.routes[lot.part].get(row.plan)
        return bool(
            route and row.step == pin.started_step(route) and not (resumed and resumed.step == row.step)
        )

    def must_run(self, lot: Lot) -> bool:
        """Whether a pin wants this very lot to start. A window that ends empty leaves later ones out."""
        end = self.length if self.opening and self.ends_empty else inf
        return any(pin.lot == lot.lot and minute < end - TOLERANCE for pin, minute in self.pinned_starts(lot))

    def lag_end(self, lot: Lot) -> float:
        """The minute until which a lot rests after its last step of an earlier shift."""
        if lot.ended is None or self.shift.start is None:
            return 0.0
        (route,) = self._whole_routes(lot).values()
        lags = [row.lag for step in route[:1] for row in self._pinned(lot, step)]
        return max(0.0, self._minute(lot.ended, 0.0) + min(lags)) if lags else 0.0

    def _pinned(self, lot: Lot, step: Step) -> Step:
        """A lot that has begun may be unable to follow a pin."""
        pins = self.case.pins_of.get(lot.order)
        return (pins and pinned_rows(step, pins)) or step

    def _rushed(self, lot: Lot) -> bool:
        return self.underway is not None and lot.order in self.underway.rush_orders

    def due(self, lot: Lot) -> float:
        """The minute from which the lot makes its order later; negative if that is past."""
        if self.underway and self._rushed(lot):
            return self.underway.at
        anyway = max(self.ends_elsewhere.get(lot.order, -inf), self._promises.get(lot.order, -inf))
        return max(self._minute(self.order(lot).due, inf), anyway)

    @cached_property
    def _promises(self) -> dict[str, float]:
        return dict(self.baseline.promises) if self.baseline else {}

    def carrying_weight(self, lot: Lot) -> float:
        """What a unit of the lot's distance counts: its pieces, or beside the makespan their handling."""
        return lot.quantity * (self.order(lot).handling_cost if self.options.objective == "makespan" else 1.0)

    def priority(self, lot: Lot) -> float:
        return _RUSH * self._priorities[-1] if self._rushed(lot) else self.order(lot).priority

    @cached_property
    def _priorities(self) -> list[float]:
        return sorted({order.priority for order in self.case.orders.values()})

    def precedence(self, lot: Lot) -> float:
        """From 0 to 1: what it counts that the lot waits a shift. One outweighs many of the next priority."""
        levels = self._priorities
        if len(levels) < 2:
            return 0.0
        ratio, rank = (
            min(_OUTWEIGHS, _FINEST ** (-1 / (len(levels) - 1))),
            bisect_left(levels, self.order(lot).priority),
        )
        return (ratio**rank - 1) / (ratio ** (len(levels) - 1) - 1)

    def kind(self, lot: Lot) -> tuple[object, ...]:
        """Lots of one kind have the same routes."""
        position = self.underway and self.underway.positions.get(lot.lot)
        pins = self.case.pins_of.get(lot.order)
        pinned = (lot.order, *(pin.lot == lot.lot for pin in pins)) if pins else None
        return (*lot.kind, None if self.opening else lot.ended, position, pinned)

    def _whole_routes(self, lot: Lot) -> dict[str, Route]:
        routes = self.case.routes.get(lot.part, {})
        if lot.plan is None:
            return routes
        first, last = lot.first_step or 0, inf if lot.last_step is None else lot.last_step
        route = tuple(step for step in routes.get(lot.plan, ()) if first <= step[0].step <= last)
        if (resumed := self.resumed.get(lot.lot)) and first <= resumed.step:
            route = ((self._rest_of(lot, resumed),), *(step for step in route if step[0].step > resumed.step))
        return {lot.plan: route}

    def row_of(self, lot: Lot, step: int, machine: str, tools: str) -> Routing | None:
        """The first routing row behind a step, unless it has left the routings."""
        rows = (row for rows in self.case.route(lot.part, lot.plan) for row in rows)
        return next(
            (row for row in rows if (row.step, row.machine, row.tools) == (step, machine, tools)), None
        )

    def operators(self, lot: Lot, step: int, machine: str, tools: str) -> int:
        row = self.row_of(lot, step, machine, tools)
        return row.operators if row else 0

    def _rest_of(self, lot: Lot, step: RunningStep) -> Routing:
        share, wear = step.left / step.minutes, parse_tools(step.tools, step.minutes / lot.quantity)
        tools = "|".join(f"{tool}:{each * share!r}" for tool, each in wear.items() if tool in self.case.tools)
        return Routing(
            part=lot.part,
            plan=lot.plan or "",
            step=step.step,
            machine=step.machine,
            minutes=step.left / lot.quantity,
            tools=tools,
            cost=0.0,
            operators=self.operators(lot, step.step, step.machine, step.tools),
        )

    def routes(self, lot: Lot) -> dict[str, Route]:
        """The process plans that the lot may follow, cut to its steps of this shift."""
        routes, pins = self._whole_routes(lot), self.case.pins_of.get(lot.order)
        if lot.plan is None:
            return pinned_routes(routes, pins) if pins else routes
        first, *rest = routes[lot.plan]
        position = self.underway and self.underway.positions.get(lot.lot)
        if position and self.opening:
            first = self._from_position(first, position)
        if pins:
            first, *rest = (self._pinned(lot, step) for step in (first, *rest))
        if position and position.spot == "output" and not self.opening:
            # No way leads from an output buffer back onto its machine.
            first = tuple(row for row in first if row.machine != position.place)
        if lot.ended and self.shift.start and not self.opening:
            # A machine with a longer lag is left out until that has passed.
            rested = self.release(lot) - self._minute(lot.ended, 0.0)
            first = tuple(row for row in first if row.lag <= rested + TOLERANCE)
        return {lot.plan: (first, *rest)}

    def _from_position(self, step: Step, position: Position) -> Step:
        """Without vehicles, no row could show a lot going from a limited buffer to another machine."""
        assert self.opening
        limited = any(machine.input_buffer is not None for machine in self.case.machines.values())
        bound = self.opening.committed if self.case.travel else limited or position.entered
        if bound and (position.entered or position.spot == "input"):
            return tuple(row for row in step if row.machine == position.place) or step
        return step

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

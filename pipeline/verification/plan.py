"""A plan as its files state it, with the look-ups that the rules share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from math import inf
from typing import NamedTuple, TypeVar

from fmsplan.data.calendar import shift_from
from fmsplan.data.case import Case, Order, Route, Routing, Step
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import (
    Assignment,
    Cell,
    Lot,
    Mount,
    Move,
    Operation,
    OrderFinish,
    PlantState,
    Position,
    Revision,
    Shift,
    Stop,
    ToolChange,
    Unplanned,
    VehiclePosition,
)
from fmsplan.pipeline.verification.journeys import Journey, trace, untimed
from fmsplan.pipeline.verification.spans import Span, joined
from fmsplan.pipeline.verification.summary import StatedOptions, StatedShift, Summary
from fmsplan.pipeline.verification.tolerance import differs, exceeds

T = TypeVar("T")


def grouped(rows: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


class Cut(NamedTuple):
    """What a step cuts in one shift."""

    lot: str
    step: int
    machine: str
    wear: dict[str, float]  # minutes, for each tool that the step needs
    past: bool  # it lies before the shift's revision


def wear_of(cuts: Iterable[Cut]) -> dict[tuple[str, str], float]:
    """Minutes of wear by machine and tool."""
    wear: dict[tuple[str, str], float] = defaultdict(float)
    for cut in cuts:
        for tool, minutes in cut.wear.items():
            wear[cut.machine, tool] += minutes
    return wear


def step_name(row: Assignment | Cut | Operation) -> str:
    return f"step {row.step} of lot {row.lot}"


def route_of(case: Case, lot: Lot) -> Route:
    """Empty if the lot's part has no such plan."""
    return case.routes.get(lot.part, {}).get(lot.plan or "", ())


@dataclass(frozen=True)
class ShiftPlan:
    """One shift's tables. The look-ups below `steps_of` need a shift that passes the rules of form."""

    case: Case
    options: StatedOptions
    stated: StatedShift
    batch: list[Lot]
    loading: list[Assignment]
    magazines: list[Mount]
    operations: list[Operation]
    moves: list[Move]
    calendar: Shift | None = None  # None: an ordinary shift without a date
    mounted_before: Counter[tuple[str, str]] = field(default_factory=Counter)  # by machine and tool
    tool_changes: list[ToolChange] | None = None  # None: the plan does not follow its tools
    revision: Revision | None = None
    running: bool = False  # the plan's handover
    carried: list[Operation] = field(default_factory=list)  # only in the first shift
    leaving: frozenset[str] = frozenset()  # lots that the plan opens with, and that have no step to begin
    shared_cuts: list[Cut] | None = None  # in a running plan, whose steps may cut in several shifts

    @property
    def number(self) -> int:
        return self.stated.number

    @property
    def any_time(self) -> bool:
        """Whether tools change within the shift. Only a running plan can say when."""
        return self.running and self.options.retooling == "any-time"

    @cached_property
    def period(self) -> Shift:
        return self.calendar or shift_from(self.case, 1, None)

    @property
    def length(self) -> float:
        overtime = self.revision.overtime if self.revision else 0.0
        return inf if self.period.minutes is None else self.period.minutes + overtime

    def minute_of(self, moment: datetime) -> float:
        assert self.period.start
        return minutes_between(self.period.start, in_utc(moment, self.case.zone))

    @cached_property
    def stops(self) -> dict[str, list[Stop]]:
        return joined(self.period.stops + (self.revision.stops if self.revision else ()))

    @property
    def at(self) -> float:
        """The minute from which the shift was planned."""
        return self.revision.at if self.revision else 0.0

    @cached_property
    def positions(self) -> dict[str, Position]:
        rows = (self.revision.cell or self.revision).positions if self.revision else ()
        return {row.lot: row for row in rows}

    @cached_property
    def vehicles(self) -> tuple[VehiclePosition, ...]:
        return self.revision.vehicles if self.revision else ()

    @cached_property
    def families(self) -> dict[str, str | None]:
        """What the machines are set up for at the outset."""
        return {}

    @cached_property
    def passengers(self) -> dict[str, Lot]:
        """Lots that are in the system, perhaps without a batch row."""
        return {lot.lot: lot for lot in self.revision.passengers} if self.revision else {}

    @cached_property
    def staying(self) -> dict[str, float]:
        """The lots that are still in the system at the end, each with that minute."""
        return {}

    @cached_property
    def fixed_steps(self) -> set[tuple[str, int]]:
        return {(row.lot, row.step) for row in self.revision.fixed_steps} if self.revision else set()

    @cached_property
    def last_fixed(self) -> dict[str, Operation]:
        """Each lot's last fixed step, as operations.parquet has it."""
        rows = (row for rows in self.lot_steps.values() for row in rows)
        return {row.lot: row for row in rows if (row.lot, row.step) in self.fixed_steps}

    @cached_property
    def new_moves(self) -> list[Move]:
        if not self.revision:
            return self.moves
        fixed, new = Counter(map(untimed, self.revision.fixed_moves)), []
        for move in map(untimed, self.moves):
            fixed[move] -= 1
            if fixed[move] < 0:
                new.append(move)
        return new

    @cached_property
    def begun(self) -> set[str]:
        """The lots that a revision found under way or done."""
        moved = (move.lot for move in (self.revision.fixed_moves if self.revision else ()))
        return {*self.positions, *moved, *(lot for lot, _ in self.fixed_steps)}

    @cached_property
    def lots(self) -> dict[str, Lot]:
        return {lot.lot: lot for lot in self.batch}

    @cached_property
    def lot_steps(self) -> dict[str, list[Operation]]:
        return grouped(sorted(self.operations, key=lambda row: row.step), lambda row: row.lot)

    @cached_property
    def lot_moves(self) -> dict[str, list[Move]]:
        return grouped(self.moves, lambda move: move.lot)

    @cached_property
    def on_machine(self) -> dict[str, list[Operation]]:
        return grouped(self.operations, lambda row: row.machine)

    def continues(self, lot: Lot) -> bool:
        """Whether the lot's first steps were done before this shift."""
        route = route_of(self.case, lot)
        return bool(route) and lot.first_step not in (None, route[0][0].step)

    def steps_of(self, lot: Lot) -> dict[int, Step]:
        """The steps that the lot must do in this shift; none if its part has no such plan."""
        first, last = lot.first_step or 0, inf if lot.last_step is None else lot.last_step
        return {step[0].step: step for step in route_of(self.case, lot) if first <= step[0].step <= last}

    def finishes(self, name: str) -> bool:
        lot = self.lots.get(name)
        return lot is not None and lot.last_step in (None, route_of(self.case, lot)[-1][0].step)

    def order_of(self, lot: Lot) -> Order:
        return self.case.orders[lot.order]

    @cached_property
    def assignments(self) -> dict[tuple[str, int], Assignment]:
        return {(row.lot, row.step): row for row in self.loading}

    @cached_property
    def routings(self) -> dict[Assignment, Routing]:
        """The first routing row behind each assignment that has one."""
        found: dict[Assignment, Routing] = {}
        for lot in self.batch:
            for number, alternatives in self.steps_of(lot).items():
                row = self.assignments[lot.lot, number]
                for routing in alternatives:
                    if _follows(row, routing, lot.quantity):
                        found.setdefault(row, routing)
        return found

    def routing_of(self, row: Operation) -> Routing | None:
        return self.routings.get(self.assignments[row.lot, row.step])

    def people_for(self, row: Operation) -> int:
        routing = self.routing_of(row)
        return routing.operators if routing else 0

    def visit(self, span: Span) -> Hashable:
        """What the rows of one stay of a lot in the system have in common."""
        return span.lot

    def setup_span(self, row: Operation) -> float:
        """How long before its start the step's set-up must begin, by the wall clock."""
        begun = self._setups_under_way.get(row[:2], 0.0)
        return max(0.0, row.setup - begun)

    @cached_property
    def _setups_under_way(self) -> dict[tuple[str, int], float]:
        """By step: the minutes of its set-up that a revision found done."""
        found = {}
        for state in self.revision.setting_up if self.revision else ():
            rows = (row for row in self.on_machine.get(state.machine, []) if row[:2] not in self.fixed_steps)
            first = min(rows, key=lambda row: (row.start, row.end), default=None)
            if first and (routing := self.routing_of(first)) and routing.family == state.next_family:
                found[first[:2]] = state.setup_done
        return found

    @cached_property
    def cuts(self) -> list[Cut]:
        if self.shared_cuts is not None:
            return self.shared_cuts
        done = {row[:2] for row in self.operations if not exceeds(row.end, self.at)} & self.fixed_steps
        cuts = []
        for row, routing in self.routings.items():
            wear = {tool: self.lots[row.lot].quantity * minutes for tool, minutes in routing.wear.items()}
            cuts.append(Cut(row.lot, row.step, row.machine, wear, row[:2] in done))
        return cuts

    @cached_property
    def tooled(self) -> list[Cut]:
        """The cuts that the magazines must serve: all, unless they were changed in mid-shift."""
        changed = self.revision and self.revision.magazines_changed
        return [cut for cut in self.cuts if not (changed and cut.past)]

    @cached_property
    def loads(self) -> dict[str, float]:
        """Minutes of machining on every machine, idle ones included."""
        loads = dict.fromkeys(self.case.machines, 0.0)
        for row in self.loading:
            loads[row.machine] += row.minutes
        return loads

    def machining_minutes(self, machine: str) -> float:
        row = self.case.machines[machine]
        return (self.length if row.minutes is None else row.minutes) * row.efficiency

    def running_minutes(self, machine: str) -> float:
        stops = self.stops.get(machine, []) if self.length < inf else []
        return self.length - sum(max(0.0, min(stop.end, self.length) - stop.start) for stop in stops)

    def capacity(self, machine: str) -> float:
        return min(self.running_minutes(machine), self.machining_minutes(machine))

    @cached_property
    def makespan(self) -> float:
        return max([row.end for row in self.operations] + [move.end for move in self.moves], default=0.0)

    def still_on(self, position: Position) -> bool:
        """Whether the lot has yet to leave the machine of its last fixed step."""
        step = self.last_fixed.get(position.lot)
        on_it = step is not None and (position.spot, position.place) == ("machine", step.machine)
        return on_it and not exceeds(self.at, self.last_fixed[position.lot].leave)

    @cached_property
    def journeys(self) -> dict[str, Journey]:
        """In a revised shift, only what follows the fixed rows."""
        new = (row for rows in self.lot_steps.values() for row in rows if row[:2] not in self.fixed_steps)
        steps, moves = grouped(new, lambda row: row.lot), grouped(self.new_moves, lambda move: move.lot)
        found = {}
        for lot in dict.fromkeys([*steps, *moves, *self.positions]):
            held = self.positions.get(lot)
            before = self.last_fixed[lot] if held and self.still_on(held) else None
            returns: bool | None = self.case.settings.transport.return_to_station
            if not (returns or self.finishes(lot)):
                returns = None if lot in steps else True
            found[lot] = trace(self.case, lot, steps.get(lot, []), moves.get(lot, []), returns, held, before)
        return found


def _follows(row: Assignment, routing: Routing, quantity: int) -> bool:
    return (
        (row.machine, row.tools) == (routing.machine, routing.tools)
        and not differs(row.minutes, quantity * routing.minutes)
        and not differs(row.cost, quantity * routing.cost)
    )


@dataclass(frozen=True)
class Plan:
    case: Case
    summary: Summary
    folders: set[str]  # the names under shifts/
    shifts: list[ShiftPlan]  # those that are both in the summary and on disk
    unplanned: list[Unplanned]
    opening: PlantState
    closing: PlantState | None  # None, like `orders`, in older plans
    orders: list[OrderFinish] | None

    @property
    def running(self) -> bool:
        return self.summary.handover == "running"

    @property
    def opens_untooled(self) -> bool:
        return not any(copy.machine for copy in self.opening.tools)

    @property
    def cell(self) -> Cell:
        """From which a running plan is checked: its revision's, or else its opening's."""
        revision = self.shifts[0].revision
        return revision.cell if revision and revision.cell else self.opening.cell

    @property
    def closing_cell(self) -> Cell:
        return self.closing.cell if self.closing else Cell()

    @cached_property
    def finished_before(self) -> Counter[str]:
        pieces: Counter[str] = Counter()
        for order, quantity in self.opening.finished:
            pieces[order] += quantity
        return pieces


# A rule yields one message per breach. Its key is its public name.
ShiftRules = dict[str, Callable[[ShiftPlan], Iterator[str]]]
PlanRules = dict[str, Callable[[Plan], Iterator[str]]]

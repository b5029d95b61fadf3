"""A running plan's shifts joined into one, so that the rules of a schedule hold across shift changes."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from math import inf

from fmsplan.data.case import Routing, Step
from fmsplan.data.records import (
    Assignment,
    Cell,
    Lot,
    MachineState,
    Move,
    Operation,
    Position,
    RunningStep,
    Stop,
    VehiclePosition,
)
from fmsplan.pipeline.verification.journeys import Journey, entered, instants, trace, untimed
from fmsplan.pipeline.verification.machine_time import ChangeSpan, MachineTime, StepSpan
from fmsplan.pipeline.verification.plan import Plan, ShiftPlan, grouped, route_of
from fmsplan.pipeline.verification.spans import Span, joined
from fmsplan.pipeline.verification.staffing import ONE_PERSON, Staffing
from fmsplan.pipeline.verification.tolerance import differs, exceeds
from fmsplan.pipeline.verification.working import PlacedShift, WorkingTime, extended, laid_out


@dataclass(frozen=True, kw_only=True)
class Timeline(ShiftPlan):
    """One long shift, whose minutes count from the start of the first. It sets out from the plan's `cell`.

    Its fixed steps are those whose lots are still on their machines then. Other earlier rows are history,
    and only in `all_steps` and `all_moves`.
    """

    plan: Plan
    listed: list[PlacedShift]
    all_steps: list[Operation]
    all_moves: list[Move]
    earlier_steps: list[Operation]  # carried, or fixed by a revision

    @property
    def at(self) -> float:
        return self.plan.shifts[0].at

    @cached_property
    def end(self) -> float:
        """Of the last listed shift. An endless one ends with its work."""
        if self.listed[-1].end < inf:
            return self.listed[-1].end
        return max([self.at, self.makespan, *(row.ready for row in self.positions.values())])

    @cached_property
    def periods(self) -> list[PlacedShift]:
        return extended(self.case, self.listed, self.makespan)

    def shift_ending(self, minute: float) -> int:
        """The index of the listed shift in which work ends at this minute, or one more than the last."""
        return bisect_left(self.listed, True, key=lambda period: not exceeds(minute, period.end))

    @cached_property
    def stops(self) -> dict[str, list[Stop]]:
        stops = [
            stop._replace(start=period.start + stop.start, end=period.start + stop.end)
            for period in self.periods
            for stop in period.shift.stops
        ]
        revision = self.plan.shifts[0].revision
        for stop in revision.stops if revision else ():
            stops.append(stop._replace(end=self.listed[0].end) if stop.end == inf else stop)
        return joined(stops)

    @cached_property
    def staffing(self) -> Staffing:
        return Staffing(self.periods)

    @cached_property
    def changes(self) -> dict[str, list[ChangeSpan]]:
        """By machine, the tool changes that take time. History included."""
        loads = Counter(
            (row.machine, period.start + row.time)
            for shift, period in zip(self.plan.shifts, self.listed)
            for row in shift.tool_changes or ()
            if row.action == "load" and row.time is not None and shift.any_time
        )
        found: dict[str, list[ChangeSpan]] = {name: [] for name in self.case.machines}
        for (name, time), count in sorted(loads.items()):
            if name in found and (each := self.case.machines[name].change_minutes):
                found[name].append(ChangeSpan(time, count * each))
        return found

    @cached_property
    def machine_time(self) -> dict[str, MachineTime]:
        return {
            name: MachineTime(
                machine,
                self.states[name],
                self.at,
                self.staffing,
                self.stops.get(name, []),
                [StepSpan(row.start, row.end, self.people_for(row)) for row in self.on_machine.get(name, [])],
                [change for change in self.changes[name] if not exceeds(self.at, change.start)],
            )
            for name, machine in self.case.machines.items()
        }

    def people_for(self, row: Operation) -> int:
        if (row.lot, row.step) in self.assignments:
            return super().people_for(row)
        # A carried step has no loading row. The case may have lost its routing, too.
        lot, step = self.passengers[row.lot], self._carried[row.lot]
        ways = [way for ways in route_of(self.case, lot) for way in ways]
        ways = [way for way in ways if (way.step, way.machine) == (row.step, row.machine)]
        ways.sort(
            key=lambda way: (way.tools != step.tools, differs(lot.quantity * way.minutes, step.minutes))
        )
        return ways[0].operators if ways else 0

    @cached_property
    def _carried(self) -> dict[str, RunningStep]:
        return {row.lot: row for row in self.plan.opening.cell.running}

    def step_time(self, row: Operation) -> WorkingTime:
        """When the step cuts, once it has begun."""
        return self.machine_time[row.machine].for_work(self.people_for(row))

    def setup_time(self, machine: str) -> WorkingTime:
        return self.machine_time[machine].for_work(ONE_PERSON)

    @cached_property
    def ends_empty(self) -> bool:
        return self.options.handover == "empty"

    @cached_property
    def stranded(self) -> set[str]:
        """Lots that may be unable to leave by a shift's end: the opening's, and any caught by a breakdown."""
        revision = self.plan.shifts[0].revision
        caught = self.positions if revision and (revision.stops or revision.outages) else ()
        return {*caught, *(row.lot for row in self.plan.opening.cell.positions if row.spot != "station")}

    def visit(self, span: Span) -> Hashable:
        if not self.ends_empty or span.lot in self.stranded:
            return span.lot
        # The two shifts differ for work of zero minutes at a shift change, which so lengthens no visit.
        begins = bisect_left(self.listed, True, key=lambda period: exceeds(period.end, span.start))
        return span.lot, begins, self.shift_ending(span.end)

    @cached_property
    def states(self) -> dict[str, MachineState]:
        given = {row.machine: row for row in self.plan.cell.machines}
        return {name: given.get(name, MachineState(name)) for name in self.case.machines}

    @cached_property
    def families(self) -> dict[str, str | None]:
        return {name: state.family for name, state in self.states.items()}

    @cached_property
    def positions(self) -> dict[str, Position]:
        return _positions(self.plan)

    @cached_property
    def vehicles(self) -> tuple[VehiclePosition, ...]:
        return self.plan.cell.vehicles

    @cached_property
    def passengers(self) -> dict[str, Lot]:
        cells = (self.plan.opening.cell, self.plan.cell, self.plan.closing_cell)
        return {lot.lot: lot for cell in cells for lot in cell.lots}

    @cached_property
    def closing_positions(self) -> dict[str, Position]:
        return {row.lot: row for row in self.plan.closing_cell.positions}

    @cached_property
    def staying(self) -> dict[str, float]:
        return dict.fromkeys(self.closing_positions, self.end)

    @cached_property
    def under_way(self) -> dict[tuple[str, int], RunningStep]:
        return {(row.lot, row.step): row for row in self.plan.cell.running}

    @cached_property
    def fixed_steps(self) -> set[tuple[str, int]]:
        return {(row.lot, row.step) for row in self.earlier_steps}

    @cached_property
    def begun(self) -> set[str]:
        return {*self.positions, *self.plan.shifts[0].begun, *(lot.lot for lot in self.plan.opening.started)}

    @cached_property
    def routings(self) -> dict[Assignment, Routing]:
        return {row: routing for shift in self.plan.shifts for row, routing in shift.routings.items()}

    @cached_property
    def wanted(self) -> dict[str, Lot]:
        """Each lot that an order needs, as it stands before the plan."""
        fresh = {name: lot._replace(first_step=None, last_step=None) for name, lot in self.lots.items()}
        return fresh | {lot.lot: lot for lot in self.plan.opening.started}

    @cached_property
    def steps_by_lot(self) -> dict[str, list[Operation]]:
        """History included."""
        return grouped(sorted(self.all_steps, key=lambda row: row.step), lambda row: row.lot)

    def next_step(self, name: str) -> Step:
        """The first that the plan does not begin. Empty if the lot has none, or no order needs it."""
        lot, rows = self.wanted.get(name), self.steps_by_lot.get(name)
        if lot is None:
            return ()
        first = rows[-1].step + 1 if rows else lot.first_step or 0
        return next((step for step in route_of(self.case, lot) if step[0].step >= first), ())

    @cached_property
    def first_new(self) -> dict[str, Operation]:
        """Each machine's first step that is not fixed."""
        new = (row for row in self.operations if row[:2] not in self.fixed_steps)
        return {name: next(instants(rows))[0] for name, rows in grouped(new, lambda row: row.machine).items()}

    def setup_span(self, row: Operation) -> float:
        minutes, state = row.setup, self.states[row.machine]
        if minutes and state.setup_done and row is self.first_new.get(row.machine):
            routing = self.routing_of(row)
            minutes -= state.setup_done if routing and routing.family == state.next_family else 0.0
        if not exceeds(minutes, 0.0):
            return 0.0
        return row.start - self.setup_time(row.machine).latest_start(row.start, minutes)

    @cached_property
    def drives_on(self) -> set[Move]:
        """Trips that take a lot on to the station, as it arrives at a machine after the last shift."""
        station, end = self.case.settings.transport.station, self.listed[-1].end
        late = [move for move in self.all_moves if end < inf and not exceeds(end, move.end)]
        arrivals = {(move.vehicle, move.lot, move.destination): move.end for move in late if move.start < end}
        return {
            move
            for move in late
            if move.destination == station
            and not differs(arrivals.get((move.vehicle, move.lot, move.origin), inf), move.start)
        }

    def _returns(self, lot: str) -> bool | None:
        """Whether the lot must end at the station. None leaves it open."""
        if lot in self.closing_positions:
            return None
        if self.case.settings.transport.return_to_station:
            return True
        return False if lot in self.wanted and not self.next_step(lot) else None

    @cached_property
    def journeys(self) -> dict[str, Journey]:
        found = {}
        for lot in dict.fromkeys([*self.lot_steps, *self.lot_moves, *self.positions]):
            steps = [row for row in self.lot_steps.get(lot, []) if row[:2] not in self.fixed_steps]
            moves = [move for move in self.lot_moves.get(lot, []) if move not in self.drives_on]
            goals = {row.machine for row in self.next_step(lot) if lot in self.closing_positions}
            held, before = self.positions.get(lot), self.last_fixed.get(lot)
            found[lot] = trace(self.case, lot, steps, moves, self._returns(lot), held, before, goals)
        return found


def _positions(plan: Plan) -> dict[str, Position]:
    at = plan.shifts[0].at
    return {row.lot: row._replace(ready=max(at, row.ready)) for row in plan.cell.positions}


def _step_from(row: Operation, origin: float) -> Operation:
    start, end, leave, enter = (origin + minute for minute in (row.start, row.end, row.leave, entered(row)))
    return row._replace(start=start, end=end, leave=leave, enter=enter)


def _move_from(move: Move, origin: float) -> Move:
    return untimed(move)._replace(start=origin + move.start, end=origin + move.end)


def _still_on(earlier: list[Operation], cell: Cell, at: float) -> list[Operation]:
    """The earlier steps whose lots are on their machines as the timeline sets out."""
    last = {row.lot: row for row in sorted(earlier, key=lambda row: row.step)}
    rows = [(last.get(position.lot), position) for position in cell.positions if position.spot == "machine"]
    return [
        row._replace(enter=min(at, row.start))
        for row, position in rows
        if row and row.machine == position.place and not position.entered and not exceeds(at, row.leave)
    ]


def _on_arrival(row: Operation, position: Position | None) -> Operation:
    """A lot that entered its machine before the timeline sets out is taken to enter as it does."""
    if position and position.entered and position.place == row.machine and entered(row) < position.ready:
        return row._replace(enter=position.ready)
    return row


def join(plan: Plan) -> Timeline:
    """The plan needs a shift, and must pass the rules of form."""
    first, listed = plan.shifts[0], laid_out(shift.period for shift in plan.shifts)
    placed = [(shift, period.start) for shift, period in zip(plan.shifts, listed)]
    steps = [_step_from(row, origin) for shift, origin in placed for row in shift.operations]
    earlier = first.carried + [row for row in steps if row[:2] in first.fixed_steps]
    positions = _positions(plan)
    new = [_on_arrival(row, positions.get(row.lot)) for row in steps if row[:2] not in first.fixed_steps]
    lots: dict[str, Lot] = {}
    for lot in (lot for shift in plan.shifts for lot in shift.batch):
        lots.setdefault(lot.lot, lot)
    return Timeline(
        plan.case,
        first.options,
        first.stated,
        batch=list(lots.values()),
        loading=[row for shift in plan.shifts for row in shift.loading],
        magazines=[],
        operations=_still_on(earlier, plan.cell, first.at) + new,
        moves=[_move_from(move, origin) for shift, origin in placed for move in shift.new_moves],
        calendar=first.calendar,
        running=True,
        plan=plan,
        listed=listed,
        all_steps=first.carried + steps,
        all_moves=[_move_from(move, origin) for shift, origin in placed for move in shift.moves],
        earlier_steps=earlier,
    )

"""A running cell's rows over many shifts: joining schedules, and where everything stands at any minute."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import timedelta
from math import inf

from fmsplan.data.records import (
    TOLERANCE,
    Assignment,
    Cell,
    Lot,
    MachineState,
    Move,
    Operation,
    Position,
    RunningStep,
    ToolChange,
    VehiclePosition,
)
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.building import with_shifts
from fmsplan.stages.timing.encoding import EARLIER_STEP
from fmsplan.stages.timing.freezing import on_its_way, with_sure_places
from fmsplan.stages.timing.rows import entered, moved

Key = tuple[str, int]  # a lot and its step
Span = tuple[int, float, float]  # a shift's index, and two minutes in it


class Timeline:
    """Its minutes count from the start of the problem's shift, where the cell is as `opening` says."""

    def __init__(self, problem: Problem, opening: Cell) -> None:
        self.problem, self.opening = problem, opening
        self.lots: dict[str, Lot] = {lot.lot: lot for lot in opening.lots}
        self.steps: dict[Key, Assignment] = {}
        self.operations: dict[Key, Operation] = {}
        self.moves: list[Move] = []
        self.changes: list[ToolChange] = []  # where tools are changed at any time
        self.driven_on: list[Move] = []  # trips that a revision has fixed before they start
        self.carried = {(step.lot, step.step): step for step in opening.running}

    def reach(self, shifts: int) -> None:
        if shifts > len(self.problem.shifts):
            self.problem = with_shifts(self.problem, 2 * shifts)

    def start_of(self, shift: int) -> float:
        self.reach(shift + 1)
        return self.problem.offsets[shift] if shift < len(self.problem.shifts) else inf

    def end_of(self, shift: int) -> float:
        return self.start_of(shift) + self.problem.shifts[shift].length

    def shift_at(self, minute: float) -> int:
        """The last shift that has started by then."""
        while self.problem.length < inf and self.problem.offsets[-1] <= minute + TOLERANCE:
            self.reach(len(self.problem.shifts) + 1)
        return max(0, bisect_right(self.problem.offsets, minute + TOLERANCE) - 1)

    def has_begun(self, row: Operation, at: float) -> bool:
        return row.start < at - TOLERANCE or row.step == EARLIER_STEP or row[:2] in self.carried

    def begun_by(self, at: float) -> set[str]:
        """The lots that have come into the cell by then."""
        steps = {row.lot for row in self.operations.values() if entered(row) < at - TOLERANCE}
        trips = {move.lot for move in self.moves if move.start < at - TOLERANCE}
        return steps | trips | {lot.lot for lot in self.opening.lots}

    def replace_from(self, at: float, offset: float, rest: Scheduled) -> None:
        """Keep what has begun by minute `at`, and go on with `rest`, whose minutes count from `offset`."""
        old = self.operations
        self.operations = {key: row for key, row in old.items() if self.has_begun(row, at)}
        self.steps = {key: step for key, step in self.steps.items() if key in self.operations}
        self.moves = [move for move in self.moves if move.start < at - TOLERANCE]
        self.moves, self.driven_on = self.moves + self.driven_on, []
        self.moves += [moved(move, offset) for move in rest.schedule.moves]
        self.changes = [
            change for change in self.changes if change.time is None or change.time < at - TOLERANCE
        ]
        self.changes += [
            change if change.time is None else change._replace(time=change.time + offset)
            for change in rest.schedule.changes
        ]
        last = {lot: (lot, step) for lot, step in sorted(self.operations)}
        self.lots |= {lot.lot: lot for lot in rest.loading.lots if lot.lot not in last}
        self.steps = {step[:2]: step for step in rest.loading.steps} | self.steps
        for row in rest.schedule.operations:
            key, start, end, leave = row[:2], row.start + offset, row.end + offset, row.leave + offset
            if row.step == EARLIER_STEP and row.lot in last:
                self.operations[last[row.lot]] = self.operations[last[row.lot]]._replace(leave=leave)
            elif (begun := self.operations.get(key)) and begun.start < at - TOLERANCE:
                paused = end - begun.start - self.minutes_of(key)
                self.operations[key] = begun._replace(
                    end=end, leave=leave, paused=paused if paused > TOLERANCE else 0.0
                )
            else:
                enter = entered(row) + offset
                if (
                    (planned := old.get(key))
                    and planned.machine == row.machine
                    and entered(planned) < at - TOLERANCE
                ):
                    enter = entered(planned)
                self.operations[key] = row._replace(start=start, end=end, leave=leave, enter=enter)

    def minutes_of(self, key: Key) -> float:
        """Those that the step cuts in this timeline."""
        return self.carried[key].left if key in self.carried else self.steps[key].minutes

    def stretches(self, machine: str, start: float, end: float, people: int) -> Iterator[Span]:
        """The parts of a span that lie in a shift, outside the machine's stops, and have so many people."""
        for shift in range(self.shift_at(start), self.shift_at(end) + 1):
            offset = self.problem.offsets[shift]
            for since, until in self.problem.shifts[shift].spans(machine, people):
                if max(start, offset + since) < min(end, offset + until):
                    yield shift, max(start, offset + since), min(end, offset + until)

    def _attended(self, machine: str, start: float, end: float) -> float:
        return sum(until - since for _, since, until in self.stretches(machine, start, end, 1))

    def cutting(self) -> dict[Key, list[Span]]:
        """When each step cuts. It has a span, perhaps empty, in every shift that it reaches."""
        used: dict[tuple[str, int], float] = defaultdict(float)
        found: dict[Key, list[Span]] = {}
        for key, row in sorted(self.operations.items(), key=lambda item: (item[1].start, item[1].end)):
            if row.step == EARLIER_STEP:
                continue
            first = 0 if key in self.carried else self.shift_at(row.start)
            last = self.shift_at(max(row.start, row.end - 3 * TOLERANCE))
            spans = found[key] = [(first, row.start, row.end)]
            if last > first or row.paused:
                spans[:] = [(shift, row.start, row.start) for shift in range(first, last + 1)]
                for shift, start, end in self.stretches(row.machine, row.start, row.end, self.operators(key)):
                    left = self.problem.shifts[shift].capacity[row.machine] - used[row.machine, shift]
                    # A pause may have been for minutes that a lot used up which a report has since struck.
                    left = min(left, self.minutes_of(key) - sum(until - since for _, since, until in spans))
                    spans += [(shift, start, min(end, start + max(0.0, left)))] * (shift <= last)
                    used[row.machine, shift] += min(end - start, max(0.0, left))
            else:
                used[row.machine, first] += row.end - row.start
        return found

    def cell_at(self, at: float, offset: float) -> tuple[Cell, list[Move]]:
        """Minutes count from `offset`. The trips are those that the cell needs beyond the plan's."""
        steps, trips, cutting = defaultdict(list), defaultdict(list), self.cutting()
        for key in sorted(self.operations):
            steps[key[0]].append(self.operations[key])
        for move in self.moves:
            trips[move.lot].append(move)
        known = {position.lot: position for position in self.opening.positions}
        # The timer breaks ties by the lots' order, so that must be the same in every run.
        found = (self._position(lot, steps[lot], trips[lot], known.get(lot), at) for lot in sorted(self.lots))
        made = [move for move in self.moves if move.start < at - TOLERANCE]
        count = len(made)
        positions = with_sure_places(self.problem.case, [position for position in found if position], made)
        running, used = [], defaultdict[str, float](float)
        for key, spans in cutting.items():
            row = self.operations[key]
            if self.has_begun(row, at) and row.end > offset:
                used[row.machine] += sum(
                    max(0.0, min(end, at) - max(start, offset)) for _, start, end in spans
                )
                if row.end > at + TOLERANCE:
                    whole = self.carried.get(key) or self.steps[key]
                    left = sum(max(0.0, end - max(start, at)) for _, start, end in spans)
                    running.append(RunningStep(*key, row.machine, whole.tools, whole.minutes, left))
        cell = Cell(
            tuple(self._rest_of(self.lots[position.lot], steps[position.lot], at) for position in positions),
            tuple(position._replace(ready=max(at, position.ready) - offset) for position in positions),
            tuple(running),
            tuple(self._machines(at, used)),
            tuple(
                vehicle._replace(ready=max(at, vehicle.ready) - offset)
                for vehicle in self._vehicles(made, at)
            ),
        )
        return cell, made[count:]

    def _vehicles(self, made: list[Move], at: float) -> Iterator[VehiclePosition]:
        case = self.problem.case
        last = {vehicle.vehicle: vehicle for vehicle in self.opening.vehicles}
        last |= {move.vehicle: VehiclePosition(move.vehicle, move.destination, move.end) for move in made}
        for name in sorted({move.vehicle for move in self.moves} - last.keys()):
            last[name] = VehiclePosition(name, case.settings.transport.station, 0.0)
        return (on_its_way(case, vehicle, self.moves, at) for vehicle in last.values())

    def rest_of(self, lot: Lot, at: float) -> Lot:
        return self._rest_of(lot, sorted(row for row in self.operations.values() if row.lot == lot.lot), at)

    def _rest_of(self, lot: Lot, steps: list[Operation], at: float) -> Lot:
        done = [
            row
            for row in steps
            if row.step != EARLIER_STEP and self.has_begun(row, at) and row.end <= at + TOLERANCE
        ]
        route = self.problem.case.step_numbers(lot.part, lot.plan)
        if not done:
            return lot._replace(
                first_step=route[0] if lot.first_step is None and route else lot.first_step, last_step=None
            )
        start = self.problem.shift.start
        following = next((step for step in route if step > done[-1].step), done[-1].step + 1)
        return lot._replace(
            first_step=following, last_step=None, ended=start and start + timedelta(minutes=done[-1].end)
        )

    def _position(
        self, lot: str, steps: list[Operation], trips: list[Move], known: Position | None, at: float
    ) -> Position | None:
        """None if the lot has not begun, or is through."""
        begun, station = (
            [row for row in steps if self.has_begun(row, at)],
            self.problem.case.settings.transport.station,
        )
        last, coming = begun[-1] if begun else None, steps[len(begun)] if len(begun) < len(steps) else None
        made = [move for move in trips if move.start < at - TOLERANCE]
        onward = trips[len(made) :]
        if last and last.end > at + TOLERANCE and last.step != EARLIER_STEP:
            return Position(lot, last.machine, "machine", at)
        if coming and entered(coming) < at - TOLERANCE:
            return Position(lot, coming.machine, "machine", at, entered=True)
        if made and (not last or self._carried_off(last, made[-1], coming)):
            trip = made[-1]
            if trip.destination != station:
                return Position(lot, trip.destination, "input", trip.end)
            return (
                Position(lot, station, "station", trip.end) if coming or trip.end > at + TOLERANCE else None
            )
        if not (coming or onward):
            return known if known and known.ready > at + TOLERANCE and not made else None
        if not last:
            return known
        if last.leave >= at - TOLERANCE:
            return Position(lot, last.machine, "machine", max(at, last.end))
        if onward and not (
            coming and coming.machine == last.machine and coming.end <= onward[0].start + TOLERANCE
        ):
            return Position(lot, last.machine, "output", at)
        assert coming
        return Position(lot, coming.machine, "input", at)

    @staticmethod
    def _carried_off(last: Operation, trip: Move, coming: Operation | None) -> bool:
        """Whether the trip follows the step. Times alone cannot tell, as both may take no time."""
        comes_back = coming is not None and coming.machine == last.machine
        return trip.start >= last.leave - TOLERANCE and (trip.destination != last.machine or comes_back)

    def operators(self, key: Key) -> int:
        return self.problem.operators(self.lots[key[0]], *(self.carried.get(key) or self.steps[key])[1:4])

    def _family(self, key: Key) -> str:
        row = self.problem.row_of(self.lots[key[0]], *self.steps[key][1:4])
        return row.family if row else self.lots[key[0]].part

    def _changing(self, machine: str, at: float) -> float:
        """The minutes that are left of its last change."""
        each = self.problem.case.machines[machine].change_minutes
        loads = Counter(
            c.time
            for c in self.changes
            if each and c[:2] == (machine, "load") and c.time is not None and c.time < at - TOLERANCE
        )
        time, minutes = (
            0.0,
            sum(state.changing for state in self.opening.machines if state.machine == machine),
        )
        if loads:
            time, minutes = max(loads), each * loads[max(loads)]
        left = minutes and minutes - self._attended(machine, time, at)
        return left if left > TOLERANCE else 0.0

    def _machines(self, at: float, used: dict[str, float]) -> Iterator[MachineState]:
        families = {state.machine: state.family for state in self.opening.machines}
        last, coming = dict[str, Key](), dict[str, Operation]()
        for row in sorted(self.operations.values(), key=lambda row: (row.start, row.end)):
            if not self.has_begun(row, at):
                coming.setdefault(row.machine, row)
            elif row.step != EARLIER_STEP and row[:2] not in self.carried:
                last[row.machine] = row[:2]
        for machine in self.problem.case.machines:
            state = MachineState(
                machine,
                self._family(last[machine]) if machine in last else families.get(machine),
                used=used[machine],
                changing=self._changing(machine, at),
            )
            if (step := coming.get(machine)) and step.setup:
                done = step.setup - self._attended(machine, at, step.start)
                state = (
                    state._replace(next_family=self._family(step[:2]), setup_done=done)
                    if done > TOLERANCE
                    else state
                )
            yield state

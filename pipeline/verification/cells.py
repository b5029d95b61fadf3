"""A running plan's closing cell, and that of its revision, against the rows that lead up to them."""

from collections.abc import Iterator
from typing import NamedTuple

from fmsplan.data.records import Cell, MachineState, Move, Operation, Position, VehiclePosition
from fmsplan.pipeline.verification.journeys import chained, instants
from fmsplan.pipeline.verification.plan import grouped, step_name
from fmsplan.pipeline.verification.progress import LotProgress
from fmsplan.pipeline.verification.state import described, resumed
from fmsplan.pipeline.verification.timeline import Timeline
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show


class _Trail(NamedTuple):
    """The last that is known of a lot."""

    held: Position | None  # before its rows
    step: Operation | None
    move: Move | None  # None if it came before the step

    @property
    def busy_until(self) -> float:
        ends = [row.end for row in (self.step, self.move) if row]
        return max([0.0, self.held.ready if self.held else 0.0, *ends])


class _Moment:
    """Where rows take the cell `before` by `minute`. The cell to check counts its minutes from `origin`."""

    def __init__(
        self,
        line: Timeline,
        before: Cell,
        steps: list[Operation],
        moves: list[Move],
        minute: float,
        origin: float,
    ) -> None:
        self._line, self._before, self._steps, self._moves = line, before, steps, moves
        self._minute, self._origin = minute, origin
        self._station = line.case.settings.transport.station
        held = {row.lot: row for row in before.positions}
        last = {row.lot: row for row in sorted(steps, key=lambda row: row.step)}
        trips = grouped(moves, lambda move: move.lot)
        self.trails = {
            lot: self._trail(held.get(lot), last.get(lot), trips.get(lot, []))
            for lot in dict.fromkeys([*held, *last, *trips])
        }

    def _trail(self, held: Position | None, step: Operation | None, moves: list[Move]) -> _Trail:
        move = chained(moves, held.place if held else self._station)[-1] if moves else None
        brought = move and step and move.destination == step.machine and not exceeds(move.end, step.start)
        return _Trail(held, step, None if brought else move)

    def place(self, trail: _Trail) -> str:
        if trail.move:
            return trail.move.destination
        return trail.step.machine if trail.step else trail.held.place if trail.held else self._station

    def _misplaced(self, position: Position, trail: _Trail) -> str | None:
        _, step, move = trail
        travel, place = self._line.case.travel, self.place(trail)
        after_step = position.spot == "machine" and not position.entered
        if step and not move and exceeds(step.leave, self._minute):
            if not (after_step and position.place == place):
                return f"it is on {place} until {show(step.leave)}"
        elif position.place != place and (travel or after_step or position.spot == "output"):
            return f"its rows leave it at {place}"
        elif move and (after_step or position.spot == "output"):
            return "it has not been machined since it arrived"
        elif step and after_step and exceeds(self._minute, step.leave):
            return f"it leaves the machine at {show(step.leave)}"
        arrives = move.end if move else trail.held.ready if trail.held and not step else 0.0
        ready = max(self._minute, self._origin + position.ready)
        if exceeds(arrives, ready) or exceeds(ready, max(self._minute, trail.busy_until)):
            return f"it is ready there at {show(max(self._minute, arrives))}, not at {show(ready)}"
        return None

    def lots(self, cell: Cell) -> Iterator[str]:
        listed = {row.lot for row in cell.positions}
        for lot, trail in self.trails.items():
            if lot not in listed and exceeds(trail.busy_until, self._minute):
                yield f"lot {lot} is missing, and its work goes on until {show(trail.busy_until)}"
        for row in cell.positions:
            if row.lot not in self.trails and (self._line.case.travel or not row.entered):
                yield f"lot {row.lot} has a position, and has not come into the system"
            elif fault := self._misplaced(row, self.trails.get(row.lot, _Trail(None, None, None))):
                yield f"lot {row.lot} has the spot '{row.spot}' at {row.place}, and {fault}"
        running = {row[:3] for row in self._steps if exceeds(row.end, self._minute)}
        stated = {row[:3] for row in cell.running}
        for lot, step, machine in sorted(running ^ stated):
            verb = "is" if (lot, step, machine) in running else "is not"
            yield f"step {step} of lot {lot} {verb} running on {machine} by its row, and the cell differs"

    def vehicles(self, cell: Cell) -> Iterator[str]:
        """One that is not listed must have had time to drive to the station, unless it is out."""
        revision, case = self._line.plan.shifts[0].revision, self._line.case
        out = {stop.machine for stop in revision.outages if stop.end > self._minute} if revision else set()
        last = {row.vehicle: row for row in self._before.vehicles}
        for move in (move for group in instants(self._moves) for move in group):
            last[move.vehicle] = VehiclePosition(move.vehicle, move.destination, move.end)
        stated = {name: (self._station, self._minute) for name in last if name not in out}
        stated |= {row.vehicle: (row.place, self._origin + row.ready) for row in cell.vehicles}
        for name, (place, ready) in stated.items():
            _, origin, free = last.get(name, (name, self._station, min(0.0, ready)))
            if exceeds(there := free + case.travel_minutes(origin, place), ready):
                yield f"vehicle {name} is ready at {place} at {show(ready)}, and needs until {show(there)}"

    def families(self, cell: Cell) -> Iterator[str]:
        """A case without set-ups need not state them."""
        line = self._line
        families = {row.machine: row.family for row in self._before.machines}
        unknown = set()
        for row in (row for group in instants(self._steps) for row in group):
            if (row.lot, row.step) not in line.assignments:
                continue
            if routing := line.routing_of(row):
                families[row.machine] = routing.family
            else:
                unknown.add(row.machine)
        stated = {row.machine: row.family for row in cell.machines}
        for machine in line.case.machines:
            given, true = stated.get(machine), families.get(machine)
            if given != true and (given or line.case.setups) and machine not in unknown:
                yield f"machine {machine} has the family {given}, and its last step has {true}"


def _revised(line: Timeline) -> _Moment | None:
    revision = line.plan.shifts[0].revision
    if revision is None:
        return None
    moves = list(revision.fixed_moves)
    return _Moment(line, line.plan.opening.cell, line.earlier_steps, moves, line.at, 0.0)


def revised_lots(line: Timeline) -> Iterator[str]:
    if not (moment := _revised(line)):
        return
    yield from moment.lots(line.plan.cell)
    yield from moment.families(line.plan.cell)
    transport = line.case.settings.transport
    for lot, trail in moment.trails.items() if line.case.travel else ():
        away = moment.place(trail) != transport.station
        if away and lot not in line.positions and (transport.return_to_station or lot in line.journeys):
            yield f"lot {lot} has no position, and its fixed rows leave it at {moment.place(trail)}"


def revised_vehicles(line: Timeline) -> Iterator[str]:
    if moment := _revised(line):
        yield from moment.vehicles(line.plan.cell)


def _steps_left(line: Timeline, cell: Cell) -> Iterator[str]:
    rows = {row[:3]: row for row in line.operations if exceeds(row.end, line.end)}
    for step in cell.running:
        if row := rows.get(step[:3]):
            whole = line.under_way.get((row.lot, row.step)) or line.assignments[row.lot, row.step]
            left = line.step_time(row).minutes(max(line.end, row.start), row.end)
            wrong = differs(step.minutes, whole.minutes) or differs(row.end + step.left, row.end + left)
            if wrong or step.tools != whole.tools:
                yield (
                    f"{step_name(row)} has {show(step.left)} of {show(step.minutes)} minutes left with "
                    f"'{step.tools}', not {show(left)} of {show(whole.minutes)} with '{whole.tools}'"
                )


def _setups_done(line: Timeline, state: MachineState) -> Iterator[str]:
    rows, before = line.on_machine.get(state.machine, []), line.states[state.machine]
    most = line.setup_time(state.machine).minutes(max([line.at, *(row.leave for row in rows)]), line.end)
    if state.machine not in line.first_new and before.next_family == state.next_family:
        most += before.setup_done
    if exceeds(line.end + state.setup_done, line.end + most):
        yield f"{state.machine} has done {show(state.setup_done)} minutes of set-up, and had {show(most)}"
    if differs(state.used, 0.0):
        yield f"{state.machine} has used {show(state.used)} minutes of a shift that has not begun"


def _entries(line: Timeline, cell: Cell) -> Iterator[str]:
    """A lot that has entered a machine, or is being brought onto one, must find it free."""
    for name, rows in grouped((row for row in cell.positions if row.entered), lambda row: row.place).items():
        free = max((row.end for row in line.on_machine.get(name, [])), default=0.0)
        there = [row.lot for row in cell.positions if row[1:3] == (name, "machine") and row.ready <= 0]
        for row in rows:
            taken = row.ready <= 0 and len(there) > 1
            if taken or exceeds(free, line.end + max(0.0, row.ready)):
                yield f"lot {row.lot} has entered {name}, which is not free"


def closing_cell(line: Timeline, progress: LotProgress) -> Iterator[str]:
    cell = line.plan.closing_cell
    moment = _Moment(line, line.plan.cell, line.operations, line.moves, line.end, line.end)
    yield from moment.lots(cell)
    yield from moment.vehicles(cell)
    new = [row for row in line.operations if row[:2] not in line.fixed_steps]
    yield from _Moment(line, line.plan.cell, new, [], line.end, line.end).families(cell)
    yield from _steps_left(line, cell)
    yield from _entries(line, cell)
    for state in cell.machines:
        yield from _setups_done(line, state) if state.machine in line.case.machines else ()
    for lot in cell.lots:
        left = progress.started.get(lot.lot)
        if lot.lot in progress.finished:
            yield f"lot {lot.lot} is in the system, and the plan has finished it"
        elif left and resumed(line.case, lot) != left:
            yield f"lot {lot.lot} is {described(lot)}, and the plan leaves it as {described(left)}"

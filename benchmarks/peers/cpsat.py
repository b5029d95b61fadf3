"""A flexible job shop in CP-SAT: optional intervals, blocking, and vehicles as a multi-circuit."""

from itertools import pairwise, permutations
from math import floor
from typing import Any, NamedTuple

from ortools.sat.python import cp_model  # type: ignore[import-not-found, unused-ignore]

from benchmarks.ledger import SLACK, routes
from benchmarks.measures import Lot
from benchmarks.peers.scope import ticks_per_minute
from benchmarks.peers.timetable import Journey, Trip, Visit
from fmsplan.data.case import Case, Routing, Step

WORKERS = 2
Places = dict[str, Any]  # for each place that is possible, whether it is the one


class Task(NamedTuple):
    options: list[tuple[Routing, Any]]
    at: Places
    start: Any
    end: Any
    leave: Any


class Move(NamedTuple):
    lot: int
    step: int  # the one that it leads to, or one past the last for the way home
    origin: Places
    destination: Places
    start: Any
    end: Any
    needed: Any


class JobShopModel:
    """All times are whole ticks. With `due`, in minutes by order, it minimises lateness."""

    def __init__(self, case: Case, lots: list[Lot], due: dict[str, float] | None = None) -> None:
        self.case, self.lots, self.ticks = case, lots, ticks_per_minute(case) or 1
        self.model: Any = cp_model.CpModel()
        self.station: Places = {case.settings.transport.station: self.model.new_constant(1)}
        longest_trip = max((leg.minutes for leg in case.travel.values()), default=0)
        self.horizon = round(
            self.ticks
            * sum(
                lot.quantity * max(option.minutes for option in step) + 4 * longest_trip
                for lot in lots
                for step in routes(case, lot)[0]
            )
        )
        self.makespan = self._time()
        self.stays: dict[str, list[Any]] = {name: [] for name in case.machines}
        self.moves: list[Move] = []
        self.trips: list[Any] = []
        self.arcs: list[tuple[int, int, Any]] = []
        self.tasks = [self._add_lot(number, lot) for number, lot in enumerate(lots)]
        for stays in self.stays.values():
            self.model.add_no_overlap(stays)
        if self.moves:
            self._add_vehicles()
            self._hint()
        self.model.minimize(self.makespan if due is None else self._lateness(due))

    def _lateness(self, due: dict[str, float]) -> Any:
        """An order is as late as its last lot. Due dates are rounded down to a tick."""
        late: dict[str, Any] = {}
        for lot, tasks in zip(self.lots, self.tasks):
            if lot.order in due:
                tick = floor(self.ticks * due[lot.order] + SLACK)
                if lot.order not in late:
                    late[lot.order] = self.model.new_int_var(0, max(0, self.horizon - tick), "")
                self.model.add(late[lot.order] >= tasks[-1].end - tick)
        weights = (self.case.orders[name].priority for name in late)
        return sum(
            (int(one) if one == int(one) else one) * ticks for one, ticks in zip(weights, late.values())
        )

    def _time(self, least: int = 0) -> Any:
        return self.model.new_int_var(least, self.horizon, "")

    def _travel(self, origin: str, destination: str) -> int:
        return round(self.ticks * self.case.travel_minutes(origin, destination))

    def _one_of(self, values: list[int]) -> Any:
        return self.model.new_int_var_from_domain(cp_model.Domain.from_values(values), "")

    def _has_no_buffer(self, step: Step) -> bool:
        return any(self.case.machines[option.machine].input_buffer == 0 for option in step)

    def _add_task(self, step: Step, quantity: int, may_block: bool) -> Task:
        model, minutes = self.model, [round(self.ticks * quantity * option.minutes) for option in step]
        start, end, length = self._time(), self._time(), self._one_of(minutes)
        model.new_interval_var(start, length, end, "")
        leave, at = self._time() if may_block else end, {}
        model.add(leave >= end)
        options = [(option, model.new_bool_var("")) for option in step]
        model.add_exactly_one(chosen for _, chosen in options)
        for (option, chosen), needed in zip(options, minutes):
            model.add(length == needed).only_enforce_if(chosen)
            stay = self._time(needed) if may_block else needed
            self.stays[option.machine].append(model.new_optional_interval_var(start, stay, leave, chosen, ""))
        for machine in dict.fromkeys(option.machine for option in step):
            at[machine] = model.new_bool_var("")
            model.add(at[machine] == sum(chosen for option, chosen in options if option.machine == machine))
        return Task(options, at, start, end, leave)

    def _add_lot(self, number: int, lot: Lot) -> list[Task]:
        model, route = self.model, routes(self.case, lot)[0]
        blocks = [*map(self._has_no_buffer, route[1:]), False]
        tasks = [self._add_task(step, lot.quantity, may_block) for step, may_block in zip(route, blocks)]
        for before, after in pairwise(tasks):
            model.add(after.start >= before.leave)
            for machine, there in after.at.items():
                if self.case.machines[machine].input_buffer == 0:
                    model.add(after.start == before.leave).only_enforce_if(there)
        model.add(self.makespan >= tasks[-1].end)
        if self.case.travel:
            origins = [(self.station, 0), *((task.at, task.leave) for task in tasks)]
            destinations = [(task.at, task.start) for task in tasks]
            if self.case.settings.transport.return_to_station:
                destinations.append((self.station, self.makespan))
            for step, ((origin, ready), (destination, due)) in enumerate(zip(origins, destinations)):
                move = self._add_move(number, step, origin, destination)
                model.add(move.start >= ready)
                model.add(move.end <= due)
        return tasks

    def _add_move(self, lot: int, step: int, origin: Places, destination: Places) -> Move:
        model, legs = self.model, {(a, b): self._travel(a, b) for a in origin for b in destination}
        move = Move(lot, step, origin, destination, self._time(), self._time(), model.new_bool_var(""))
        length = self._one_of(list(legs.values()))
        for (a, b), minutes in legs.items():
            model.add(length == minutes).only_enforce_if(origin[a], destination[b])
            model.add(move.needed == int(a != b)).only_enforce_if(origin[a], destination[b])
        self.trips.append(model.new_interval_var(move.start, length, move.end, ""))
        self.moves.append(move)
        return move

    def _add_vehicles(self) -> None:
        """Node 0 is the station, and each tour from it is one vehicle's."""
        model, vehicles, nodes = self.model, self.case.settings.transport.vehicles, len(self.moves)
        [station] = self.station
        # When a move's vehicle can be at each place, having driven on empty.
        reach = [dict[str, Any]() for _ in range(nodes + 1)]
        for place in [station, *self.case.machines]:
            reach[0][place] = self._travel(station, place)
            for node, move in enumerate(self.moves, 1):
                empty = sum(there * self._travel(drop, place) for drop, there in move.destination.items())
                reach[node][place] = model.new_int_var(0, 2 * self.horizon, "")
                model.add(reach[node][place] == move.end + empty)
        for tail, head in permutations(range(nodes + 1), 2):
            if 0 < head < tail and self.moves[head - 1].lot == self.moves[tail - 1].lot:
                continue  # a lot's moves keep their order
            follows = model.new_bool_var("")
            self.arcs.append((tail, head, follows))
            if head:
                move = self.moves[head - 1]
                for place, there in move.origin.items():
                    model.add(move.start >= reach[tail][place]).only_enforce_if(follows, there)
        left_out = [(node, node, ~move.needed) for node, move in enumerate(self.moves, 1)]
        model.add_multiple_circuit(self.arcs + left_out)
        model.add(sum(follows for tail, _, follows in self.arcs if tail == 0) <= vehicles)
        model.add_cumulative(self.trips, [1] * nodes, vehicles)  # implied, but it prunes early

    def _hint(self) -> None:
        """Fastest machines, and vehicles in turn. Unaided, CP-SAT is slow to find any tours at all."""
        stops = []
        for tasks in self.tasks:
            stops.append([*self.station])
            for task in tasks:
                fastest = min((option for option, _ in task.options), key=lambda option: option.minutes)
                stops[-1].append(fastest.machine)
                for option, chosen in task.options:
                    self.model.add_hint(chosen, option is fastest)
            stops[-1] += self.station
        nodes = [
            node
            for node, move in sorted(enumerate(self.moves, 1), key=lambda item: item[1].step)
            if stops[move.lot][move.step] != stops[move.lot][move.step + 1]
        ]
        vehicles = self.case.settings.transport.vehicles
        taken = {arc for first in range(vehicles) for arc in pairwise([0, *nodes[first::vehicles], 0])}
        for tail, head, follows in self.arcs:
            self.model.add_hint(follows, (tail, head) in taken)

    def _trips(self, solver: Any) -> dict[tuple[int, int], Trip]:
        taken = [(tail, head) for tail, head, follows in self.arcs if solver.value(follows)]
        following, trips = dict(taken), {}
        for vehicle, node in enumerate(head for tail, head in taken if tail == 0):
            while node:
                move = self.moves[node - 1]
                trips[move.lot, move.step] = Trip(vehicle, solver.value(move.start) / self.ticks)
                node = following[node]
        return trips

    def journeys(self, solver: Any) -> list[Journey]:
        def minute(time: Any) -> float:
            return solver.value(time) / self.ticks

        trips, journeys = self._trips(solver), []
        for number, (lot, tasks) in enumerate(zip(self.lots, self.tasks)):
            visits = [
                Visit(option, minute(task.start), minute(task.leave), trips.get((number, step)))
                for step, task in enumerate(tasks)
                for option, chosen in task.options
                if solver.value(chosen)
            ]
            journeys.append(Journey(lot, visits, trips.get((number, len(tasks)))))
        return journeys


def solve(
    case: Case, lots: list[Lot], seconds: float, seed: int, due: dict[str, float] | None = None
) -> list[Journey] | None:
    model, solver = JobShopModel(case, lots, due), cp_model.CpSolver()
    solver.parameters.num_workers = WORKERS
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.random_seed = seed
    if model.moves:
        solver.parameters.cp_model_probing_level = 0  # probing the arcs would use up a short limit
    status = solver.solve(model.model)
    if status == cp_model.MODEL_INVALID:
        raise ValueError(model.model.validate())
    return model.journeys(solver) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None

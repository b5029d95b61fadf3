"""The shop floor as the dispatcher sees it at one instant."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from math import inf
from operator import attrgetter
from typing import NamedTuple

from fmsplan.data.case import Routing
from fmsplan.data.records import TOLERANCE, Assignment, Loading, Lot, Operation
from fmsplan.stages.core.problem import Problem


@dataclass(eq=False, slots=True)
class Place:
    """A machine with its two buffers, or the station."""

    name: str
    input_places: float = inf
    output_places: float = inf
    legs: dict["Place", float] = field(default_factory=dict, repr=False)  # travel minutes from here
    longest_approach: float = 0.0  # the longest leg that ends here
    fed_by_station: list["Job"] = field(default_factory=list)  # lots there that come here next, best first
    inbound: list["Job"] = field(default_factory=list)  # lots that hold a reservation
    queue: list["Job"] = field(default_factory=list)  # the input buffer
    holder: "Job | None" = None  # the lot on the machine
    blocked: bool = False  # the holder is done and cannot leave
    output: list["Job"] = field(default_factory=list)
    family: str | None = None  # of its last step
    vacated: float = 0.0  # when that step's lot left

    def has_room(self) -> bool:
        """Whether one more lot is sure of a place, whenever it arrives.

        A free machine counts as a place, because it takes a lot on even while it is stopped.
        """
        return len(self.queue) + len(self.inbound) < self.input_places + (self.holder is None)

    def done(self) -> list["Job"]:
        """The lots that are ready to go from here."""
        return [*self.output, self.holder] if self.holder and self.blocked else self.output


class Visit(NamedTuple):
    """Consecutive steps of a lot on one machine, between which it stays there."""

    machine: Place
    steps: tuple[Assignment, ...]
    minutes: float
    work_left: float  # these minutes and those of all later visits


@dataclass(eq=False, slots=True)
class WorkholdingStock:
    """The pallets, or the fixtures of one type."""

    free: int


@dataclass(eq=False, slots=True)
class Job:
    """A lot on its way through the shop."""

    lot: str
    number: int  # its position in the loading, which breaks ties
    visits: list[Visit]  # those not yet started
    place: Place
    bound_for: Place | None  # None: it leaves the shop from its machine
    needs: list[WorkholdingStock]  # it holds one of each while it is in the system
    rows: dict[int, Routing]  # by step
    since: float = 0.0  # when its present wait began; while it is machined, when that ends
    ended: float = -inf  # the end of its last step
    claimed: bool = False  # a vehicle is fetching or carrying it
    last_operation: int | None = None  # its row in the schedule
    admitted: bool = False  # it has left the station once

    def admit(self) -> None:
        if not self.admitted:
            self.admitted = True
            for stock in self.needs:
                stock.free -= 1

    def finish(self) -> None:
        self.bound_for = None
        for stock in self.needs:
            stock.free += 1


@dataclass(eq=False, slots=True)
class Vehicle:
    name: str
    place: Place  # its last drop
    since: float = 0.0  # the time of that drop
    busy: bool = False


class Trip(NamedTuple):
    """A move that a free vehicle could make."""

    job: Job
    vehicle: Vehicle
    destination: Place
    start: float


class Floor:
    """Where every lot and vehicle is. Without a travel table there are no vehicles."""

    def __init__(self, problem: Problem, loading: Loading) -> None:
        case, transport = problem.case, problem.case.settings.transport
        self.problem, self.now = problem, 0.0
        self.station = Place(transport.station)
        self.exit = self.station if case.travel and transport.return_to_station else None
        machines = {}
        for name in dict.fromkeys(step.machine for step in loading.steps):
            row = case.machines[name]
            output_places = _places(row.output_buffer) if case.travel else 0
            machines[name] = Place(name, _places(row.input_buffer), output_places)
        self.places, self.machines = machines, list(machines.values())
        self.pallets = WorkholdingStock(transport.pallets or len(loading.lots))
        self.jobs = list(self._jobs(loading, machines))
        self.fleet_size = transport.vehicles
        self.vehicles: list[Vehicle] = []
        if case.travel:
            self.call_up_vehicle()
            places = [self.station, *self.machines]
            for origin in places:
                origin.legs = {place: case.travel_minutes(origin.name, place.name) for place in places}
            for place in places:
                place.longest_approach = max(origin.legs[place] for origin in places)

    def _jobs(self, loading: Loading, machines: dict[str, Place]) -> Iterator[Job]:
        lots, case = {lot.lot: lot for lot in loading.lots}, self.problem.case
        fixtures = {name: WorkholdingStock(row.copies) for name, row in case.fixtures.items()}
        for number, (name, group) in enumerate(groupby(loading.steps, attrgetter("lot"))):
            steps, lot = list(group), lots[name]
            visits, rows = _visits(steps, machines), _rows(self.problem, lot, steps)
            fixture = case.fixture_of.get(lot.part)
            needs = [self.pallets, fixtures[fixture.fixture]] if fixture else [self.pallets]
            yield Job(
                name, number, visits, self.station, visits[0].machine, needs, rows, self.problem.release(lot)
            )

    def _timing(self, job: Job, step: Assignment, enter: float) -> tuple[float, float, float]:
        """When the step's set-up begins, its minutes, and the start. All timing of steps is done here.

        This is a plan, so a detached set-up may have begun at any time since the machine was vacated.
        """
        machine, row = self.places[step.machine], job.rows[step.step]
        setup = self.problem.case.setup_between(machine.name, machine.family, row.family)
        minutes, ready = setup.minutes if setup else 0.0, max(enter, job.ended + row.lag)
        free = enter if setup and setup.attached else machine.vacated
        begin = self.problem.earliest(machine.name, max(free, ready - minutes), minutes + step.minutes)
        return begin, minutes, ready if begin == ready - minutes else max(ready, begin + minutes)

    def run(self, job: Job, step: Assignment, enter: float) -> Operation:
        """Do a step of a lot that comes onto its machine at `enter`."""
        _, setup, start = self._timing(job, step, enter)
        machine = self.places[step.machine]
        end = job.ended = machine.vacated = start + step.minutes
        machine.family = job.rows[step.step].family
        return Operation(*step[:3], start, end, end, enter if enter < start else None, setup=setup)

    def held_until(self, job: Job, enter: float) -> float:
        """When the lot's next step or its set-up begins if neither can at `enter`, and otherwise 0."""
        step = job.visits[0].steps[0]
        if not (self.problem.stops[step.machine] or job.rows[step.step].lag):
            return 0.0
        begin = self._timing(job, step, enter)[0]
        return begin if begin > enter + TOLERANCE else 0.0

    def at_station(self, machine: Place) -> Iterator[Job]:
        """The lots that may leave the station for this machine, best first."""
        for job in machine.fed_by_station:
            if job.admitted or all(stock.free for stock in job.needs):
                yield job
            elif not self.pallets.free:
                return  # parked lots come first, so none of the rest has a pallet

    def call_up_vehicle(self) -> None:
        """Unused vehicles are all alike, so one of them is enough to choose from."""
        if len(self.vehicles) < self.fleet_size:
            self.vehicles.append(Vehicle(f"V{len(self.vehicles) + 1}", self.station))

    def circular_wait(self) -> list[Place]:
        """A ring of blocked machines that wait for each other and would do so for ever, or nothing."""
        stuck = [machine for machine in self.machines if machine.blocked and not machine.has_room()]
        while len(stuck) > 1:
            full = set(stuck)
            kept = [m for m in stuck if all(job.bound_for in full and not job.claimed for job in m.done())]
            if len(kept) == len(stuck):
                return _ring_after(stuck[0])
            stuck = kept
        return []


def _ring_after(machine: Place) -> list[Place]:
    path: list[Place] = []
    while machine not in path:
        path.append(machine)
        assert machine.holder and machine.holder.bound_for
        machine = machine.holder.bound_for
    return path[path.index(machine) :]


def _places(buffer: int | None) -> float:
    return inf if buffer is None else buffer


def _rows(problem: Problem, lot: Lot, steps: list[Assignment]) -> dict[int, Routing]:
    """Of several routing rows that match a step, the first counts."""
    route = {options[0].step: options for options in problem.case.route(lot.part, lot.plan)}
    return {
        step.step: next(
            row for row in route[step.step] if row.machine == step.machine and Assignment.of(lot, row) == step
        )
        for step in steps
    }


def _visits(steps: list[Assignment], machines: dict[str, Place]) -> list[Visit]:
    runs = [tuple(run) for _, run in groupby(steps, attrgetter("machine"))]
    visits, work_left = [], 0.0
    for run in reversed(runs):
        minutes = sum(step.minutes for step in run)
        work_left += minutes
        visits.append(Visit(machines[run[0].machine], run, minutes, work_left))
    return visits[::-1]

"""The dispatcher of Savaş 1995, chapter 8, driven by events and free of deadlock."""

from bisect import insort
from collections.abc import Callable, Iterable, Mapping
from heapq import heappop, heappush
from itertools import count, islice
from operator import attrgetter
from typing import Any, TypeVar

from fmsplan.data.records import Loading, Move, Operation, Schedule, Score
from fmsplan.data.rules import Rules
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.dispatch_state import Floor, Job, Place, Trip
from fmsplan.stages.timing.dispatch_trips import next_trip
from fmsplan.stages.timing.rules import Keys

T = TypeVar("T")


def dispatch(
    problem: Problem, loading: Loading, rules: Rules, haste: Mapping[str, float] | None = None
) -> Schedule:
    """Time the loading's steps and moves, however long the shift is.

    Operations and moves are listed in the order in which they start. With `haste`, by lot, the greatest
    leaves the station first, in place of R1.
    """
    keys = Keys.of(rules)
    if haste:
        keys = keys._replace(release=lambda job: -haste[job.lot])
    return _Run(Floor(problem, loading), keys).schedule()


class _Run:
    """The clock, what happens at each event, and the rows written so far."""

    def __init__(self, floor: Floor, keys: Keys) -> None:
        self.floor, self.keys = floor, keys
        self.events: list[tuple[float, int, Callable[[Any], None], Any]] = []
        self.serial = count()
        self.operations: list[Operation] = []
        self.moves: list[Move] = []

    def schedule(self) -> Schedule:
        floor, events = self.floor, self.events
        for job in floor.jobs:
            self._at(job.since, self._join_station, job)
        for machine in floor.machines:
            for _, end in floor.problem.stops[machine.name]:
                self._at(end, lambda _: None, machine)  # a moment to decide again
        decide = self._decide_with_vehicles if floor.vehicles else self._decide_without_vehicles
        while events:
            floor.now = events[0][0]
            while events and events[0][0] == floor.now:
                _, _, happen, subject = heappop(events)
                happen(subject)
            decide()
        assert not any(job.bound_for for job in floor.jobs), "the dispatcher left lots unfinished"
        ends = [operation.end for operation in self.operations] + [move.end for move in self.moves]
        operations = sorted(self.operations, key=attrgetter("start"))
        return Schedule(tuple(operations), tuple(self.moves), Score("dispatch", max(ends, default=0.0)))

    def _at(self, time: float, happen: Callable[[T], None], subject: T) -> None:
        """Events of one instant keep their order, so a lot's end comes before its pick-up."""
        heappush(self.events, (time, next(self.serial), happen, subject))

    def _decide_with_vehicles(self) -> None:
        for machine in self.floor.machines:
            if machine.queue and not machine.holder:
                self._serve(machine, ())
        while trip := next_trip(self.floor, self.keys):
            self._send(trip)

    def _decide_without_vehicles(self) -> None:
        self._hand_on()
        while ring := self.floor.circular_wait():
            # Every machine of the ring loses a lot and gains one, so all of them fit.
            for job in [machine.holder for machine in ring if machine.holder]:
                self._hand_over(job)
        for machine in self.floor.machines:
            if not machine.holder:
                self._serve(machine, self.floor.at_station(machine))

    def _serve(self, machine: Place, at_station: Iterable[Job]) -> None:
        """Give a free machine a lot that can start or be set up now, or one that has nowhere else to wait."""
        floor, queue = self.floor, machine.queue
        held = [floor.held_until(job, floor.now) for job in queue]
        soonest = min(held) if len(queue) > machine.input_places else 0.0
        jobs = [job for job, until in zip(queue, held) if until == soonest]
        # A lot from the station frees no place, so a full input buffer goes first.
        if not jobs or len(queue) < machine.input_places:
            jobs += islice((job for job in at_station if not floor.held_until(job, floor.now)), 1)
        if jobs:
            self._start(machine, jobs)
        elif held:
            self._at(min(held), lambda _: None, machine)  # a lag ends

    def _hand_on(self) -> None:
        """Without vehicles, pass finished lots on while there is room, the longest waiting first."""
        done = [machine.holder for machine in self.floor.machines if machine.holder and machine.blocked]
        done.sort(key=attrgetter("since", "number"))
        while job := next((job for job in done if job.bound_for and job.bound_for.has_room()), None):
            done.remove(job)
            self._hand_over(job)

    def _hand_over(self, job: Job) -> None:
        assert job.bound_for
        self._leave_machine(job)
        self._join_queue(job, job.bound_for)

    def _join_station(self, job: Job) -> None:
        job.place, job.since = self.floor.station, self.floor.now
        if job.visits:
            insort(job.visits[0].machine.fed_by_station, job, key=self.keys.station_rank)
        else:
            job.finish()

    def _join_queue(self, job: Job, machine: Place) -> None:
        job.place, job.since = machine, self.floor.now
        machine.queue.append(job)

    def _start(self, machine: Place, jobs: list[Job]) -> None:
        """Start the lot that R2 prefers, and run it for as long as it stays on this machine."""
        job = min(jobs, key=lambda job: (self.keys.queue(job), job.since, job.number))
        (machine.queue if job.place is machine else machine.fed_by_station).remove(job)
        job.admit()
        time = self.floor.now
        for step in job.visits.pop(0).steps:
            self.operations.append(self.floor.run(job, step, time))
            time = self.operations[-1].end
        machine.holder = job
        job.place, job.since, job.last_operation = machine, time, len(self.operations) - 1
        job.bound_for = job.visits[0].machine if job.visits else self.floor.exit
        self._at(time, self._end, job)

    def _end(self, job: Job) -> None:
        if job.bound_for:
            job.place.blocked = True
            self._unload(job.place)
        else:
            self._leave_machine(job)
            job.finish()

    def _unload(self, machine: Place) -> None:
        if machine.holder and machine.blocked and len(machine.output) < machine.output_places:
            machine.output.append(machine.holder)
            self._leave_machine(machine.holder)

    def _leave_machine(self, job: Job) -> None:
        job.place.holder, job.place.blocked, job.place.vacated = None, False, self.floor.now
        row = job.last_operation
        if row is not None and self.floor.now > job.since:
            self.operations[row] = self.operations[row]._replace(leave=self.floor.now)

    def _send(self, trip: Trip) -> None:
        """Reserve the lot's place before it is picked up, because a vehicle never waits loaded."""
        job = trip.job
        job.claimed = trip.vehicle.busy = True
        if trip.vehicle is self.floor.vehicles[-1]:
            self.floor.call_up_vehicle()
        if job.place is self.floor.station:
            trip.destination.fed_by_station.remove(job)
            job.admit()
        if trip.destination is not self.floor.station:
            trip.destination.inbound.append(job)
        self._at(trip.start, self._pick_up, trip)

    def _pick_up(self, trip: Trip) -> None:
        job, vehicle, destination, start = trip
        origin = job.place
        if origin.holder is job:
            self._leave_machine(job)
        elif origin is not self.floor.station:
            origin.output.remove(job)
            self._unload(origin)
        end = start + origin.legs[destination]
        self.moves.append(Move(vehicle.name, job.lot, origin.name, destination.name, start, end))
        self._at(end, self._drop, trip)

    def _drop(self, trip: Trip) -> None:
        job, vehicle, destination, _ = trip
        job.claimed = vehicle.busy = False
        vehicle.place, vehicle.since = destination, self.floor.now
        if destination is self.floor.station:
            self._join_station(job)
        else:
            destination.inbound.remove(job)
            self._join_queue(job, destination)

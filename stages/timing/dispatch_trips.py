"""Which trip the free vehicles make next: the hierarchy of Savaş 1995, figure 8.2.1."""

from collections.abc import Iterable

from fmsplan.stages.timing.dispatch_state import Floor, Job, Place, Trip, Vehicle
from fmsplan.stages.timing.rules import Keys, TripKey


def next_trip(floor: Floor, keys: Keys) -> Trip | None:
    free = [vehicle for vehicle in floor.vehicles if not vehicle.busy]
    if not free:
        return None
    choice = _Choice(floor, keys, free)
    return choice.unblock() or choice.park() or choice.release() or choice.feed_idle() or choice.look_ahead()


def _best(trips: Iterable[Trip], key: TripKey) -> Trip | None:
    return min(trips, key=lambda trip: (key(trip), trip.start, trip.job.number), default=None)


class _Choice:
    """One decision, with a method for each level of the hierarchy."""

    def __init__(self, floor: Floor, keys: Keys, free: list[Vehicle]) -> None:
        self.floor, self.keys = floor, keys
        self.free = free
        self.nearest: dict[Place, tuple[Vehicle, float]] = {}

    def unblock(self) -> Trip | None:
        """Take a lot from a blocked machine for which no vehicle is coming yet."""
        return self._relieve(
            trips
            for machine in self.floor.machines
            if machine.blocked
            and (trips := self._onward(machine.done()))
            and not any(job.claimed for job in machine.done())
        )

    def park(self) -> Trip | None:
        """Break a circular wait by taking one of its lots to the station."""
        ring = self.floor.circular_wait()
        if not ring:
            return None
        station = self.floor.station
        return self._relieve([self._trip(job, station) for job in machine.done()] for machine in ring)

    def release(self) -> Trip | None:
        """Bring a lot from the station to a machine that has none in reserve.

        The thesis asks only for room. With large buffers that would empty the station before any
        lot went on to its second machine, so longer queues are left to the last level.
        """
        return self._from_station(m for m in self.floor.machines if not (m.queue or m.inbound))

    def feed_idle(self) -> Trip | None:
        """Bring a waiting lot to a machine that stands idle and expects none."""
        idle = {m for m in self.floor.machines if not (m.holder or m.queue or m.inbound)}
        if not idle:
            return None
        waiting = [job for m in self.floor.machines for job in m.done() if job.bound_for in idle]
        return _best(self._onward(waiting), self.keys.idle_machine)

    def look_ahead(self) -> Trip | None:
        """Fetch the lot that can go soonest, counting those that end before a vehicle is there."""
        now, machines = self.floor.now, self.floor.machines
        jobs = [job for machine in machines for job in machine.output]
        jobs += [m.holder for m in machines if m.holder and m.holder.since <= now + m.longest_approach]
        trips = [trip for trip in self._onward(jobs) if trip.job.since <= trip.start]
        if from_station := self._from_station(machines):
            trips.append(from_station)
        if not trips:
            return None
        soonest = min(trip.start for trip in trips)
        return _best((trip for trip in trips if trip.start == soonest), self.keys.look_ahead)

    def _relieve(self, trips_by_machine: Iterable[list[Trip]]) -> Trip | None:
        offers = [_best(trips, self.keys.blocking_lot) for trips in trips_by_machine]
        return _best(filter(None, offers), self.keys.blocked_machine) if offers else None

    def _from_station(self, machines: Iterable[Place]) -> Trip | None:
        """A lot that a stop or lag would hold up goes last, leaving the pallets to those that can start."""
        floor = self.floor
        offers = [
            (floor.held_until(job, floor.now + floor.station.legs[machine]), self.keys.station_rank(job), job)
            for machine in machines
            if machine.fed_by_station
            and machine.has_room()
            and (job := next(floor.at_station(machine), None))
        ]
        if not offers:
            return None
        job = min(offers)[-1]
        return self._trip(job, job.visits[0].machine)

    def _onward(self, jobs: Iterable[Job]) -> list[Trip]:
        return [
            self._trip(job, job.bound_for)
            for job in jobs
            if not job.claimed and job.bound_for and job.bound_for.has_room()
        ]

    def _trip(self, job: Job, destination: Place) -> Trip:
        vehicle, start = self.nearest.get(job.place) or self._find_vehicle(job.place)
        return Trip(job, vehicle, destination, start)

    def _find_vehicle(self, place: Place) -> tuple[Vehicle, float]:
        """The free vehicle that is there first, and of those the one with the shortest drive.

        This is a plan, so a vehicle may have set off at any time since its last drop. That gives the
        look-ahead's head start without tying a vehicle to a lot that is far from done.
        """
        now = self.floor.now
        first, best = (float("inf"), 0.0), self.free[0]
        for vehicle in self.free:
            drive = vehicle.place.legs[place]
            rank = (max(now, vehicle.since + drive), drive)
            if rank < first:
                first, best = rank, vehicle
        self.nearest[place] = best, first[0]
        return best, first[0]

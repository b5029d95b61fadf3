"""What each dispatching rule means (Savaş 1995, table 8.4.1). The smallest key wins.

To add a rule, write its key here, enter it in a table below, and name it in `fmsplan.data.rules.CHOICES`.
"""

from collections.abc import Callable
from typing import NamedTuple

from fmsplan.data.rules import Rules
from fmsplan.stages.timing.dispatch_state import Job, Trip

LotKey = Callable[[Job], float]
TripKey = Callable[[Trip], float]


def least_work_left(job: Job) -> float:
    return job.visits[0].work_left


def most_work_left(job: Job) -> float:
    return -job.visits[0].work_left


def first_come(job: Job) -> float:
    return job.since


def shortest_visit(job: Job) -> float:
    return job.visits[0].minutes


def shortest_empty_drive(trip: Trip) -> float:
    return trip.vehicle.place.legs[trip.job.place]


def longest_waiting(trip: Trip) -> float:
    return trip.job.since


def shortest_wait_at_destination(trip: Trip) -> float:
    """The wait if every lot that is at the destination, or on its way there, goes first."""
    place = trip.destination
    ahead = sum(job.visits[0].minutes for job in (*place.queue, *place.inbound))
    free = max(place.holder.since, trip.start) if place.holder else trip.start
    return max(0.0, free + ahead - trip.start - trip.job.place.legs[place])


# R1. Its key is taken once, when the lot joins the station's line.
RELEASE: dict[str, LotKey] = {"SPT": least_work_left, "LPT": most_work_left}
# R2
QUEUE: dict[str, LotKey] = {"FCFS": first_come, "SPT": shortest_visit, "MWKR": most_work_left}
# R3 to R6
TRANSPORT: dict[str, TripKey] = {
    "SDT": shortest_empty_drive,
    "LWJ": longest_waiting,
    "SWTIB": shortest_wait_at_destination,
}


class Keys(NamedTuple):
    """The keys of the rules chosen for R1 to R6."""

    release: LotKey
    queue: LotKey
    blocked_machine: TripKey
    blocking_lot: TripKey
    idle_machine: TripKey
    look_ahead: TripKey

    @classmethod
    def of(cls, rules: Rules) -> "Keys":
        return cls(RELEASE[rules.r1], QUEUE[rules.r2], *(TRANSPORT[name] for name in rules[2:]))

    def station_rank(self, job: Job) -> tuple[bool, float, int]:
        """Parked lots go before those that have not begun; then R1 decides."""
        return job.last_operation is None, self.release(job), job.number

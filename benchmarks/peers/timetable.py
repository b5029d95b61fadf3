"""A peer's schedule, and a check of it that knows nothing of the model."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from benchmarks.ledger import SLACK
from benchmarks.measures import Lot
from fmsplan.data.case import Case, Routing


class Trip(NamedTuple):
    vehicle: int
    start: float


class Visit(NamedTuple):
    option: Routing
    start: float
    leave: float
    trip: Trip | None = None  # the one that brings the lot


class Journey(NamedTuple):
    lot: Lot
    visits: list[Visit]
    home: Trip | None = None


Span = tuple[float, float, str, str]  # start, end, from and to


def checked_makespan(case: Case, journeys: list[Journey]) -> float:
    """Raises ValueError for a broken rule. Buffers are unlimited, or without travel have no place."""
    station, makespan = case.settings.transport.station, 0.0
    machines: dict[str, list[Span]] = defaultdict(list)
    vehicles: dict[int, list[Span]] = defaultdict(list)

    def carry(trip: Trip | None, origin: str, destination: str, ready: float) -> float:
        if not case.travel or origin == destination:
            return ready
        if trip is None or trip.start < ready - SLACK:
            raise ValueError(f"no trip takes a finished lot from {origin} to {destination}")
        arrival = trip.start + case.travel_minutes(origin, destination)
        vehicles[trip.vehicle].append((trip.start, arrival, origin, destination))
        return arrival

    for lot, visits, home in journeys:
        place, ready = station, 0.0
        for option, start, leave, trip in visits:
            arrival, end = carry(trip, place, option.machine, ready), start + lot.quantity * option.minutes
            if start < arrival - SLACK or leave < end - SLACK:
                raise ValueError(f"order {lot.order} starts or leaves step {option.step} too early")
            if (
                case.machines[option.machine].input_buffer == 0
                and place != station
                and start > arrival + SLACK
            ):
                raise ValueError(f"order {lot.order} waits at {option.machine}, which has no buffer")
            place, ready, makespan = option.machine, leave, max(makespan, end)
            machines[place].append((start, leave, place, place))
        if case.travel and case.settings.transport.return_to_station:
            makespan = max(makespan, carry(home, place, station, ready))

    if len(vehicles) > case.settings.transport.vehicles:
        raise ValueError("too many vehicles are used")
    tours = [[(0.0, 0.0, station, station), *sorted(trips)] for trips in vehicles.values()]
    for spans in [*map(sorted, machines.values()), *tours]:
        for (_, free, _, here), (start, _, there, _) in pairwise(spans):
            if start < free + case.travel_minutes(here, there) - SLACK:
                raise ValueError(f"a machine or vehicle is not free at {there} at minute {start:g}")
    return makespan


def order_ends(journeys: list[Journey]) -> dict[str, float]:
    """When each order's last step ends."""
    ends: dict[str, float] = defaultdict(float)
    for lot, visits, _ in journeys:
        ends[lot.order] = max(ends[lot.order], visits[-1].start + lot.quantity * visits[-1].option.minutes)
    return ends

"""People: when they are there, and who is free."""

from math import inf

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner
from fmsplan.stages.core.packing.arrays import Floats
from fmsplan.stages.timing.arrays import Calendar


@inner
def staffed_span(calendar: Calendar, time: float) -> tuple[float, float]:
    """The first span with people from `time` on. The last is endless."""
    low, high = 0, len(calendar.staffed) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if time < calendar.staffed[middle, 1] - TOLERANCE else (middle + 1, high)
    return max(time, calendar.staffed[low, 0]), calendar.staffed[low, 1]


@inner
def crew_over(calendar: Calendar, free: Floats, people: int, shift: int, end: float) -> int:
    """The persons who are in every shift in which such work is done, from `shift` up to minute `end`."""
    crew = len(free)
    while True:
        crew = min(crew, calendar.crew[shift]) if calendar.crew[shift] >= people else crew
        shift += 1
        if shift == len(calendar.crew) or calendar.start[shift] >= end - TOLERANCE:
            return crew


@inner
def people_free(free: Floats, people: int, crew: int) -> float:
    """From when so many of the first `crew` persons are free."""
    soonest = inf if crew >= people else 0.0
    for person in range(crew):
        count = 0
        for other in range(crew):
            count += free[other] <= free[person]
        soonest = min(soonest, free[person]) if count >= people else soonest
    return soonest


@inner
def take_people(free: Floats, people: int, crew: int, start: float, end: float) -> None:
    """Those who have been idle for the shortest time, so that others stay free for earlier work."""
    for _ in range(min(people, crew) if end > start + TOLERANCE else 0):
        chosen = 0
        for person in range(crew):
            able, rival = free[person] <= start + TOLERANCE, free[chosen] <= start + TOLERANCE
            chosen = person if able and (not rival or free[person] >= free[chosen]) else chosen
        free[chosen] = end

"""When people are there, and how many."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cache
from math import inf

from fmsplan.pipeline.verification.working import PlacedShift, Window, WorkingTime

ONE_PERSON = 1  # for a set-up or a tool change


def crew_of(period: PlacedShift) -> float:
    return inf if period.shift.operators is None else period.shift.operators


def staffed_windows(period: PlacedShift, people: int) -> Iterator[Window]:
    """The shift without its breaks, if its crew is large enough."""
    if crew_of(period) >= people:
        opens = 0.0
        for start, end in [*period.shift.breaks, (period.length, period.length)]:
            if opens < start:
                yield period.start + opens, period.start + start
            opens = end


class Staffing:
    def __init__(self, periods: Sequence[PlacedShift]) -> None:
        self.periods = periods
        self.limited = any(period.shift.operators is not None or period.shift.breaks for period in periods)
        self.time_for = cache(self._time_for)

    def _time_for(self, people: int) -> WorkingTime:
        """When work can go on that needs this many people."""
        if not (people and self.limited):
            return WorkingTime([(0.0, inf)])
        return WorkingTime(window for period in self.periods for window in staffed_windows(period, people))

    def crew_at(self, minute: float) -> float:
        index = bisect_right(self.periods, minute, key=lambda period: period.start) - 1
        return crew_of(self.periods[max(0, index)])

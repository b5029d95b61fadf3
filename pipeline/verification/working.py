"""When a machine of a running plan works. Minutes count from the start of the plan's first shift."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from math import inf
from typing import NamedTuple

from fmsplan.data.calendar import shift_after
from fmsplan.data.case import Case, Machine
from fmsplan.data.moments import minutes_between
from fmsplan.data.records import Shift, Stop
from fmsplan.pipeline.verification.tolerance import differs, exceeds, slack

# Keeps a wild `end` from extending the calendar for ever. No machine works after these.
_MOST_UNLISTED_SHIFTS = 20_000


Window = tuple[float, float]


class PlacedShift(NamedTuple):
    """A shift's place on the timeline."""

    shift: Shift
    start: float

    @property
    def length(self) -> float:
        return inf if self.shift.minutes is None else self.shift.minutes

    @property
    def end(self) -> float:
        return self.start + self.length


def _following(periods: list[PlacedShift], shift: Shift) -> PlacedShift:
    if periods and periods[0].shift.start and shift.start:
        return PlacedShift(shift, minutes_between(periods[0].shift.start, shift.start))
    return PlacedShift(shift, periods[-1].end if periods else 0.0)


def laid_out(shifts: Iterable[Shift]) -> list[PlacedShift]:
    """Shifts without a clock adjoin."""
    periods: list[PlacedShift] = []
    for shift in shifts:
        periods.append(_following(periods, shift))
    return periods


def extended(case: Case, listed: list[PlacedShift], until: float) -> list[PlacedShift]:
    """With the calendar's further shifts, as far as this minute."""
    periods = listed.copy()
    with suppress(OverflowError):  # past the year 9999
        while exceeds(until, periods[-1].end) and len(periods) - len(listed) < _MOST_UNLISTED_SHIFTS:
            periods.append(_following(periods, shift_after(case, periods[-1].shift)))
    return periods


def _within(spans: Sequence[Stop], start: float, end: float) -> Iterator[Window]:
    """The parts of these joined spans that lie between two minutes."""
    for index in range(bisect_right(spans, start, key=lambda span: span.end), len(spans)):
        if spans[index].start >= end:
            return
        yield max(start, spans[index].start), min(end, spans[index].end)


def _between(stops: Sequence[Stop], start: float, end: float) -> Iterator[Window]:
    for begins, ends in [*_within(stops, start, end), (end, end)]:
        if start < begins:
            yield start, begins
        start = ends


def _until_used_up(windows: Iterable[Window], steps: Sequence[Stop], left: float) -> Iterator[Window]:
    """One shift's windows, cut off when the steps have used the minutes that are left."""
    for opens, closes in windows:
        if not exceeds(left, 0.0):
            yield opens, opens
            return
        for start, end in _within(steps, opens, closes):
            if not exceeds(start + left, end):
                yield opens, start + left if differs(start + left, end) else end
                return
            left -= end - start
        yield opens, closes


def machine_windows(
    machine: Machine,
    periods: Iterable[PlacedShift],
    stops: Sequence[Stop],
    steps: Sequence[Stop],
    since: float,
    used: float,
) -> Iterator[Window]:
    """Inside shifts, outside the machine's stops, and until a shift's minutes are cut.

    `stops` and `steps` are joined spans. The windows begin at `since`, when it has cut `used` minutes.
    """
    for period in periods:
        capacity = (period.length if machine.minutes is None else machine.minutes) * machine.efficiency
        free = _between(stops, max(since, period.start), period.end)
        yield from _until_used_up(free, steps, capacity - used)
        used = 0.0


class WorkingTime:
    """Windows in time order. One of no length is an instant at which work of zero minutes may lie."""

    def __init__(self, windows: Iterable[Window]) -> None:
        self._windows = list(windows)
        self._opens = [opens for opens, _ in self._windows]
        self._closes = [closes for _, closes in self._windows]
        self._before = [0.0, *accumulate(closes - opens for opens, closes in self._windows)][:-1]

    def windows(self, start: float, end: float) -> Iterator[Window]:
        """Cut to these minutes. One that only touches them gives an instant."""
        for index in range(bisect_left(self._closes, start), bisect_right(self._opens, end)):
            if start <= end:
                yield max(start, self._opens[index]), min(end, self._closes[index])

    def within(self, other: "WorkingTime") -> "WorkingTime":
        return WorkingTime(part for window in self._windows for part in other.windows(*window))

    def _worked_by(self, minute: float) -> float:
        index = bisect_right(self._opens, minute) - 1
        if index < 0:
            return 0.0
        return self._before[index] + min(minute, self._closes[index]) - self._opens[index]

    def minutes(self, start: float, end: float) -> float:
        return max(0.0, self._worked_by(end) - self._worked_by(start))

    def _closing(self, minute: float) -> float:
        """The end of the last window that has opened by this minute."""
        index = bisect_right(self._opens, minute + slack(minute)) - 1
        return self._closes[index] if index >= 0 else -inf

    def works_from(self, minute: float) -> bool:
        return minute < self._closing(minute)

    def touches(self, minute: float) -> bool:
        return minute <= self._closing(minute) + slack(minute)

    def works_until(self, minute: float) -> bool:
        index = bisect_left(self._opens, minute) - 1
        return index >= 0 and not exceeds(minute, self._closes[index])

    def earliest_end(self, start: float, minutes: float) -> float:
        """For work of these minutes that may begin at `start`. Infinite if the windows are too few."""
        worked = self._worked_by(start) + minutes
        index = bisect_left(self._before, worked - slack(worked)) - 1
        if index < 0:
            return start if self._windows else inf
        end = self._opens[index] + worked - self._before[index]
        return inf if exceeds(end, self._closes[index]) else max(start, min(end, self._closes[index]))

    def latest_start(self, end: float, minutes: float) -> float:
        """For work of these minutes that is done by `end`. If time is too short, minus what it lacks."""
        spare = self._worked_by(end) - minutes
        index = bisect_right(self._before, spare + slack(end)) - 1
        return spare if index < 0 else min(end, self._opens[index] + max(0.0, spare - self._before[index]))

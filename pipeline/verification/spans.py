"""Half-open spans of minutes: their union, and how many overlap."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fmsplan.data.records import Stop
from fmsplan.pipeline.verification.tolerance import exceeds, slack


class Span(NamedTuple):
    lot: str
    start: float
    end: float


def joined(stops: Iterable[Stop]) -> dict[str, list[Stop]]:
    """Each machine's stops in time order, with those that overlap made one."""
    union: dict[str, list[Stop]] = {}
    for stop in sorted(stop for stop in stops if stop.start < stop.end):
        earlier = union.setdefault(stop.machine, [])
        if earlier and stop.start < earlier[-1].end:
            earlier[-1] = earlier[-1]._replace(end=max(earlier[-1].end, stop.end))
        else:
            earlier.append(stop)
    return union


def stop_within(stops: list[Stop], start: float, end: float) -> Stop | None:
    """The first of these joined stops that a span overlaps. An instant must lie strictly inside."""
    index = bisect_left(stops, True, key=lambda stop: exceeds(stop.end, start))
    return stops[index] if index < len(stops) and exceeds(end, stops[index].start) else None


def crowding(spans: Iterable[Span], room: int | None) -> Iterator[tuple[str, float, int]]:
    """Each lot that finds no room, with the time and the number of lots then."""
    if room is None:
        return
    # A place is freed a rounding error early, so that it can be taken at the same instant.
    real = [span for span in spans if exceeds(span.end, span.start)]
    events = [(span.start, 1, span.lot) for span in real]
    events += [(span.end - slack(span.end), -1, span.lot) for span in real]
    held = 0
    for time, change, lot in sorted(events):
        held += change
        if change > 0 and held > room:
            yield lot, time, held

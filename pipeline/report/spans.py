"""Lists of spans of minutes, each in order and without overlaps."""

from bisect import bisect_left
from collections.abc import Iterable

from fmsplan.data.records import TOLERANCE

Span = tuple[float, float]


def without(spans: Iterable[Span], gaps: Iterable[Span]) -> list[Span]:
    """`gaps` may come in any order, and overlap."""
    gaps, left = sorted(gaps), []
    for start, end in spans:
        for since, until in gaps:
            if since < end and until > start:
                left.append((start, since))
                start = until
        left.append((start, end))
    return [(start, end) for start, end in left if end - start > TOLERANCE]


def joined(spans: Iterable[Span]) -> list[Span]:
    """Spans that adjoin become one."""
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1] + TOLERANCE:
            found[-1] = found[-1][0], max(end, found[-1][1])
        else:
            found.append((start, end))
    return found


def last_minutes(spans: list[Span], minutes: float, before: float) -> list[Span]:
    """The last so many minutes of the spans before a moment, or as many as there are."""
    found = []
    for index in reversed(range(bisect_left(spans, (before,)))):
        if minutes <= TOLERANCE:
            break
        end = min(spans[index][1], before)
        found.append((max(spans[index][0], end - minutes), end))
        minutes -= end - found[-1][0]
    return found[::-1]


def first_minutes(spans: list[Span], minutes: float, since: float) -> list[Span]:
    """The first so many minutes of the spans from a moment on, or as many as there are."""
    mirrored = last_minutes([(-end, -start) for start, end in reversed(spans)], minutes, -since)
    return [(-end, -start) for start, end in reversed(mirrored)]

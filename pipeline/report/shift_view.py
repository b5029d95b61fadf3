"""A written shift, firm or forecast, with the look-ups that its lists and its chart share."""

from datetime import datetime, timedelta
from math import inf
from typing import Any

from fmsplan.data.case import Case
from fmsplan.data.records import Stop
from fmsplan.pipeline.publishing.stored import StoredShift
from fmsplan.pipeline.report.spans import Span, without
from fmsplan.pipeline.report.wording import CLOCK, DAY, shift_name
from fmsplan.stages.core.problem import Problem


class ShiftView:
    """`entry` is its part of summary.json, empty for a forecast. It starts at the plan's minute `offset`."""

    def __init__(
        self, case: Case, stored: StoredShift, entry: dict[str, Any], offset: float, running: bool
    ) -> None:
        self.case, self.stored, self.entry, self.offset = case, stored, entry, offset
        self.zone, self.firm = case.zone, bool(entry)
        self.shift = shift = stored.shift
        self.number, self.revision = shift.number, stored.revision
        last = max([row.leave for row in stored.operations] + [row.end for row in stored.moves], default=0.0)
        # What passes the end of a running shift belongs to the next. In any other, it is overtime.
        self.span = shift.minutes if running and shift.minutes else max(last, shift.minutes or 0.0)
        stops = shift.stops + (self.revision.stops if self.revision else ())
        stops = tuple(stop for stop in stops if stop.machine in case.machines)
        self.stops = _until(stops, self.span)
        self.outages = _until(self.revision.outages if self.revision else (), self.span)
        self.capacity = Problem(case, shift._replace(stops=_until(stops, shift.minutes or inf))).capacity

    def clock(self, minute: float) -> datetime | None:
        start = self.shift.start
        return start and (start + timedelta(minutes=minute)).astimezone(self.zone)

    def day(self, minute: float = 0.0) -> str:
        """Without dates, each shift stands for a day."""
        moment = self.clock(minute)
        return f"{moment:{DAY}}" if moment else f"Shift {self.number}"

    @property
    def title(self) -> str:
        start, name = self.clock(0), self.shift.name
        parts = f"Shift {self.number}", name and shift_name(name), f"{start:{CLOCK}}" if start else None
        return " · ".join(filter(None, parts))

    @property
    def unattended(self) -> list[Span]:
        """In the plan's minutes."""
        spans = [(0.0, self.span)] if self.shift.operators == 0 else self.shift.breaks
        return [(self.offset + start, self.offset + end) for start, end in spans]

    def working(self, machine: str) -> list[Span]:
        """In the plan's minutes."""
        spans = without([(0.0, self.span)], (stop[1:3] for stop in self.stops if stop.machine == machine))
        return [(self.offset + start, self.offset + end) for start, end in spans]


def _until(stops: tuple[Stop, ...], end: float) -> tuple[Stop, ...]:
    cut = {stop._replace(start=max(stop.start, 0.0), end=min(stop.end, end)) for stop in stops}
    return tuple(sorted(stop for stop in cut if stop.start < stop.end))

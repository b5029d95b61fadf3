"""What a pinned start collides with for certain, by the calendar and the routings alone."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime, timedelta
from math import inf
from typing import NamedTuple

from fmsplan.data.calendar import shift_after
from fmsplan.data.case import Pin, Routing, Step
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import TOLERANCE, Lot
from fmsplan.pipeline.pins.ruling import clock
from fmsplan.pipeline.report.wording import duration
from fmsplan.stages.core.lots.lead import AMPLE, lead_minutes
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.building import MOST_SHIFTS

_RUNNING = "--handover running would let it go on in the next"


class Claim(NamedTuple):
    """The minutes for which a pinned step is sure to take a machine."""

    pin: Pin
    machine: str
    start: float
    end: float


class Collisions:
    """Minutes count from the start of the problem's shift. `running` if a running cell's timer will plan."""

    def __init__(self, first: Problem, at: float, running: bool) -> None:
        assert first.shift.start
        self.first, self.case, self.at, self.origin = first, first.case, at, first.shift.start
        self.pauses, self.ends_empty = running, first.length < inf and (first.ends_empty or not running)
        self._shifts, self._starts = [first], [0.0]
        self._claims: list[Claim] = []

    def minute(self, moment: datetime | None) -> float:
        return minutes_between(self.origin, in_utc(moment, self.case.zone)) if moment else -inf

    def _clock(self, minute: float) -> str:
        return clock(self.case, self.origin + timedelta(minutes=minute))

    def _shift_at(self, minute: float) -> int:
        """The last that has started by then."""
        while (
            self.first.length < inf
            and self._starts[-1] <= minute + TOLERANCE
            and len(self._shifts) < MOST_SHIFTS
        ):
            self._shifts.append(Problem(self.case, shift_after(self.case, self._shifts[-1].shift)))
            self._starts.append(self.minute(self._shifts[-1].shift.start))
        return max(0, bisect_right(self._starts, minute + TOLERANCE) - 1)

    def _shift_end(self, minute: float) -> float:
        shift = self._shift_at(minute)
        return self._starts[shift] + self._shifts[shift].length

    def _spans(self, row: Routing, since: float) -> Iterator[tuple[float, float]]:
        """When the step could cut. The last span is endless."""
        shift = self._shift_at(since)
        while shift < len(self._shifts):
            offset = self._starts[shift]
            for start, end in self._shifts[shift].spans(row.machine, row.operators * self.pauses):
                if offset + end > since + TOLERANCE:
                    yield max(since, offset + start), offset + end
            self._shift_at(offset)
            shift += 1
        yield max(since, self._starts[-1]), inf

    def _end(self, row: Routing, start: float, minutes: float) -> float:
        """With pauses, which is never later than without."""
        for since, until in self._spans(row, start) if minutes else ():
            if since + minutes <= until + TOLERANCE:
                return since + minutes
            minutes -= until - since
        return start

    def entry(self, pin: Pin, lot: Lot) -> datetime | None:
        """From when the lot may enter the cell."""
        start = self.minute(pin.start)
        shift, needed = self._shift_at(start), AMPLE * lead_minutes(self.first, pin, lot)
        if self.first.length == inf:
            return None
        rows = [row for route in self.first.routes(lot).values() for step in route for row in step]
        needs = {(row.machine, max(row.operators, bool(self.case.setups))) for row in rows}
        while shift and not self.ends_empty:
            until, spans = start - self._starts[shift], (self._shifts[shift].spans(*need) for need in needs)
            worked = min(sum(max(0.0, min(end, until) - since) for since, end in own) for own in spans)
            if (
                needed := needed - min(worked, *(self._shifts[shift].capacity[name] for name, _ in needs))
            ) <= 0:
                break
            shift -= 1
        return self._shifts[shift].shift.start

    def of(self, pin: Pin, lot: Lot, earlier: list[Pin]) -> str | None:
        """To be asked in the order of the starts. `earlier` are the lot's pins before this one."""
        start, order = self.minute(pin.start), self.case.orders[pin.order]
        if start >= self._shift_end(start) - TOLERANCE:
            following = self._starts[self._shift_at(start) + 1 :]
            if not following:
                return f"that is more than {MOST_SHIFTS} shifts ahead"
            return f"no shift is worked then; the next begins on {self._clock(following[0])}"
        if order.release and self.minute(order.release) > start + TOLERANCE:
            return f"the order's release is on {clock(self.case, order.release)}"
        reasons, claims = [], []
        for plan, route in self.first.routes(lot._replace(last_step=None, ended=None)).items():
            whole = self.case.routes[lot.part][plan]
            number, fixed = pin.started_step(whole), {one.started_step(whole): one for one in earlier}
            if later := next((one for step, one in fixed.items() if step > number), None):
                return f"row {later.row} starts a later step before that"
            before = [step for step in route if step and step[0].step < number]
            after = [step for step in route if step and step[0].step > number]
            for row in (row for step in route for row in step if row.step == number):
                claim = Claim(pin, row.machine, start, self._end(row, start, lot.quantity * row.minutes))
                reason = (
                    self._standstill(row, start, lot.quantity * row.minutes)
                    or self._too_soon(lot, before, row, start, fixed)
                    or self._too_late(lot, after, claim.end, start)
                    or self._overlap(claim)
                )
                reasons += [reason] if reason else []
                claims += [] if reason else [claim]
        if len({claim.machine for claim in claims}) == 1:
            self._claims.append(min(claims, key=lambda claim: claim.end))
        return None if claims else "; ".join(dict.fromkeys(reasons)) or None

    def _standstill(self, row: Routing, start: float, minutes: float) -> str | None:
        shift = self._shift_at(start)
        one, offset = self._shifts[shift], self._starts[shift]
        whole = minutes if row.unbroken or not self.pauses else 0.0
        for stop in sorted(one.shift.stops, key=lambda stop: stop.start):
            since, until = offset + stop.start, offset + stop.end
            overlaps = since <= start + TOLERANCE or since < start + whole - TOLERANCE
            if stop.machine == row.machine and start < until - TOLERANCE and overlaps:
                span = f"from {self._clock(since)} to {self._clock(until)}"
                within = f", within the step's {duration(minutes)}" * (since > start + TOLERANCE)
                return f"{row.machine} stands {span} ({stop.reason}){within}"
        if one.capacity[row.machine] <= 0:
            return f"{row.machine} has no minutes in that shift"
        if next(self._spans(row, start))[0] > start + TOLERANCE:
            return "the step needs more operators than are there then"
        if row.unbroken and self._end(row, start, minutes) > start + minutes + TOLERANCE:
            return f"the step may not pause, and {row.machine} cannot work for {duration(minutes)} from then"
        return None

    def _too_soon(
        self, lot: Lot, before: list[Step], row: Routing, start: float, fixed: dict[int, Pin]
    ) -> str | None:
        """By the lot's quickest way there through an empty shop."""
        case, underway = self.case, self.first.underway
        ready, position = max(self.at, self.minute(case.orders[lot.order].release)), None
        if underway and (position := underway.positions.get(lot.lot)):
            ready = position.ready
        # A route that no shift holds may do its earlier steps in earlier shifts.
        confined = self.ends_empty and lot.last_step is None and not position
        ready = max(ready, self._starts[self._shift_at(start)] if confined else 0.0)
        ways = [
            (position.place if position else case.settings.transport.station, ready, self.minute(lot.ended))
        ]

        def earliest(row: Routing) -> float:
            return min(
                max(free + self._trip(place, row.machine), ended + row.lag) for place, free, ended in ways
            )

        for step in before:
            least = self.minute(fixed[step[0].step].start) if step[0].step in fixed else -inf
            ends = [self._end(one, max(least, earliest(one)), lot.quantity * one.minutes) for one in step]
            ways = [(one.machine, end, end) for one, end in zip(step, ends)]
        if (soonest := earliest(row)) <= start + TOLERANCE:
            return None
        cause = f"after step {before[-1][0].step}, " if before else ""
        cause += f"with row {', '.join(str(pin.row) for pin in fixed.values())}, " if fixed else ""
        cause += "as each shift begins empty, " if confined and ready > self.at and before else ""
        return f"{cause}the lot is ready for {row.machine} on {self._clock(soonest)} at the earliest"

    def _trip(self, origin: str, to: str) -> float:
        """A lot that is parked on its way may be quicker."""
        minutes, station = self.case.travel_minutes, self.case.settings.transport.station
        return min(minutes(origin, to), minutes(origin, station) + minutes(station, to))

    def _too_late(self, lot: Lot, after: list[Step], end: float, start: float) -> str | None:
        if not self.ends_empty:
            return None
        last, shift_end = inf if lot.last_step is None else lot.last_step, self._shift_end(start)
        inside = self.first.underway and lot.lot in self.first.underway.positions
        steps = () if inside else (step for step in after if step[0].step <= last)
        if (
            end + sum(min(lot.quantity * row.minutes for row in step) for step in steps)
            <= shift_end + TOLERANCE
        ):
            return None
        return f"the lot would not be through when the shift ends on {self._clock(shift_end)}; {_RUNNING}"

    def _overlap(self, claim: Claim) -> str | None:
        for other in self._claims:
            if other.machine == claim.machine and min(other.end, claim.end) > claim.start + TOLERANCE:
                span = f"from {self._clock(other.start)} to {self._clock(other.end)}"
                return f"row {other.pin.row} pins '{other.pin.order}' to {other.machine} {span}"
        return None

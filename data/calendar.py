"""The shifts that a case's calendar gives, with the times at which machines stand still."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import count
from math import inf

from fmsplan.data.case import Case
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import Break, Shift, Stop
from fmsplan.data.settings import WEEKDAYS, NamedShift

SET_UP = "set-up"  # the reason of the stop with which every shift begins


def first_moment(case: Case) -> datetime | None:
    """`start`, or else now if anything in the case has a date."""
    if case.settings.plan.start:
        return in_utc(case.settings.plan.start, case.zone)
    dated = case.downtime or any(order.release or order.due for order in case.orders.values())
    dated = dated or any(pin.start for pin in case.pins)
    return datetime.now(UTC).replace(second=0, microsecond=0) if case.settings.calendar or dated else None


def _spans(case: Case, moment: datetime) -> Iterator[tuple[NamedShift, datetime, datetime]]:
    """The calendar's shifts that start at `moment` or later. A shift belongs to the day that it starts on."""
    calendar = case.settings.calendar
    assert calendar
    holidays = set(calendar.holidays)
    for offset in count():
        day = moment.astimezone(case.zone).date() + timedelta(days=offset)
        for shift in sorted(calendar.shifts, key=lambda shift: shift.start):
            if day not in holidays and WEEKDAYS[day.weekday()] in shift.days:
                start = in_utc(datetime.combine(day, shift.start), case.zone)
                end = in_utc(
                    datetime.combine(day + timedelta(days=shift.end <= shift.start), shift.end), case.zone
                )
                if moment <= start < end:
                    yield shift, start, end


def shift_from(case: Case, number: int, moment: datetime | None) -> Shift:
    """The first shift that starts at `moment` or later. Without a calendar, one starts right then."""
    name, minutes = None, case.settings.shift.minutes
    operators = case.settings.shift.operators
    breaks: tuple[Break, ...] = ()
    if case.settings.calendar and moment:
        named, moment, end = next(_spans(case, moment))
        name, minutes = named.name, minutes_between(moment, end)
        operators, breaks = _crew(case, named), _breaks(case, named, moment, minutes)
    busy = (
        Stop(row.machine, 0.0, min(row.ready, minutes or inf), "not ready")
        for row in case.machines.values()
        if row.ready
    )
    stops = _stops(case, moment, minutes) + (tuple(busy) if number == 1 else ())
    return Shift(number, minutes, moment, name, stops, operators, breaks)


def shift_after(case: Case, shift: Shift, makespan: float = 0.0) -> Shift:
    """A shift without a length ends with its work."""
    minutes = makespan if shift.minutes is None else shift.minutes
    return shift_from(case, shift.number + 1, shift.start and shift.start + timedelta(minutes=minutes))


def longest_shift(case: Case) -> Shift:
    """What lots are sized to fit: the longest shift and the largest crew, without downtime or breaks."""
    calendar = case.settings.calendar
    minutes = max(shift.minutes for shift in calendar.shifts) if calendar else case.settings.shift.minutes
    crews = [_crew(case, shift) for shift in calendar.shifts] if calendar else [case.settings.shift.operators]
    largest = max(crews, key=lambda crew: inf if crew is None else crew)
    return Shift(1, minutes, stops=_stops(case, None, minutes), operators=largest)


def _crew(case: Case, shift: NamedShift) -> int | None:
    return case.settings.shift.operators if shift.operators is None else shift.operators


def _breaks(case: Case, shift: NamedShift, start: datetime, minutes: float) -> tuple[Break, ...]:
    """Merged and sorted. They follow the clock, also on a night when it changes."""
    local = datetime.combine(start.astimezone(case.zone).date(), shift.start)

    def elapsed(on_the_clock: float) -> float:
        moment = in_utc(local + timedelta(minutes=on_the_clock), case.zone)
        return min(max(0.0, minutes_between(start, moment)), minutes)

    breaks: list[Break] = []
    for begins, ends in sorted((elapsed(begins), elapsed(ends)) for begins, ends in shift.break_spans):
        if breaks and begins <= breaks[-1].end:
            breaks[-1] = Break(breaks[-1].start, max(breaks[-1].end, ends))
        elif begins < ends:
            breaks.append(Break(begins, ends))
    return tuple(breaks)


def _stops(case: Case, start: datetime | None, minutes: float | None) -> tuple[Stop, ...]:
    setup, length = case.settings.shift.setup_minutes, inf if minutes is None else minutes
    stops = [Stop(machine, 0.0, min(setup, length), SET_UP) for machine in case.machines if setup]
    for row in case.downtime if start else ():
        assert start
        begins, ends = (minutes_between(start, in_utc(moment, case.zone)) for moment in (row.start, row.end))
        if max(begins, 0.0) < min(ends, length):
            stops.append(Stop(row.machine, max(begins, 0.0), min(ends, length), row.reason))
    return tuple(stops)

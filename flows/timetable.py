"""When each shift of a site is planned, and which shift a run is for. Nothing here needs Prefect."""

from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.calendar import shift_after, shift_from
from fmsplan.data.case import Case
from fmsplan.data.records import Shift
from fmsplan.data.settings import WEEKDAYS, NamedShift, Settings
from fmsplan.data.settings_reader import read_settings
from fmsplan.pipeline.site.emptied import refuse_empty_settings

# Prefect takes rules of 6500 characters. Later holidays join as these pass.
_MOST_HOLIDAYS = 300
# A shift recurs once a day at most, so one that starts this close to the expected time is the one.
_NEAR = timedelta(hours=12)
_STAMP = "%Y%m%dT%H%M%S"


class Recurrence(NamedTuple):
    """The times at which one named shift is planned, as an iCalendar rule in the shop's time zone."""

    shift: str
    rule: str
    timezone: str


def site_settings(site: Path) -> Settings:
    """From shop.toml alone: a fault in a table should fail a run, where it is seen, and not the schedule."""
    refuse_empty_settings(site, site)
    return read_settings(site, {})


def recurrences(settings: Settings, today: date) -> tuple[Recurrence, ...]:
    calendar = settings.calendar
    if not calendar:
        return ()
    holidays = sorted({day for day in calendar.holidays if day >= today - timedelta(days=1)})
    return tuple(
        Recurrence(shift.name, _rule(shift, _lead(settings), holidays[:_MOST_HOLIDAYS]), calendar.timezone)
        for shift in calendar.shifts
    )


def _lead(settings: Settings) -> timedelta:
    return timedelta(seconds=round(60 * settings.site.lead_minutes))


def _rule(shift: NamedShift, lead: timedelta, holidays: list[date]) -> str:
    def planned_at(day: date) -> datetime:
        return datetime.combine(day, shift.start) - lead

    # The lead may reach back over midnight, which moves the weekdays and the holidays with it.
    monday = date(2024, 1, 1)
    week = [planned_at(monday + timedelta(days=n)) for n, day in enumerate(WEEKDAYS) if day in shift.days]
    days = ",".join(WEEKDAYS[moment.weekday()][:2].upper() for moment in week)
    lines = [f"DTSTART:{week[0]:{_STAMP}}", f"RRULE:FREQ=WEEKLY;BYDAY={days}"]
    if holidays:
        lines.append("EXDATE:" + ",".join(f"{planned_at(day):{_STAMP}}" for day in holidays))
    return "\n".join(lines)


def shifts_between(settings: Settings, first: datetime, last: datetime) -> list[Shift]:
    """The calendar's shifts that start from `first` to `last`."""
    if not settings.calendar:
        return []
    case, shifts = Case({}, (), {}, settings=settings), []
    shift = shift_from(case, 1, first)
    while shift.start and shift.start <= last:
        shifts.append(shift)
        shift = shift_after(case, shift)
    return shifts


def shift_of_run(settings: Settings, name: str, scheduled: datetime) -> Shift | None:
    """The shift that a run was scheduled for, however late it runs; None if the calendar has lost it."""
    expected = scheduled + _lead(settings)
    near = [s for s in shifts_between(settings, expected - _NEAR, expected + _NEAR) if s.name == name]
    return min(near, key=lambda shift: abs((shift.start or expected) - expected), default=None)


def overdue(settings: Settings, now: datetime) -> list[tuple[Shift, datetime]]:
    """The coming shifts whose time to be planned has passed, each with that time."""
    lead = _lead(settings)
    return [(shift, (shift.start or now) - lead) for shift in shifts_between(settings, now, now + lead)]

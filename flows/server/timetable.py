"""When each shift of a site is planned, and which shift a run is for. Nothing here needs Prefect."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.calendar import shift_after, shift_from
from fmsplan.data.case import Case
from fmsplan.data.records import Shift
from fmsplan.data.settings import WEEKDAYS, NamedShift, Settings
from fmsplan.data.settings_reader import read_settings
from fmsplan.pipeline.site.emptied import refuse_empty_settings

# A shift recurs once a day at most, so one that starts this close to the expected time is the one.
_NEAR = timedelta(hours=12)
_LONGEST_SHIFT = timedelta(hours=25)  # a whole day on which the clocks go back


class Recurrence(NamedTuple):
    """The times at which one shift of the calendar is planned, holidays included."""

    shift: str
    title: str  # tells apart shifts of one name
    cron: str
    timezone: str


def site_settings(site: Path) -> Settings:
    """From shop.toml alone: a fault in a table should fail a run, where it is seen, and not the schedule."""
    refuse_empty_settings(site, site)
    return read_settings(site, {})


def recurrences(settings: Settings) -> tuple[Recurrence, ...]:
    """As cron, which Prefect reads with the same zone data as we do, and its UI puts into words."""
    calendar = settings.calendar
    if not calendar:
        return ()
    return tuple(
        Recurrence(
            shift.name,
            f"{shift.name}, {shift.start:%H:%M}, {' '.join(shift.days)}",
            _cron(shift, _lead(settings)),
            calendar.timezone,
        )
        for shift in calendar.shifts
    )


def _lead(settings: Settings) -> timedelta:
    return timedelta(seconds=round(60 * settings.site.lead_minutes))


def _cron(shift: NamedShift, lead: timedelta) -> str:
    # The lead may reach back over midnight, which moves the weekdays with it.
    monday = datetime.combine(date(2024, 1, 1), shift.start)
    week = [monday + timedelta(days=n) - lead for n, day in enumerate(WEEKDAYS) if day in shift.days]
    days = "*" if len(week) == len(WEEKDAYS) else ",".join(f"{moment:%w}" for moment in week)
    time = week[0].time()
    return f"{time.minute} {time.hour} * * {days}" + (f" {time.second}" if time.second else "")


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
    # Prefect's own kind of datetime can lose its zone in a sum.
    expected = datetime.fromtimestamp(scheduled.timestamp(), UTC) + _lead(settings)
    near = [s for s in shifts_between(settings, expected - _NEAR, expected + _NEAR) if s.name == name]
    return min(near, key=lambda shift: abs((shift.start or expected) - expected), default=None)


def reason_to_skip(settings: Settings, name: str, scheduled: datetime, now: datetime) -> str | None:
    """Why the run that was scheduled for the shift `name` has nothing to plan."""
    if not (shift := shift_of_run(settings, name, scheduled)):
        return f"The calendar has no {name} shift on this day."
    return f"This {name} shift is over." if _is_over(shift, now) else None


def _is_over(shift: Shift, now: datetime) -> bool:
    assert shift.start and shift.minutes
    return now >= shift.start + timedelta(minutes=shift.minutes)


def due_time(settings: Settings, shift: Shift) -> datetime:
    assert shift.start
    return shift.start - _lead(settings)


def due_shifts(settings: Settings, now: datetime) -> list[Shift]:
    """The shifts that should have a plan by now: the running one, and those within the lead time."""
    shifts = shifts_between(settings, now - _LONGEST_SHIFT, now + _lead(settings))
    return [shift for shift in shifts if not _is_over(shift, now)]

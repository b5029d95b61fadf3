import asyncio
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest
from dateutil import tz
from prefect.server.schemas.schedules import CronSchedule
from shops import write_case

from fmsplan.data.settings import Settings
from fmsplan.flows import site_flows
from fmsplan.flows.server.timetable import due_shifts, due_time, recurrences, shift_of_run, shifts_between
from fmsplan.pipeline.runner import Runner


def settings(lead=30, holidays=("2027-03-23", "2027-10-29")):
    shifts = [
        {"name": "owl", "start": "00:15", "end": "06:00", "days": ["mon", "tue", "sun"]},
        {"name": "day", "start": "06:00", "end": "18:00"},
        {"name": "night", "start": "22:00", "end": "06:00", "days": ["fri"]},
    ]
    calendar = {"timezone": "Europe/Berlin", "shifts": shifts, "holidays": holidays}
    return Settings.model_validate({"calendar": calendar, "site": {"lead_minutes": lead}})


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.mark.parametrize("lead", [0, 30, 600, 1440])
@pytest.mark.parametrize("week", ["2027-03-22", "2027-10-25"])  # each has a holiday, and the clocks change
def test_prefect_schedules_one_run_for_each_shift_of_the_calendar(lead, week, monkeypatch):
    monkeypatch.setattr(tz, "gettz", lambda _: UTC)  # dateutil's zone data may be years old
    shop, first = settings(lead), utc(f"{week} 20:00") - timedelta(days=3)
    last, ahead = first + timedelta(days=14, minutes=-90), timedelta(minutes=lead)
    first -= timedelta(minutes=90)
    runs = [
        (datetime.fromtimestamp(moment.timestamp(), UTC), name)
        for name, _, cron, zone in recurrences(shop)
        for moment in asyncio.run(
            CronSchedule(cron=cron, timezone=zone).get_dates(start=first - ahead, end=last - ahead)
        )
        if shift_of_run(shop, name, moment)  # none on a holiday
    ]
    shifts = [shift_of_run(shop, name, moment) for moment, name in sorted(runs)]
    assert [shift.start for shift in shifts] == [shift.start for shift in shifts_between(shop, first, last)]
    # A lead is counted on the wall clock, so it is an hour off when it spans a change of the clocks.
    errors = {abs(shift.start - ahead - moment) for shift, (moment, _) in zip(shifts, sorted(runs))}
    assert errors == ({timedelta(0)} if lead <= 30 else {timedelta(0), timedelta(hours=1)})


def test_a_run_for_a_day_that_became_a_holiday_has_no_shift():
    scheduled = utc("2027-03-23 04:30")
    assert shift_of_run(settings(holidays=()), "day", scheduled).start == utc("2027-03-23 05:00")
    assert shift_of_run(settings(), "day", scheduled) is None


def test_the_running_shift_and_one_within_the_lead_time_are_due():
    assert [shift.name for shift in due_shifts(settings(), utc("2027-03-22 04:29"))] == ["owl"]
    running, coming = due_shifts(settings(), utc("2027-03-22 04:45"))
    assert (running.name, coming.name, due_time(settings(), coming)) == (
        "owl",
        "day",
        utc("2027-03-22 04:30"),
    )
    assert due_shifts(settings(), utc("2027-03-22 17:00")) == []


def test_a_late_run_plans_its_own_shift_or_none(tmp_path):
    scheduled = partial(site_flows._scheduled, runner=Runner())
    start = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(hours=1)
    end, due = start + timedelta(hours=8), start - timedelta(minutes=30)
    site = write_case(
        tmp_path,
        f'[calendar]\nshifts = [{{ name = "day", start = "{start:%H:%M}", end = "{end:%H:%M}" }}]',
        machines="machine M1",
        routings="part,step,machine,minutes P,1,M1,60",
        orders="order,part A,P",
    )
    assert scheduled(site, "day", due - timedelta(days=1)) == "This day shift is over."
    assert scheduled(site, "owl", due) == "The calendar has no owl shift on this day."
    plan = scheduled(site, "day", due)
    assert datetime.fromisoformat(plan.summary["shifts"][0]["start"]) == start
    assert scheduled(site, "day", due) == "This day shift has begun, and keeps its plan."

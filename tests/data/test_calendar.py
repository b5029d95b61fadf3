"""Solvers and verifier take their shifts from the same code, so these figures are worked out by hand.

1 March 2027 is a Monday. Berlin is at UTC+1, and at UTC+2 from 28 March 02:00 until 31 October 03:00.
"""

from datetime import UTC, datetime

import pytest
from shops import make_case

from fmsplan.data.calendar import first_moment, longest_shift, shift_after, shift_from

TABLES = {
    "machines": "machine M1 M2",
    "routings": "part,step,machine,minutes P,1,M1,10",
    "orders": "order,part A,P",
}
DAY = '{ name = "day", start = "06:00", end = "14:00" }'
NIGHT = '{ name = "night", start = "22:00", end = "06:00" }'


def having(shift, more):
    return shift.replace(" }", f", {more} }}")


def calendar(*shifts, more="", zone="Europe/Berlin"):
    return f'[calendar]\ntimezone = "{zone}"\nshifts = [{", ".join(shifts)}]\n{more}'


def shifts_from(start, count, settings, **tables):
    case = make_case(settings, {"start": start}, **TABLES | tables)
    shifts = [shift_from(case, 1, first_moment(case))]
    while len(shifts) < count:
        shifts.append(shift_after(case, shifts[-1]))
    return shifts


def in_utc(shifts):
    return [f"{shift.start.astimezone(UTC):%a %d %H:%M} {shift.minutes:g}" for shift in shifts]


def test_shifts_follow_their_days_in_the_order_of_the_clock():
    early, night = having(DAY, 'days = ["mon", "Friday"]'), having(NIGHT, 'days = ["fri", "sun"]')
    shifts = shifts_from("2027-03-04", 4, calendar(night, early))
    assert in_utc(shifts) == ["Fri 05 05:00 480", "Fri 05 21:00 480", "Sun 07 21:00 480", "Mon 08 05:00 480"]
    assert [(shift.number, shift.name) for shift in shifts] == [
        (1, "day"),
        (2, "night"),
        (3, "night"),
        (4, "day"),
    ]


@pytest.mark.parametrize(
    ("start", "first"),
    [
        ("2027-03-01 06:00", "Mon 01 05:00 480"),
        ("2027-03-01 06:01", "Mon 01 21:00 480"),
        ("2027-03-02 01:00", "Tue 02 05:00 480"),  # the night has begun
        ("2027-03-01T05:30+00:00", "Mon 01 21:00 480"),  # 06:30 in the shop
    ],
)
def test_planning_begins_with_the_first_shift_that_has_not_begun(start, first):
    assert in_utc(shifts_from(start, 1, calendar(DAY, NIGHT))) == [first]


def test_a_holiday_takes_the_shifts_that_start_on_it():
    shifts = shifts_from("2027-03-01 12:00", 2, calendar(DAY, NIGHT, more="holidays = [2027-03-02]"))
    assert in_utc(shifts) == ["Mon 01 21:00 480", "Wed 03 05:00 480"]  # Monday's night runs into it


@pytest.mark.parametrize(
    ("zone", "shift", "first"),
    [("Asia/Tokyo", DAY, "Sun 07 21:00 480"), ("America/Los_Angeles", NIGHT, "Tue 09 06:00 480")],
)
def test_days_and_holidays_are_the_shops_and_not_those_of_utc(zone, shift, first):
    settings = calendar(having(shift, 'days = ["mon"]'), more="holidays = [2027-03-01]", zone=zone)
    assert in_utc(shifts_from("2027-03-01", 1, settings)) == [first]


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2027-03-27", ["Sat 27 05:00 480", "Sat 27 21:00 420", "Sun 28 04:00 480"]),
        ("2027-10-30", ["Sat 30 04:00 480", "Sat 30 20:00 540", "Sun 31 05:00 480"]),
    ],
)
def test_a_night_is_an_hour_shorter_or_longer_when_the_clocks_change(start, expected):
    assert in_utc(shifts_from(start, 3, calendar(DAY, NIGHT))) == expected


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        # There is no 02:30. The change of shift is when it would have been, at 03:30.
        ("2027-03-27 12:00", ["Sat 27 21:00 270", "Sun 28 01:30 150"]),
        # There are two, and the first counts.
        ("2027-10-30 12:00", ["Sat 30 20:00 270", "Sun 31 00:30 270"]),
    ],
)
def test_shifts_that_change_in_the_hour_of_the_clock_change_neither_overlap_nor_part(start, expected):
    settings = calendar(NIGHT.replace("06:00", "02:30"), NIGHT.replace("22:00", "02:30"))
    assert in_utc(shifts_from(start, 2, settings)) == expected


def test_a_shift_that_ends_when_it_starts_lasts_a_day():
    shifts = shifts_from("2027-03-26", 3, calendar(DAY.replace("14:00", "06:00")))
    assert in_utc(shifts) == ["Fri 26 05:00 1440", "Sat 27 05:00 1380", "Sun 28 04:00 1440"]


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2027-03-01", [(105, 135), (210, 330), (360, 390)]),
        ("2027-03-27", [(105, 135), (210, 270), (300, 330)]),
        ("2027-10-30", [(105, 135), (210, 390), (420, 450)]),
    ],
)
def test_breaks_follow_the_clock_over_midnight_and_its_changes(day, expected):
    night = having(NIGHT, 'breaks = ["04:00-04:30", "23:45-00:15", "01:30-03:30"]')
    assert list(shifts_from(day, 1, calendar(night))[0].breaks) == expected


def test_breaks_that_overlap_or_touch_count_as_one():
    day = having(DAY, 'breaks = ["09:00-10:00", "09:15-09:30", "10:00-10:10", "13:30-14:00"]')
    assert list(shifts_from("2027-03-01", 1, calendar(day))[0].breaks) == [(180, 250), (450, 480)]


def test_a_shift_has_its_own_crew_or_else_the_common_one():
    settings = calendar(DAY, having(NIGHT, "operators = 0"), more="[shift]\noperators = 3")
    assert [shift.operators for shift in shifts_from("2027-03-01", 2, settings)] == [3, 0]


def stops(shifts):
    return [[stop[:3] for stop in shift.stops] for shift in shifts]


def test_downtime_is_cut_to_each_shift():
    rows = [
        "M1,2027-03-01T13:00,2027-03-02T07:30",
        "M2,2027-03-01T14:00,2027-03-01T22:00",  # between two shifts
        "M2,2027-03-02,2027-03-02",  # a date is the whole day
    ]
    downtime = " ".join(["machine,start,end", *rows])
    assert stops(shifts_from("2027-03-01", 5, calendar(DAY, NIGHT), downtime=downtime)) == [
        [("M1", 420, 480)],
        [("M1", 0, 480), ("M2", 120, 480)],
        [("M1", 0, 90), ("M2", 0, 480)],
        [("M2", 0, 120)],
        [],
    ]


def test_downtime_follows_the_clock_unless_it_names_its_zone():
    downtime = "machine,start,end M1,2027-03-28T01:00,2027-03-28T04:00 M2,2027-03-28T01:00Z,2027-03-28T03:00Z"
    shifts = shifts_from("2027-03-27", 1, calendar(NIGHT), downtime=downtime)
    assert stops(shifts) == [[("M1", 180, 300), ("M2", 240, 360)]]


def test_every_shift_begins_with_its_set_up_and_only_the_first_waits_for_a_machine():
    settings = calendar(DAY, more="[shift]\nsetup_minutes = 15")
    shifts = shifts_from("2027-03-01", 2, settings, machines="machine,ready M1,40 M2,")
    set_up = [("M1", 0, 15), ("M2", 0, 15)]
    assert stops(shifts) == [[*set_up, ("M1", 0, 40)], set_up]


def test_without_a_calendar_each_shift_starts_as_the_last_one_ends():
    shifts = shifts_from("2027-03-27 20:00", 3, "[shift]\nminutes = 500")
    assert in_utc(shifts) == ["Sat 27 20:00 500", "Sun 28 04:20 500", "Sun 28 12:40 500"]


def test_a_shift_without_a_length_ends_with_its_work():
    case = make_case("", {"start": "2027-03-01 06:00"}, **TABLES)
    second = shift_after(case, shift_from(case, 1, first_moment(case)), makespan=95)
    assert (second.start, second.minutes) == (datetime(2027, 3, 1, 7, 35, tzinfo=UTC), None)


def test_lots_are_sized_to_the_longest_shift_and_the_largest_crew():
    night = having(NIGHT.replace("22:00", "19:30"), "operators = 1")
    longest = longest_shift(make_case(calendar(having(DAY, "operators = 2"), night), **TABLES))
    assert (longest.minutes, longest.operators) == (630, 2)

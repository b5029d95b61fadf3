"""Calendars, releases and due dates."""

import random
from datetime import UTC, datetime
from functools import cache
from itertools import combinations_with_replacement, permutations
from math import inf

import pytest
from plants import clock
from shops import make_case, travel_table, write_case

from fmsplan.data.calendar import shift_after, shift_from
from fmsplan.pipeline import InputError, plan

ONE_MACHINE = {
    "machines": "machine A",
    "routings": "part,step,machine,minutes P,1,A,100",
    "orders": "order,part X,P",
}
NIGHTS = """
    [calendar]
    timezone = "Europe/Berlin"
    shifts = [{ name = "night", start = "22:00", end = "06:00", days = ["fri", "Saturday"] }]
    holidays = [2027-04-02]
"""
SHIFTS = f'[shift]\nminutes = 100\n[plan]\nstart = "{clock(0)}"'


def test_shifts_follow_weekdays_holidays_and_clock_changes():
    case = make_case(NIGHTS, **ONE_MACHINE)
    shifts = [shift_from(case, 1, datetime(2027, 3, 25, tzinfo=UTC))]
    for _ in range(2):
        shifts.append(shift_after(case, shifts[-1]))
    found = [(f"{shift.start:%d %H:%M}", shift.minutes) for shift in shifts]
    assert found == [("26 21:00", 480), ("27 21:00", 420), ("03 20:00", 480)]
    assert shift_from(case, 1, datetime(2027, 10, 30, tzinfo=UTC)).minutes == 540


def test_a_short_night_holds_less_and_shows_clock_times(tmp_path):
    tables = ONE_MACHINE | {
        "routings": "part,step,machine,minutes P,1,A,120",
        "orders": "order,part,quantity,lot_size X,P,7,1",
    }
    result = plan(write_case(tmp_path / "case", NIGHTS, **tables), tmp_path / "out", start="2027-03-27 12:00")
    assert [shift["lots"] for shift in result.summary["shifts"]] == [3, 4]
    assert result.summary["shifts"][0]["end"] == "2027-03-28T06:00:00+02:00"
    assert str(result.table("operations").start_time.min()) == "2027-03-27 22:00:00+01:00"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (NIGHTS.replace("Berlin", "Berlim"), "did you mean 'Europe/Berlin'"),
        (NIGHTS.replace("}]", '}, { name = "early", start = "05:00", end = "13:00" }]'), "overlap"),
        (NIGHTS.replace('"22:00"', '"late"'), "not a time of day"),
        (NIGHTS + "[shift]\nminutes = 480", "leave out"),
    ],
)
def test_a_bad_calendar_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        make_case(settings, **ONE_MACHINE)


def test_work_waits_for_the_set_up_the_downtime_and_its_release(tmp_path):
    case = write_case(
        tmp_path / "case",
        SHIFTS.replace("100", "100\nsetup_minutes = 10"),
        machines="machine A",
        routings="part,step,machine,minutes P,1,A,30",
        orders=f"order,part,release X,P, Y,P, Z,P,{clock(250)}",
        downtime=f"machine,start,end A,{clock(50)},{clock(65)}",
    )
    rows = plan(case, tmp_path / "out").table("operations")
    assert list(zip(rows["shift"], rows.start)) == [(1, 10), (1, 65), (3, 50)]


def test_a_small_order_that_is_due_beats_a_full_shift(tmp_path):
    case = write_case(
        tmp_path / "case",
        SHIFTS,
        machines="machine A",
        routings="part,step,machine,minutes BIG,1,A,100 SMALL,1,A,10",
        orders=f"order,part,due X,BIG, Y,SMALL,{clock(100)}",
    )
    result = plan(case, tmp_path / "out", shifts=1)
    assert list(result.table("batch").order) == ["Y"]
    orders = result.table("orders").set_index("order")
    assert (orders.lateness["Y"], orders["shift"]["X"], orders.estimated["X"]) == (0, 2, True)


@pytest.mark.parametrize("shifts", [None, 1])
def test_lots_start_early_when_a_later_shift_cannot_hold_them_all(tmp_path, shifts):
    # Twelve lots are due after shift 3, and each shift holds four, so the valuable rest must wait.
    orders = " ".join(f"D{n},P,1,{clock(300)} R{n},P,9," for n in range(12))
    case = write_case(
        tmp_path / "case",
        SHIFTS,
        machines="machine A",
        routings="part,step,machine,minutes P,1,A,25",
        orders=f"order,part,priority,due {orders}",
    )
    result = plan(case, tmp_path / "out", shifts=shifts)
    assert result.table("orders").lateness.max() == 0
    assert result.table("batch").query("shift == 1").order.str.startswith("D").all()


def least_lateness(jobs, slots):
    """Every order of the jobs on one machine, cut into shifts in every way."""
    best = inf
    for order in permutations(jobs):
        for shifts in combinations_with_replacement(range(len(jobs)), len(jobs)):
            used, tools, late = dict.fromkeys(shifts, 0), {shift: set() for shift in shifts}, 0
            for shift, (minutes, tool, priority, due) in zip(shifts, order):
                used[shift] += minutes
                tools[shift].add(tool)
                late += priority * max(0, 100 * shift + used[shift] - due)
            if max(used.values()) <= 100 and max(map(len, tools.values())) <= slots:
                best = min(best, late)
    return best


@pytest.mark.parametrize("seed", range(10))
def test_weighted_lateness_equals_brute_force(tmp_path, seed):
    rng = random.Random(seed)
    jobs = [
        (rng.randint(15, 70), rng.choice("TUV"), rng.randint(1, 4), rng.randint(0, 200)) for _ in range(5)
    ]
    case = write_case(
        tmp_path / "case",
        SHIFTS,
        machines="machine,magazine_slots A,2",
        tools="tool T U V",
        routings="part,step,machine,minutes,tools "
        + " ".join(f"P{n},1,A,{job[0]},{job[1]}" for n, job in enumerate(jobs)),
        orders="order,part,priority,due "
        + " ".join(f"O{n},P{n},{job[2]},{clock(job[3])}" for n, job in enumerate(jobs)),
    )
    orders = plan(case, tmp_path / "out").table("orders")
    assert (orders.priority * orders.lateness).sum() == pytest.approx(least_lateness(jobs, 2))


def least_lateness_of_many(jobs):
    """Dynamic programming over the jobs done and the time, on one machine."""

    @cache
    def rest(done, time):
        ends = {
            job: (time if time % 100 + minutes <= 100 else time - time % 100 + 100) + minutes
            for job, (minutes, _, _) in enumerate(jobs)
            if job not in done
        }
        late = (
            jobs[job][1] * max(0, end - jobs[job][2]) + rest(done | {job}, end) for job, end in ends.items()
        )
        return min(late, default=0)

    return rest(frozenset(), 0)


@pytest.mark.parametrize("seed", range(6))
def test_ten_orders_are_as_little_late_as_they_can_be(tmp_path, seed):
    rng = random.Random(seed)
    jobs = [(rng.randint(2, 11) * 5, rng.choice([1, 1, 2, 5]), rng.randint(40, 300)) for _ in range(10)]
    case = write_case(
        tmp_path / "case",
        SHIFTS,
        machines="machine A",
        routings="part,step,machine,minutes " + " ".join(f"P{n},1,A,{job[0]}" for n, job in enumerate(jobs)),
        orders="order,part,priority,due "
        + " ".join(f"O{n},P{n},{job[1]},{clock(job[2])}" for n, job in enumerate(jobs)),
    )
    orders = plan(case, tmp_path / "out").table("orders")
    assert (orders.priority * orders.lateness).sum() == pytest.approx(least_lateness_of_many(jobs))


@pytest.mark.parametrize("travel", [{}, {"travel": travel_table(["A"], 1)}], ids=["no travel", "travel"])
def test_orders_that_can_wait_leave_the_shift_to_more_valuable_ones(tmp_path, travel):
    orders = " ".join(f"D{n},P,1,{clock(2000)} R{n},P,9," for n in range(10))
    tables = {"routings": "part,step,machine,minutes P,1,A,24", "orders": f"order,part,priority,due {orders}"}
    case = write_case(tmp_path / "case", SHIFTS, machines="machine A", **tables, **travel)
    assert list(plan(case, tmp_path / "out", shifts=1).table("batch").order.str[0]) == ["R"] * 4


def test_an_overloaded_shift_makes_the_short_orders_first(tmp_path):
    # All are overdue, and trips leave 98 minutes. Nine short ones save more lateness than one long one.
    orders = " ".join(f"L{n},L,{clock(0)} S{n},S,{clock(0)}" for n in range(15))
    case = write_case(
        tmp_path / "case",
        SHIFTS,
        machines="machine A",
        routings="part,step,machine,minutes L,1,A,98 S,1,A,10",
        orders=f"order,part,due {orders}",
        travel=travel_table(["A"], 1),
    )
    assert list(plan(case, tmp_path / "out", shifts=1).table("batch").part) == ["S"] * 9


def test_a_light_last_shift_is_saved_in_a_book_with_due_dates(tmp_path):
    # The most valuable first shift, 50 + 45, would leave 55 + 50 for two more.
    minutes = {"X": (50, 9), "Y": (45, 9), "Z": (55, 1), "W": (50, 1)}
    case = write_case(
        tmp_path / "case",
        SHIFTS,
        machines="machine A",
        routings="part,step,machine,minutes " + " ".join(f"{n},1,A,{m}" for n, (m, _) in minutes.items()),
        orders="order,part,priority,due "
        + " ".join(f"{n},{n},{p},{clock(900)}" for n, (_, p) in minutes.items()),
    )
    assert len(plan(case, tmp_path / "out").summary["shifts"]) == 2

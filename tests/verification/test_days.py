"""Plans on a calendar, with a state that passes from shift to shift."""

from datetime import datetime, timedelta

import pytest
from shops import travel_table

from fmsplan.data.errors import InputError
from fmsplan.data.records import Lot, OrderFinish, PlantState

CALENDAR = """
[shift]
setup_minutes = 3
[calendar]
timezone = "Europe/Berlin"
shifts = [
    { name = "early", start = "06:00", end = "06:30" },
    { name = "late", start = "06:30", end = "07:00" },
]
[transport]
pallets = 2
"""


def clock(minute):
    return datetime.fromisoformat("2027-03-04T06:00+01:00") + timedelta(minutes=minute)


def dates(name, minute):
    return {
        "name": name,
        "start": clock(minute).isoformat(),
        "end": clock(minute + 30).isoformat(),
        "minutes": 30,
    }


@pytest.fixture
def days(plan):
    """Part L is longer than a shift. Lot a waits on M1 for the set-up to end, and lot c is left as it is."""
    plan.settings, plan.options = CALENDAR, {"start": "2027-03-04T05:00+01:00"}
    plan.tables = {
        "machines": "machine,input_buffer M1,0 M2,0",
        "tools": "tool,life_minutes T1,30 T2,25 T3,",
        "routings": "part,step,machine,minutes,tools L,1,M1,20,T1 L,2,M2,15,T2 Q,1,M2,4,T2",
        "orders": "order,part,quantity,release,due A,L,1,,2027-03-04T06:40 B,Q,2,2027-03-04T06:04, C,L,1,,",
        "travel": travel_table(["M1", "M2"]),
        "downtime": "machine,start,end M2,2027-03-04T06:10,2027-03-04T06:14",
        "fixtures": "fixture,parts,copies F,L|Q,2",
    }
    first = {
        "batch": [("a", "A", "L", "1", 1, None, 1), ("b", "B", "Q", "1", 1)],
        "loading": [("a", 1, "M1", "T1", 20, 20), ("b", 1, "M2", "T2", 4, 4)],
        "magazines": [("M1", "T1", 1), ("M2", "T2", 1)],
        "tool_changes": [("M1", "unload", "T3", None)],
        "operations": [("a", 1, "M1", 3, 23, 23, 2), ("b", 1, "M2", 6, 10, 10)],
        "moves": [
            ("V1", "a", "LU", "M1", 0, 2),
            ("V1", "b", "LU", "M2", 4, 6),
            ("V1", "b", "M2", "LU", 10, 12),
            ("V1", "a", "M1", "LU", 23, 25),
        ],
        "values": [24, 24, 25],
        "bounds": [None] * 3,
        "dates": dates("early", 0),
    }
    second = {
        "batch": [("a", "A", "L", "1", 1, 2)],
        "loading": [("a", 2, "M2", "T2", 15, 15)],
        "magazines": [("M1", "T1", 1), ("M2", "T2", 1)],
        "tool_changes": [("M2", "load", "T2", 18), ("M2", "unload", "T2", 6)],
        "operations": [("a", 2, "M2", 3, 18, 18)],
        "moves": [("V1", "a", "LU", "M2", 1, 3), ("V1", "a", "M2", "LU", 18, 20)],
        "values": [15, 15, 20],
        "bounds": [None] * 3,
        "dates": dates("late", 30),
    }
    plan.shifts, plan.unplanned = [first, second], [("C", 1, "left over")]
    waiting = (Lot("c", "C", "L", "1", 1, 2),)
    tools = (("M1", "T1", 25), ("M1", "T3", None), ("M2", "T2", 10), (None, "T2", 18))
    plan.opening = PlantState((("B", 1),), waiting, tools)
    plan.closing = PlantState(
        (("A", 1), ("B", 2)), waiting, (("M1", "T1", 5), ("M2", "T2", 3), (None, "T2", 6))
    )
    plan.orders = [
        OrderFinish("A", "L", 1, 1, clock(40), 2, clock(50), 10),
        OrderFinish("B", "Q", 2, 1, None, 1, clock(12), None),
        OrderFinish("C", "L", 1, 1, None, 3, clock(999), None, estimated=True),
    ]
    return plan


def change(name, **cells):
    return lambda plan: setattr(plan, name, getattr(plan, name)._replace(**cells))


def closing_tools(*tools):
    return change("closing", tools=tools)


def order_row(row, **cells):
    return lambda plan: plan.orders.__setitem__(row, plan.orders[row]._replace(**cells))


def setting(old, new):
    return lambda plan: setattr(plan, "settings", plan.settings.replace(old, new))


def tool_changes(*rows):
    return lambda plan: plan.shifts[1].update(tool_changes=list(rows))


def worn_out(plan):
    plan.opening = plan.opening._replace(tools=(("M1", "T1", 19), *plan.opening.tools[1:]))
    closing_tools(("M1", "T1", 0), ("M2", "T2", 3))(plan)


def stale_life(plan):
    tool_changes(("M2", "unload", "T2", 10), ("M2", "load", "T2", 18))(plan)  # shift 1 wore it to 6
    plan.closing = None


def other_lot(plan):
    for table in ("batch", "loading", "operations", "moves"):
        rows = plan.shifts[1][table]
        rows[:] = [tuple("z" if cell == "a" else cell for cell in row) for row in rows]
    plan.edit_case("orders", "A,L,1", "A,L,2")
    plan.closing = plan.orders = None


def with_lag(plan, minutes):
    """Lot a ends step 1 at 06:23, and starts step 2 at 06:33."""
    rows = f"L,1,M1,20,T1, L,2,M2,15,T2,{minutes} Q,1,M2,4,T2,"
    plan.tables["routings"] = f"part,step,machine,minutes,tools,lag {rows}"


def test_a_lag_may_end_just_as_the_next_shift_takes_the_lot_up(days):
    with_lag(days, 10)
    assert days.broken() == set()


BREAKS = [
    (
        "calendar",
        lambda plan: plan.shifts[1].update(dates=dates("late", 30) | {"end": clock(61).isoformat()}),
    ),
    ("calendar", lambda plan: plan.shifts[1]["dates"].update(name="early")),
    ("calendar", lambda plan: plan.shifts[1]["dates"].update(minutes=31)),
    ("clock-time", lambda plan: plan.edit("moves", 0, end_time=clock(3))),
    ("clock-time", lambda plan: plan.edit("operations", 0, start_time=clock(2))),
    ("stop", setting("setup_minutes = 3", "setup_minutes = 3.5")),
    ("stop", lambda plan: plan.edit_case("downtime", "06:10", "06:09")),
    ("release", lambda plan: plan.edit_case("orders", "06:04", "06:05")),
    (
        "enter-time",
        lambda plan: (plan.edit("operations", 0, enter=4), plan.edit_case("machines", "M1,0", "M1,1")),
    ),
    ("input-buffer", lambda plan: plan.edit("operations", 0, enter=None)),
    ("lot-timing", lambda plan: plan.edit("operations", 0, enter=1)),
    ("pallets", setting("pallets = 2", "pallets = 1")),
    ("fixtures", lambda plan: plan.edit_case("fixtures", "Q,2", "Q,1")),
    ("process-plan", lambda plan: plan.edit("batch", 0, first_step=0)),
    ("steps", lambda plan: plan.edit("batch", 0, last_step=None)),
    ("batching-value", lambda plan: plan.shifts[0].update(values=[39, 24, 25])),  # a's whole route
    ("lot-continued", other_lot),
    ("order-quantity", lambda plan: plan.unplanned.clear()),  # a started lot that gets no step
    (
        "order-quantity",
        lambda plan: (plan.edit_case("orders", "B,Q,2", "B,Q,1"), order_row(1, quantity=1)(plan)),
    ),  # b is one too many
    ("carried-lag", lambda plan: with_lag(plan, 11)),
    ("tool-changes", lambda plan: (plan.shifts[0].update(tool_changes=[]), setattr(plan, "closing", None))),
    ("tool-changes", stale_life),
    (
        "tool-changes",
        lambda plan: setattr(plan, "opening", plan.opening._replace(tools=plan.opening.tools[:3])),
    ),
    ("carried-life", worn_out),
    ("closing-state", change("closing", finished=(("A", 1), ("B", 1)))),
    ("closing-state", change("closing", started=())),
    ("closing-state", closing_tools(("M1", "T1", 25), ("M2", "T2", 3))),
    ("closing-state", closing_tools(("M2", "T2", 3))),
    ("closing-state", closing_tools(("M1", "T1", 5), ("M2", "T2", 3), (None, "T2", 18))),
    ("order-finish", order_row(0, finish=clock(48))),  # the last trip counts
    ("order-finish", order_row(0, lateness=0)),
    ("order-finish", order_row(1, quantity=3)),
    ("order-finish", lambda plan: plan.orders.pop()),
    ("order-finish", order_row(0, estimated=True)),
    ("order-finish", order_row(2, estimated=False)),
]


def test_the_unbroken_plan_is_valid(days):
    assert days.broken() == set()


@pytest.mark.parametrize(("rule", "spoil"), BREAKS, ids=[rule for rule, _ in BREAKS])
def test_broken_plan(days, rule, spoil):
    spoil(days)
    assert days.broken() == {rule}


def test_a_plan_whose_shifts_end_empty_is_a_valid_running_plan(days):
    days.summary = {"handover": "running"}
    assert days.broken() == set()


def test_a_shift_may_be_empty_and_may_not_be_skipped(days):
    empty = {name: [] for name in ("batch", "loading", "operations", "moves", "tool_changes")}
    empty = days.shifts[0] | empty | {"values": [0, 0, 0], "dates": dates("late", 30)}
    days.shifts[1]["dates"], days.orders = dates("early", 24 * 60), None
    assert "calendar" in days.broken()
    days.shifts.insert(1, empty)
    assert days.broken() == set()


def test_a_case_with_dates_needs_a_start(days):
    days.options = {}
    assert "calendar" in days.broken()


@pytest.mark.parametrize(("start", "rules"), [(24, set()), (90, set()), (23, {"shift-sequence"})])
def test_a_shift_without_a_length_starts_after_the_work_before_it(plan, start, rules):
    plan.settings, plan.options = "", {"start": clock(0).isoformat()}
    for shift, minute in zip(plan.shifts, (0, start)):
        shift["dates"] = {"start": clock(minute).isoformat()}
    assert plan.broken() == rules


def test_overlapping_stops_are_taken_off_the_capacity_once(days):
    # Each machine offers 27 minutes after the set-up. In shift 1, M2 is also down from 10 to 16.
    days.tables["downtime"] += " M2,2027-03-04T06:12,2027-03-04T06:16"
    days.options["objective"] = "unbalance"
    days.shifts[0]["values"][1], days.shifts[1]["values"][1] = 27 + 21 - 24, 27 + 27 - 15
    assert days.broken() == set()


def test_the_tool_changes_objective_counts_copies_beyond_those_mounted(days):
    days.options["objective"] = "tool-changes"
    assert days.broken() == {"loading-value"}
    days.shifts[0]["values"][1] = days.shifts[1]["values"][1] = 0  # renewing T2 adds no copy
    assert days.broken() == set()
    days.opening = days.opening._replace(tools=days.opening.tools[1:])
    days.shifts[0]["tool_changes"].append(("M1", "load", "T1", 30))
    days.shifts[0]["values"][1], days.closing = 1, None
    assert days.broken() == set()


def test_the_most_worn_sister_is_used_up_first(days):
    days.shifts[1].update(
        tool_changes=[("M2", "load", "T2", 18)], magazines=[("M1", "T1", 1), ("M2", "T2", 2)]
    )
    closing_tools(("M1", "T1", 5), ("M2", "T2", 0), ("M2", "T2", 9))(days)
    assert days.broken() == set()
    closing_tools(("M1", "T1", 5), ("M2", "T2", 6), ("M2", "T2", 3))(days)
    assert days.broken() == {"closing-state"}


def test_pooled_life_is_not_carried(days):
    days.options["tool_life"] = "pooled"
    closing_tools(("M1", "T1", None), ("M2", "T2", None))(days)
    assert days.broken() == {"tool-changes"}
    tool_changes()(days)
    assert days.broken() == set()


@pytest.mark.parametrize("order", ["", " C,L,0,,"])
def test_a_started_lot_that_no_order_needs_may_be_dropped(days, order):
    days.edit_case("orders", " C,L,1,,", order)
    days.unplanned, days.orders[2:] = [], [OrderFinish("C", "L", 0, 1, None, None, None, None)] * bool(order)
    assert days.broken() == set()
    change("closing", started=())(days)
    assert days.broken() == set()


def test_a_parked_lot_keeps_its_pallet(schedule):
    moves = "V1 a LU M1 0 2, V1 a M1 LU 3 5, V1 b LU M1 5 7, V1 b M1 LU 8 10, V1 a LU M2 10 12"
    rows = "a M1 2 3, a M2 12 13, b M1 7 8", moves + ", V1 a M2 LU 13 15"
    assert schedule(*rows, leg=2, more="pallets = 2") == set()
    assert schedule(*rows, leg=2, more="pallets = 1") == {"pallets"}


@pytest.mark.parametrize(("leave", "rules"), [(3, set()), (3.5, {"pallets"})])
def test_a_pallet_is_taken_as_it_is_freed(schedule, leave, rules):
    assert schedule(f"a M1 0 3 {leave}, b M2 3 4", more="pallets = 1") == rules


@pytest.mark.parametrize(("minute", "rules"), [(0, set()), (3, set()), (1, {"stop"})])
def test_a_zero_minute_step_may_only_touch_a_stop(schedule, minute, rules):
    assert schedule(f"a M1 {minute} {minute}", more="[shift]\nsetup_minutes = 3") == rules


def test_tools_are_followed_through_all_shifts_or_none(days):
    del days.shifts[1]["tool_changes"]
    with pytest.raises(InputError, match=r"tool_changes\.parquet: is missing"):
        days.broken()

"""A plan whose lots, set-ups and steps carry on over shift changes."""

from datetime import datetime, timedelta
from math import nan

import pytest
from shops import travel_table

from fmsplan.data.case import Setup
from fmsplan.data.errors import InputError
from fmsplan.data.records import (
    Cell,
    Lot,
    MachineState,
    Move,
    Operation,
    OrderFinish,
    PlantState,
    Position,
    RunningStep,
)

DAY = 24 * 60
SETTINGS = """
[shift]
setup_minutes = 3
[calendar]
shifts = [
    { name = "early", start = "06:00", end = "06:30" },
    { name = "late", start = "06:30", end = "07:00" },
]
[transport]
pallets = 3
"""


def clock(minute):
    return datetime.fromisoformat("2027-03-04T06:00+00:00") + timedelta(minutes=minute)


def dates(name, minute):
    return {"name": name, "start": clock(minute).isoformat(), "minutes": 30}


@pytest.fixture
def running(plan):
    """Two adjoining shifts and then a night. Machines stand for the first 3 minutes of each shift.

    Lot o opens in mid-step on M1, and is finished. Lot a follows it, and is still cutting as the plan closes.
    Lot b is fetched in shift 1, is set up over the shift change, and ends in the output buffer of M2.
    """
    plan.settings, plan.options = SETTINGS, {"start": clock(0).isoformat()}
    plan.summary = {"format_version": 2, "handover": "running", "lateness": {"value": 8, "bound": 0}}
    plan.tables = {
        "machines": "machine,minutes,input_buffer,output_buffer M1,,1,1 M2,,1,1",
        "tools": "tool,life_minutes T1,100 T2,100",
        "routings": "part,step,machine,minutes,tools,lag,unbroken "
        "O,1,M1,10,T1:4,0,true A,1,M1,50,T1,0,false B,1,M2,10,T2,0,true B,2,M1,5,,0,false",
        "orders": "order,part,quantity,priority,release,due "
        "o,O,2,2,,2027-03-04T06:06 a,A,1,1,, b,B,1,1,2027-03-04T06:20,",
        "travel": travel_table(["M1", "M2"]),
        "fixtures": "fixture,parts,copies F,A|B,2",
    }
    plan.setups = (
        Setup(origin="O", destination="A", minutes=2),
        Setup(destination="B", minutes=4, attached=True),
    )
    o, a, b = Lot("o", "o", "O", "1", 2, 1), Lot("a", "a", "A", "1", 1), Lot("b", "b", "B", "1", 1)
    magazines = [("M1", "T1", 1), ("M2", "T2", 1)]
    first = {
        "batch": [o._replace(first_step=2, last_step=1), a, b._replace(first_step=1, last_step=0)],
        "loading": [("a", 1, "M1", "T1", 50, 50)],
        "magazines": magazines,
        "tool_changes": [],
        # It cuts 20 minutes in shift 1, 27 in shift 2, and 3 on the next day.
        "operations": [Operation("a", 1, "M1", 10, DAY + 6, DAY + 6, setup=2, paused=DAY - 54)],
        "moves": [
            ("V1", "a", "LU", "M1", 2, 4),
            ("V1", "o", "M1", "LU", 8, 10),
            ("V1", "b", "LU", "M2", 26, 28),
        ],
        "values": [50, 50, DAY + 6],
        "bounds": [None] * 3,
        "dates": dates("early", 0),
    }
    second = {
        "batch": [b._replace(last_step=1)],
        "loading": [("b", 1, "M2", "T2", 10, 10)],
        "magazines": magazines,
        "tool_changes": [],
        "operations": [Operation("b", 1, "M2", 5, 15, 15, enter=-2, setup=4)],
        "moves": [],
        "values": [10, 10, 15],
        "bounds": [None] * 3,
        "dates": dates("late", 30),
    }
    plan.shifts, plan.unplanned = [first, second], [("a", 0, "under way"), ("b", 0, "under way")]
    plan.carried = [Operation("o", 1, "M1", 3, 8, 8)]
    plan.opening = PlantState(
        started=(o,),
        tools=(("M1", "T1", 100), ("M2", "T2", 100)),
        cell=Cell(
            (o,),
            (Position("o", "M1", "machine", 0),),
            (RunningStep("o", 1, "M1", "T1:4", 20, 5),),
            (MachineState("M1", "O"),),
            (("V1", "M2", 0),),
        ),
    )
    started = (a._replace(first_step=1), b._replace(first_step=2))
    plan.closing = PlantState(
        (("o", 2),),
        started,
        (("M1", "T1", 51), ("M2", "T2", 90)),  # a quarter of o's 2 × 4 minutes, and 47 of a's
        Cell(
            started,
            (Position("a", "M1", "machine", 0), Position("b", "M2", "output", 0)),
            (RunningStep("a", 1, "M1", "T1", 50, 3),),
            (MachineState("M1", "A"), MachineState("M2", "B")),
            (("V1", "M2", 0),),
        ),
    )
    plan.orders = [
        OrderFinish("o", "O", 2, 2, clock(6), 1, clock(10), 4),
        OrderFinish("a", "A", 1, 1, None, 3, clock(DAY + 8), None, estimated=True),
        OrderFinish("b", "B", 1, 1, None, None, None, None, estimated=True),
    ]
    return plan


def step(shift, **cells):
    """Changes the shift's only step, and the makespan with it."""

    def change(plan):
        tables = plan.shifts[shift - 1]
        tables["operations"][0] = tables["operations"][0]._replace(**cells)
        tables["values"][2] = max(
            row[5] for row in tables["moves"] + [(0,) * 5 + (tables["operations"][0].end,)]
        )

    return change


def carried(**cells):
    return lambda plan: plan.carried.__setitem__(0, plan.carried[0]._replace(**cells))


def cell(state, **fields):
    def change(plan):
        old = getattr(plan, state)
        setattr(plan, state, old._replace(cell=old.cell._replace(**fields)))

    return change


def closing(**fields):
    return lambda plan: setattr(plan, "closing", plan.closing._replace(**fields))


def b_closes(*position):
    return cell("closing", positions=(Position("a", "M1", "machine", 0), Position("b", *position)))


def b_goes(*moves):
    """Gives lot b these trips in shift 2."""

    def change(plan):
        plan.shifts[1]["moves"] = [Move("V1", "b", *move) for move in moves]
        plan.shifts[1]["values"][2] = moves[-1][-1]
        cell("closing", vehicles=(("V1", moves[-1][1], max(0, moves[-1][-1] - 30)),))(plan)

    return change


def case(table, old, new):
    return lambda plan: plan.edit_case(table, old, new)


def together(*changes):
    return lambda plan: [change(plan) for change in changes]


def more_life(minutes):
    """Gives T1 this life at the opening."""

    def change(plan):
        plan.opening = plan.opening._replace(tools=(("M1", "T1", minutes), ("M2", "T2", 100)))
        closing(tools=(("M1", "T1", max(0, minutes - 49)), ("M2", "T2", 90)))(plan)

    return change


def unloads_t1(plan):
    plan.shifts[1].update(magazines=[("M2", "T2", 1)], tool_changes=[("M1", "unload", "T1", 78)])
    closing(tools=(("M2", "T2", 90),))(plan)


def downtime(machine, start, end):
    row = f"{machine},{clock(start).isoformat()},{clock(end).isoformat()}"
    return lambda plan: plan.tables.update(downtime=f"machine,start,end {row}")


def b_pauses(plan):
    downtime("M2", 40, 42)(plan)
    step(2, end=17, leave=17, paused=2)(plan)


def longer_setup(plan):
    plan.setups = (Setup(origin="O", destination="A", minutes=3), plan.setups[1])
    step(1, setup=3)(plan)


BREAKS = [
    ("number", step(2, paused=nan)),
    ("unknown-name", lambda plan: plan.shifts[0]["batch"].pop()),  # b has a trip there
    ("process-plan", lambda plan: plan.shifts[1]["batch"].append(plan.shifts[0]["batch"][0])),
    ("cell", cell("opening", positions=(Position("o", "M1", "input", 0),))),
    ("cell", cell("closing", lots=())),
    ("carried-rows", lambda plan: plan.carried.clear()),
    ("carried-rows", lambda plan: plan.carried.append(plan.carried[0])),
    ("lot-continued", lambda plan: plan.shifts[0]["batch"].__setitem__(2, ("b", "b", "B", "1", 2, 1, 0))),
    ("operation-time", step(1, paused=0)),
    ("working-time", downtime("M2", 40, 41)),
    ("working-time", case("machines", "M2,,", "M2,9,")),
    ("unbroken", b_pauses),
    ("running-step", carried(start=2, paused=1)),
    ("running-step", carried(setup=1)),
    ("clock-time", carried(end_time=clock(9))),
    ("trip-in-shift", together(b_goes(("M2", "LU", 29, 31)), b_closes("LU", "station", 1))),
    ("release", case("orders", "06:20", "06:27")),
    ("setup-time", cell("opening", machines=(MachineState("M1", "A"),))),
    ("setup-overlap", longer_setup),
    ("setup-attached", step(2, enter=-1)),  # the stop at the shift's start is no time for a set-up
    ("lot-timing", step(2, enter=-3)),
    ("vehicle-reach", cell("opening", vehicles=(("V1", "M2", 1),))),
    ("vehicle-count", lambda plan: [plan.edit("moves", row, vehicle="V2") for row in range(3)]),
    (
        "lot-route",
        cell("closing", lots=(Lot("a", "a", "A", "1", 1),), positions=(Position("a", "M1", "machine", 0),)),
    ),
    ("input-buffer", case("machines", "M1,,1,1", "M1,,0,1")),
    ("output-buffer", case("machines", "M2,,1,1", "M2,,1,0")),
    ("pallets", lambda plan: setattr(plan, "settings", SETTINGS.replace("pallets = 3", "pallets = 1"))),
    ("fixtures", case("fixtures", "A|B,2", "O|A,1")),
    ("tool-mounted", unloads_t1),
    ("carried-life", more_life(48)),
    ("batching-value", lambda plan: plan.options.update(batch_objective="count")),
    ("overtime", lambda plan: plan.shifts[0]["dates"].update(overtime={"M1": 23})),
    ("order-quantity", lambda plan: plan.unplanned.append(("b", 1, "waits"))),
    ("closing-state", closing(finished=())),
    ("closing-state", closing(tools=(("M1", "T1", 48), ("M2", "T2", 90)))),  # all of a's wear
    ("closing-cell", b_closes("M1", "input", 0)),
    ("closing-cell", b_closes("M2", "machine", 0)),
    ("closing-cell", b_closes("M2", "output", 5)),
    ("closing-cell", cell("closing", running=())),
    ("closing-cell", cell("closing", running=(RunningStep("a", 1, "M1", "T1", 50, 4),))),
    ("closing-cell", cell("closing", machines=(MachineState("M1", "O"), MachineState("M2", "B")))),
    ("closing-cell", cell("closing", machines=(MachineState("M1", "A"), MachineState("M2", "B", "A", 16)))),
    ("closing-cell", cell("closing", vehicles=(("V1", "LU", -31),))),
    ("order-finish", lambda plan: plan.orders.__setitem__(1, plan.orders[1]._replace(estimated=False))),
    ("lateness", lambda plan: plan.summary.update(lateness={"value": 4})),
    ("lateness", lambda plan: plan.summary.update(lateness={"value": 8, "bound": 9})),
]


def test_the_unbroken_plan_is_valid(running):
    running.write()
    assert running.verify() == []


@pytest.mark.parametrize(("rule", "spoil"), BREAKS, ids=[rule for rule, _ in BREAKS])
def test_broken_plan(running, rule, spoil):
    spoil(running)
    assert running.broken() == {rule}


def test_a_running_plan_needs_its_closing_state(running):
    running.closing = None
    with pytest.raises(InputError, match=r"closing\.parquet: is missing"):
        running.broken()


def test_the_summary_decides_the_handover_and_not_the_options(running):
    running.options["handover"] = running.summary.pop("handover")
    assert "number" in running.broken()


def test_no_step_pauses_in_a_shift_that_ends_empty(plan):
    plan.edit("operations", 2, end=13, leave=13, paused=1)
    assert plan.broken() == {"operation-time"}


def test_a_step_that_may_be_broken_pauses_through_downtime(running):
    together(b_pauses, case("routings", "T2,0,true", "T2,0,false"))(running)
    assert running.broken() == set()


def test_a_machine_stands_once_it_has_cut_its_minutes(running):
    # With 24 minutes a shift, lot a cuts 19 after o's 5, then 24, and 7 on the next day.
    running.edit_case("machines", "M1,,", "M1,24,")
    assert "working-time" in running.broken()
    step(1, end=DAY + 10, leave=DAY + 10, paused=DAY - 50)(running)
    closing(tools=(("M1", "T1", 55), ("M2", "T2", 90)))(running)
    cell("closing", running=(RunningStep("a", 1, "M1", "T1", 50, 7),))(running)
    assert running.broken() == set()


def test_a_step_may_not_start_while_its_machine_stands(running):
    running.setups = running.setups[:1]
    running.edit_case("routings", "T2,0,true", "T2,0,false")
    step(2, setup=0, start=2, end=13, paused=1)(running)
    assert running.broken() == {"working-time"}


def test_a_row_lies_in_the_shift_in_which_it_starts(running):
    running.edit("moves", 2, start=30, end=32)
    running.setups = running.setups[:1]
    step(2, setup=0, enter=None)(running)
    assert running.broken() == {"row-shift"}


def test_a_trip_may_run_into_an_adjoining_shift(running):
    running.edit("moves", 2, start=29, end=31)
    step(2, enter=1, start=7, end=17, leave=17)(running)
    assert running.broken() == set()


def test_a_lot_may_end_on_its_way_to_an_unpublished_step(running):
    together(b_goes(("M2", "LU", 15, 17), ("LU", "M1", 20, 22)), b_closes("M1", "input", 0))(running)
    assert running.broken() == set()
    b_closes("M1", "machine", 0, True)(running)
    assert "closing-cell" in running.broken()  # lot a is on it


def test_the_last_trip_may_drive_on_to_the_station(running):
    together(b_goes(("M2", "M1", 28, 30), ("M1", "LU", 30, 32)), b_closes("LU", "station", 2))(running)
    assert running.broken() == set()


def test_a_set_up_goes_on_from_the_opening(running):
    step(2, enter=1)(running)
    for family, rules in (("B", set()), ("A", {"setup-attached"})):
        cell("opening", machines=(MachineState("M1", "O"), MachineState("M2", None, family, 2)))(running)
        assert running.broken() == rules


def test_a_lot_that_no_order_needs_ends_its_step_and_leaves(running):
    running.opening = running.opening._replace(started=())
    running.edit_case("orders", "o,O,2,2,,2027-03-04T06:06 ", "")
    closing(finished=())(running)
    del running.orders[0], running.shifts[0]["batch"][0], running.summary["lateness"]
    assert running.broken() == set()
    del running.shifts[0]["moves"][1]
    assert running.broken() == {"lot-route"}


@pytest.fixture
def resumed(plan):
    """No clock and no vehicles. Lot p stands on M1 after its first step, and q has entered M2."""
    plan.summary = {"format_version": 2, "handover": "running"}
    plan.tables = {
        "machines": "machine,input_buffer,output_buffer M1,1,0 M2,1,0",
        "routings": "part,step,machine,minutes,lag P,1,M1,5,0 P,2,M2,5,0 Q,1,M2,10,0 R,1,M1,20,0",
        "orders": "order,part p,P q,Q r,R",
    }
    p, q, r = Lot("p", "p", "P", "1", 1, 2), Lot("q", "q", "Q", "1", 1, 1), Lot("r", "r", "R", "1", 1)
    shift = {
        "batch": [p, q._replace(first_step=None), r],
        "loading": [("q", 1, "M2", "", 10, 10), ("p", 2, "M2", "", 5, 5), ("r", 1, "M1", "", 20, 20)],
        "operations": [("q", 1, "M2", 0, 10, 10, -4), ("p", 2, "M2", 10, 15, 15), ("r", 1, "M1", 10, 30, 30)],
        "values": [35, 35, 30],
        "bounds": [None] * 3,
    }
    plan.shifts, plan.unplanned = [shift | {"magazines": [], "tool_changes": [], "moves": []}], []
    positions = (Position("p", "M1", "machine", 0), Position("q", "M2", "machine", 0, True))
    plan.opening = PlantState(started=(p, q), cell=Cell((p, q), positions))
    plan.closing = PlantState((("p", 1), ("q", 1), ("r", 1)))
    plan.orders = [OrderFinish(name, name.upper(), 1, 1, None, 1, None, None) for name in "pqr"]
    return plan


@pytest.mark.parametrize("settings", ["[shift]\nminutes = 30", ""])
def test_work_that_ends_with_the_shift_is_finished_in_it(resumed, settings):
    resumed.settings = settings
    assert resumed.broken() == set()


def test_a_lot_that_opens_on_a_machine_leaves_when_that_is_wanted(resumed):
    resumed.edit_case("machines", "M2,1,0", "M2,0,0")
    assert resumed.broken() == set()
    resumed.edit("operations", 2, enter=9)
    assert resumed.broken() == {"input-buffer"}


@pytest.mark.parametrize(("row", "cells"), [(0, {"enter": 1, "start": 1}), (2, {"enter": -1})])
def test_just_the_lots_that_have_entered_are_on_their_machines_from_the_outset(resumed, row, cells):
    resumed.edit("operations", row, **cells)
    assert "entered" in resumed.broken()


def test_an_endless_shift_is_the_only_one(resumed):
    resumed.shifts.append({name: [] for name in resumed.shifts[0]} | {"values": [0] * 3, "bounds": [0] * 3})
    assert resumed.broken() == set()
    resumed.settings = "[shift]"
    assert resumed.broken() == {"shift-folders"}


def test_a_lot_with_only_its_way_out_left_is_finished_without_a_row(resumed):
    s = Lot("s", "s", "R", "1", 1, 2)
    resumed.tables["orders"] += " s,R"
    lots, positions = resumed.opening.cell[:2]
    resumed.opening = PlantState(
        started=(*lots, s), cell=Cell((*lots, s), (*positions, Position("s", "LU", "station", 2)))
    )
    closing(finished=(*resumed.closing.finished, ("s", 1)))(resumed)
    resumed.orders.append(OrderFinish("s", "R", 1, 1, None, 1, None, None))
    assert resumed.broken() == set()


def test_a_new_lot_may_close_on_a_machine_without_a_row(resumed):
    s = Lot("s", "s", "Q", "1", 1, 1)
    resumed.tables["orders"] += " s,Q"
    resumed.unplanned, resumed.orders = [("s", 1, "waits")], None
    closing(started=(s,), cell=Cell((s,), (Position("s", "M2", "machine", 0, True),)))(resumed)
    assert resumed.broken() == set()


@pytest.mark.parametrize(("lag", "rules"), [(12, set()), (13, {"carried-lag"})])
def test_a_lag_counts_from_before_the_plan(resumed, lag, rules):
    resumed.options, resumed.orders = {"start": clock(0).isoformat()}, None
    resumed.shifts[0]["dates"] = {"start": clock(0).isoformat()}
    resumed.edit_case("routings", "P,2,M2,5,0", f"P,2,M2,5,{lag}")
    p, q = resumed.opening.started
    resumed.opening = resumed.opening._replace(started=(p._replace(ended=clock(-2)), q))
    assert resumed.broken() == rules


def test_a_wild_end_does_not_extend_the_calendar_for_ever(resumed):
    resumed.edit("operations", 2, end=1e20, leave=1e20)
    assert "working-time" in resumed.broken()

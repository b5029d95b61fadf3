"""A shift that was replanned part-way through."""

from math import nan

import pytest
from shops import travel_table

from fmsplan.data.case import Setup
from fmsplan.data.records import Lot, MachineState, Move, Operation, PlantState, Revision


@pytest.fixture
def revised(plan):
    """M1 breaks at 8, with a on it and c waiting. M2 finishes b and then does a. Lot c is taken back."""
    plan.settings = "[shift]\nminutes = 30\n[transport]\nvehicles = 2\npallets = 3\n"
    plan.tables = {
        "machines": "machine,input_buffer,output_buffer M1,1,1 M2,1,1",
        "tools": "tool,life_minutes T1,25 T2,25",
        "routings": "part,step,machine,minutes,tools P,1,M1,10,T1 P,1,M2,10,T1 Q,1,M2,10,T2",
        "orders": "order,part a,P b,Q c,P",
        "travel": travel_table(["M1", "M2"]),
        "fixtures": "fixture,parts,copies F,P,2",
    }
    done = Operation("b", 1, "M2", 2, 12, 12)
    driven = (
        Move("V1", "a", "LU", "M1", 0, 2),
        Move("V2", "b", "LU", "M2", 0, 2),
        Move("V1", "c", "LU", "M1", 4, 6),
    )
    shift = {
        "batch": [("a", "a", "P", "1", 1), ("b", "b", "Q", "1", 1)],
        "loading": [("a", 1, "M2", "T1", 10, 10), ("b", 1, "M2", "T2", 10, 10)],
        "magazines": [("M2", "T1", 1), ("M2", "T2", 1)],
        "operations": [done, ("a", 1, "M2", 13, 23, 23)],
        "moves": [
            *driven,
            ("V1", "a", "M1", "M2", 9, 11),
            ("V2", "b", "M2", "LU", 13, 15),
            ("V1", "c", "M1", "LU", 13, 15),
            ("V1", "a", "M2", "LU", 23, 25),
        ],
        "values": [20, 20, 25],
        "bounds": [None] * 3,
        "revision": Revision(
            at=8,
            positions=(("a", "M1", "machine", 8), ("b", "M2", "machine", 12), ("c", "M1", "input", 8)),
            vehicles=(("V1", "M1", 8), ("V2", "M2", 8)),
            fixed_steps=(done,),
            fixed_moves=driven,
            stops=(("M1", 8, 30, "down"),),
            outages=(),
            passengers=(Lot("c", "c", "P", "1", 1, None, None),),
        ),
    }
    plan.shifts, plan.unplanned = [shift], [("c", 1, "M1 is down")]
    return plan


def revise(plan, **cells):
    plan.shifts[0]["revision"] = plan.shifts[0]["revision"]._replace(**cells)


def place(plan, lot, *position):
    others = [row for row in plan.shifts[0]["revision"].positions if row[0] != lot]
    revise(plan, positions=[*others, (lot, *position)] if position else others)


def setting(plan, old, new):
    plan.settings = plan.settings.replace(old, new)


BREAKS = [
    ("revision", lambda plan: revise(plan, at=nan)),
    ("revision", lambda plan: place(plan, "c", "LU", "input", 8)),
    ("fixed-rows", lambda plan: plan.edit("operations", 0, start=3, end=13, leave=13)),
    ("fixed-rows", lambda plan: plan.edit("moves", 2, start=5, end=7)),
    ("revision-time", lambda plan: revise(plan, at=3)),  # c had not been fetched by then
    ("lot-position", lambda plan: place(plan, "b", "M2", "output", 12)),  # it is still running
    ("lot-position", lambda plan: place(plan, "b", "M2", "machine", 8)),
    ("lot-position", lambda plan: place(plan, "c", "M1", "output", 8)),
    ("lot-position", lambda plan: (place(plan, "c"), plan.shifts[0]["moves"].pop(5))),
    ("lot-position", lambda plan: (place(plan, "c", "LU", "station", 8), plan.shifts[0]["moves"].pop(5))),
    ("vehicle-position", lambda plan: revise(plan, vehicles=(("V1", "M1", 7), ("V2", "M2", 8)))),
    ("vehicle-out", lambda plan: revise(plan, vehicles=(("V1", "M1", 8),))),
    ("vehicle-out", lambda plan: revise(plan, outages=(("V2", 8, 14, "out"),))),
    ("vehicle-reach", lambda plan: revise(plan, vehicles=(("V1", "M1", 10), ("V2", "M2", 8)))),
    ("lot-timing", lambda plan: place(plan, "a", "M1", "machine", 10)),
    ("lot-route", lambda plan: plan.shifts[0]["moves"].pop(5)),  # c would stay in the buffer
    ("stop", lambda plan: revise(plan, stops=(("M2", 20, 21, "down"),))),
    ("stop", lambda plan: revise(plan, stops=(("M2", 8, 9, "down"),))),  # b would have been dropped
    ("input-buffer", lambda plan: plan.edit_case("machines", "M1,1,1", "M1,0,1")),
    ("machine-overlap", lambda plan: place(plan, "c", "M1", "machine", 8)),
    ("pallets", lambda plan: setting(plan, "pallets = 3", "pallets = 2")),
    ("fixtures", lambda plan: plan.edit_case("fixtures", "P,2", "P,1")),
    ("shift-length", lambda plan: setting(plan, "minutes = 30", "minutes = 24")),
    ("tool-mounted", lambda plan: plan.shifts[0]["magazines"].pop()),
]


def test_the_unbroken_plan_is_valid(revised):
    assert revised.broken() == set()


@pytest.mark.parametrize(("rule", "spoil"), BREAKS, ids=[rule for rule, _ in BREAKS])
def test_broken_plan(revised, rule, spoil):
    spoil(revised)
    assert revised.broken() == {rule}


def test_a_new_row_may_not_begin_before_the_revision(revised):
    revised.edit("moves", 3, start=7, end=9)
    assert revised.broken() == {"revision-time", "vehicle-reach", "lot-timing"}


def test_a_new_step_is_set_up_from_the_fixed_one_before_it(revised):
    revised.setups = (Setup(origin="Q", destination="P", minutes=1),)
    assert revised.broken() == {"setup-time"}
    revised.edit("operations", 1, setup=1)
    assert revised.broken() == set()
    revised.edit("operations", 0, setup=1)
    assert revised.broken() == {"fixed-rows"}


def test_a_set_up_may_not_begin_before_the_revision(revised):
    revised.setups = (Setup(origin="Q", destination="P", minutes=6),)
    revised.edit("operations", 1, setup=6)
    assert revised.broken() == {"revision-time", "setup-overlap"}


@pytest.mark.parametrize(
    ("family", "done", "rules"),
    [("P", 2, set()), ("Q", 2, {"revision-time"}), ("P", 9, {"revision-time"})],
)
def test_a_set_up_may_be_under_way_if_its_machine_was_free(revised, family, done, rules):
    """Here M2 has nothing before lot a, whose set-up would have to begin at 6."""
    shift = revised.shifts[0]
    revised.tables["orders"], revised.setups = "order,part a,P c,P", (Setup(destination="P", minutes=7),)
    for name, column in ("batch", 0), ("loading", 0), ("operations", 0), ("moves", 1):
        shift[name] = [row for row in shift[name] if row[column] != "b"]
    shift |= {"values": [10, 10, 25], "magazines": [("M2", "T1", 1)]}
    revision = shift["revision"]
    revise(
        revised,
        positions=revision.positions[::2],
        fixed_steps=(),
        fixed_moves=revision.fixed_moves[::2],
        setting_up=(MachineState("M2", next_family=family, setup_done=done),),
    )
    revised.edit("operations", 0, setup=7)
    assert revised.broken() == rules


def test_a_running_lot_may_block_its_machine_for_longer(revised):
    revised.edit_case("machines", "M2,1,1", "M2,1,0")
    assert revised.broken() == {"output-buffer"}
    revised.edit("operations", 0, leave=13)
    assert revised.broken() == set()


def test_overtime_lengthens_the_shift(revised):
    setting(revised, "minutes = 30", "minutes = 24")
    revise(revised, overtime=1)
    assert revised.broken() == set()


def test_a_fixed_trip_goes_on_to_the_station(revised):
    trips = [Move("V2", "c", "LU", "M1", 7, 9), Move("V2", "c", "M1", "LU", 9, 11)]
    moves = revised.shifts[0]["moves"]
    moves[:] = [move for move in moves if move[1] != "c"] + trips
    revise(revised, fixed_moves=moves[:2] + trips, vehicles=(("V1", "M1", 8), ("V2", "LU", 11)))
    place(revised, "c", "LU", "station", 11)
    assert revised.broken() == set()


def test_fixed_work_outlives_its_order(revised):
    revised.edit_case("orders", " b,Q", "")
    assert revised.broken() == {"unknown-name"}
    shift = revised.shifts[0]
    shift["revision"] = shift["revision"]._replace(former_orders=(("b", "Q", 1, 1),))
    assert revised.broken() == set()


def test_changed_magazines_need_not_serve_finished_steps(revised):
    # Now b is done by 7, and T2 makes way for T1.
    revised.edit_case("routings", "Q,1,M2,10", "Q,1,M2,5")
    revised.edit("loading", 1, minutes=5, cost=5)
    revised.edit("operations", 0, end=7, leave=7)
    shift = revised.shifts[0]
    shift.update(values=[15, 15, 25], magazines=[("M2", "T1", 1)], tool_changes=[("M2", "load", "T1", 25)])
    revise(revised, fixed_steps=shift["operations"][:1])
    place(revised, "b", "M2", "output", 8)
    revised.closing = PlantState((("a", 1), ("b", 1)), (), (("M2", "T1", 15),))
    assert revised.broken() == {"tool-mounted"}
    revise(revised, magazines_changed=True)
    assert revised.broken() == set()
    revised.closing = revised.closing._replace(tools=(("M2", "T1", 25),))
    assert revised.broken() == {"closing-state"}


def test_without_vehicles_a_lot_stays_where_it_is_until_its_next_machine_is_free(revised):
    del revised.tables["travel"]
    revised.edit_case("machines", "M2,1,1", "M2,0,0")
    revised.shifts[0].update(moves=[], values=[20, 20, 23])
    revise(revised, fixed_moves=(), vehicles=())
    assert revised.broken() == set()
    place(revised, "a", "M1", "input", 8)
    place(revised, "c", "M1", "input", 9)
    assert revised.broken() == {"input-buffer"}

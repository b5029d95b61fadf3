"""A running plan that was replanned part-way through its shift."""

from math import inf

import pytest
from shops import travel_table

from fmsplan.data.case import Setup
from fmsplan.data.records import (
    Cell,
    Lot,
    MachineState,
    Move,
    Operation,
    PlantState,
    Position,
    Revision,
    RunningStep,
    Stop,
)

STANDING = (Position("a", "M1", "machine", 12), Position("b", "M2", "machine", 12, True))


@pytest.fixture
def revised(plan):
    """M1 breaks at 12, with a on it. Lot b is in mid-set-up on M2, which the carried lot o has left."""
    plan.summary = {"format_version": 2, "handover": "running"}
    plan.tables = {
        "machines": "machine,minutes,input_buffer,output_buffer M1,,1,1 M2,14,0,1",
        "tools": "tool,life_minutes T1,50 T2,50 T3,50",
        "routings": "part,step,machine,minutes,tools,unbroken "
        "A,1,M1,20,T1,true B,1,M2,8,T2,false O,1,M2,10,T3,false",
        "orders": "order,part a,A b,B o,O",
        "travel": travel_table(["M1", "M2"]),
    }
    plan.setups = (Setup(origin="O", destination="B", minutes=4, attached=True),)
    a, b, o = (Lot(name, name, name.upper(), "1", 1, 1) for name in "abo")
    begun = Operation("a", 1, "M1", 2, 22, 22)
    driven = (
        Move("V1", "a", "LU", "M1", 0, 2),
        Move("V1", "o", "M2", "LU", 6, 8),
        Move("V1", "b", "LU", "M2", 8, 10),
    )
    cutting = (RunningStep("a", 1, "M1", "T1", 20, 10),)
    states = (MachineState("M1", "A", used=10), MachineState("M2", "O", "B", 2, used=6))
    cell = Cell((a, b), STANDING, cutting, states, (("V1", "M2", 12),))
    shift = {
        "batch": [
            a._replace(first_step=None),
            b._replace(first_step=None),
            o._replace(first_step=2, last_step=1),
        ],
        "loading": [("a", 1, "M1", "T1", 20, 20), ("b", 1, "M2", "T2", 8, 8)],
        "magazines": [("M1", "T1", 1), ("M2", "T2", 1), ("M2", "T3", 1)],
        "tool_changes": [("M1", "load", "T1", None), ("M2", "load", "T2", None)],
        "operations": [
            begun._replace(end=40, leave=40, paused=18),
            Operation("b", 1, "M2", 14, 22, 22, 10, setup=4),
        ],
        "moves": [*driven, ("V1", "b", "M2", "LU", 22, 24)],
        "values": [28, 28, 40],
        "bounds": [None] * 3,
        "revision": Revision(12, (), (), (begun,), driven, (Stop("M1", 12, inf),), (), cell=cell),
    }
    plan.shifts, plan.unplanned, plan.carried = [shift], [], [("o", 1, "M2", 0, 6, 6)]
    opening = Cell(
        (o,),
        (Position("o", "M2", "machine", 0),),
        (RunningStep("o", 1, "M2", "T3", 10, 6),),
        (MachineState("M2", "O"),),
    )
    plan.opening = PlantState((), (o,), (("M2", "T3", 46),), opening)
    closing = Cell(
        (a,),
        (Position("a", "M1", "machine", 0),),
        cutting,
        (MachineState("M1", "A"), MachineState("M2", "B")),
    )
    tools = (("M1", "T1", 40), ("M2", "T2", 42), ("M2", "T3", 40))
    plan.closing = PlantState((("b", 1), ("o", 1)), (a,), tools, closing)
    return plan


def revise(plan, **fields):
    plan.shifts[0]["revision"] = plan.shifts[0]["revision"]._replace(**fields)


def cell(plan, **fields):
    revise(plan, cell=plan.shifts[0]["revision"].cell._replace(**fields))


def m2(plan, **fields):
    first, second = plan.shifts[0]["revision"].cell.machines
    cell(plan, machines=(first, second._replace(**fields)))


BREAKS = [
    ("revision", lambda plan: revise(plan, cell=None)),
    ("fixed-rows", lambda plan: plan.edit("operations", 0, start=3, paused=17)),
    ("revision-time", lambda plan: revise(plan, fixed_moves=plan.shifts[0]["revision"].fixed_moves[:2])),
    ("running-step", lambda plan: revise(plan, stops=(Stop("M1", 12, 31),))),
    ("working-time", lambda plan: m2(plan, used=7)),
    ("setup-overlap", lambda plan: m2(plan, setup_done=1)),
    ("lot-position", lambda plan: m2(plan, family="A")),
    ("lot-position", lambda plan: cell(plan, positions=(STANDING[0], Position("b", "M2", "output", 12)))),
    ("vehicle-position", lambda plan: cell(plan, vehicles=(("V1", "M1", 11),))),
    ("vehicle-out", lambda plan: revise(plan, outages=(Stop("V1", 12, inf, "out"),))),
]


def test_the_unbroken_plan_is_valid(revised):
    revised.write()
    assert revised.verify() == []


@pytest.mark.parametrize(("rule", "spoil"), BREAKS, ids=[rule for rule, _ in BREAKS])
def test_broken_plan(revised, rule, spoil):
    spoil(revised)
    assert rule in revised.broken()


def test_history_is_not_checked_again(revised):
    revise(revised, stops=(Stop("M1", 5, inf), Stop("M2", 0, 12)))
    assert revised.broken() == set()


def test_changed_magazines_need_not_serve_a_carried_step_that_has_ended(revised):
    revised.shifts[0]["magazines"].pop()
    revised.shifts[0]["tool_changes"].append(("M2", "unload", "T3", 46))
    revised.closing = revised.closing._replace(tools=revised.closing.tools[:2])
    assert revised.broken() == {"tool-mounted"}
    revise(revised, magazines_changed=True)
    assert revised.broken() == set()


def test_a_carried_step_pauses_through_a_breakdown(revised):
    shift, o = revised.shifts[0], revised.opening.started[0]
    shift.update(batch=[], loading=[], operations=[], moves=[], values=[0, 0, 0])
    states = (MachineState("M2", "O"),)
    running = (RunningStep("o", 1, "M2", "T3", 10, 2),)
    held = Cell((o,), (Position("o", "M2", "machine", 0),), running, states)
    shift["revision"] = Revision(4, (), (), (), (), (Stop("M2", 4, inf),), (), cell=held)
    revised.carried = [Operation("o", 1, "M2", 0, 32, 32, paused=26)]
    revised.unplanned = [(name, 1, "waits") for name in "abo"]
    revised.closing = PlantState((), (o,), (("M1", "T1", 50), ("M2", "T2", 50), ("M2", "T3", 42)), held)
    assert revised.broken() == set()

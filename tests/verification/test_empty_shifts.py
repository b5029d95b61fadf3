"""People, fixtures by step and tool changes in shifts that end empty, however the plan is written."""

import pytest
from shops import travel_table

from fmsplan.data.case import Setup
from fmsplan.data.records import Cell, Lot, Operation, PlantState, Position, ToolChange

START = "2027-03-04T06:00+00:00"


def one_shift(plan, staffing):
    """Lot a runs from 2 to 12 and from 16 to 22, and b from 6 to 12. Every step needs a person."""
    plan.settings = f'[calendar]\nshifts = [{{ name = "day", start = "06:00", end = "06:30", {staffing} }}]'
    header, *rows = plan.tables["routings"].split()
    plan.tables["routings"] = " ".join([f"{header},operators", *(f"{row},1" for row in rows)])
    plan.options["start"], plan.shifts[0]["dates"] = START, {"start": START}
    plan.shifts, plan.unplanned = plan.shifts[:1], [("B", 3, "left over")]


@pytest.mark.parametrize(
    ("staffing", "rules"),
    [
        ('operators = 2, breaks = ["06:12-06:16"]', set()),
        ("operators = 1", {"crew"}),
        ('breaks = ["06:21-06:25"]', {"unattended"}),
    ],
)
def test_steps_need_their_people(plan, staffing, rules):
    one_shift(plan, staffing)
    assert plan.broken() == rules


def test_a_set_up_needs_a_person(plan):
    one_shift(plan, 'breaks = ["06:12-06:16"]')
    plan.setups = (Setup(machine="M2", destination="P", minutes=1),)
    plan.edit("operations", 1, setup=1)
    assert plan.broken() == {"unattended"}


def follow_tools(plan, time=None):
    loads = [("M1", "load", "T1", None)] * 2 + [("M2", "load", "T2", None)]
    plan.shifts[0]["tool_changes"] = loads
    plan.shifts[1]["tool_changes"] = [ToolChange("M1", "unload", "T1", 0, time)]


def test_changes_are_made_before_the_shift_whatever_the_retooling(plan):
    plan.options["retooling"] = "any-time"
    follow_tools(plan)
    assert plan.broken() == set()
    follow_tools(plan, time=0)
    assert plan.broken() == {"change-time"}


def test_an_unattended_shift_has_no_changes_but_the_first_fill(plan):
    plan.settings += "operators = 0"
    follow_tools(plan)
    plan.write()
    assert [(found.rule, found.shift) for found in plan.verify()] == [("change-time", 2)]


@pytest.mark.parametrize(("steps", "rules"), [("2", set()), ("1|2", {"fixtures"})])
def test_a_fixture_is_held_for_its_steps(plan, steps, rules):
    """Lot b has it from 6 to 12, as Q's only step is renumbered to 2."""
    plan.edit_case("routings", "Q,1,M2,4,T2,4 Q,1", "Q,2,M2,4,T2,4 Q,2")
    for table in ("loading", "operations"):
        plan.edit(table, 2, step=2)
    plan.shifts, plan.unplanned = plan.shifts[:1], [("B", 3, "left over")]
    plan.tables["fixtures"] = f"fixture,parts,steps F,P|Q,{steps}"
    assert plan.broken() == rules


@pytest.fixture
def emptied(plan):
    """Written as a running plan. Lot a has a step in each shift, and b has the only pallet in between."""
    plan.settings = "[shift]\nminutes = 30\n[transport]\npallets = 1"
    plan.summary = {"format_version": 2, "handover": "running"}
    plan.options = {"handover": "empty", "batch_objective": "count"}
    plan.tables = {
        "machines": "machine,input_buffer M1,0",
        "routings": "part,step,machine,minutes A,1,M1,5 A,2,M1,5 B,1,M1,5",
        "orders": "order,part a,A b,B",
        "travel": travel_table(["M1"]),
    }

    def shift(*visits):
        return {
            "batch": [Lot(lot, lot, lot.upper(), "1", 1, step, step) for lot, step, _ in visits],
            "loading": [(lot, step, "M1", "", 5, 5) for lot, step, _ in visits],
            "magazines": [],
            "tool_changes": [],
            "operations": [Operation(lot, step, "M1", at + 2, at + 7, at + 7) for lot, step, at in visits],
            "moves": [
                move
                for lot, _, at in visits
                for move in (("V1", lot, "LU", "M1", at, at + 2), ("V1", lot, "M1", "LU", at + 7, at + 9))
            ],
            "values": [len(visits), 5 * len(visits), visits[-1][2] + 9],
            "bounds": [None] * 3,
        }

    plan.shifts, plan.unplanned = [shift(("a", 1, 21)), shift(("b", 1, 0), ("a", 2, 9))], []
    plan.closing = PlantState((("a", 1), ("b", 1)))
    return plan


def test_a_lot_gives_up_its_pallet_when_the_cell_is_emptied(emptied):
    assert emptied.broken() == set()
    emptied.options["handover"] = "running"
    assert emptied.broken() == {"pallets"}


def test_without_vehicles_a_lot_waits_in_no_buffer_for_the_next_shift(emptied):
    del emptied.tables["travel"]
    for shift in emptied.shifts:
        shift["moves"], shift["values"][2] = [], shift["operations"][-1].end
    assert emptied.broken() == set()


def late_trip(plan):
    plan.edit("moves", 1, start=29, end=31)
    plan.shifts[0]["values"][2] = 31


def no_trip_back(plan):
    plan.shifts[0]["moves"].pop()
    plan.shifts[0]["values"][2] = 28
    lot = Lot("a", "a", "A", "1", 1, 2)
    plan.closing = PlantState((), (lot,), (), Cell((lot,), (Position("a", "M1", "output", 0),)))


@pytest.mark.parametrize("spoil", [late_trip, no_trip_back])
def test_a_shift_that_does_not_end_empty(emptied, spoil):
    lot = Lot("a", "a", "A", "1", 1, 2)
    emptied.shifts, emptied.unplanned = emptied.shifts[:1], [("b", 1, "waits")]
    emptied.closing = PlantState(
        (), (lot,), (), Cell((lot,), (Position("a", "LU", "station", 1),), vehicles=(("V1", "LU", 1),))
    )
    emptied.settings = "[shift]\nminutes = 30"
    spoil(emptied)
    assert emptied.broken() == {"ends-empty"}
    emptied.options["handover"] = "running"
    assert emptied.broken() == set()

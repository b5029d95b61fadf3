"""A running plan with a crew, a break, an unattended night, timed tool changes and fixtures by step."""

from datetime import datetime, timedelta
from math import nan

import pytest

from fmsplan.data.case import Setup
from fmsplan.data.records import (
    Cell,
    Lot,
    MachineState,
    Operation,
    PlantState,
    Position,
    Revision,
    RunningStep,
    Stop,
    ToolChange,
)

DAY = 24 * 60
SETTINGS = """
[calendar]
shifts = [
    { name = "day", start = "06:00", end = "07:00", operators = 1, breaks = ["06:20-06:30"] },
    { name = "night", start = "07:00", end = "08:00", operators = 0 },
]
"""
FAMILIES = (MachineState("L", "A"), MachineState("M1", "D"), MachineState("M2", "C"))
A, B, C, D = (
    Lot("a", "a", "A", "1", 1),
    Lot("b", "b", "A", "1", 1),
    Lot("c", "c", "C", "1", 1),
    Lot("d", "d", "D", "1", 2),
)


def clock(minute):
    return (datetime.fromisoformat("2027-03-04T06:00+00:00") + timedelta(minutes=minute)).isoformat()


def shift(name, minute, **tables):
    empty = {table: [] for table in ("batch", "loading", "magazines", "tool_changes", "operations", "moves")}
    dates = {"name": name, "start": clock(minute), "minutes": 60}
    return empty | {"values": [0, 0, 0], "bounds": [None] * 3, "dates": dates} | tables


@pytest.fixture
def cell(plan):
    """One person works for an hour, with a break from 20 to 30. An unattended hour follows.

    The person clamps a (0-5) and b (17-20, 30-32), replaces the worn T1 (32-35) and unclamps a (35-37).
    They then retool M1 with T3 and the only T2, which comes from M2 (50-56), and set it up for d (56-59).
    Lot d cuts into the night. The unclamping of b begins at 59, and waits for the next morning.
    """
    plan.settings, plan.summary = SETTINGS, {"format_version": 2, "handover": "running"}
    plan.options = {
        "start": clock(0),
        "handover": "running",
        "retooling": "any-time",
        "batch_objective": "count",
        "objective": "tool-changes",
    }
    plan.tables = {
        "machines": "machine,magazine_slots,change_minutes,minutes L,,, M1,2,3, M2,1,0,",
        "tools": "tool,copies,life_minutes,life_pieces T1,1,20, T2,1,, T3,,,3",
        "routings": "part,step,machine,minutes,tools,operators,unbroken "
        "A,10,L,5,,1,false A,20,M1,15,T1,0,true A,30,L,2,,1,false "
        "C,10,M2,8,T2,0,false D,10,M1,15,T2|T3,0,false",
        "orders": "order,part,quantity a,A,1 b,A,1 c,C,1 d,D,2",
        "fixtures": "fixture,parts,copies,pieces,steps F1,A,1,1,10 F2,A,2,1,20|30 F3,D,1,2,",
    }
    plan.setups = (Setup(machine="M1", destination="D", minutes=3),)
    steps = [(10, "L", "", 5, 5), (20, "M1", "T1", 15, 15), (30, "L", "", 2, 2)]
    day = shift(
        "day",
        0,
        batch=[A, B, C, D],
        loading=[(lot, *step) for lot in "ab" for step in steps]
        + [("c", 10, "M2", "T2", 8, 8), ("d", 10, "M1", "T2:7.5|T3:1", 30, 30)],
        magazines=[("M1", "T1", 1), ("M2", "T2", 1)],
        tool_changes=[
            ToolChange("M1", "load", "T1", None),
            ToolChange("M2", "load", "T2", None),
            ToolChange("M1", "load", "T1", 20, 32),
            ToolChange("M1", "unload", "T1", 5, 32),
            ToolChange("M1", "load", "T2", None, 50),
            ToolChange("M1", "load", "T3", 3, 50),
            ToolChange("M1", "unload", "T1", 5, 50),
            ToolChange("M2", "unload", "T2", None, 50),
        ],
        operations=[
            Operation("a", 10, "L", 0, 5, 5),
            Operation("a", 20, "M1", 5, 20, 20),
            Operation("a", 30, "L", 35, 37, 37),
            Operation("b", 10, "L", 17, 32, 32, paused=10),
            Operation("b", 20, "M1", 35, 50, 50),
            Operation("b", 30, "L", 59, DAY + 1, DAY + 1, paused=DAY - 60),
            Operation("c", 10, "M2", 0, 8, 8),
            Operation("d", 10, "M1", 59, 89, 89, setup=3),
        ],
        values=[4, 3, DAY + 1],
    )
    day["dates"] |= {"operators": 1, "breaks": [{"start": 20, "end": 30}]}
    plan.shifts = [day, shift("night", 60, magazines=[("M1", "T2", 1), ("M1", "T3", 1)])]
    plan.unplanned, waiting = [], (B._replace(first_step=30),)
    plan.closing = PlantState(
        (("a", 1), ("c", 1), ("d", 2)),
        waiting,
        (("M1", "T2", None), ("M1", "T3", 1)),
        Cell(waiting, (Position("b", "L", "machine", 0),), (RunningStep("b", 30, "L", "", 2, 1),), FAMILIES),
    )
    return plan


def runs(lot, step, start, end, paused=0):
    def change(plan):
        rows = plan.shifts[0]["operations"]
        index = [row[:2] for row in rows].index((lot, step))
        rows[index] = rows[index]._replace(start=start, end=end, leave=end, paused=paused)
        plan.shifts[0]["values"][2] = max(row.end for row in rows)

    return change


def changes(machine, at, action=None, **cells):
    """Edits the rows of one change."""

    def change(plan):
        rows = plan.shifts[0]["tool_changes"]
        for index, row in enumerate(rows):
            if (row.machine, row.time) == (machine, at) and action in (None, row.action):
                rows[index] = row._replace(**cells)

    return change


def loads(number, machine, tool, time, life=None):
    """Adds a load to this shift, which stays to the end."""

    def change(plan):
        tables = plan.shifts[number - 1]
        tables["tool_changes"].append(ToolChange(machine, "load", tool, None, time))
        tables["values"][1] += time is not None
        for later in plan.shifts[number - (time is None) :]:
            later["magazines"].append((machine, tool, 1))
        plan.closing = plan.closing._replace(tools=(*plan.closing.tools, (machine, tool, life)))

    return change


def case(table, old, new):
    return lambda plan: plan.edit_case(table, old, new)


def crew(people):
    def change(plan):
        plan.settings = SETTINGS.replace("operators = 1", f"operators = {people}")
        plan.shifts[0]["dates"]["operators"] = people

    return change


def closes(machine, **fields):
    def change(plan):
        old = plan.closing.cell
        states = tuple(row._replace(**fields) if row.machine == machine else row for row in old.machines)
        plan.closing = plan.closing._replace(cell=old._replace(machines=states))

    return change


def closing_tools(*copies):
    return lambda plan: setattr(plan, "closing", plan.closing._replace(tools=copies))


def together(*edits):
    return lambda plan: [edit(plan) for edit in edits]


def keeps_the_worn_copy(plan):
    rows = plan.shifts[0]["tool_changes"]
    rows[:] = [row for row in rows if row.time != 32]
    changes("M1", 50, "unload", life_left=0)(plan)
    plan.shifts[0]["values"][1] = 2


def never_loads_t3(plan):
    plan.shifts[0]["tool_changes"].remove(("M1", "load", "T3", 3, 50))
    plan.shifts[0]["values"][1] = 2
    plan.shifts[1]["magazines"].pop()
    closing_tools(("M1", "T2", None))(plan)


# A second person begins to load M2 two minutes before going home.
OVERNIGHT_CHANGE = together(crew(2), case("machines", "M2,1,0", "M2,1,5"), loads(1, "M2", "T3", 58, 3))

BREAKS = [
    ("number", changes("M2", 50, time=nan)),
    ("cell", closes("M2", changing=-1)),
    ("calendar", lambda plan: plan.shifts[0]["dates"].update(operators=2)),
    ("calendar", lambda plan: plan.shifts[0]["dates"].update(breaks=[])),
    ("working-time", runs("b", 10, 17, 22)),  # through the break
    ("working-time", runs("a", 30, 35, 38, paused=1)),
    ("working-time", case("routings", "C,10,M2,8,T2,0", "C,10,M2,8,T2,2")),  # more than the crew
    ("working-time", together(crew(2), case("routings", "T2|T3,0", "T2|T3,1"))),  # into the night
    ("unbroken", case("routings", "A,10,L,5,,1,false", "A,10,L,5,,1,true")),
    ("setup-overlap", runs("d", 10, 58, 88)),  # the change leaves it two minutes
    ("crew", runs("a", 30, 34, 36)),  # beside a change
    ("crew", runs("a", 30, 56, 58)),  # beside a set-up
    ("crew", case("routings", "C,10,M2,8,T2,0", "C,10,M2,8,T2,1")),  # beside a step
    ("crew", closes("M2", next_family="D", setup_done=1)),
    ("change-time", changes("M2", 50, time=25)),
    ("change-time", loads(1, "M2", "T3", 61, 3)),
    ("change-time", loads(2, "M2", "T3", 0, 3)),
    ("change-time", loads(2, "M2", "T3", None, 3)),
    (
        "change-overlap",
        together(
            OVERNIGHT_CHANGE,
            case("machines", "M2,1,5", "M2,2,5"),
            loads(1, "M2", "T1", 59, 20),
            crew(3),
            closes("M2", changing=7),
        ),
    ),
    ("change-left", OVERNIGHT_CHANGE),
    ("change-left", closes("M2", changing=1)),
    ("tool-in-use", changes("M2", 50, time=7)),
    ("tool-mounted", never_loads_t3),
    ("tool-copies", changes("M2", 50, time=51)),
    ("magazine-slots", case("machines", "M1,2,3", "M1,1,3")),
    ("carried-life", keeps_the_worn_copy),
    ("tool-changes", changes("M1", 32, "unload", life_left=6)),
    ("tool-changes", lambda plan: plan.shifts[1]["magazines"].pop()),
    ("closing-state", closing_tools(("M1", "T2", None), ("M1", "T3", 2))),
    ("loading-value", lambda plan: plan.shifts[0]["values"].__setitem__(1, 5)),
    ("fixtures", case("fixtures", "F2,A,2", "F2,A,1")),  # a is unclamped after b is on M1
    ("fixtures", case("fixtures", "F1,A,1,1,10 F2,A,2,1,20|30", "F1,A,1,1,10|20")),
    ("fixture-pieces", case("fixtures", "F3,D,1,2", "F3,D,1,1")),
]
ALLOWED = {
    "as it stands": together(),
    "two people at once": together(crew(2), runs("a", 30, 34, 36)),
    "a change as the break begins": changes("M2", 50, time=20),
    "a change as the people leave": loads(1, "M2", "T3", 60, 3),
    "an instant load while the machine cuts": together(
        case("machines", "M2,1,0", "M2,2,0"), loads(1, "M2", "T3", 4, 3)
    ),
    "a change that waits for the morning": together(OVERNIGHT_CHANGE, closes("M2", changing=3)),
    "a pause uses none of the machine's minutes": case("machines", "L,,,", "L,,,13"),
    "rounding": changes("M2", 50, time=50 + 1e-9),
}


@pytest.mark.parametrize("name", ALLOWED)
def test_valid_plan(cell, name):
    ALLOWED[name](cell)
    cell.write()
    assert cell.verify() == []


@pytest.mark.parametrize(("rule", "spoil"), BREAKS, ids=[rule for rule, _ in BREAKS])
def test_broken_plan(cell, rule, spoil):
    spoil(cell)
    assert cell.broken() == {rule}


def test_timed_changes_need_any_time_retooling(cell):
    cell.options["retooling"] = "between-shifts"
    assert "change-time" in cell.broken()


def test_a_step_waits_for_the_change_that_brings_its_tool(cell):
    runs("b", 20, 34, 49)(cell)
    assert cell.broken() == {"working-time", "tool-mounted"}
    assert "its tools are changed from 32 to 35" in cell.verify()[0].message


def test_a_step_may_pause_for_a_change(cell):
    together(crew(2), case("machines", "M2,1,0", "M2,2,2"), loads(1, "M2", "T3", 4, 3))(cell)
    assert cell.broken() == {"working-time"}
    runs("c", 10, 0, 10, paused=2)(cell)
    assert cell.broken() == set()


@pytest.fixture
def morning(cell):
    """The next plan. M2 has 3 minutes of a change left, so c is cut from 3. Lot b is unclamped meanwhile."""
    cell.options["start"] = clock(DAY)
    cell.tables["orders"] = "order,part b,A c,C"
    states = (*FAMILIES[:2], FAMILIES[2]._replace(changing=3))
    tools = (("M2", "T2", None),)
    cell.opening = PlantState((), cell.closing.started, tools, cell.closing.cell._replace(machines=states))
    cell.closing = PlantState((("b", 1), ("c", 1)), (), tools, Cell(machines=FAMILIES))
    cell.carried = [Operation("b", 30, "L", 0, 1, 1)]
    cell.shifts = [
        shift(
            "day",
            DAY,
            batch=[C],
            loading=[("c", 10, "M2", "T2", 8, 8)],
            magazines=[("M2", "T2", 1)],
            operations=[Operation("c", 10, "M2", 3, 11, 11)],
            values=[1, 0, 11],
        )
    ]
    crew(2)(cell)
    return cell


@pytest.mark.parametrize(
    ("rules", "spoil"),
    [
        (set(), together()),
        ({"crew"}, crew(1)),
        ({"working-time"}, runs("c", 10, 2, 10)),
        ({"change-time"}, loads(1, "M1", "T3", None, 3)),  # the plant is no longer empty
    ],
)
def test_a_plan_opens_with_a_change_and_a_step_that_need_people(morning, rules, spoil):
    spoil(morning)
    assert morning.broken() == rules


def test_a_carried_step_holds_its_tools_and_wears_them_no_more(morning):
    lot = D._replace(first_step=10)
    running = RunningStep("d", 10, "M1", "T3:1", 30, 10)
    tools = (("M1", "T3", 1), ("M2", "T2", None))
    morning.tables["orders"] = "order,part,quantity c,C,1 d,D,2"
    morning.opening = PlantState(
        (), (lot,), tools, Cell((lot,), (Position("d", "M1", "machine", 0),), (running,), FAMILIES)
    )
    morning.carried = [Operation("d", 10, "M1", 0, 10, 10)]
    morning.closing = PlantState((("c", 1), ("d", 2)), (), tools[1:], Cell(machines=FAMILIES))
    morning.shifts[0]["magazines"].append(("M1", "T3", 1))
    morning.shifts[0]["tool_changes"] = [ToolChange("M1", "unload", "T3", 1, 10)]
    assert morning.broken() == set()
    changes("M1", 10, time=0)(morning)
    assert morning.broken() == {"tool-in-use"}


def test_a_fixture_stays_taken_between_the_steps_of_two_plans(morning):
    morning.tables["fixtures"] = "fixture,parts,steps F,A|C,10|30"
    assert morning.broken() == set()  # b leaves it at 1
    morning.opening = morning.opening._replace(cell=morning.opening.cell._replace(machines=FAMILIES))
    runs("c", 10, 0, 8)(morning)
    assert morning.broken() == {"fixtures"}


@pytest.mark.parametrize(
    ("changing", "rules"), [(2, set()), (1, {"change-left"}), (4, {"change-left", "working-time"})]
)
def test_a_revision_goes_on_with_the_change_that_it_finds(morning, changing, rules):
    """The change began at 4 and takes 3 minutes. M2 breaks from 5 to 8."""
    morning.edit_case("machines", "M2,1,0", "M2,1,3")
    morning.opening = morning.opening._replace(
        tools=(("M2", "T3", 2),), cell=morning.opening.cell._replace(machines=FAMILIES)
    )
    states = (*FAMILIES[:2], FAMILIES[2]._replace(changing=changing))
    morning.shifts[0].update(
        magazines=[("M2", "T3", 1)],
        tool_changes=[ToolChange("M2", "unload", "T3", 2, 4), ToolChange("M2", "load", "T2", None, 4)],
        revision=Revision(5, (), (), (), (), (Stop("M2", 5, 8),), (), cell=Cell(machines=states)),
        values=[1, 1, 0],
    )
    runs("c", 10, 10, 18)(morning)
    assert morning.broken() == rules

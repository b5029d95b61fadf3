"""Operators, unattended nights, fixtures, and tools that are changed within a shift."""

import pytest
from plants import clock
from shops import make_case

from fmsplan.pipeline import InputError, check, plan

# People are there for the first 120 minutes of each day.
DAY_AND_NIGHT = """
    [calendar]
    shifts = [
        { name = "day", start = "06:00", end = "08:00", operators = 1 },
        { name = "night", start = "08:00", end = "06:00", operators = 0 },
    ]
"""
LONG_SHIFT = "[shift]\nminutes = 480"
TWO_STATIONS = {
    "machines": "machine L1 L2",
    "routings": "part,step,machine,minutes,operators P,1,L1,10,1 Q,1,L2,10,1",
    "orders": "order,part X,P Y,Q",
}


@pytest.fixture
def planned(tmp_path):
    def run(settings, tables, **options):
        options = {"handover": "running", "retooling": "any-time", "start": clock(0)} | options
        return plan(make_case(settings, **tables), tmp_path, **options)

    return run


def spans(rows):
    return sorted(zip(rows.start, rows.end))


def changes(result):
    """Without the first fill."""
    return result.table("tool_changes").dropna(subset="time")


@pytest.mark.parametrize("handover", ["empty", "running"])
@pytest.mark.parametrize(("crew", "second"), [(1, (10, 20)), (2, (0, 10))])
def test_two_load_stations_share_the_crew(planned, handover, crew, second):
    result = planned(f"{LONG_SHIFT}\noperators = {crew}", TWO_STATIONS, handover=handover)
    assert spans(result.table("operations")) == [(0, 10), second]


def test_a_clamping_pauses_for_the_break(planned):
    settings = DAY_AND_NIGHT.replace("operators = 1", 'operators = 1, breaks = ["06:15-06:45"]')
    assert spans(planned(settings, TWO_STATIONS).table("operations")) == [(0, 10), (10, 50)]


def test_at_night_machines_cut_and_work_for_people_waits(planned):
    tables = {
        "machines": "machine L M",
        "routings": "part,step,machine,minutes,operators P,1,L,10,1 P,2,M,200,0 P,3,L,10,1",
        "orders": "order,part,quantity,lot_size X,P,3,1",
    }
    rows = planned(DAY_AND_NIGHT, tables).table("operations")
    assert set(zip(rows.step, rows["shift"])) == {(1, 1), (2, 1), (2, 2), (3, 3)}
    assert spans(rows.query("step == 3")) == [(0, 10), (10, 20), (20, 30)]


def test_a_set_up_waits_for_the_morning(planned):
    tables = {
        "machines": "machine M",
        "routings": "part,step,machine,minutes P,1,M,200 Q,1,M,200",
        "orders": "order,part X,P Y,Q",
        "setups": "minutes 15",
    }
    rows = planned(DAY_AND_NIGHT, tables).table("operations")
    assert list(zip(rows["shift"], rows.start, rows.setup)) == [(1, 15, 15), (3, 15, 15)]


@pytest.mark.parametrize("retooling", ["between-shifts", "any-time"])
@pytest.mark.parametrize("shifts", [None, 1])
def test_the_nights_tools_are_loaded_by_day(planned, retooling, shifts):
    tables = {
        "machines": "machine,magazine_slots M,3",
        "tools": "tool T U V",
        "routings": "part,step,machine,minutes,tools P,1,M,130,T P,2,M,100,U P,3,M,100,V",
        "orders": "order,part X,P",
    }
    result = planned(DAY_AND_NIGHT, tables, retooling=retooling, shifts=shifts)
    assert set(result.table("tool_changes")["shift"]) == {1}
    assert {copy.tool for copy in result.closing.tools if copy.machine} == set("TUV")
    assert list(result.table("orders")["shift"]) == [2]


def test_a_step_that_runs_into_the_night_wears_one_set_of_copies(planned):
    """Each part of the second step would fit into what the first has left of the one copy, but not both."""
    tables = {
        "machines": "machine M",
        "tools": "tool,copies,life_minutes T,1,130",
        "routings": "part,step,machine,minutes,tools P,1,M,100,T P,2,M,40,T",
        "orders": "order,part X,P",
    }
    result = planned(DAY_AND_NIGHT, tables, retooling="between-shifts")
    assert list(result.table("operations")["shift"]) == [1, 3]


def test_the_days_tool_makes_room_for_the_nights_before_people_leave(planned):
    tables = {
        "machines": "machine,magazine_slots,change_minutes M,2,5",
        "tools": "tool T U V W",
        "routings": "part,step,machine,minutes,tools P,1,M,30,T|U P,2,M,200,V P,3,M,100,W",
        "orders": "order,part X,P",
    }
    result = planned(DAY_AND_NIGHT, tables)
    loads = changes(result).query("action == 'load'")
    assert sorted(zip(loads["shift"], loads.tool)) == [(1, "V"), (1, "W")]
    assert result.table("operations").end_time.max().isoformat().startswith(clock(30 + 2 * 5 + 300))


def test_a_scarce_copy_moves_to_the_next_machine(planned):
    tables = {
        "machines": "machine,change_minutes A,4 B,4",
        "tools": "tool,copies T,1",
        "routings": "part,step,machine,minutes,tools P,1,A,20,T P,2,B,20,T",
        "orders": "order,part X,P",
    }
    result = planned(LONG_SHIFT, tables)
    rows = changes(result)
    assert set(zip(rows.machine, rows.action, rows.time)) == {("A", "unload", 20), ("B", "load", 20)}
    assert spans(result.table("operations")) == [(0, 20), (24, 44)]


@pytest.mark.parametrize("life", ["life_minutes T,45", "life_pieces T,2"])
def test_a_worn_tool_is_replaced_before_it_runs_out(planned, life):
    tables = {
        "machines": "machine,magazine_slots,change_minutes A,1,3",
        "tools": f"tool,{life}",
        "routings": "part,step,machine,minutes,tools P,1,A,20,T",
        "orders": "order,part,quantity,lot_size X,P,4,1",
    }
    result = planned(LONG_SHIFT, tables)
    assert list(zip(changes(result).action, changes(result).time)) == [("unload", 40), ("load", 40)]
    assert spans(result.table("operations")) == [(0, 20), (20, 40), (43, 63), (63, 83)]


TWO_STEPS = {"machines": "machine A B", "routings": "part,step,machine,minutes P,1,A,10 P,2,B,10"}


@pytest.mark.parametrize("handover", ["empty", "running"])
def test_a_fixtures_pieces_cap_the_lot(planned, handover):
    tables = {"orders": "order,part,quantity X,P,7", "fixtures": "fixture,parts,copies,pieces F,P,9,3"}
    lots = planned(LONG_SHIFT, TWO_STEPS | tables, handover=handover).table("batch")
    assert (lots.quantity.max(), lots.quantity.sum()) == (3, 7)


@pytest.mark.parametrize(("steps", "starts"), [("", [0, 20, 40]), ("1|2", [0, 20, 40]), ("1", [0, 10, 20])])
def test_a_fixture_is_free_once_its_last_step_ends(planned, steps, starts):
    tables = {"orders": "order,part X,P Y,P Z,P", "fixtures": f"fixture,parts,steps F,P,{steps}"}
    first = spans(planned(LONG_SHIFT, TWO_STEPS | tables).table("operations").query("step == 1"))
    assert [start for start, _ in first] == starts


def test_a_step_that_needs_more_people_than_any_shift_has_costs_only_its_order(planned):
    tables = TWO_STATIONS | {"routings": "part,step,machine,minutes,operators P,1,L1,10,2 Q,1,L2,10,1"}
    result = planned(DAY_AND_NIGHT, tables)
    [lost] = result.unplanned
    assert (lost.order, list(result.table("batch").order)) == ("X", ["Y"])
    assert "step 1" in lost.reason and ("2 operators" in lost.reason or "2 people" in lost.reason)


def test_a_method_that_knows_no_operators_refuses_them_by_name(planned):
    with pytest.raises(InputError, match=r"--scheduler dispatch.*operators"):
        planned(DAY_AND_NIGHT, TWO_STATIONS, scheduler="dispatch")


def test_one_shift_of_a_staffed_cell_that_ends_empty_leaves_the_rest_waiting(planned):
    tables = TWO_STATIONS | {"routings": "part,step,machine,minutes,operators P,1,L1,300,1 Q,1,L1,300,1"}
    result = planned(f"{LONG_SHIFT}\noperators = 1", tables, handover="empty", shifts=1)
    assert (len(result.table("batch")), len(result.unplanned)) == (1, 1)


def test_an_order_that_no_shifts_staffed_time_holds_is_known_before_planning():
    # Or the planner looks for a shift for it, which takes very long.
    settings = DAY_AND_NIGHT.replace("operators = 1", 'operators = 1, breaks = ["06:15-06:45"]')
    tables = TWO_STATIONS | {"routings": "part,step,machine,minutes,operators P,1,L1,100,1 Q,1,L2,10,1"}
    assert [row.order for row in check(make_case(settings, **tables), start=clock(0)).unplanned] == ["X"]


@pytest.mark.parametrize("handover", ["empty", "running"])
def test_a_staffed_cell_needs_a_shift_length_for_a_second_batch(planned, handover):
    tables = {
        "machines": "machine,minutes A,30",
        "routings": "part,step,machine,minutes,operators P,1,A,20,1",
        "orders": "order,part X,P Y,P",
    }
    with pytest.raises(InputError, match=r"\[shift\] minutes.*is needed"):
        planned("[shift]\noperators = 1", tables, handover=handover)

"""What one shift leaves to the next: lots part-way, magazines and wear."""

import pytest
from plants import clock, random_plant
from shops import write_case

from fmsplan.data.records import ToolCopy
from fmsplan.pipeline import explain, plan, read_case
from fmsplan.pipeline.planning.state import opening_state

SHIFT = "[shift]\nminutes = 100"


def test_a_route_longer_than_a_shift_goes_on_in_the_next_run(tmp_path):
    routings = "part,step,machine,minutes P,1,A,40 P,2,B,40 P,3,A,40"
    case = write_case(
        tmp_path / "case", SHIFT, machines="machine A B", routings=routings, orders="order,part X,P"
    )
    first = plan(case, tmp_path / "one", shifts=1)
    second = plan(case, tmp_path / "two", state=first.closing)
    assert [list(result.table("loading").step) for result in (first, second)] == [[1, 2], [3]]
    assert second.closing[:2] == ((("X", 1),), ())
    assert first.unplanned == (("X", 0, "waits: 1 piece is under way, with step 3 still to come"),)
    assert explain(case, first.folder, "X").status == "is under way"
    assert plan(case, tmp_path / "both").summary["pieces"] == 1


def test_a_lag_runs_on_over_shifts_and_runs(tmp_path):
    routings = "part,step,machine,minutes,lag P,1,A,40, P,2,A,40,190"
    case = write_case(
        tmp_path / "case", SHIFT, machines="machine A", routings=routings, orders="order,part X,P"
    )
    whole = plan(case, tmp_path / "whole", start=clock(0))
    assert whole.table("operations")[["shift", "start"]].values.tolist() == [[1, 0], [3, 30]]
    first = plan(case, tmp_path / "one", start=clock(0), shifts=1)
    second = plan(case, tmp_path / "two", start=clock(100), shifts=1, state=first.closing)
    assert second.unplanned[0].reason == "waits: in shift 1, it must wait out its lag"


def test_a_tool_stays_until_its_life_is_too_short(tmp_path):
    # T cuts 60 of its 150 minutes a shift, so the third shift needs another copy. U stays, though idle.
    case = write_case(
        tmp_path / "case",
        SHIFT,
        machines="machine,magazine_slots A,2",
        tools="tool,life_minutes T,150 U,",
        routings="part,step,machine,minutes,tools P,1,A,60,T",
        orders="order,part X,P Y,P Z,P",
        magazines="machine,tool A,U",
    )
    result = plan(case, tmp_path / "out")
    changes = result.table("tool_changes")[["shift", "action", "life_left"]].values.tolist()
    assert changes == [[1, "load", 150], [3, "unload", 30], [3, "load", 150]]
    assert set(result.closing.tools) == {
        ToolCopy("A", "T", 90),
        ToolCopy("A", "U", None),
        ToolCopy(None, "T", 30),
    }


@pytest.mark.parametrize(
    ("objective", "cost_on_b", "machine"), [("cost", 1, "B"), ("cost", 2, "A"), ("tool-changes", 2, "B")]
)
def test_a_mounted_tool_is_used_when_nothing_is_lost_or_on_request(tmp_path, objective, cost_on_b, machine):
    case = write_case(
        tmp_path / "case",
        machines="machine A B",
        tools="tool T",
        routings=f"part,step,machine,minutes,tools,cost P,1,A,5,T,1 P,1,B,6,T,{cost_on_b}",
        orders="order,part X,P",
        magazines="machine,tool B,T",
    )
    assert list(plan(case, tmp_path / "out", objective=objective).table("loading").machine) == [machine]


@pytest.mark.parametrize(
    "limit", [{"settings": "[transport]\npallets = 1"}, {"fixtures": "fixture,parts F,P|Q"}]
)
@pytest.mark.parametrize("scheduler", ["search", "dispatch"])
def test_one_pallet_or_fixture_runs_lots_one_after_the_other(tmp_path, limit, scheduler):
    routings = "part,step,machine,minutes P,1,A,5 Q,1,B,5"
    case = write_case(
        tmp_path / "case", machines="machine A B", routings=routings, orders="order,part X,P Y,Q", **limit
    )
    assert plan(case, tmp_path / "out", scheduler=scheduler).summary["shifts"][0]["scheduling"]["value"] == 10


@pytest.mark.parametrize("seed", range(12))
def test_random_plants_make_every_piece_once(tmp_path, seed):
    case = write_case(tmp_path / "case", **random_plant(seed))
    result = plan(case, tmp_path / "out", time_limit=0.2, scheduler=["search", "dispatch"][seed % 2])
    made, impossible = dict(result.closing.finished), {row.order for row in result.unplanned}
    for row in result.table("orders").itertuples():
        assert made.get(row.order, 0) == (0 if row.order in impossible else row.quantity)


def test_a_report_keeps_a_lag_and_each_machine_has_its_own(tmp_path):
    tables = {"machines": "machine A B", "orders": "order,part X,P"}
    routings = "part,step,machine,minutes,lag P,1,A,40, P,2,A,10,900 P,2,B,40,90"
    case = write_case(tmp_path / "case", SHIFT, routings=routings, **tables)
    first = plan(case, tmp_path / "one", start=clock(0), shifts=1)
    write_case(case, progress="order,finished,lot,quantity,last_step X,0,X,1,1")
    state = opening_state(read_case(case), first.closing)
    second = plan(case, tmp_path / "two", start=clock(100), state=state)
    assert second.table("operations")[["machine", "start"]].values.tolist() == [["B", 30]]

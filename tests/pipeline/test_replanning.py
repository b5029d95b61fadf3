import pandas as pd
import pytest
from plants import clock, random_events, random_plant
from shops import make_case, travel_table, write_case

from fmsplan.data.events import Events
from fmsplan.data.records import Operation, Position, Revision, Schedule, Score
from fmsplan.pipeline import InputError, plan, read_case, verify
from fmsplan.pipeline.replanning import replan
from fmsplan.stages.timing.freezing import freeze

# Three lots of 20 minutes on A, which is cheap. B can do them too, with a tool that it does not hold.
CELL = {
    "settings": f'[shift]\nminutes = 100\n[plan]\nstart = "{clock(0)}"',
    "machines": "machine A B",
    "tools": "tool T",
    "routings": "part,step,machine,minutes,tools,cost P,1,A,20,T,1 P,1,B,20,T,2",
    "orders": "order,part X,P Y,P Z,P",
    "travel": travel_table(["A", "B"], 1),
}


def revised(tmp_path, later=None, **events):
    first = plan(write_case(tmp_path / "case", **CELL), tmp_path / "first")
    case = write_case(tmp_path / "case", **CELL | (later or {}))
    second = replan(read_case(case), first.folder, Events(at=clock(30), **events), tmp_path / "second")
    assert verify(case, second.folder) == []
    return first, second


def test_finished_work_stays_and_the_magazines_do_too(tmp_path):
    first, second = revised(tmp_path, machines_down=[{"machine": "A"}])
    assert second.table("operations").equals(first.table("operations").head(1))
    assert second.table("magazines").equals(first.table("magazines"))
    assert len(second.unplanned) == 2


def test_with_a_tool_change_another_machine_takes_over(tmp_path):
    _, second = revised(tmp_path, machines_down=[{"machine": "A"}], change_magazines=True)
    assert list(second.table("operations").machine) == ["A", "B", "B"]
    changes = pd.read_parquet(second.folder / "differences.parquet").change
    assert list(changes) == ["order later"] * 2 + ["other machine"] * 2 + ["load tool"]


def test_a_rush_order_displaces_other_work(tmp_path):
    # From minute 41 there is time for the rush order's 40 minutes, and no other lot.
    later = {"orders": "order,part,quantity,priority X,P,1,9 Y,P,1,9 Z,P,1,9 R,P,2,1"}
    _, second = revised(tmp_path, later | {"machines": "machine,minutes A,80 B,0"}, rush_orders=["R"])
    assert "R" in set(second.table("batch").order)
    assert len(second.unplanned) == 1


def test_a_rush_order_that_was_planned_last_goes_next(tmp_path):
    tables = CELL | {"orders": "order,part " + " ".join(f"O{n},P" for n in range(4))}
    case = write_case(tmp_path / "four", **tables)
    first = plan(case, tmp_path / "planned")
    last = first.table("operations").lot.iloc[-1]
    rushed = replan(
        read_case(case), first.folder, Events(at=clock(5), rush_orders=[last]), tmp_path / "rushed"
    )
    assert rushed.table("operations").lot[1] == last
    # A later breakdown leaves time for only one more lot.
    events = Events(at=clock(21), machines_down=[{"machine": "A", "minutes": 50}])
    later = replan(read_case(case), rushed.folder, events, tmp_path / "later")
    assert list(later.table("operations").lot[1:]) == [last]


def test_events_that_cannot_have_their_effect_are_warned_of(tmp_path):
    later = {"orders": CELL["orders"] + " R,P", "downtime": f"machine,start,end A,{clock(25)},{clock(99)}"}
    _, second = revised(tmp_path, later, rush_orders=["R"], machines_down=[{"machine": "A", "minutes": 0}])
    assert [warning[:21] for warning in second.warnings] == ["rush order R does not", "A still stands (down)"]


def test_a_tool_that_is_cutting_keeps_its_slot(tmp_path):
    later = {
        "machines": "machine,magazine_slots A,1 B,0",
        "tools": "tool T U",
        "routings": CELL["routings"] + " Q,1,A,5,U,1",
        "orders": CELL["orders"] + " R,Q",
    }
    _, second = revised(tmp_path, later, rush_orders=["R"], change_magazines=True)
    assert second.unplanned[0].reason.endswith("needs U on A, whose slots hold tools that must stay")


def test_orders_that_left_the_book_keep_their_fixed_work(tmp_path):
    first, second = revised(tmp_path, {"orders": "order,part"})
    assert list(second.table("operations").lot[:2]) == list(first.table("operations").lot[:2])


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ({"machines_down": [{"machine": "a"}]}, "did you mean 'A'"),
        ({"vehicles_out": [{"vehicle": "V1"}]}, "every vehicle"),
    ],
)
def test_impossible_events_are_refused(tmp_path, events, message):
    with pytest.raises(InputError, match=message):
        revised(tmp_path, **events)


@pytest.mark.parametrize("handover", ["empty", "running"])
@pytest.mark.parametrize("seed", range(12))
def test_revisions_of_revisions_keep_what_has_finished(tmp_path, seed, handover):
    folder = write_case(tmp_path / "case", **random_plant(seed))
    case, result = (
        read_case(folder),
        plan(folder, tmp_path / "0", shifts=1, time_limit=0.1, handover=handover),
    )
    for at in (7.5, 20):
        past = result.table("operations").query(f"end <= {at} and start < {at}")
        events = Events(**random_events(seed, at, bool(case.travel)))
        result = replan(case, result.folder, events, tmp_path / str(at), time_limit=0.05)
        kept = past.merge(result.table("operations"), on=["lot", "step", "machine", "start"])
        assert len(kept) == len(past)


def test_a_lot_that_an_earlier_revision_took_out_of_the_cell_holds_no_machine():
    """Without vehicles it left B, where it waited for a step that was then dropped, and no row shows that."""
    case = make_case(
        machines="machine A B", routings="part,step,machine,minutes P,1,A,6 P,2,B,9", orders="order,part X,P"
    )
    done = (Operation("X", 1, "A", 0.0, 6.0, 6.0),)
    before = Revision(7.0, (Position("X", "B", "machine", 7.0),), (), done, (), (), ())
    later = freeze(case, Schedule(done, (), Score("", 6.0)), before._replace(at=20.0), (), before)
    assert later.positions == ()

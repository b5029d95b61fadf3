"""A cure is true if a plan with it finishes the order when it says."""

import re

import pytest
from shops import make_case, travel_table

from fmsplan.data.events import Events, MachineDown
from fmsplan.pipeline import explain, plan
from fmsplan.pipeline.replanning import replan

WEEKDAYS = """
[calendar]
shifts = [{ name = "late", start = "14:00", end = "16:00", days = ["mon", "tue", "wed", "thu", "fri"] }]
"""
FRIDAY = "2027-03-05"

pytestmark = pytest.mark.parametrize("handover", ["empty", "running"])


def planned(folder, handover, settings="", **tables):
    case = make_case(WEEKDAYS + settings, {"handover": handover, "start": f"{FRIDAY} 14:00"}, **tables)
    return case, plan(case, folder).folder


def on_time(answer):
    return {cure.change: cure for cure in answer.cures if not cure.lateness}


def test_priority_an_extra_shift_and_another_machine(tmp_path, handover):
    # One order fills Friday's shift, so Y ends on Monday.
    tables = {"machines": "machine A B", "routings": "part,step,machine,minutes P,1,A,116 R,1,A,1 R,1,B,1"}
    orders = "order,part,priority,due X,P,2,2027-03-06 Y,P,1,2027-03-06"
    answer = explain(*planned(tmp_path, handover, orders=orders, travel=travel_table("AB", 1), **tables), "Y")
    cures = on_time(answer)
    assert {change: (f"{cure.finish:%a}", cure.made_late) for change, cure in cures.items()} == {
        "raise its priority from 1 to 4": ("Fri", ("X",)),
        "work the late shift on Saturdays too": ("Sat", ()),
        "let B do step 1 of P as A does, if it can": ("Fri", ()),
    }
    assert re.match(
        r"Order Y is finished on Mon 2027-03-08 15:5\d, 1 d 15 h late\.\nWhy: [^;\n]+\n", str(answer)
    )
    assert answer.changes and answer.shift and "instead of" not in answer.in_words(details=True)


def test_a_smaller_lot(tmp_path, handover):
    # As one lot the two steps take 80 minutes, and as two that overlap, 60.
    tables = {"machines": "machine A B", "routings": "part,step,machine,minutes P,1,A,20 P,2,B,20"}
    orders = f"order,part,quantity,lot_size,due Y,P,2,2,{FRIDAY}T15:00"
    answer = explain(*planned(tmp_path, handover, orders=orders, **tables), "Y")
    assert list(on_time(answer)) == ["cut its lot size from 2 to 1"]
    assert answer.in_vain == ("add another machine like A",)


def test_another_tool_copy(tmp_path, handover):
    tables = {"machines": "machine A B", "routings": "part,step,machine,minutes,tools P,1,A,60,T Q,1,B,60,T"}
    orders = f"order,part,priority,due X,P,2,{FRIDAY} Y,Q,1,{FRIDAY}"
    answer = explain(*planned(tmp_path, handover, orders=orders, tools="tool,copies T,1", **tables), "Y")
    assert on_time(answer)["get another copy of T"].made_late == ()


def test_nothing_is_named_that_the_case_lacks(tmp_path, handover):
    tables = {"machines": "machine A", "routings": "part,step,machine,minutes P,1,A,30"}
    orders = f"order,part,due Y,P,{FRIDAY}T14:40"
    answer = explain(*planned(tmp_path, handover, orders=orders, setups="minutes 20", **tables), "Y")
    assert answer.reason == "step 1 waits 20 min to start on A, for the machine's set-up"
    assert not re.search("vehicle|trip|pallet|fixture|buffer|tool|operator", answer.in_words(details=True))


def test_a_revised_plans_cures_begin_with_the_next_shift(tmp_path, handover):
    tables = {"machines": "machine A", "routings": "part,step,machine,minutes P,1,A,60"}
    orders = f"order,part,release,due Y,P,{FRIDAY}T14:30,2027-03-06"
    case, folder = planned(tmp_path / "plan", handover, orders=orders, **tables)
    events = Events(at=f"{FRIDAY} 14:10", machines_down=[MachineDown(machine="A", minutes=110)])
    answer = explain(case, replan(case, folder, events, tmp_path / "revised").folder, "Y")
    assert f"{on_time(answer)['work the late shift on Saturdays too'].finish:%a %H:%M}" == "Sat 15:00"

"""Set-ups between families, and lags between steps."""

import pytest

from fmsplan.data.case import Setup
from fmsplan.data.records import Operation


def change(plan, minutes, attached=False):
    """M2 is changed over from Q to P. Lot b leaves it at 12; lot a arrives at 15 and starts at 16."""
    plan.setups = (Setup(machine="M2", origin="Q", destination="P", minutes=minutes, attached=attached),)
    plan.edit("operations", 1, setup=minutes)


def first_on_m1(plan, minutes):
    """Lot a starts there at 2."""
    plan.setups = (Setup(machine="M1", minutes=minutes),)
    plan.edit("operations", 0, setup=minutes)


def lag(plan, minutes):
    """Lot a ends its first step at 12. The lag of a first step counts for nothing."""
    header, *rows = plan.tables["routings"].split()
    plan.tables["routings"] = f"{header},lag " + " ".join(f"{row},{minutes}" for row in rows)


CHANGES = [
    (None, lambda plan: change(plan, 4)),
    (None, lambda plan: (change(plan, 1, attached=True), plan.edit("operations", 1, enter=15))),
    (None, lambda plan: first_on_m1(plan, 2)),
    (None, lambda plan: lag(plan, 4)),
    ("number", lambda plan: plan.edit("operations", 1, setup=-1)),
    ("setup-time", lambda plan: plan.edit("operations", 1, setup=1)),
    ("setup-time", lambda plan: (change(plan, 4), plan.edit("operations", 1, setup=3))),
    ("setup-overlap", lambda plan: change(plan, 5)),
    ("setup-overlap", lambda plan: (change(plan, 4), plan.edit("operations", 2, leave=13))),
    ("setup-overlap", lambda plan: first_on_m1(plan, 3)),
    ("setup-attached", lambda plan: change(plan, 1, attached=True)),
    ("lot-timing", lambda plan: (change(plan, 2, attached=True), plan.edit("operations", 1, enter=14))),
    ("stop", lambda plan: (first_on_m1(plan, 2), setattr(plan, "settings", "[shift]\nsetup_minutes = 1"))),
    ("lag", lambda plan: lag(plan, 5)),
]


@pytest.mark.parametrize(("rule", "edit"), CHANGES, ids=[rule for rule, _ in CHANGES])
def test_changed_plan(plan, rule, edit):
    edit(plan)
    assert plan.broken() == {rule} - {None}


def test_each_shift_starts_without_a_family(plan):
    # M2 ends the first shift with P, and starts the second with Q.
    plan.setups = (Setup(origin="P", destination="Q", minutes=1),)
    assert plan.broken() == set()


def test_the_first_matching_routing_gives_the_lag(plan):
    lag(plan, 4)
    plan.tables["routings"] += " P,2,M2,3,T2,3,9"
    assert plan.broken() == set()


def test_zero_minute_steps_at_one_instant_are_in_file_order(plan):
    plan.tables = {"machines": "machine M1", "orders": "order,part a,P b,Q"}
    plan.tables["routings"] = "part,step,machine,minutes P,1,M1,0 Q,1,M1,0"
    plan.setups = (Setup(origin="Q", destination="P", minutes=1),)
    rows = [Operation(lot, 1, "M1", 0, 0, 0) for lot in "ab"]
    shift = {
        "batch": [("a", "a", "P", "1", 1), ("b", "b", "Q", "1", 1)],
        "loading": [(lot, 1, "M1", "", 0, 0) for lot in "ab"],
        "values": [0] * 3,
        "bounds": [0] * 3,
    }
    plan.shifts, plan.unplanned = [shift | {"magazines": [], "moves": [], "operations": rows}], []
    assert plan.broken() == set()
    rows.reverse()
    assert plan.broken() == {"setup-time"}


def test_a_lot_may_stop_short_of_its_last_step(plan):
    plan.edit("batch", 0, last_step=1)
    shift = plan.shifts[0]
    del shift["loading"][1], shift["operations"][1], shift["moves"][4]
    plan.edit("moves", 2, destination="LU")
    plan.edit("moves", 3, start=17, end=19)
    shift.update(values=[24, 15, 19], bounds=[None] * 3)
    assert plan.broken() == set()

"""A site whose lots stay in the cell from shift to shift."""

import pytest
from shops import travel_table

from fmsplan.pipeline.site import WhatIf, what_if

pytestmark = pytest.mark.parametrize("either", ["running"], indirect=True)


def two_steps_with_trips(plant, minutes):
    plant.write(
        machines="machine M1 M2",
        routings=f"part,step,machine,minutes P,1,M1,{minutes} P,2,M2,60",
        travel=travel_table(["M1", "M2"]),
        orders="order,part A,P",
    )


@pytest.fixture
def long_step(either):
    """Step 1 starts on Monday at 06:00, and has two hours left for Tuesday."""
    either.write(
        machines="machine M1 M2",
        routings="part,step,machine,minutes,tools P,1,M1,600,T1 P,2,M2,60,",
        orders="order,part A,P",
    )
    assert either.finishes(either.plan(1)) == {"A": "Tue 09:00"}
    return either


def test_a_step_pauses_through_a_breakdown(long_step):
    revised = long_step.replan("10:00", machines_down=[{"machine": "M1", "minutes": 90}])
    assert long_step.steps(revised) == [("A", 1, 0)]
    assert long_step.finishes(revised) == long_step.finishes(long_step.plan(2)) == {"A": "Tue 10:30"}


def test_a_what_if_starts_from_the_step_that_is_under_way(long_step):
    changes = WhatIf(at="2027-03-01 12:00", machines_down=[{"machine": "M1", "minutes": 30}])
    assert long_step.finishes(what_if(long_step.folder, changes)) == {"A": "Tue 09:30"}


def test_a_lot_that_is_reported_is_taken_from_its_machine(long_step):
    long_step.write(progress="order,finished,lot,quantity,last_step,as_of A,0,A,1,1,2027-03-01T13:00")
    assert long_step.finishes(long_step.plan(2)) == {"A": "Tue 07:00"}


def test_a_held_lot_ends_its_step_and_waits(long_step):
    long_step.write(orders="order,part,hold A,P,true")
    tuesday = long_step.plan(2)
    assert list(tuesday.table("carried").end) == [120] and long_step.steps(tuesday) == []
    long_step.write(orders="order,part A,P")
    assert long_step.steps(long_step.plan(3)) == [("A", 2, 0)]


@pytest.mark.parametrize(("row", "left"), [("M1,T1,1000", 1000 - 60 - 120), ("M1,,", 5000 - 600)])
def test_a_magazine_may_be_reported_in_the_middle_of_a_step(long_step, row, left):
    long_step.write(magazines=f"machine,tool,life_left,as_of {row},2027-03-01T13:00")
    assert [copy.life_left for copy in long_step.plan(2).closing.tools] == [left]


def test_a_held_lot_is_taken_back_to_the_station(either):
    two_steps_with_trips(either, 600)
    either.plan(1)
    either.write(orders="order,part,hold A,P,true")
    assert list(either.plan(2).table("moves").to) == ["LU"]


@pytest.mark.parametrize("returns", ["true", "false"])
def test_a_lot_goes_on_when_its_hold_is_cleared_in_the_same_shift(either, returns):
    with (either.folder / "shop.toml").open("a") as settings:
        settings.write(f"[transport]\npallets = 1\nreturn_to_station = {returns}")
    two_steps_with_trips(either, 60)
    either.plan(1)
    either.write(orders="order,part,hold A,P,true")
    # It is on its way to M2, and is taken back from there.
    assert list(either.replan("07:03").table("moves").to) == ["M1", "M2", "LU"]
    either.write(orders="order,part,due A,P, B,P,2027-03-01T11:00")
    assert [step[:2] for step in either.steps(either.replan("08:00"))] == [("B", 1), ("B", 2), ("A", 2)]


def test_minutes_that_an_unfinished_lot_did_not_use_are_free(either):
    # B is planned to pause at 09:00, when M1 has used its minutes.
    either.write(machines="machine,minutes M1,180", orders="order,part,due A,P,2027-03-01T08:00 B,P,")
    assert either.finishes(either.plan(1)) == {"A": "Mon 08:00", "B": "Tue 07:00"}
    either.write(progress="order,finished,as_of A,0,2027-03-01T11:00")
    assert either.finishes(either.replan("11:00")) == {"A": "Tue 07:00", "B": "Mon 11:00"}


def test_a_late_lot_that_is_on_its_way_out_can_be_planned_with(either):
    either.write(
        routings="part,step,machine,minutes P,1,M1,470",
        travel="from,to,minutes LU,M1,5 M1,LU,10",
        orders="order,part,due A,P,2027-03-01T10:00",
    )
    either.plan(1)
    assert either.finishes(either.plan(2)) == {"A": "Tue 06:10"}

"""The plant makes four pieces a day, finished at 08:00, 10:00, 12:00 and 14:00."""

from fmsplan.data.events import Events
from fmsplan.data.records import ToolCopy
from fmsplan.pipeline.site import revise


def test_a_stale_table_undoes_nothing_and_a_fresh_one_overrides(plant):
    plant.plan(1)
    plant.write(progress="order,finished A,1")
    assert plant.opens_with(2) == plant.opens_with(2) == {"A": 1}
    plant.write(progress="order,finished A,1")
    assert plant.opens_with(3) == {"A": 5}
    plant.write(progress="order,finished A,6")
    assert plant.opens_with(4) == {"A": 6}


def test_work_planned_after_a_report_is_added_to_it(plant):
    plant.plan(1)
    plant.write(progress="order,finished,as_of A,1,2027-03-01T13:30")
    assert plant.opens_with(2) == {"A": 2}
    assert plant.opens_with(3) == {"A": 6}
    # The same figure with a later time is news: nothing has been made since.
    plant.write(progress="order,finished,as_of A,1,2027-03-03T14:00")
    assert plant.opens_with(4) == {"A": 1}


def test_a_lot_that_is_behind_its_plan_is_not_counted_as_finished(plant):
    plant.write(routings="part,step,machine,minutes P,1,M1,160 P,2,M1,160 P,3,M1,160")
    plant.write(orders="order,part A,P")
    plant.plan(1)
    # At 07:00 step 2 is still to come, so the plan's word stands.
    plant.write(progress="order,finished,lot,quantity,last_step,as_of A,0,A,1,1,2027-03-01T07:00")
    assert plant.opens_with(2) == {"A": 1}
    plant.write(progress="order,finished,lot,quantity,last_step,as_of A,0,A,1,1,2027-03-01T13:30")
    plan = plant.plan(2)
    assert plant.opening(plan).finished == ()
    assert list(plan.table("operations")["step"]) == [2, 3]


def test_scrap_counts_once(plant):
    plant.plan(1)
    plant.write(scrap="order,quantity A,2")
    assert plant.opens_with(2) == plant.opens_with(2) == {"A": 2}
    assert plant.opens_with(3) == {"A": 6}
    plant.write(scrap="order,quantity A,2 A,1")
    assert plant.opens_with(4) == {"A": 9}
    # The three stay scrapped when their rows go, also against a new count of all that was made.
    plant.write(scrap="order,quantity", progress="order,finished A,16")
    assert plant.opens_with(5) == {"A": 13}


def test_a_magazine_report_loses_the_wear_to_come_and_is_used_once(plant):
    plant.plan(1)
    plant.write(magazines="machine,tool,life_left,as_of M1,T1,1000,2027-03-01T13:30")
    assert plant.opening(plant.plan(2)).tools == (ToolCopy("M1", "T1", 970),)
    assert plant.opening(plant.plan(3)).tools == (ToolCopy("M1", "T1", 970 - 480),)


def test_an_order_that_drops_out_of_one_export_keeps_its_pieces(plant):
    plant.plan(1)
    plant.write(orders="order,part B,P")
    assert plant.opens_with(2) == {}
    plant.write(orders="order,part,quantity,lot_size A,P,30,1 B,P,1,1")
    assert plant.opens_with(3) == {"A": 4, "B": 1}


def test_an_order_that_is_missing_during_a_replan_keeps_its_pieces(plant):
    plant.plan(1), plant.plan(2)
    plant.write(orders="order,part B,P")
    revise(plant.folder, Events(at="2027-03-02 06:00"))
    plant.write(orders="order,part,quantity,lot_size A,P,30,1 B,P,1,1")
    assert plant.opens_with(3) == {"A": 4, "B": 1}

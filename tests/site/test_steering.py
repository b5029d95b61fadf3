"""Holding and cancelling orders, reports in mid-shift, and undoing a run. Each with both handovers."""

import pandas as pd
import pytest
from shops import travel_table

from fmsplan.pipeline import InputError, check, explain, verify
from fmsplan.pipeline.site import current, plan_next, record, withdraw

# A's first step runs from 06:00 to 07:40. Then it takes M2, for which B has to wait.
TWO_MACHINES = {
    "machines": "machine M1 M2",
    "routings": "part,step,machine,minutes a,10,M1,100 a,20,M2,300 b,10,M2,300",
    "orders": "order,part,release,due A,a,,2027-03-01T14:00 B,b,2027-03-01T07:45,",
}
# One lot of two pieces, through at 09:00.
THREE_STEPS = {
    "machines": "machine M1 M2",
    "routings": "part,step,machine,minutes P,1,M1,30 P,2,M2,30 P,3,M1,30",
    "orders": "order,part,quantity A,P,2",
}


def test_a_held_order_is_listed_and_is_no_fault(either, command):
    either.write(orders="order,part,quantity,hold,machine A,P,2,true,M1 B,P,1,,")
    plan = either.plan(1)
    assert set(plan.table("batch").order) == {"B"}
    assert [(row.order, row.quantity, row.reason[:4]) for row in plan.unplanned] == [("A", 2, "held")]
    assert plan.summary["unplannable"] == [] and check(either.folder).unplanned == ()
    assert explain(either.folder, plan.folder, "A").status == "is held (2 of 2 pieces)"
    assert ["machine: this column is not used" in warning for warning in plan.warnings] == [True]
    text = command("site", "plan", either.folder, "--at", "2027-03-02")[1]
    assert "Held: A." in text and "cannot be planned" not in text


def test_the_verifier_checks_holds(either):
    either.write(orders="order,part,hold A,P,true B,P,")
    plan = either.plan(1)
    either.write(orders="order,part,hold A,P, B,P,true")
    assert [found.message for found in verify(either.folder, plan.folder) if found.rule == "hold"] == [
        "order B is held, and step 1 of lot B runs in shift 1",
        "unplanned.parquet lists order A as held, and it is not",
    ]


@pytest.mark.parametrize(
    "orders", ["order,part B,b", "order,part,quantity A,a,0 B,b,1", "order,part,hold A,a,true B,b,"]
)
def test_a_replan_begins_no_step_of_an_order_that_is_cancelled_or_held(either, orders):
    either.write(**TWO_MACHINES)
    assert either.steps(either.plan(1))[:2] == [("A", 10, 0), ("A", 20, 100)]
    either.write(orders=orders)
    for time in "06:30", "08:00":
        revised = either.replan(time)
        assert either.steps(revised) == [("A", 10, 0), ("B", 10, 30)]
        assert either.finishes(revised) == {"B": "Mon 11:30"}
        assert [row.reason[:4] for row in revised.unplanned] == ["held"] * ("hold" in orders)
    # Its first step is not forgotten.
    either.write(**TWO_MACHINES)
    assert either.steps(either.plan(2)) == [("A", 20, 0)]


def test_an_order_that_is_cancelled_half_way_has_no_finish(either):
    either.write(
        routings="part,step,machine,minutes P,1,M1,60 P,2,M1,60",
        orders="order,part,quantity,lot_size A,P,2,1",
    )
    with (either.folder / "shop.toml").open("a") as settings:
        settings.write("[transport]\npallets = 1")
    either.plan(1)
    either.write(orders="order,part B,P")
    # One lot is through at 08:00, and the other is in its first step.
    assert either.finishes(either.replan("08:30")) == {"B": "Mon 11:00"}


def test_a_replan_makes_what_is_reported_unfinished(either):
    either.write(**THREE_STEPS)
    assert either.finishes(either.plan(1)) == {"A": "Mon 09:00"}
    either.write(progress="order,finished,as_of A,0,2027-03-01T09:30")
    assert either.finishes(either.replan("10:00")) == {"A": "Mon 13:00"}
    # The report counts once.
    assert either.finishes(either.replan("13:30")) == {"A": "Mon 13:00"}
    assert either.opens_with(2) == {"A": 2}


@pytest.mark.parametrize("travel", [{}, {"travel": travel_table(["M1", "M2"], 0)}])
@pytest.mark.parametrize(
    ("last_step", "steps"),
    [
        (1, [("A", 1, 0), ("A", 2, 60), ("A", 3, 120)]),  # as planned, in the middle of step 2
        (2, [("A", 3, 90)]),
        (3, []),
    ],
)
def test_a_replan_goes_on_from_a_lots_recorded_step(either, travel, last_step, steps):
    either.write(**THREE_STEPS | travel)
    either.plan(1)
    record(either.folder, "A", last_step=last_step, at="2027-03-01 07:20")
    assert either.steps(either.replan("07:30")) == steps
    assert either.opens_with(2) == {"A": 2}


def test_a_lot_that_the_plan_has_finished_may_be_recorded_as_behind(either):
    either.write(**THREE_STEPS)
    either.plan(1)
    record(either.folder, "A", last_step=1, at="2027-03-01 13:00")
    assert either.steps(either.plan(2)) == [("A", 2, 0), ("A", 3, 60)]
    assert either.opens_with(3) == {"A": 2}


def test_scrap_is_made_again_once_and_under_a_new_name(either):
    either.write(**THREE_STEPS)
    either.plan(1)
    record(either.folder, "A", scrap=2, at="2027-03-01 09:30")
    record(either.folder, "A", scrap=1, at="2027-03-01 09:30")  # a correction
    revised = either.replan("10:00")
    assert dict(revised.table("batch")[["lot", "quantity"]].values) == {"A": 2, "A/1": 1}
    assert either.opens_with(2) == {"A": 2}


def test_a_name_is_not_used_again_when_pieces_are_missing(either):
    first = set(either.plan(1).table("batch").lot)
    record(either.folder, "A", finished=1, at="2027-03-01 15:00")
    second = either.plan(2)
    assert dict(either.opening(second).finished) == {"A": 1}
    assert len(first | set(second.table("batch").lot)) == 8


def test_records_that_make_no_sense_are_refused(plant, command):
    plant.plan(1)
    for flags, message in (
        (["B", "--finished", "1"], "'B' is not in the order book"),
        (["A"], "give the finished pieces"),
        (["A", "--scrap", "-1"], "scrap"),
        (["A", "--last-step", "1"], "its lots are A/"),
        (
            ["A", "--lot", plant.steps(current(plant.folder))[0][0], "--last-step", "7"],
            "one of the lot's steps 1",
        ),
    ):
        code, text = command("site", "record", plant.folder, *flags)
        assert code == 2 and message in text
    assert command("site", "record", plant.folder, "A", "--finished", "3", "--at", "2027-03-01 14:00")[0] == 0
    assert plant.opens_with(2) == {"A": 3}


def test_every_revision_is_numbered_and_leads_with_the_orders_that_moved(either):
    either.write(orders="order,part,quantity A,P,1")
    assert either.plan(1).summary["revision"] == 1
    either.write(orders="order,part,quantity,due A,P,1, B,P,1,2027-03-01T08:00")
    again = either.plan(1)
    assert again.summary["revision"] == 2
    assert pd.read_parquet(again.folder / "differences.parquet").drop(columns="step").values.tolist() == [
        ["A", "order later", "Mon 2027-03-01 08:00", "Mon 2027-03-01 10:00"],
        ["B", "order added", "", "Mon 2027-03-01 08:00"],
        ["A", "later", "M1 at 06:00", "M1 at 08:00"],
        ["B", "added", "", "M1 at 06:00"],
    ]


def test_a_replan_at_a_mistaken_time_can_be_withdrawn(either, command):
    monday, tuesday = either.plan(1), either.plan(2)
    either.replan("13:00", machines_down=[{"machine": "M1", "minutes": 2000}])
    with pytest.raises(InputError, match="site withdraw"):
        either.replan("07:00")
    assert [plan.folder.name for plan in withdraw(either.folder)] == ["r2", "r2"]
    assert (current(either.folder, at="2027-03-01 07:00"), current(either.folder)) == (monday, tuesday)
    assert (either.folder / "plans/current").resolve() == tuesday.folder
    # The shift is open again, and a number that has been printed is not used twice.
    assert plan_next(either.folder, at="2027-03-01 05:00").summary["revision"] == 3
    codes = [command("site", "withdraw", either.folder)[0] for _ in range(4)]
    assert codes == [0, 0, 0, 2] and current(either.folder) is None


def test_explain_uses_the_revisions_own_tables(either):
    plan = either.plan(1)
    either.write(orders="order,part B,P")
    assert explain(either.folder, plan.folder, "A").status.startswith("waits (26 of 30 pieces)")


def test_a_time_that_is_no_time_is_a_fault(plant):
    with pytest.raises(InputError, match="at: 'noon' is not a date"):
        plan_next(plant.folder, at="noon")


def test_no_magazine_is_changed_in_an_unattended_shift(plant):
    shifts = '[{ name = "day", start = "06:00", end = "14:00", operators = 0 }]'
    plant.write(settings=f'[calendar]\nshifts = {shifts}\n[plan]\nhandover = "running"\ntime_limit = 0.1')
    plant.plan(1)
    revised = plant.replan("07:00", change_magazines=True)
    assert "the magazines stay, as the shift is unattended" in revised.warnings


def test_a_lot_that_is_held_before_its_first_step_survives_further_replans(either):
    """Both lots are brought to M1 at once, and B waits there."""
    orders = "order,part,due,hold A,P,2027-03-01T08:10, B,P,,{}"
    either.write(orders=orders.format(""), travel=travel_table(["M1"]))
    either.plan(1)
    either.write(orders=orders.format("true"))
    for time in "06:30", "06:40", "09:00":
        revised = either.replan(time)
        assert [lot for lot, *_ in either.steps(revised)] == ["A"]
    assert list(revised.table("moves").query("lot == 'B'").to) == ["M1", "LU"]

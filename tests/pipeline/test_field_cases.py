"""Small synthetic cases with the traps that planners fall into, each with its numbers varied."""

from datetime import datetime, timedelta

import pytest
from shops import write_case

from fmsplan.pipeline import plan

MONDAY = datetime(2027, 3, 1, 6)
HANDOVERS = ["empty", "running"]


def weekdays(*spans):
    days = '["mon", "tue", "wed", "thu", "fri"]'
    shifts = (f'{{ name = "{a}", start = "{a}", end = "{b}", days = {days} }}' for a, b in spans)
    return f'[calendar]\ntimezone = "Europe/Berlin"\nshifts = [{", ".join(shifts)}]'


ONE_SHIFT, TWO_SHIFTS = weekdays(("06:00", "14:00")), weekdays(("06:00", "14:00"), ("14:00", "22:00"))


@pytest.fixture
def planned(tmp_path):
    def run(settings, handover, **tables):
        case = write_case(tmp_path / "case", settings, **{"machines": "machine M1 M2"} | tables)
        return plan(case, tmp_path / "out", start=MONDAY, handover=handover)

    return run


def finishes(result):
    """By order, in minutes from Monday 06:00."""
    orders = result.table("orders")
    return dict(zip(orders.order, (orders.finish.dt.tz_localize(None) - MONDAY) / timedelta(minutes=1)))


@pytest.mark.parametrize(("minutes", "end"), [(600, 650), (481, 531), (910, 960), (1000, 1440 + 90)])
def test_a_step_runs_over_the_shift_change(planned, minutes, end):
    result = planned(
        TWO_SHIFTS,
        "running",
        routings=f"part,step,machine,minutes die,10,M1,{minutes} pin,10,M1,10",
        orders="order,part,quantity A,die,1 B,pin,5",
    )
    assert (result.unplanned, max(finishes(result).values())) == ((), end)


@pytest.mark.parametrize(("quantity", "piece", "setup"), [(80, 10, 120), (61, 13, 45), (3, 200, 300)])
def test_a_set_up_is_not_repeated_in_the_next_shift(planned, quantity, piece, setup):
    result = planned(
        TWO_SHIFTS,
        "running",
        routings=f"part,step,machine,minutes a,10,M1,{piece}",
        orders=f"order,part,quantity,due A,a,{quantity},2027-03-01",
        setups=f"machine,to,minutes M1,a,{setup}",
    )
    assert result.table("operations").setup.sum() == setup
    assert finishes(result) == {"A": setup + quantity * piece}


@pytest.mark.parametrize("handover", HANDOVERS)
@pytest.mark.parametrize(("quantity", "piece"), [(30, 10), (25, 10), (45, 10), (37, 7), (23, 13), (5, 70)])
def test_the_lunch_stop_does_not_idle_the_machine(planned, handover, quantity, piece):
    lunches = (f"M1,2027-03-{day:02}T10:00,2027-03-{day:02}T10:30,lunch" for day in range(1, 13))
    result = planned(
        ONE_SHIFT,
        handover,
        routings=f"part,step,machine,minutes b,10,M1,{piece}",
        orders=f"order,part,quantity,due B,b,{quantity},2027-03-02",
        downtime=f"machine,start,end,reason {' '.join(lunches)}",
    )
    # Where steps cannot pause, the minutes before the stop that hold no whole piece are lost.
    lost = 240 % piece if handover == "empty" else 0
    assert finishes(result) == {"B": quantity * piece + 30 + lost}


@pytest.mark.parametrize("handover", HANDOVERS)
@pytest.mark.parametrize(("big", "hot", "shifts"), [(48, 2, 4), (47, 2, 3), (30, 20, 3)])
def test_the_top_priority_runs_first_at_no_cost_in_shifts(planned, handover, big, hot, shifts):
    result = planned(
        ONE_SHIFT,
        handover,
        routings="part,step,machine,minutes a,10,M1,10",
        orders=f"order,part,quantity,priority BIG,a,{big},1 HOT,a,{hot},10 BIG2,a,{big},1 BIG3,a,{big},1",
    )
    assert finishes(result)["HOT"] <= 480
    # Where shifts end empty, an order that fits one is not split, and no two of these share one.
    assert len(result.summary["shifts"]) == (4 if handover == "empty" else shifts)


@pytest.mark.parametrize("handover", HANDOVERS)
@pytest.mark.parametrize("quantity", [48, 24])
def test_three_priorities_take_the_shifts_in_turn(planned, handover, quantity):
    each = 48 // quantity
    orders = (f"{priority}-{n},a,{quantity},{priority}" for n in range(each) for priority in (2, 1, 3))
    result = planned(
        ONE_SHIFT,
        handover,
        routings="part,step,machine,minutes a,10,M1,10",
        orders=f"order,part,quantity,priority {' '.join(orders)}",
    )
    orders = result.table("orders")
    assert set(zip(orders.priority, orders["shift"])) == {(3, 1), (2, 2), (1, 3)}


@pytest.mark.parametrize("handover", HANDOVERS)
@pytest.mark.parametrize(("quantity", "setup"), [(10, 120), (15, 45), (1, 400)])
def test_a_wait_for_a_set_up_is_blamed_on_the_set_up(planned, handover, quantity, setup):
    result = planned(
        ONE_SHIFT,
        handover,
        routings="part,step,machine,minutes a,10,M1,10",
        orders=f"order,part,quantity,due A,a,{quantity},2027-03-01T09:00",
        setups=f"machine,to,minutes M1,a,{setup}",
    )
    [order] = result.table("orders").itertuples()
    assert order.lateness == setup + 10 * quantity - 180
    assert "set-up" in order.reason
    assert not any(word in order.reason for word in ("vehicle", "pallet", "buffer"))

"""Pins on a site: from shift to shift, through breakdowns, and in what-ifs and quotes."""

import pytest

from fmsplan.pipeline import InputError, api, verify
from fmsplan.pipeline.site import WhatIf, quote, what_if

SHOP = {
    "machines": "machine M1 M2",
    "routings": "part,step,machine,minutes P,10,M1,60 P,10,M2,90 Q,10,M1,120",
    "orders": "order,part,quantity,lot_size A,P,1, B,Q,10,1",
}


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """It would take most of these tests' time."""
    monkeypatch.setattr(api, "write_documents", lambda *_: None)


def pin(plant, rows):
    plant.write(**SHOP, pins=f"order,step,machine,start {rows}")


def where(plan, lot="A", table="operations"):
    assert verify(plan.folder / "input", plan.folder) == []
    rows = plan.table(table)
    rows = rows[rows.lot == lot].itertuples()
    return [(row.machine, f"{row.start_time.tz_convert('Europe/Berlin'):%a %H:%M}") for row in rows]


def test_a_pin_is_forecast_kept_and_then_spent(either):
    pin(either, "A,,M1,2027-03-02T09:10")
    assert where(either.plan(1), table="forecast") == [("M1", "Tue 09:10")]
    assert where(either.plan(2)) == [("M1", "Tue 09:10")]
    for time in "07:00", "09:10", "09:30":
        revised = either.replan(time, day=2)
        assert where(revised) == [("M1", "Tue 09:10")] and revised.warnings == ()
    assert either.plan(3).warnings == ()


def test_a_pin_whose_time_is_past_blocks_no_shift(either):
    pin(either, "A,,,2027-02-28T09:00")
    plan = either.plan(1)
    assert where(plan) and "so the pin is let go: that time is past" in plan.warnings[0]


def test_a_replan_takes_up_a_new_pin_or_refuses_it(either):
    either.write(**SHOP)
    either.write(orders="order,part,quantity,lot_size,release A,P,1,,2027-03-01T08:00 B,Q,10,1,")
    either.plan(1)
    either.write(pins="order,machine,start A,M1,2027-03-01T15:00")
    with pytest.raises(InputError, match="no shift is worked then"):
        either.replan("07:00")
    either.write(pins="order,machine,start A,M1,2027-03-01T10:30")
    assert where(either.replan("07:00")) == [("M1", "Mon 10:30")]


@pytest.mark.parametrize("minutes", [180, 3000])
def test_a_breakdown_lets_a_pin_go(either, minutes):
    pin(either, "A,,M2,2027-03-01T09:00")
    either.plan(1)
    either.plan(2)
    revised = either.replan("08:00", machines_down=[{"machine": "M2", "minutes": minutes}])
    assert ("M2", "Mon 09:00") not in where(revised)
    assert "'A' cannot run on M2, so the pin is let go: it has broken down" in revised.warnings[0]
    assert "it has broken down" in either.replan("08:30").warnings[0]


def test_a_short_breakdown_leaves_a_later_pin_alone(either):
    pin(either, "A,,M2,2027-03-01T11:00")
    either.plan(1)
    revised = either.replan("08:00", machines_down=[{"machine": "M2", "minutes": 30}])
    assert where(revised) == [("M2", "Mon 11:00")] and revised.warnings == ()


def test_what_ifs_and_quotes_plan_around_pins(either):
    pin(either, "A,,M1,2027-03-01T06:00")
    at = "2027-03-01T05:00"
    assert f"{quote(either.folder, 'Q', at=at, time_limit=0.3).earliest:%a %H:%M}" == "Mon 09:00"
    rush = {"order": "R", "part": "Q", "priority": 100, "due": at}
    assert where(what_if(either.folder, WhatIf(at=at, extra_orders=[rush]))) == [("M1", "Mon 06:00")]
    trial = what_if(either.folder, WhatIf(at=at, machines_down=[{"machine": "M1", "minutes": 30}]))
    assert "so the pin is let go: M1 stands" in trial.warnings[0]

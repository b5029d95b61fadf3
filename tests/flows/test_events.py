from datetime import datetime

from shops import write_case

from fmsplan.flows.events import newly_late
from fmsplan.pipeline import site as sites


def test_an_order_is_newly_late_only_once(tmp_path):
    """A shift takes one lot. A is on time until its machine breaks down; B is late from the start."""
    site = write_case(
        tmp_path,
        '[calendar]\nshifts = [{ name = "day", start = "06:00", end = "08:00" }]\n[plan]\ntime_limit = 0',
        machines="machine M1",
        routings="part,step,machine,minutes P,1,M1,70",
        orders="order,part,release,due A,P,,2027-03-04T07:20 B,P,2027-03-05,2027-03-05T06:30",
    )
    days = datetime(2027, 3, 4), datetime(2027, 3, 5)
    assert [newly_late(site, sites.plan_next(site, at=day)) for day in days] == [["B"], []]
    down = sites.Events(at="2027-03-04 06:00", machines_down=[{"machine": "M1", "minutes": 30}])
    assert [newly_late(site, sites.revise(site, down)) for _ in range(2)] == [["A"], []]

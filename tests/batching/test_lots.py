import pytest
from shops import make_case, travel_table

from fmsplan.data.calendar import longest_shift
from fmsplan.stages.core.lots.book import make_lots
from fmsplan.stages.core.problem import Problem

SHIFT = "[shift]\nminutes = 100"
ONE_STEP = {"machines": "machine A", "routings": "part,step,machine,minutes P,1,A,30"}


def book(settings=SHIFT, **tables):
    case = make_case(settings, **tables)
    return make_lots(Problem(case, longest_shift(case)))


def sizes(**tables):
    return [(lot.lot, lot.quantity) for lot in book(**tables).lots]


def test_an_order_is_split_only_if_it_fits_no_shift():
    orders = "order,part,quantity X,P,3 Y,P,7 Z,P,0"
    assert sizes(orders=orders, **ONE_STEP) == [("X", 3), ("Y/1", 3), ("Y/2", 3), ("Y/3", 1)]


def test_lot_names_avoid_other_orders():
    orders = "order,part,quantity,lot_size X,P,3,2 X/1,P,1,"
    assert sizes(orders=orders, **ONE_STEP) == [("X/2", 2), ("X/3", 1), ("X/1", 1)]


def test_a_long_route_is_cut_so_that_its_machines_overlap():
    # Lots of 5 would fit, but only one a shift. Lots of 2 yield 8 pieces, and lots of 1 yield 9.
    found = sizes(
        machines="machine A B",
        routings="part,step,machine,minutes P,1,A,10 P,2,B,10",
        orders="order,part,quantity X,P,40",
    )
    assert {quantity for _, quantity in found} == {2}


def test_a_little_output_counts_if_it_saves_a_shift():
    # Lots of 2 yield 8 pieces a shift, and so take three shifts for 18.
    routings = "part,step,machine,minutes P,1,A,10 P,2,B,10"
    found = sizes(machines="machine A B", routings=routings, orders="order,part,quantity X,P,18")
    assert {quantity for _, quantity in found} == {1}


def test_lots_use_up_the_tool_life_that_a_shift_has():
    # Two sisters cut 20 pieces, which four lots of 5 use up.
    found = sizes(
        machines="machine,magazine_slots A,2",
        tools="tool,life_minutes T,10",
        routings="part,step,machine,minutes,tools P,1,A,1,T",
        orders="order,part,quantity X,P,60",
    )
    assert [quantity for _, quantity in found] == [5] * 12


WEEK = """
[plan]
start = "2027-03-01 06:00"
[calendar]
shifts = [
    { name = "day", start = "06:00", end = "14:00", days = ["mon", "tue", "wed", "thu", "fri"] },
    { name = "long", start = "06:00", end = "18:00", days = ["sat"] },
]
"""
TEN_MINUTES = {"machines": "machine A", "routings": "part,step,machine,minutes P,1,A,10"}


def test_lots_are_cut_for_all_shifts_and_not_only_the_longest():
    # Lots of 12 fill both kinds of shift.
    found = sizes(settings=WEEK, orders="order,part,quantity Y,P,144", **TEN_MINUTES)
    assert found == [(f"Y/{number}", 12) for number in range(1, 13)]


def test_an_order_that_only_saturday_holds_stays_whole_unless_it_would_wait_for_days():
    tables = TEN_MINUTES | {"orders": "order,part,quantity X,P,72"}
    assert sizes(settings=WEEK.replace("2027-03-01", "2027-03-06"), **tables) == [("X", 72)]
    from_monday = [quantity for _, quantity in sizes(settings=WEEK, **tables)]
    assert sum(from_monday) == 72 and max(from_monday) <= 48


def test_steps_that_cannot_share_a_set_up_are_left_to_a_later_shift():
    found = book(
        machines="machine A B",
        tools="tool,copies T,1",
        routings="part,step,machine,minutes,tools P,1,A,1,T P,2,B,1,T",
        orders="order,part X,P",
    )
    assert ([(lot.lot, lot.last_step) for lot in found.lots], found.impossible) == ([("X", 1)], ())


def test_an_order_is_cut_if_every_coming_shift_has_a_stop_in_its_way():
    stops = " ".join(f"A,2027-03-{day:02}T10:00,2027-03-{day:02}T10:15" for day in range(1, 32))
    tables = {"orders": "order,part,quantity X,P,48", "downtime": f"machine,start,end {stops}"}
    assert max(quantity for _, quantity in sizes(settings=WEEK, **TEN_MINUTES, **tables)) <= 12


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"orders": "order,part X,p"}, "part 'p' has no routing; did you mean 'P'?"),
        (
            {"routings": "part,step,machine,minutes P,1,A,101"},
            "step 1 takes 101 minutes, longer than a shift",
        ),
        ({"orders": "order,part,quantity,lot_size X,P,4,4"}, "a lot of 4 fits no shift"),
        ({"travel": travel_table(["A"], 40)}, "takes 110 minutes"),
        (
            {
                "machines": "machine,magazine_slots A,3",
                "tools": "tool,slots T,2 U,2",
                "routings": "part,step,machine,minutes,tools P,1,A,1,T|U",
            },
            "step 1 fits no magazine: tools take 4 slots on A, whose magazine has 3",
        ),
        (
            {
                "tools": "tool,copies,life_minutes T,1,5",
                "routings": "part,step,machine,minutes,tools P,1,A,8,T",
            },
            "it needs 2 copies of T at once, and the plant has 1",
        ),
    ],
)
def test_an_impossible_order_gets_its_reason(tables, reason):
    found = book(**ONE_STEP | {"orders": "order,part X,P"} | tables)
    assert not found.lots
    assert reason in found.impossible[0].reason

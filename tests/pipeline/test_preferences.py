"""What a plan prefers where no rule of validity decides: stocked nights, and few tool loads."""

import pytest
from shops import make_case

from fmsplan.pipeline import plan

TWO_PALLETS = """
    [calendar]
    shifts = [
        { name = "day", start = "06:00", end = "14:00", operators = 1 },
        { name = "night", start = "14:00", end = "06:00", operators = 0 },
    ]
    [transport]
    pallets = 2
"""


@pytest.mark.parametrize("orders", ["L,long,4,1 S,short,12,1", "S,short,12,1 L,long,4,1"])
def test_short_lots_run_by_day_and_long_ones_stock_the_pallets_for_the_night(tmp_path, orders):
    """With no time to search, so that the night rule alone decides."""
    steps = (
        f"{part},1,LS,5,1 {part},2,M,{cut},0 {part},3,LS,5,1" for part, cut in [("long", 450), ("short", 60)]
    )
    case = make_case(
        TWO_PALLETS,
        machines="machine LS M",
        routings="part,step,machine,minutes,operators " + " ".join(steps),
        orders=f"order,part,quantity,lot_size {orders}",
    )
    result = plan(case, tmp_path, start="2027-03-01", shifts=2, handover="running", time_limit=0)
    cuts = result.table("operations").query("step == 2").sort_values(["shift", "start"])
    # Seven short lots are through at 13:10, and an eighth would keep its pallet all night.
    assert "".join(lot[0] for lot in cuts.lot) == "SSSSSSSLL"


@pytest.mark.parametrize("shifts", [6, 9])
def test_lots_that_share_a_tool_run_in_shifts_that_follow_each_other(tmp_path, shifts):
    """The magazine holds one tool, and every order of the shifts ends at the same time."""
    parts = range(shifts)
    case = make_case(
        "[shift]\nminutes = 100",
        machines="machine,magazine_slots M,1",
        tools="tool T0 T1 T2",
        routings="part,step,machine,minutes,tools " + " ".join(f"P{n},1,M,100,T{n % 3}" for n in parts),
        orders="order,part " + " ".join(f"O{n},P{n}" for n in parts),
    )
    result = plan(case, tmp_path, handover="running")
    assert len(result.summary["shifts"]) == shifts
    assert sorted(result.table("tool_changes").query("action == 'load'").tool) == ["T0", "T1", "T2"]

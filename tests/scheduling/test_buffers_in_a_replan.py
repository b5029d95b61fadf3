"""A replan may send a lot from one machine's input buffer to another machine."""

from dataclasses import replace

from shops import first_shift, make_case, travel_table

from fmsplan.data.records import Lot, Position, VehiclePosition
from fmsplan.stages.core.packing.arrays import ints
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Underway
from fmsplan.stages.timing.building import as_targeted
from fmsplan.stages.timing.chain import Search
from fmsplan.stages.timing.encoding import Solution, token_count


def test_its_old_place_is_none_for_the_lot_that_it_would_displace():
    """X is on M2 for another step, and Y fills the buffer there. So Z, from M1, cannot go before X."""
    case = make_case(
        machines="machine,input_buffer,output_buffer M1,1,1 M2,1,1",
        routings="part,step,machine,minutes P,1,M2,10 P,2,M2,10",
        orders="order,part X,P Y,P Z,P",
        travel=travel_table(["M1", "M2"]),
    )
    spots = {"Z": ("M1", "input"), "X": ("M2", "machine"), "Y": ("M2", "input")}
    positions = {lot: Position(lot, *spot, 0.0) for lot, spot in spots.items()}
    vehicles = (VehiclePosition("V1", "M1", 0.0),)
    underway = Underway(0.0, positions, vehicles, (), frozenset("X"), frozenset(), {}, {}, ())
    lots = [Lot(lot, lot, "P", "1", 1, first_step=2) for lot in spots]
    space = Search(Packing(replace(first_shift(case), underway=underway), lots))
    order = ints([(lot << space.shop.bits) + stage for lot in range(3) for stage in range(3)])
    flags = ints([0] * (token_count(space.shop) + 1))
    schedule = space.timed(Solution(order, flags, as_targeted(space.packing, ())[0])).schedule()
    assert [row.lot for row in schedule.operations if row.step == 2] == ["X", "Z", "Y"]

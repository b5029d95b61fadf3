"""Rules of room: how many lots wait at each machine, and how many are on pallets and fixtures."""

from collections.abc import Iterator

from fmsplan.pipeline.verification import fixtures
from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules
from fmsplan.pipeline.verification.spans import crowding
from fmsplan.pipeline.verification.tolerance import show
from fmsplan.pipeline.verification.visits import in_system
from fmsplan.pipeline.verification.waits import waits


def _overflows(shift: ShiftPlan, spot: str) -> Iterator[str]:
    for machine, queue in waits(shift, spot).items():
        places = getattr(shift.case.machines[machine], f"{spot}_buffer")
        for lot, time, held in crowding(queue, places):
            yield (
                f"lot {lot} overfills the {spot} buffer of {machine} at {show(time)}: "
                f"{held} waiting, room for {places}"
            )


def input_buffer(shift: ShiftPlan) -> Iterator[str]:
    return _overflows(shift, "input")


def output_buffer(shift: ShiftPlan) -> Iterator[str]:
    return _overflows(shift, "output")


def pallets(shift: ShiftPlan) -> Iterator[str]:
    if owned := shift.case.settings.transport.pallets:
        for lot, time, held in crowding(in_system(shift), owned):
            yield f"lot {lot} finds no pallet at {show(time)}: {held} are needed, and the shop has {owned}"


RULES: ShiftRules = {
    "input-buffer": input_buffer,
    "output-buffer": output_buffer,
    "pallets": pallets,
    "fixtures": fixtures.copies,
    "fixture-pieces": fixtures.pieces,
}

"""The pins of a replan, which no breakdown may block."""

from fmsplan.data.case import Case
from fmsplan.data.records import Revision
from fmsplan.pipeline.pins.ruling import Ruling
from fmsplan.pipeline.pins.standing import all_standing, entries_for, standing_since
from fmsplan.pipeline.replanning.earlier import Earlier


def with_breakdowns(case: Case, earlier: Earlier, revision: Revision) -> Case:
    """A pinned machine is given up if it is down when the order was to run there, or until the shift ends."""
    if not case.pins:
        return case
    stops = [stop for stop in revision.stops if stop.end > revision.at]
    hindered = stops or any(outage.end > revision.at for outage in revision.outages)
    ruling = Ruling(all_standing(case) if hindered else standing_since(case, earlier.summary))
    stored = earlier.stored
    order_of = {lot.lot: lot.order for lot in stored.lots}
    for index, (pin, entry) in enumerate(zip(case.pins, entries_for(case, earlier.summary))):
        for stop in (stop for stop in stops if stop.machine == pin.machine and pin.order in case.orders):
            struck = any(
                order_of[row.lot] == pin.order and pin.fixes_machine(row.step)
                for row in stored.operations
                if row.machine == stop.machine and row.end > revision.at and row.start < stop.end
            )
            if struck or stop.end >= (stored.shift.minutes or 0) or (entry and "machine" in entry["let_go"]):
                ruling.let_go(index, "machine", "it has broken down")
    return ruling.result()

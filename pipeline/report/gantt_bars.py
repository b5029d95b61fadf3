"""What the page's Gantt chart draws of one shift."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.pipeline.report.shift_view import ShiftView

# A new kind needs an entry here, a line in `_bars`, and a rule `.bar.KIND` in web/plan.css.
KINDS = {
    "step": "machining",
    "setup": "set-up",
    "trip": "loaded trip",
    "blocked": "blocked",
    "held": "waits on the machine",
    "stop": "stopped",
}
_INSTANT_KINDS = ("step", "trip")  # drawn even if they take no time


class Bar(NamedTuple):
    kind: str
    lane: int
    start: float
    end: float
    lot: str | None
    note: str = ""


def gantt(view: ShiftView) -> dict[str, Any]:
    named = {move.vehicle for move in view.stored.moves} | {stop.machine for stop in view.outages}
    vehicles = sorted(named, key=lambda name: (len(name), name))
    # A vehicle may have a machine's name, so lanes go by number.
    lanes = {name: lane for lane, name in enumerate(vehicles, len(view.machines))}
    start, length = view.stored.shift.start, view.stored.shift.minutes
    marks = [(view.revision.at, "replanned")] if view.revision else []
    if length and view.span > length + TOLERANCE:
        marks.append((length, "shift ends"))
    return {
        "start": start and start.timestamp(),
        "span": view.span or 1.0,
        "machines": list(view.machines),
        "vehicles": vehicles,
        "lots": [(lot.lot, lot.order, lot.part, lot.quantity) for lot in view.lots.values()],
        "marks": marks,
        "bars": [
            bar._replace(start=round(bar.start, 4), end=round(bar.end, 4))
            for bar in _bars(view, lanes)
            if bar.end - bar.start > TOLERANCE or bar.kind in _INSTANT_KINDS
        ],
    }


def _bars(view: ShiftView, vehicles: dict[str, int]) -> Iterator[Bar]:
    """Later bars cover earlier ones."""
    for lanes, stops in ((view.machines, view.stops), (vehicles, view.outages)):
        for stop in stops:
            yield Bar("stop", lanes[stop.machine], stop.start, stop.end, None, stop.reason)
    for row in view.stored.operations:
        lane, step = view.machines[row.machine], f"step {row.step}"
        begins = row.start - row.setup
        yield Bar("held", lane, begins if row.enter is None else row.enter, begins, row.lot, step)
        yield Bar("setup", lane, begins, row.start, row.lot, step)
        yield Bar("step", lane, row.start, row.end, row.lot, step)
        yield Bar("blocked", lane, row.end, row.leave, row.lot, step)
    for move in view.stored.moves:
        way = f"{move.origin} → {move.destination}"
        yield Bar("trip", vehicles[move.vehicle], move.start, move.end, move.lot, way)

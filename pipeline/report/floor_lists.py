"""The lists that go to the shop floor and the tool room. Each row begins with its shift."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from math import isfinite
from typing import Any

from fmsplan.data.case import parse_tools
from fmsplan.data.records import TOLERANCE, Operation
from fmsplan.pipeline.report.listing import Kind, Listing
from fmsplan.pipeline.report.shift_view import ShiftView

Rows = Iterator[tuple[Any, ...]]

_TIMES: dict[str, Kind] = {"Start": "moment", "End": "moment", "Start minute": "number"}
_TIMES |= {"End minute": "number"}


def floor_lists(views: Sequence[ShiftView]) -> list[Listing]:
    def listing(title: str, rows: Callable[[ShiftView], Rows], columns: dict[str, Kind]) -> Listing:
        cells = [(view.number, *row) for view in views for row in rows(view)]
        return Listing(title, {"Shift": "whole", **columns}, cells)

    dispatch: dict[str, Kind] = {"Machine": "text", **_TIMES, "Lot": "text", "Order": "text", "Part": "text"}
    dispatch |= {"Step": "whole", "Pieces": "whole", "Tools": "prose", "Next": "text"}
    dispatch |= {"Set-up before": "minutes", "Blocked": "minutes"}
    loads: dict[str, Kind] = {"Machine": "text", "Steps": "whole", "Work": "minutes", "Offered": "minutes"}
    loads |= {"Use": "share", "Overtime": "minutes", "Set-up": "minutes", "Blocked": "minutes"}
    loads |= {"Slots used": "whole", "Slots": "whole"}
    magazines: dict[str, Kind] = {"Machine": "text", "Tool": "text", "Copies": "whole"}
    changes: dict[str, Kind] = {"Machine": "text", "Action": "text", "Tool": "text", "Copies": "whole"}
    trips: dict[str, Kind] = {"Vehicle": "text", **_TIMES, "Lot": "text", "Order": "text"}
    return [
        listing("Dispatch", _dispatch, dispatch)._replace(page_per=2),
        listing("Machine loads", _loads, loads),
        listing("Magazines", _magazines, magazines),
        listing("Tool changes", _changes, changes | {"Life left": "minutes"})._replace(page_per=1),
        listing("Trips", _trips, trips | {"From": "text", "To": "text"})._replace(page_per=2),
        listing("Stops", _stops, {"Machine or vehicle": "text", **_TIMES, "Reason": "text"}),
    ]


def _times(view: ShiftView, start: float, end: float) -> tuple[Any, ...]:
    return view.clock(start), view.clock(end), start, end


def _blocked(row: Operation) -> float:
    minutes = row.leave - row.end
    return minutes if minutes > TOLERANCE else 0.0


def _dispatch(view: ShiftView) -> Rows:
    operations = view.stored.operations
    tools = {(step.lot, step.step): ", ".join(parse_tools(step.tools, 0)) for step in view.stored.steps}
    following = {
        (row.lot, row.step): after.machine
        for row, after in pairwise(sorted(operations, key=lambda row: (row.lot, row.step)))
        if row.lot == after.lot
    }
    for row in sorted(operations, key=lambda row: (view.machines[row.machine], row.start, row.end, row.step)):
        lot, key = view.lots[row.lot], (row.lot, row.step)
        then = following.get(key) or ("(finished)" if lot.last_step is None else "(later shift)")
        what = lot.lot, lot.order, lot.part, row.step, lot.quantity, tools[key] or None
        lost = row.setup or None, _blocked(row) or None
        yield row.machine, *_times(view, row.start, row.end), *what, then, *lost


def _loads(view: ShiftView) -> Rows:
    steps: dict[str, list[Operation]] = {name: [] for name in view.machines}
    for row in view.stored.operations:
        steps[row.machine].append(row)
    slots: Counter[str] = Counter()
    for machine, tool, copies in view.stored.magazines:
        slots[machine] += copies * view.case.tools[tool].slots
    for name, rows in steps.items():
        work = sum(row.end - row.start for row in rows)
        offered = view.capacity[name] if isfinite(view.capacity[name]) else None
        # A machine without a limit is measured against the makespan.
        whole = view.span if offered is None else offered
        magazine = slots[name] if view.case.tools else None, view.case.machines[name].magazine_slots
        overtime = view.entry.get("overtime", {}).get(name)
        more = overtime, sum(row.setup for row in rows) or None, sum(map(_blocked, rows)) or None
        yield name, len(rows), work, offered, work / whole if whole else None, *more, *magazine


def _magazines(view: ShiftView) -> Rows:
    return iter(sorted(view.stored.magazines, key=lambda row: (view.machines[row.machine], row.tool)))


def _changes(view: ShiftView) -> Rows:
    """Unloads first, as they make the room."""
    copies = Counter(view.stored.changes)
    ranks = view.machines
    for row in sorted(copies, key=lambda row: (ranks.get(row.machine, -1), row.action == "load", row.tool)):
        yield row.machine, row.action, row.tool, copies[row], row.life_left


def _trips(view: ShiftView) -> Rows:
    for move in sorted(view.stored.moves, key=lambda row: (len(row.vehicle), row.vehicle, row.start)):
        what = (
            move.lot,
            view.lots[move.lot].order if move.lot in view.lots else None,
            move.origin,
            move.destination,
        )
        yield move.vehicle, *_times(view, move.start, move.end), *what


def _stops(view: ShiftView) -> Rows:
    for stop in view.stops + view.outages:
        yield stop.machine, *_times(view, stop.start, stop.end), stop.reason

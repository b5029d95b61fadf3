"""The lists that go to the shop floor. Each row begins with its shift, whose minutes it counts."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from fmsplan.data.case import parse_tools
from fmsplan.data.records import TOLERANCE
from fmsplan.pipeline.report.listing import Kind, Listing
from fmsplan.pipeline.report.plan_view import PlannedStep, PlanView
from fmsplan.pipeline.report.shift_view import ShiftView

_TIMES: dict[str, Kind] = {"Start": "moment", "End": "moment", "Start minute": "number"}
_TIMES |= {"End minute": "number"}
_LOT: dict[str, Kind] = {"Lot": "text", "Order": "text", "Part": "text", "Step": "whole", "Pieces": "whole"}
_DISPATCH: dict[str, Kind] = {"Shift": "whole", "Machine": "text", **_TIMES, **_LOT, "Tools": "prose"}
_DISPATCH |= {"Next": "text", "Set-up before": "minutes", "Blocked": "minutes", "Paused": "minutes"}
_DISPATCH |= {"Note": "text"}


def dispatch_lists(plan: PlanView) -> list[Listing]:
    """Of the firm shifts, of the forecast, and of the steps that need an operator."""
    following = {
        one.row[:2]: after.row.machine
        for one, after in pairwise(sorted(plan.work, key=lambda work: work.row[:2]))
        if one.row.lot == after.row.lot
    }
    rows = defaultdict(list)
    for work in sorted(plan.work, key=lambda work: (work.shift.number, plan.machines[work.row.machine])):
        row, tools = work.row, ", ".join(parse_tools(work.tools, 0)) or None
        then = following.get(row[:2]) or ("(later shift)" if _goes_on(plan, work) else "(finished)")
        lost = row.setup or None, _noticed(row.leave - row.end), _noticed(row.paused)
        note = "under way" if work.carried else None
        rows[work.shift.firm].append((*_step(work), tools, then, *lost, note))
    stations: dict[str, Kind] = {"Shift": "whole", "Station": "text", **_TIMES, **_LOT}
    stations |= {"Operators": "whole", "Paused": "minutes"}
    manned = [work for work in plan.work if work.operators and work.shift.firm]
    return [
        Listing("Dispatch", _DISPATCH, rows[True], page_per=2),
        Listing("Forecast", _DISPATCH, rows[False]),
        Listing(
            "Load stations",
            stations,
            [(*_step(work), work.operators, _noticed(work.row.paused)) for work in manned],
            page_per=1,
        ),
    ]


def _step(work: PlannedStep) -> tuple[Any, ...]:
    shift, lot, row = work.shift, work.lot, work.row
    times = _times(shift, row.start - shift.offset, row.end - shift.offset)
    return shift.number, row.machine, *times, lot.lot, lot.order, lot.part, row.step, lot.quantity


def _goes_on(plan: PlanView, work: PlannedStep) -> bool:
    route = plan.case.routes.get(work.lot.part, {}).get(work.lot.plan or "", ())
    return work.lot.order in plan.case.orders and any(step[0].step > work.row.step for step in route)


def _noticed(minutes: float) -> float | None:
    return minutes if minutes > TOLERANCE else None


def _times(shift: ShiftView, start: float, end: float) -> tuple[Any, ...]:
    return shift.clock(start), shift.clock(end), start, end


def trips(plan: PlanView) -> Listing:
    columns: dict[str, Kind] = {"Shift": "whole", "Vehicle": "text", **_TIMES, "Lot": "text", "Order": "text"}
    rows = []
    for shift in plan.firm:
        for move in sorted(shift.stored.moves, key=lambda row: (len(row.vehicle), row.vehicle, row.start)):
            lot = plan.lots.get(move.lot)
            what = move.lot, lot and lot.order, move.origin, move.destination
            rows.append((shift.number, move.vehicle, *_times(shift, move.start, move.end), *what))
    return Listing("Trips", columns | {"From": "text", "To": "text"}, rows, page_per=2)


def stops(plan: PlanView) -> Listing:
    columns: dict[str, Kind] = {"Shift": "whole", "Machine or vehicle": "text", **_TIMES, "Reason": "text"}
    rows = [
        (shift.number, stop.machine, *_times(shift, stop.start, stop.end), stop.reason)
        for shift in plan.firm
        for stop in shift.stops + shift.outages
    ]
    return Listing("Stops", columns, rows)

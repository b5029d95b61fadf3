"""After planning: the pins that the plan and its forecast miss, and what is in their way."""

from dataclasses import replace
from datetime import timedelta

from fmsplan.data.case import Pin, Route
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import TOLERANCE, Lot, Operation, Shift
from fmsplan.data.wording import listed
from fmsplan.pipeline.explaining.waits import Waits
from fmsplan.pipeline.pins.ruling import Ruling, clock
from fmsplan.pipeline.planning.planned import Planned

# Clock times are rounded to microseconds.
_MINUTES_NOTICED = 5 * TOLERANCE

_Row = tuple[Shift, Lot, Operation]


def with_pins_checked(planned: Planned, begun: set[str], at: float = 0.0) -> Planned:
    """The plan is new from minute `at` on, and the `begun` lots had entered before. Raises `InputError`."""
    case = planned.case
    if not case.pins:
        return planned
    tables = [(plan.shift, plan.loading.lots, plan.schedule.operations) for plan in planned.shifts]
    tables += [(later.shift, later.lots, later.operations) for later in planned.forecast]
    rows, ruling = dict[str, list[_Row]](), Ruling(case)
    for index, (shift, lots, operations) in enumerate(tables):
        named = {lot.lot: lot for lot in lots}
        for row in operations:
            if index or row.start >= at - TOLERANCE:
                rows.setdefault(named[row.lot].order, []).append((shift, named[row.lot], row))
    for index, pin in enumerate(case.pins):
        for _, lot, row in rows.get(pin.order, ()):
            if pin.fixes_machine(row.step) and row.machine != pin.machine:
                rule = ruling.let_go if lot.lot in begun else ruling.refuse
                rule(index, "machine", f"lot {lot.lot} is bound for {row.machine} with step {row.step}")
            if pin.holds and pin.step not in (None, *(step[0].step for step in _route(planned, lot))):
                ruling.warn(index, "step", f"lot {lot.lot} has begun a process plan without step {pin.step}")
        if pin.lot and (why := _missed(planned, pin, rows.get(pin.order, []))):
            ruling.refuse(index, "start", why)
    return replace(planned, case=ruling.result())


def _route(planned: Planned, lot: Lot) -> Route:
    return planned.case.route(lot.part, lot.plan)


def _missed(planned: Planned, pin: Pin, rows: list[_Row]) -> str | None:
    case, starts = planned.case, []
    assert pin.start
    wanted = in_utc(pin.start, case.zone)
    for shift, lot, row in rows:
        if shift.start and row.step == pin.started_step(_route(planned, lot)):
            starts.append((row.start - minutes_between(shift.start, wanted), lot, row))
    if not starts:
        return f"no shift was found that gets lot {pin.lot} that far"
    late, lot, row = min(starts, key=lambda start: start[0])
    if abs(late) <= _MINUTES_NOTICED:
        return None
    when, cause = clock(case, wanted + timedelta(minutes=late)), Waits(planned).hindrance(lot, row.step, late)
    return f"the nearest start found is on {when}, on {row.machine}{cause}{_rivals(planned, pin, late)}"


def _rivals(planned: Planned, pin: Pin, late: float) -> str:
    """The other starts that are pinned within a shift's length of this one."""
    case, near = planned.case, planned.shifts[0].shift.minutes or abs(late)
    starts = {one.row: in_utc(one.start, case.zone) for one in case.pins if one.lot and one.start}
    own = starts.pop(pin.row)
    rows = [str(row) for row, start in starts.items() if abs(minutes_between(own, start)) <= near]
    return f"; see also row{'s' * (len(rows) > 1)} {listed(rows)}" if rows else ""

"""Calendar rules: when each shift is, its clock times, its stops, and the orders' releases."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import pairwise

from fmsplan.data.calendar import shift_after, shift_from
from fmsplan.data.case import Case
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import Break, Move, Operation, Shift
from fmsplan.pipeline.verification.journeys import entered, move_name
from fmsplan.pipeline.verification.plan import Plan, PlanRules, ShiftPlan, ShiftRules, step_name
from fmsplan.pipeline.verification.spans import joined, stop_within
from fmsplan.pipeline.verification.summary import StatedShift
from fmsplan.pipeline.verification.tolerance import SECOND, differs, exceeds, show


def calendar_shift(case: Case, start: datetime | None, before: Shift | None, stated: StatedShift) -> Shift:
    """The shift that follows `before`, or the first from `start` on."""
    if not (start and stated.start):
        return shift_from(case, stated.number, None)
    if not (case.settings.calendar or case.settings.shift.minutes):
        # Such a shift may wait for a release. `shift_sequence` sees that it is not early.
        return shift_from(case, stated.number, in_utc(stated.start, case.zone))
    if before and before.start:
        return shift_after(case, before)
    return shift_from(case, stated.number, in_utc(start, case.zone))


def _clock(shift: ShiftPlan, moment: datetime | None) -> str:
    zone = shift.case.zone
    return "null" if moment is None else in_utc(moment, zone).astimezone(zone).isoformat()


def _is_at(shift: ShiftPlan, moment: datetime | None, minute: float) -> bool:
    if moment is None or shift.period.start is None:
        return moment is None and shift.period.start is None
    return abs(shift.minute_of(moment) - minute) <= SECOND


def _shown(breaks: Iterable[Break]) -> str:
    return ", ".join(f"{show(start)} to {show(end)}" for start, end in breaks) or "none"


def calendar(shift: ShiftPlan) -> Iterator[str]:
    case, stated, period = shift.case, shift.stated, shift.period
    releases = stated.gives("start") and any(shift.order_of(lot).release for lot in shift.batch)
    if not period.start and (case.settings.calendar or case.downtime or releases):
        yield "summary.json gives the plan or the shift no start, and the case has dates"
        return
    if not _is_at(shift, stated.start, 0.0):
        given, due = _clock(shift, stated.start), _clock(shift, period.start)
        yield f"it starts at {given}, and by the calendar at {due}"
    last = max([shift.makespan, *(row.end for row in shift.carried)])
    minutes = last if period.minutes is None else period.minutes
    if stated.end and not _is_at(shift, stated.end, minutes):
        yield f"it ends at {_clock(shift, stated.end)}, which is not {show(minutes)} minutes after its start"
    if stated.gives("name") and stated.name != period.name:
        yield f"it is named {stated.name!r}, and by the calendar {period.name!r}"
    if stated.gives("minutes") and differs(stated.minutes or 0.0, period.minutes or 0.0):
        yield f"it has {stated.minutes} minutes, and by the calendar {period.minutes}"
    if stated.gives("operators") and stated.operators != period.operators:
        yield f"it has {stated.operators} operators, and by the calendar {period.operators}"
    if stated.gives("breaks") and _shown(stated.breaks) != _shown(period.breaks):
        yield f"its breaks are {_shown(stated.breaks)}, and by the calendar {_shown(period.breaks)}"


def shift_sequence(plan: Plan) -> Iterator[str]:
    """Shifts with a length are placed by the calendar. Those without must keep clear of each other."""
    dated = [shift for shift in plan.shifts if shift.period.start and shift.period.minutes is None]
    if dated and (start := plan.summary.options.start) and dated[0].minute_of(start) > SECOND:
        yield f"shift {dated[0].number} starts before the plan, at {_clock(dated[0], dated[0].period.start)}"
    for before, after in pairwise(dated):
        assert before.period.start and after.period.start
        if minutes_between(before.period.start, after.period.start) + SECOND < before.makespan:
            yield f"shift {after.number} starts before the work of shift {before.number} has ended"


def clock_times(shift: ShiftPlan) -> Iterator[str]:
    rows: list[Operation | Move] = [*shift.carried, *shift.operations, *shift.moves]
    for row in rows:
        for column, moment, minute in (("start", row.start_time, row.start), ("end", row.end_time, row.end)):
            if not _is_at(shift, moment, minute):
                name = move_name(row) if isinstance(row, Move) else step_name(row)
                yield f"{name} has the {column}_time {_clock(shift, moment)}, not minute {show(minute)}"


def stops(shift: ShiftPlan) -> Iterator[str]:
    """What was done before a revision is history. Only an event's own stop ends a running step."""
    events = joined(shift.revision.stops if shift.revision else ())
    for row in shift.operations:
        begins = row.start - shift.setup_span(row)
        if (row.lot, row.step) not in shift.fixed_steps:
            stop = stop_within(shift.stops.get(row.machine, []), begins, row.end)
        elif exceeds(row.end, shift.at):
            stop = stop_within(events.get(row.machine, []), shift.at, row.end)
        else:
            continue
        if stop:
            verb = "is set up and runs" if row.setup else "runs"
            yield (
                f"{step_name(row)} {verb} from {show(begins)} to {show(row.end)}, "
                f"and {row.machine} stands still from {show(stop.start)} to {show(stop.end)} ({stop.reason})"
            )


def releases(shift: ShiftPlan) -> Iterator[str]:
    for lot in shift.batch if shift.period.start else ():
        release = shift.order_of(lot).release
        if not release or lot.lot in shift.begun or shift.continues(lot):
            continue
        first = min(
            [entered(row) for row in shift.lot_steps.get(lot.lot, [])]
            + [move.start for move in shift.lot_moves.get(lot.lot, [])]
        )
        if exceeds(earliest := shift.minute_of(release), first):
            yield f"lot {lot.lot} begins at {show(first)}, before its release at {show(earliest)}"


PLAN_RULES: PlanRules = {"shift-sequence": shift_sequence}
RULES: ShiftRules = {"calendar": calendar, "clock-time": clock_times, "stop": stops, "release": releases}

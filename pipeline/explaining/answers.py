"""Answer a planner's question about one order of a written plan."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.artifacts import read_one, read_rows
from fmsplan.data.calendar import longest_shift
from fmsplan.data.case import Case
from fmsplan.data.errors import did_you_mean, input_error
from fmsplan.data.records import TOLERANCE, Loading, Lot, OrderFinish, PlantState, Schedule, Score, Unplanned
from fmsplan.data.settings_reader import with_options
from fmsplan.pipeline.explaining.making_room import make_room
from fmsplan.pipeline.explaining.refusals import rounded_up
from fmsplan.pipeline.explaining.why import Reasons, last_lots
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.rounds import ShiftPlan
from fmsplan.pipeline.publishing.stored import read_shift, read_summary
from fmsplan.pipeline.verification import verify_plan
from fmsplan.stages.core.lots.book import make_lots
from fmsplan.stages.core.packing.limits import Shortfall
from fmsplan.stages.core.problem import Problem


class Explanation(NamedTuple):
    order: str
    status: str
    reason: str | None = None  # why it waits or is late
    shift: int | None = None  # the shift that the two remedies are for
    changes: tuple[str, ...] = ()  # together they make room for it
    displaced: tuple[str, ...] = ()  # or these lots make way

    def __str__(self) -> str:
        lines = [f"Order {self.order} {self.status}.", *([f"Why: {self.reason}."] if self.reason else [])]
        if self.changes:
            lines += [
                f"It would run in shift {self.shift} with:",
                *(f"  - {change}" for change in self.changes),
            ]
        if self.displaced:
            lead = "Or" if self.changes else f"It would run in shift {self.shift}"
            lines.append(f"{lead} in place of: {', '.join(self.displaced)}")
        return "\n".join(lines)


def explain_order(case: Case, folder: Path, order: str) -> Explanation:
    if order not in case.orders:
        raise input_error(order, f"is not in the order book{did_you_mean(order, case.orders)}")
    if violations := verify_plan(case, folder):
        raise input_error(
            folder, f"is no valid plan of this case, which may have changed since: {violations[0]}"
        )
    summary = read_summary(folder)
    case = replace(case, settings=with_options(case.settings, summary["options"]))
    row = next(row for row in read_rows(folder / "orders.parquet", OrderFinish) if row.order == order)
    unplanned = [
        entry for entry in read_rows(folder / "unplanned.parquet", Unplanned) if entry.order == order
    ]
    reason = (
        "; ".join(dict.fromkeys(filter(None, [*(entry.reason for entry in unplanned), row.reason]))) or None
    )
    answer = Explanation(order, _status(case, row, unplanned), reason and reason.removeprefix("waits: "))
    stored = [read_shift(folder, entry) for entry in summary["shifts"]]
    if reason is None or not stored or stored[0].revision or summary.get("handover") == "running":
        return answer
    nothing = Score("stored", 0.0)
    shifts = [
        ShiftPlan(
            s.shift,
            nothing,
            Loading(tuple(s.lots), tuple(s.steps), (), nothing),
            Schedule(tuple(s.operations), tuple(s.moves), nothing),
        )
        for s in stored
    ]
    alone = replace(case, orders={order: case.orders[order]})
    waiting = make_lots(
        Problem(alone, longest_shift(case)), read_one(folder / "closing.parquet", PlantState)
    ).lots
    lot, index = last_lots(shifts, waiting).get(order, (None, 0))
    chance = lot and (
        index - 1
        if unplanned
        else Reasons(Planned(case, "empty", shifts, PlantState(), (), {})).last_chance(lot, index)
    )
    if lot is None or not isinstance(chance, int) or any(lot.lot == one.lot for one in stored[chance].lots):
        return answer
    return _with_remedies(answer, Problem(case, shifts[chance].shift), shifts[chance].loading, lot.reopened)


def _status(case: Case, row: OrderFinish, unplanned: list[Unplanned]) -> str:
    when = f"in shift {row.shift}" + (
        f", on {row.finish.astimezone(case.zone):%Y-%m-%d at %H:%M}" if row.finish else ""
    )
    when += f", {row.lateness:.0f} minutes late" if row.lateness else ""
    if not unplanned:
        return f"is finished {when}" if row.shift else "has nothing left to plan in these shifts"
    pieces = f"{sum(entry.quantity for entry in unplanned)} of {row.quantity} pieces"
    if any(entry.is_held for entry in unplanned):
        return f"is held ({pieces})"
    if not any(entry.reason.startswith("waits") for entry in unplanned):
        return f"cannot be planned ({pieces})"
    status = f"waits ({pieces})" if any(entry.quantity for entry in unplanned) else "is under way"
    return status + (f", and is expected to finish {when}" if row.shift else "")


def _with_remedies(answer: Explanation, problem: Problem, loading: Loading, lot: Lot) -> Explanation:
    if problem.release(lot) >= problem.length:
        return answer
    if lot.lot != lot.order:
        lot = lot._replace(lot=f"the next lot of {lot.order}")
    room = make_room(problem, loading, lot)
    changes = [*room.reliefs, *map(_lifting, room.shortfalls)]
    if room.makespan > problem.length + TOLERANCE:
        changes.append(f"a shift of {rounded_up(room.makespan)} minutes instead of {problem.length:g}")
    return answer._replace(
        shift=problem.shift.number,
        changes=tuple(changes) or ("nothing changed but a longer search, as a plan with it exists",),
        displaced=tuple(other.lot for other in room.displaced or ()),
    )


def _lifting(short: Shortfall) -> str:
    what = {
        "slots": "slots on",
        "minutes": "minutes of machining on",
        "copies": "copies of",
        "life": "minutes of life for",
    }
    return f"{rounded_up(short.needed)} {what[short.kind]} {short.name} instead of {short.limit:g}"

"""Answer a planner's question about one order of a written plan."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.artifacts import read_one
from fmsplan.data.calendar import longest_shift
from fmsplan.data.case import Case
from fmsplan.data.errors import did_you_mean, input_error
from fmsplan.data.records import TOLERANCE, Loading, Lot, PlantState
from fmsplan.data.settings_reader import with_options
from fmsplan.pipeline.explaining.cures import changes_for
from fmsplan.pipeline.explaining.making_room import make_room
from fmsplan.pipeline.explaining.refusals import rounded_up
from fmsplan.pipeline.explaining.trials import Cure, Planner, Trials
from fmsplan.pipeline.explaining.why import Reasons, last_lots, shift_plan
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.publishing.order_book import OrderOutcome, read_outcomes
from fmsplan.pipeline.publishing.stored import read_summary
from fmsplan.pipeline.report.plan_view import PlanView
from fmsplan.pipeline.report.wording import CLOCK, duration
from fmsplan.pipeline.verification import verify_plan
from fmsplan.stages.core.lots.book import make_lots
from fmsplan.stages.core.packing.limits import Shortfall
from fmsplan.stages.core.problem import Problem


class Explanation(NamedTuple):
    order: str
    status: str
    reason: str | None = None  # the main cause, if it waits or is late
    shift: int | None = None  # the shift that `changes` and `displaced` are for
    changes: tuple[str, ...] = ()  # together they make room for it
    displaced: tuple[str, ...] = ()  # or these lots make way
    details: tuple[str, ...] = ()  # further causes
    cures: tuple[Cure, ...] = ()  # each helps by itself
    in_vain: tuple[str, ...] = ()  # changes that were tried and did not help

    def __str__(self) -> str:
        return self.in_words(details=False)

    def in_words(self, details: bool) -> str:
        lines = [f"Order {self.order} {self.status}.", *([f"Why: {self.reason}."] if self.reason else [])]
        lists: dict[str, tuple[object, ...]] = {
            "Also:": self.details if details else (),
            "Each of these helped in a trial plan:": self.cures,
            "These were tried and did not help:": self.in_vain if details or not self.cures else (),
            f"Or these lots make way in shift {self.shift}:": self.displaced if details else (),
        }
        for heading, items in lists.items():
            lines += [heading, *(f"  - {item}" for item in items)] if items else []
        return "\n".join(lines)


def explain_order(
    case: Case, folder: Path, order: str, planner: Planner, seconds: float | None
) -> Explanation:
    if order not in case.orders:
        raise input_error(order, f"is not in the order book{did_you_mean(order, case.orders)}")
    if violations := verify_plan(case, folder):
        raise input_error(
            folder, f"is no valid plan of this case, which may have changed since: {violations[0]}"
        )
    case = replace(case, settings=with_options(case.settings, read_summary(folder)["options"]))
    outcome = next(one for one in read_outcomes(folder) if one.row.order == order)
    reason, *details = [reason.removeprefix("waits: ") for reason in outcome.reasons] or [""]
    answer = Explanation(order, _status(outcome), reason or None, details=tuple(details))
    plan = PlanView(case, folder)
    if not reason or not plan.shifts or outcome.status in ("held", "cannot be planned"):
        return answer
    if seconds != 0 and (outcome.unplanned or not plan.revision):
        kinds = changes_for(plan, case.orders[order], outcome.row.finish, reason)
        cures, in_vain = Trials(plan, planner, seconds).cures(outcome.row, kinds)
        answer = answer._replace(cures=tuple(cures), in_vain=tuple(in_vain))
    if not (plan.running or plan.revision):
        answer = _with_room(answer, plan, bool(outcome.unplanned))
    if answer.cures and not answer.changes:
        return answer._replace(shift=answer.cures[0].shift, changes=(answer.cures[0].change,))
    return answer


def _status(outcome: OrderOutcome) -> str:
    row, status, unplanned = outcome
    when = f"on {row.finish:{CLOCK}}" if row.finish else f"in shift {row.shift}"
    when += f", {duration(row.lateness)} late" if row.lateness else ", on time" * (status == "on time")
    if not unplanned:
        return f"is finished {when}" if row.shift else "has nothing left to plan in these shifts"
    pieces = f"{sum(entry.quantity for entry in unplanned)} of {row.quantity} pieces"
    if status in ("held", "cannot be planned"):
        return f"{'is held' if status == 'held' else status} ({pieces})"
    state = f"waits ({pieces})" if any(entry.quantity for entry in unplanned) else "is under way"
    return state + (f", and is expected to finish {when}" if row.shift else "")


def _with_room(answer: Explanation, plan: PlanView, waits: bool) -> Explanation:
    """What one of the shifts, which end empty, lacks for the order's last lot."""
    case, shifts = plan.case, [shift_plan(shift.stored) for shift in plan.firm]
    alone = replace(case, orders={answer.order: case.orders[answer.order]})
    closing = read_one(plan.folder / "closing.parquet", PlantState)
    waiting = make_lots(Problem(alone, longest_shift(case)), closing).lots
    lot, index = last_lots(shifts, waiting).get(answer.order, (None, 0))
    if lot is None:
        return answer
    reasons = Reasons(Planned(case, "empty", shifts, PlantState(), (), {}))
    missed = index - 1 if waits else reasons.last_shift_in_time(lot, index)
    if missed is None or any(lot.lot == one.lot for one in shifts[missed].loading.lots):
        return answer
    return _with_remedies(answer, Problem(case, shifts[missed].shift), shifts[missed].loading, lot.reopened)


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

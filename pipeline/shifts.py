"""The shift loop (Procedure BTC): plan a shift, take its lots off the book, and go on."""

import shutil
from math import ceil
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.case import Case
from fmsplan.data.records import Lot, Outlook, Pool, Scheduled, Shift, Unplanned
from fmsplan.pipeline import shares
from fmsplan.pipeline.rounds import ShiftPlan, plan_shift
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.batching.lots import Book
from fmsplan.stages.batching.outlook import look_ahead
from fmsplan.stages.batching.selection import top_up
from fmsplan.stages.budget import Budget
from fmsplan.stages.packing.arrays import new_placement
from fmsplan.stages.packing.encoding import Packing
from fmsplan.stages.problem import Problem
from fmsplan.stages.scheduling.absorbing import absorb, worth_absorbing

# Without a time limit, a long book spreads about this many shifts' effort over all of them.
_FULL_EFFORT_SHIFTS = 4


class Planned(NamedTuple):
    shifts: tuple[ShiftPlan, ...]
    unplanned: tuple[Unplanned, ...]


def shift_problem(case: Case, number: int) -> Problem:
    return Problem(case, Shift(number, case.settings.shift.minutes))


def shift_folder(folder: Path, number: int) -> Path:
    return folder / "shifts" / f"{number:03}"


def plan_book(case: Case, book: Book, budget: Budget, runner: Runner, folder: Path) -> Planned:
    first, options = shift_problem(case, 1), case.settings.plan
    whole = bool(book.lots) and options.shifts is None and options.anticipation == "search"
    outlook = Outlook(())
    if whole and not first.clock_binds:
        outlook = runner.run(
            "outlook",
            "spread the book over shifts",
            look_ahead,
            first,
            book.lots,
            budget.share(shares.OUTLOOK),
        )
    if not (whole and first.clock_binds and options.scheduler != "dispatch"):
        return _plan_shifts(case, book, outlook, budget, runner, folder)
    planned = _plan_shifts(case, book, outlook, budget.share(shares.BEFORE_ABSORBING), runner, folder)
    problems = [Problem(case, plan.shift) for plan in planned.shifts]
    timed = [Scheduled(plan.loading, plan.schedule) for plan in planned.shifts]
    if worth_absorbing(problems, timed):
        outlook = runner.run(
            "outlook", "try to save the last shift", absorb, problems, timed, budget.share(0.85)
        )
    if not outlook.batches:
        return planned
    shutil.rmtree(folder / "shifts")
    return _plan_shifts(case, book, outlook, budget, runner, folder)


def _plan_shifts(
    case: Case, book: Book, outlook: Outlook, budget: Budget, runner: Runner, folder: Path
) -> Planned:
    waiting, suggestions = book.lots, list(outlook.batches)
    shifts: list[ShiftPlan] = []
    while waiting and len(shifts) != case.settings.plan.shifts:
        runner.progress(len(book.lots) - len(waiting), len(book.lots))
        problem = shift_problem(case, len(shifts) + 1)
        ahead = len(suggestions) or _shifts_ahead(problem, waiting, shifts)
        share = budget.share(1 / ahead).scaled(min(1.0, _FULL_EFFORT_SHIFTS / (len(shifts) + ahead)))
        pool = Pool(problem.shift, waiting, suggestions.pop(0) if suggestions else None)
        shifts.append(
            plan_shift(problem, pool, share, runner, shift_folder(folder, problem.shift.number) / "rounds")
        )
        done = {lot.lot for lot in shifts[-1].loading.lots}
        waiting = tuple(lot for lot in waiting if lot.lot not in done)
    runner.progress(len(book.lots), len(book.lots))
    return Planned(tuple(shifts), book.impossible + _left_over(waiting, len(shifts)))


def _shifts_ahead(problem: Problem, waiting: tuple[Lot, ...], planned: list[ShiftPlan]) -> int:
    """A guess at the shifts still to plan, this one included, by the pace of the last or of a greedy one."""
    most = problem.options.shifts
    if most == len(planned) + 1:
        return 1
    if planned:
        sample = planned[-1].loading.lots
    else:
        packing = Packing(problem, waiting)
        sample = packing.lots_in(top_up(packing.work, new_placement(packing.work)))
    work, pace = (sum(problem.work(lot) + 1e-6 for lot in lots) for lots in (waiting, sample))
    ahead = min(len(waiting), ceil(work / max(pace, 1e-6) - 1e-9))
    return max(1, ahead if most is None else min(ahead, most - len(planned)))


def _left_over(waiting: tuple[Lot, ...], shifts: int) -> tuple[Unplanned, ...]:
    pieces: dict[str, int] = {}
    for lot in waiting:
        pieces[lot.order] = pieces.get(lot.order, 0) + lot.quantity
    reason = f"waits for a later shift: there is no room up to shift {shifts}"
    return tuple(Unplanned(order, quantity, reason) for order, quantity in pieces.items())

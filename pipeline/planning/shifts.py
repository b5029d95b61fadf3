"""The shift loop (Procedure BTC): plan a shift, take its lots off the book, and go on."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from math import ceil, inf
from pathlib import Path

from fmsplan.data.calendar import first_moment, shift_after, shift_from
from fmsplan.data.case import Case
from fmsplan.data.records import TOLERANCE, Batch, Lot, Outlook, PlantState, Pool, Scheduled, Shift, Stake
from fmsplan.pipeline.planning import shares
from fmsplan.pipeline.planning.progress import Progress
from fmsplan.pipeline.planning.rounds import empty_shift, plan_shift
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import new_placement
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.packing.selection import top_up
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.toolroom import mounts_of
from fmsplan.stages.horizon.few_orders import MOST_LOTS
from fmsplan.stages.horizon.model import MOST_EMPTY_SHIFTS
from fmsplan.stages.horizon.outlook import look_ahead
from fmsplan.stages.horizon.queueing import can_queue
from fmsplan.stages.horizon.urgency import find_urgent
from fmsplan.stages.scheduling.absorbing import absorb, worth_absorbing

# Without a time limit, a long book spreads about this many shifts' effort over all of them.
_FULL_EFFORT_SHIFTS = 4


def shift_folder(folder: Path, number: int) -> Path:
    return folder / "shifts" / f"{number:03}"


def plan_book(
    case: Case, lots: tuple[Lot, ...], state: PlantState, budget: Budget, runner: Runner, folder: Path
) -> Progress:
    loop, options = _Loop(case, lots, state, runner, folder), case.settings.plan
    first = Problem(case, shift_from(case, 1, first_moment(case)))
    if not lots and options.shifts and first.shift.start and first.shift.minutes:
        # A rush order may yet come in, and a replan needs a shift to revise.
        progress = Progress(case, lots, state)
        progress.take(empty_shift(case, first.shift))
        return progress
    if (
        not lots
        or options.shifts is not None
        or options.anticipation != "search"
        or options.loading == "genetic"
    ):
        return loop.run(first.shift, (), budget)
    dated = sum(first.due(lot) < inf for lot in lots)
    refills = first.length < inf and options.scheduler != "dispatch"
    refills = refills and all(lot.last_step is None for lot in lots)
    # The outlook knows no times within a shift, so where those matter each shift looks ahead for itself.
    if dated and (first.clock_binds or dated <= MOST_LOTS or can_queue(first, lots)):
        return loop.run_and_absorb(first.shift, (), budget) if refills else loop.run(first.shift, (), budget)
    if first.clock_binds and not refills:
        return loop.run(first.shift, (), budget)
    share = budget.share(shares.outlook_share(first, len(lots)))
    outlook: Outlook = runner.run("outlook", "spread the book over shifts", look_ahead, first, lots, share)
    run = loop.run_and_absorb if first.clock_binds and len(outlook.batches) > 1 else loop.run
    return run(first.shift, outlook.batches, budget)


@dataclass(frozen=True)
class _Loop:
    case: Case
    lots: tuple[Lot, ...]
    state: PlantState
    runner: Runner
    folder: Path

    def run(self, shift: Shift, suggestions: Sequence[Batch], budget: Budget) -> Progress:
        progress, empty = Progress(self.case, self.lots, self.state), 0
        most = self.case.settings.plan.shifts
        while progress.waiting and len(progress.shifts) != most and empty < MOST_EMPTY_SHIFTS:
            self.runner.progress(len(self.lots) - len(progress.waiting), len(self.lots))
            problem = self._when_work_is_released(shift, progress.waiting)
            coming = suggestions[len(progress.shifts) :]
            ahead = len(coming) or _shifts_ahead(problem, progress)
            effort = min(1.0, _FULL_EFFORT_SHIFTS / (len(progress.shifts) + ahead))
            share = budget.share(1 / ahead).scaled(effort)
            pool = self._pool(problem, progress, coming[0] if coming else None, share.share(shares.URGENCY))
            if problem.clock_binds and len(coming) > 1:
                # Refilling must keep the outlook's lots, or the awkward ones pile up at the end.
                meant = {lot.lot for batch in suggestions[: len(progress.shifts) + 1] for lot in batch.lots}
                pool = pool._replace(urgent=tuple(lot.lot for lot in pool.lots if lot.lot in meant))
            rounds = shift_folder(self.folder, shift.number) / "rounds"
            plan = (
                plan_shift(self.case, pool, share, self.runner, rounds)
                if pool.lots
                else empty_shift(self.case, pool.shift)
            )
            progress.take(plan)
            empty = 0 if plan.loading.lots else empty + 1
            shift = shift_after(self.case, plan.shift, plan.schedule.score.value)
        if empty == MOST_EMPTY_SHIFTS and most is None:
            for plan in progress.shifts[-empty:]:
                shutil.rmtree(shift_folder(self.folder, plan.shift.number), ignore_errors=True)
            del progress.shifts[-empty:]
        self.runner.progress(len(self.lots), len(self.lots))
        return progress

    def run_and_absorb(self, shift: Shift, suggestions: Sequence[Batch], budget: Budget) -> Progress:
        """Then try to do without the last shift."""
        progress = self.run(shift, suggestions, budget.share(shares.BEFORE_ABSORBING))
        problems = [Problem(self.case, plan.shift) for plan in progress.shifts]
        timed = [Scheduled(plan.loading, plan.schedule) for plan in progress.shifts]
        if progress.waiting or not worth_absorbing(problems, timed):
            return progress
        label = "try to save the last shift"
        fewer: Outlook = self.runner.run("outlook", label, absorb, problems, timed, budget.share(0.85))
        if not fewer.batches:
            return progress
        shutil.rmtree(self.folder / "shifts")
        return self.run(shift, fewer.batches, budget)

    def _when_work_is_released(self, shift: Shift, waiting: Sequence[Lot]) -> Problem:
        """A shift without a length waits for its first lot."""
        problem = Problem(self.case, shift)
        if shift.minutes is None and shift.start and (wait := min(map(problem.release, waiting))):
            return Problem(
                self.case, shift_from(self.case, shift.number, shift.start + timedelta(minutes=wait))
            )
        return problem

    def _pool(self, problem: Problem, progress: Progress, suggestion: Batch | None, budget: Budget) -> Pool:
        def in_time(lot: Lot) -> bool:
            release = problem.release(lot)
            return (
                release <= TOLERANCE
                or release + problem.work(lot) <= (problem.shift.minutes or 0) + TOLERANCE
            )

        lots = (
            tuple(filter(in_time, progress.waiting))
            if any(problem.capacity.values()) or not problem.shift.stops
            else ()
        )
        stakes: tuple[Stake, ...] = ()
        if lots and suggestion is None and any(problem.due(lot) < inf for lot in lots):
            label = f"shift {problem.shift.number}: find the urgent lots"
            suggestion, stakes = self.runner.run(
                "outlook", label, find_urgent, problem, progress.waiting, budget
            )
        urgent = tuple(lot.lot for lot in (suggestion.lots if suggestion else ()) if problem.due(lot) < inf)
        return Pool(problem.shift, lots, suggestion, urgent, mounts_of(progress.state.tools), stakes)


def _shifts_ahead(problem: Problem, progress: Progress) -> int:
    """A guess at the shifts still to plan, by the pace of the last few or of a greedy one."""
    most, planned, waiting = problem.options.shifts, progress.shifts, progress.waiting
    if most == len(planned) + 1:
        return 1
    samples = [plan.loading.lots for plan in planned[-3:] if plan.loading.lots]
    if not samples:
        packing = Packing(problem, waiting)
        samples = [packing.lots_in(top_up(packing.work, new_placement(packing.work)))]
    work, *paces = (sum(problem.work(lot) + 1e-6 for lot in lots) for lots in (waiting, *samples))
    ahead = min(len(waiting), ceil(work / max(*paces, 1e-6) - 1e-9))
    return max(1, ahead if most is None else min(ahead, most - len(planned)))

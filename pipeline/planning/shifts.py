"""The loop over shifts that end empty (Procedure BTC): plan a shift, take its lots off the book, go on."""

from collections import Counter
from copy import copy
from math import ceil, inf
from pathlib import Path

from fmsplan.data.calendar import first_moment, shift_after, shift_from
from fmsplan.data.case import Case
from fmsplan.data.records import Lot, PlantState
from fmsplan.data.stage_records import Deferral, PlannedShifts, Pool, Scheduled
from fmsplan.pipeline.planning import shares
from fmsplan.pipeline.planning.calls import MOST_UNFOLDED_SHIFTS, Stages, folded_if
from fmsplan.pipeline.planning.catalogue import IMPROVING
from fmsplan.pipeline.planning.forecasting import with_forecast
from fmsplan.pipeline.planning.looking_ahead import LookAhead
from fmsplan.pipeline.planning.pinned_shift import around_pins
from fmsplan.pipeline.planning.plan_in_force import PlanInForce
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.progress import Progress
from fmsplan.pipeline.planning.releases import in_time, when_work_is_released
from fmsplan.pipeline.planning.rounds import (
    SolvedShift,
    drop_folders_after,
    empty_shift,
    plan_shift,
    shift_folder,
)
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import new_placement
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.packing.selection import top_up
from fmsplan.stages.core.problem import MOST_EMPTY_SHIFTS, Problem
from fmsplan.stages.core.toolroom import mounts_of, needs_of, wear_of

# Without a time limit, a long book spreads about this many shifts' effort over all of them.
_FULL_EFFORT_SHIFTS = 4


def plan_shifts(
    case: Case,
    lots: tuple[Lot, ...],
    state: PlantState,
    budget: Budget,
    runner: Runner,
    folder: Path,
    in_force: PlanInForce | None,
) -> Planned:
    first, progress = Problem(case, shift_from(case, 1, first_moment(case))), Progress(case, lots, state)
    loop = _Loop(first, progress, LookAhead(case, runner, folder, in_force))
    if lots:
        loop.run(budget)
    elif case.settings.plan.shifts and first.shift.start and first.shift.minutes:
        # A rush order may yet come in, and a replan needs a shift to revise.
        progress.take(empty_shift(case, first.shift))
    drop_folders_after(folder, len(loop.progress.shifts))
    return with_forecast(loop.progress, loop.ahead, budget)


class _Loop:
    def __init__(self, first: Problem, progress: Progress, ahead: LookAhead) -> None:
        self.first, self.progress, self.runner, self.folder = first, progress, ahead.runner, ahead.folder
        self.case, self.options = first.case, first.options
        self.ahead, self.opening = ahead, copy(progress)
        self.revises = bool(ahead.in_force and ahead.in_force.published > 0)
        self.dated = any(first.due(lot) < inf for lot in progress.waiting)
        # The papers' methods are compared by the batches that they choose themselves.
        self.own_methods = self.options.anticipation == "search" and self.options.loading != "genetic"
        refits = not (first.clock_binds and self.options.scheduler == "dispatch")
        self.whole_book = self.options.shifts is None and self.own_methods and refits

    def run(self, budget: Budget) -> None:
        if self.dated or self.whole_book:
            problem = when_work_is_released(self.case, self.first.shift, self.progress.waiting)
            share = shares.horizon_share(problem, len(self.progress.waiting), self.whole_book)
            self.ahead.update(Pool(problem.shift, self.progress.waiting), budget.share(share))
        across = self._share_across_shifts()
        self._shift_by_shift(
            budget.share((1 - across) * shares.published_share(self.revises, self.options.shifts))
        )
        if across and len(self.progress.shifts) > 1:
            self._across_shifts(budget)

    def _share_across_shifts(self) -> float:
        first, lots = self.first, self.progress.waiting
        searches = self.own_methods and self.options.scheduler == "search" and (self.dated or self.whole_book)
        if not searches or first.length == inf or self.options.shifts == 1:
            return 0.0
        if self.revises:
            return 0.0  # it would move lots for any gain at all
        ranked = len({first.priority(lot) for lot in lots}) > 1
        return shares.ACROSS_DATED if self.dated else shares.ACROSS * (first.clock_binds or ranked)

    def _shift_by_shift(self, budget: Budget) -> None:
        progress, shift, empty, most = self.progress, self.first.shift, 0, self.options.shifts
        total = len(progress.waiting)
        while progress.waiting and len(progress.shifts) != most and empty < MOST_EMPTY_SHIFTS:
            self.runner.progress(total - len(progress.waiting), total)
            problem = when_work_is_released(self.case, shift, progress.waiting)
            ahead = self._shifts_ahead(problem)
            effort = min(1.0, _FULL_EFFORT_SHIFTS / (len(progress.shifts) + ahead))
            share, long = (
                budget.share(1 / ahead).scaled(effort),
                len(progress.shifts) + ahead > MOST_UNFOLDED_SHIFTS,
            )
            plan = folded_if(long, self.runner, f"shift {problem.shift.number}", self._plan, problem, share)
            progress.take(plan)
            empty = 0 if plan.loading.lots else empty + 1
            shift = shift_after(self.case, plan.shift, plan.schedule.score.value)
        if empty == MOST_EMPTY_SHIFTS and most is None:
            del progress.shifts[-empty:]
        self.runner.progress(total, total)

    def _plan(self, problem: Problem, budget: Budget) -> SolvedShift:
        lots, ahead = in_time(problem, self.progress.waiting), self.ahead
        if not lots:
            return empty_shift(self.case, problem.shift)
        pool = Pool(problem.shift, lots, mounted=mounts_of(self.progress.state.tools))
        if ahead.horizon:
            if ahead.is_stale and budget.left > 0:
                ahead.update(Pool(problem.shift, self.progress.waiting), budget.share(shares.CORRECTION))
            pool = self._with_horizon(problem, pool)
        if ahead.in_force:
            pool = ahead.in_force.with_baseline(problem, pool)
        rounds = shift_folder(self.folder, problem.shift.number) / "rounds"
        plan = around_pins(
            self.case,
            pool,
            budget,
            lambda case, pool, budget: plan_shift(case, pool, budget, self.runner, rounds),
        )
        if pool.suggestion:
            planned, loads = {lot.lot for lot in plan.loading.lots}, Counter[str]()
            for step in plan.loading.steps:
                loads[step.machine] += step.minutes  # type: ignore[assignment]
            left = tuple(lot.lot for lot in pool.suggestion.lots if lot.lot not in planned)
            ahead.correct(problem, left, loads, problem.clock_binds)
            # Shifts without a length drift from the times that the horizon gave them.
            ahead.is_stale |= self.dated and problem.length == inf
        return plan

    def _with_horizon(self, problem: Problem, pool: Pool) -> Pool:
        ahead = self.ahead
        suggestion = ahead.batch(problem, pool.lots, "horizon" if self.whole_book else "urgent")
        firsts = (targets[0] for lot in pool.lots if (targets := ahead.targets(lot)))
        deferrals = tuple(Deferral(first.lot, first.cost, first.share) for first in firsts if first.cost > 0)
        # Refilling must keep the horizon's lots, or the awkward ones pile up at the end.
        keeps = not self.dated and problem.clock_binds and ahead.last_shift(pool.lots) > problem.shift.number
        urgent = tuple(lot.lot for lot in suggestion.lots if keeps or problem.due(lot) < inf)
        return pool._replace(suggestion=suggestion, urgent=urgent, stakes=deferrals)

    def _shifts_ahead(self, problem: Problem) -> int:
        """The shifts still to plan, by the horizon, or by the pace of the last few or of a greedy one."""
        most, planned, waiting = self.options.shifts, self.progress.shifts, self.progress.waiting
        if most == len(planned) + 1:
            return 1
        if self.ahead.horizon:
            ahead = len({self.ahead.shift_of(lot) for lot in waiting} | {problem.shift.number})
            ahead = min(ahead, self.ahead.last_shift(waiting) - len(planned))
        else:
            samples = [plan.loading.lots for plan in planned[-3:] if plan.loading.lots]
            if not samples:
                packing = Packing(problem, waiting)
                samples = [packing.lots_in(top_up(packing.work, new_placement(packing.work)))]
            work, *paces = (sum(problem.work(lot) + 1e-6 for lot in lots) for lots in (waiting, *samples))
            ahead = min(len(waiting), ceil(work / max(*paces, 1e-6) - 1e-9))
        return max(1, ahead if most is None else min(ahead, most - len(planned)))

    def _across_shifts(self, budget: Budget) -> None:
        old, last = self.progress.shifts, self.progress.shifts[-1].shift.number
        plans = [Scheduled(plan.loading, plan.schedule) for plan in old]
        waiting = {lot.order for lot in self.progress.waiting}
        stages = Stages(self.case, self.runner, shift_folder(self.folder, 1) / "rounds", last)
        given = PlannedShifts(tuple(plan.shift for plan in old), tuple(plans), tuple(sorted(waiting)))
        shifts_file = stages.put("shifts", given, read_back=False)
        found = stages.read(stages.run(IMPROVING, 0, budget, shifts_file)).shifts
        self.progress = copy(self.opening)
        self.progress.shifts = []
        for plan, (loading, schedule, _) in zip(old, found):
            if {lot.lot for lot in loading.lots} != {lot.lot for lot in plan.loading.lots}:
                plan = plan._replace(
                    batching=plan.batching._replace(
                        value=sum(map(Problem(self.case, plan.shift).value, loading.lots)), bound=None
                    )
                )
            ended = {lot.lot: lot.ended for lot in self.progress.waiting}
            lots = tuple(lot._replace(ended=ended[lot.lot]) for lot in loading.lots)
            loading = loading._replace(lots=lots, magazines=needs_of(self.case, wear_of(lots, loading.steps)))
            self.progress.take(plan._replace(loading=loading, schedule=schedule))

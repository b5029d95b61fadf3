"""Improve a plan whose shifts end empty, by moving lots between a few of its shifts at a time."""

from collections.abc import Callable, Collection, Sequence
from math import inf
from typing import Any

from fmsplan.data.case import Case
from fmsplan.data.records import TOLERANCE, Lot, Schedule, Score, Shift
from fmsplan.data.stage_records import Improved, Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.refitting import refitted
from fmsplan.stages.timing.chain import ScheduleChain, Search
from fmsplan.stages.timing.goals import by_goals
from fmsplan.stages.timing.lateness import finishes, lateness, weighted_lateness
from fmsplan.stages.timing.rows import moved
from fmsplan.stages.timing.tuning import WINDOW_STEPS

_SWEEPS = 2
# A last shift is worth a try if the others, each this much fuller than the fullest, would hold all the work.
_SQUEEZE = 1.03


def improve_shifts(
    case: Case, shifts: Sequence[Shift], plans: Sequence[Scheduled], waiting: Collection[str], budget: Budget
) -> Improved:
    """`waiting` are the orders that the plan does not finish."""
    sweep = _Sweep(case, list(shifts), list(plans), waiting)
    for done in range(_SWEEPS):
        windows, share = sweep.windows(done), budget.share(1 / (_SWEEPS - done))
        if len(windows) == 1 and len(windows[0]) == len(sweep.plans):
            sweep.improve(windows[0], budget)
            break
        for number, window in enumerate(windows):
            if share.left > 0 and window[-1] < len(sweep.plans):
                sweep.improve(
                    window, share.share(1 / (len(windows) - number)).scaled(min(1.0, 2 / len(windows)))
                )
    return Improved(tuple(sweep.plans))


class _Sweep:
    def __init__(
        self, case: Case, shifts: list[Shift], plans: list[Scheduled], waiting: Collection[str]
    ) -> None:
        self.case, self.plans, self.waiting = case, plans, waiting
        self.whole = Problem(case, shifts[0], later=tuple(shifts[1:]))
        self._named = {pin.lot for pin in case.pins}  # by a pinned start

    def _name(self, lot: str, index: int) -> str:
        return lot if lot in self._named else f"{lot}\n{index}"

    def _lots(self, index: int) -> tuple[Lot, ...]:
        return self.plans[index].loading.lots

    def _is_free(self, index: int) -> bool:
        """A lag that runs over the shift change ties both shifts to their times, as does a pinned start."""
        cut = [lot for lot in self._lots(index) if lot.reopened.plan]
        return self._named.isdisjoint(lot.lot for lot in cut) and not any(
            row.lag for lot in cut for step in self.case.route(lot.part, lot.plan) for row in step
        )

    def _may_end_sooner(self) -> bool:
        work = [sum(map(self.whole.work, plan.loading.lots)) for plan in self.plans]
        room = [sum(one.capacity.values()) for one in self.whole.shifts[: len(work) - 1]]
        if self.whole.clock_binds:
            room = [min(minutes, _SQUEEZE * max(work)) for minutes in room]
        return not self.waiting and sum(work) <= sum(room) + TOLERANCE

    def windows(self, sweep: int) -> list[list[int]]:
        """Runs of shifts with something to gain, or else each shift with a last one that may be saved."""
        free = [index for index in range(len(self.plans)) if self._is_free(index)]
        steps = sum(len(self.plans[index].loading.steps) for index in free)
        size = len(free) if steps <= 1.5 * WINDOW_STEPS else max(2, WINDOW_STEPS * len(free) // steps)
        firsts = (
            range(0, len(free) - size + size // 2 + (size % 2), max(1, size // 2))
            if size < len(free)
            else [0]
        )
        runs = [free[first : first + size] for first in firsts]
        late = {
            index
            for index in free
            if lateness(self.whole.shifts[index], self._lots(index), self.plans[index].schedule) > 0
        }
        chosen = [run for run in runs if late.intersection(run) or self._out_of_order(run)]
        last = len(self.plans) - 1
        if not late and last in free and self._may_end_sooner():
            others = free[-2::-1]
            chosen += [
                [*sorted(others[first : first + size - 1]), last]
                for first in range(0, len(others), max(1, size - 1))
            ]
        return [list(run) for run in dict.fromkeys(map(tuple, chosen)) if run]

    def _out_of_order(self, run: list[int]) -> bool:
        lowest = inf
        for index in run:
            priorities = [self.whole.priority(lot) for lot in self._lots(index)]
            if max(priorities, default=0.0) > lowest:
                return True
            lowest = min([lowest, *priorities])
        return False

    def _problem(self, window: list[int], pinned: frozenset[str]) -> Problem:
        ends, base = dict.fromkeys(self.waiting, inf), self.whole.offsets[window[0]]
        for index in set(range(len(self.plans))) - set(window):
            own = finishes(self.plans[index].schedule)
            for lot in self._lots(index):
                ends[lot.order] = max(
                    ends.get(lot.order, -inf), self.whole.offsets[index] + own[lot.lot] - base
                )
        first, *later = (self.whole.shifts[index].shift for index in window)
        return Problem(self.case, first, pinned, later=tuple(later), ends_elsewhere=ends)

    def improve(self, window: list[int], budget: Budget) -> None:
        # The parts of a lot that runs over several shifts need names of their own, and keep their shifts.
        names = {self._name(lot.lot, index): lot for index in window for lot in self._lots(index)}
        lots = [lot.reopened._replace(lot=name, ended=None) for name, lot in names.items()]
        if not lots:
            return
        problem = self._problem(window, frozenset(lot.lot for lot in lots if lot.plan))
        packing, plans = Packing(problem, lots), [self.plans[index] for index in window]

        def renamed(rows_of: Callable[[Scheduled], Sequence[Any]]) -> tuple[Any, ...]:
            return tuple(
                row._replace(lot=self._name(row.lot, index))
                for index, plan in zip(window, plans)
                for row in rows_of(plan)
            )

        placed = packing.placement(renamed(lambda plan: plan.loading.steps))
        placed.shift[:] = [shift for shift, plan in enumerate(plans) for _ in plan.loading.lots]
        rows = Schedule(
            renamed(lambda plan: plan.schedule.operations),
            renamed(lambda plan: plan.schedule.moves),
            Score("", 0.0),
        )
        if all(plan.schedule.tokens or not plan.loading.lots for plan in plans):
            rows = rows._replace(tokens=renamed(lambda plan: plan.schedule.tokens))
        space, ends_plan = Search(packing), window[-1] == len(self.plans) - 1 and not self.waiting
        chain = by_goals(space, space.solution(placed, rows), budget, ends_plan)
        if chain.rank.makespan == inf:
            return
        found = self._split(chain, names)
        if self._rank(problem, found, ends_plan) < self._rank(problem, plans, ends_plan):
            for index, old, new in zip(window, plans, found):
                same = set(old.loading.steps) == set(new.loading.steps)
                keeps_score = same and self.case.settings.plan.objective != "makespan"
                self.plans[index] = new._replace(loading=old.loading) if keeps_score else new
            while ends_plan and not self.plans[-1].loading.lots:
                self.plans.pop()

    def _rank(self, problem: Problem, plans: list[Scheduled], ends_plan: bool) -> tuple[float, ...]:
        """By the goals that come before the loading objective."""
        ends = [
            (shift, lot, finishes_of[lot.lot])
            for shift, plan in enumerate(plans)
            for finishes_of in [finishes(plan.schedule)]
            for lot in plan.loading.lots
        ]
        late = weighted_lateness(problem, ((lot, problem.offsets[shift] + end) for shift, lot, end in ends))
        waits = sum(shift * problem.precedence(lot) for shift, lot, _ in ends)
        return round(late, 6), ends_plan * max(shift for shift, _, _ in ends), round(waits, 9)

    def _split(self, chain: ScheduleChain, names: dict[str, Lot]) -> list[Scheduled]:
        packing, placed, schedule = chain.space.packing, chain.best.placed, chain.schedule()
        found = []
        for shift, (whole, offset) in enumerate(zip(packing.problem.shifts, packing.problem.offsets)):
            members, problem = (
                {lot.lot for lot in packing.lots_in(placed, shift)},
                Problem(self.case, whole.shift),
            )
            operations = tuple(
                moved(row, -offset)._replace(lot=names[row.lot].lot)
                for row in schedule.operations
                if row.lot in members
            )
            moves = tuple(
                moved(row, -offset)._replace(lot=names[row.lot].lot)
                for row in schedule.moves
                if row.lot in members
            )
            lots = tuple(names[lot.lot]._replace(plan=lot.plan) for lot in packing.lots_in(placed, shift))
            steps = tuple(step._replace(lot=names[step.lot].lot) for step in packing.steps_in(placed, shift))
            tokens = tuple(
                token._replace(lot=names[token.lot].lot) for token in schedule.tokens if token.lot in members
            )
            found.append(refitted(problem, lots, steps, Schedule(operations, moves, schedule.score, tokens)))
        return found

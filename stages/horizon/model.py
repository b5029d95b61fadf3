"""Some lots and the coming shifts, as the searches across shifts see them."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from math import ceil, inf

import numpy as np

from fmsplan.data.calendar import shift_after
from fmsplan.data.moments import minutes_between
from fmsplan.data.records import TOLERANCE, Batch, Lot, Score
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.alone import one_lot
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Placement, Work, floats, ints, new_placement
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.packing.selection import choose, top_up
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.horizon.regroup_kernel import Delays

# A plan ends where nothing can run for so many shifts in a row.
MOST_EMPTY_SHIFTS = 200
# Cells of a ledger by shift and mount, or of a table by shift and lot, that regrouping may take.
_MOST_CELLS = 10_000_000
# Where the clock binds, about this much of a machine's time can be scheduled; and this much surely.
_SCHEDULABLE, _SURELY = 0.93, 0.87
# What a shift of lateness costs at the usual priority, in tools too many for a magazine.
_LATENESS_WEIGHT = 10.0
# A lot that waits for one shift waits for another with this chance.
_PUT_OFF_AGAIN = 0.15
# The lateness that a minute of work adds to other orders, if it waits for a shift in which it is due.
_CROWDING = 0.5
_MOST_TRIED = 20  # lots, for a shift that the greedy packing leaves empty


class Horizon:
    def __init__(self, problem: Problem, lots: Sequence[Lot]) -> None:
        # An order's lots must stand together.
        rank = {order: index for index, order in enumerate(problem.case.orders)}
        self.packing = Packing(problem, sorted(lots, key=lambda lot: rank[lot.order]))
        self.lots, self.seed = self.packing.lots, problem.options.seed
        self.minutes = floats([problem.work(lot) for lot in self.lots])
        self.release = floats([problem.release(lot) for lot in self.lots])
        self.priority = floats([problem.priority(lot) for lot in self.lots])
        finite = [minutes for minutes in problem.capacity.values() if minutes < inf]
        guess = max(finite, default=self.minutes.sum() / len(problem.capacity))
        self.usual_length = problem.length if problem.length < inf else max(1.0, guess)
        # A lot with more to do in a later shift is due here that much sooner.
        self.due = floats(
            [problem.due(lot) - self.usual_length * (lot.last_step is not None) for lot in self.lots]
        )
        self.schedulable = _SURELY if np.isfinite(self.due).any() else _SCHEDULABLE
        self.order = ints([rank[lot.order] for lot in self.lots])
        self._problems = [problem]
        self._lateness = lru_cache(maxsize=8)(self._expected_lateness)

    def problem(self, shift: int) -> Problem:
        while len(self._problems) <= shift:
            last = self._problems[-1]
            self._problems.append(Problem(last.case, shift_after(last.case, last.shift, self.usual_length)))
        return self._problems[shift]

    def span(self, shift: int) -> tuple[float, float]:
        """The shift's start and end, in minutes from the first one's start."""
        first, this = self.problem(0).shift, self.problem(shift).shift
        start = minutes_between(first.start, this.start) if first.start and this.start else 0.0
        return start, start + (this.minutes or self.usual_length)

    def released(self, shift: int) -> np.ndarray:
        start, end = self.span(shift)
        if self.problem(shift).length == inf:
            return self.release <= start
        return (self.release <= start) | (self.release + self.minutes <= end + TOLERANCE)

    def work(self, shifts: Sequence[int], reserve: bool = True) -> Work:
        capacity = floats([list(map(self.problem(shift).limit, self.packing.machines)) for shift in shifts])
        if reserve and self.problem(0).clock_binds:
            capacity = np.maximum(self.schedulable * capacity, np.minimum(capacity, self.minutes.max()))
        return self.packing.work._replace(
            capacity=capacity, total=floats([self.problem(shift).total for shift in shifts])
        )

    def can_regroup(self, placed: Placement) -> bool:
        cells = (placed.shift.max() + 1) * max(len(self.lots), len(self.packing.mounts))
        return bool((placed.shift != NOWHERE).all() and cells <= _MOST_CELLS)

    def one_by_one(self, budget: Budget, pressed: bool = False) -> Placement:
        """Fill each shift in turn with the most valuable lots, or if `pressed` the most pressing."""
        placed, shift, empty = new_placement(self.packing.work), 0, 0
        while (placed.shift == NOWHERE).any() and empty < MOST_EMPTY_SHIFTS:
            waiting = np.flatnonzero((placed.shift == NOWHERE) & self.released(shift))
            empty += 1
            if len(waiting):
                work = self.work([shift])
                if pressed:
                    work = work._replace(value=self._pressure(shift, placed.shift == NOWHERE))
                rest = some_lots(work, waiting)
                batch = top_up(rest, new_placement(rest))
                ahead = ceil(len(waiting) / max(1, (batch.shift == 0).sum()))
                if budget.left > 0:
                    batch = choose(
                        rest, batch, budget.share(1 / ahead).scaled(min(1, 2 / (shift + ahead))), self.seed
                    )
                if not (batch.shift == 0).any():
                    batch = self._any_one(shift, waiting)
                placed.shift[waiting[batch.shift == 0]] = shift
                placed.plan[waiting], placed.option[waiting] = batch.plan, batch.option
                empty *= not (batch.shift == 0).any()
            shift += 1
        return placed

    def _any_one(self, shift: int, waiting: np.ndarray) -> Placement:
        """A lot whose steps get in each other's way needs more than a greedy choice of machines."""
        lots = [self.lots[lot] for lot in waiting[:_MOST_TRIED]]
        found = self.packing.placement(one_lot(self.problem(shift), lots).warm_start)
        return Placement(*(column[waiting] for column in found))

    def _expected_lateness(self, shift: int) -> Floats:
        """In minutes × priority, if a lot ends at any time of the shift that its own length allows."""
        start, end = self.span(shift)
        soonest = np.minimum(end, np.maximum(start, self.release) + self.minutes)
        late, sure = np.maximum(0.0, end - self.due), np.maximum(0.0, soonest - self.due)
        chance = np.where(sure > 0, 1.0, np.minimum(1.0, late / np.maximum(end - soonest, 1e-9)))
        return self.priority * chance * (late + sure) / 2

    def cost_of_waiting(self, shift: int, shares: Floats) -> Floats:
        """The lateness to be expected, of its own order and of others, if a lot misses this shift."""
        chances = (1 - _PUT_OFF_AGAIN) * _PUT_OFF_AGAIN ** np.arange(4)
        own = chances @ [self._lateness(shift + 1 + wait) for wait in range(len(chances))] / chances.sum()
        slack = np.maximum(0.0, self.due - self.span(shift + 1)[1]) / self.usual_length
        others = _CROWDING * self.priority.mean() * self.minutes / (1 + slack / 2)
        return shares * own + others

    def shares(self, waiting: np.ndarray) -> Floats:
        """An order's waiting lots bear its lateness in equal parts."""
        return 1 / np.maximum(1, np.bincount(self.order, waiting))[self.order]

    def _pressure(self, shift: int, waiting: np.ndarray) -> Floats:
        """What a lot gains by running in this shift. Its work tells apart the lots without a due date."""
        shares = self.shares(waiting)
        gain = self.cost_of_waiting(shift, shares) - shares * self._lateness(shift)
        return gain + 0.01 * _CROWDING * self.priority * self.minutes

    def delays(self, shifts: int) -> Delays:
        weight = _LATENESS_WEIGHT / self.priority.mean() / self.usual_length
        cost = np.zeros((len(self.lots), shifts))
        for shift in range(shifts):
            cost[:, shift] = np.where(self.released(shift), weight * self._lateness(shift), inf)
        runs = [len(list(run)) for _, run in groupby(self.lots, key=lambda lot: lot.order)]
        ends = np.cumsum(runs)
        return Delays(cost, ints(np.repeat(ends - runs, runs)), ints(np.repeat(ends, runs)))

    def batch(self, placed: Placement, shift: int, method: str) -> Batch:
        return Batch(
            self.packing.lots_in(placed, shift), self.packing.steps_in(placed, shift), Score(method, 0.0)
        )


def delay_of(delays: Delays, cost_by_lot: Floats) -> float:
    """Each order pays for the worst of its lots."""
    return float(np.maximum.reduceat(cost_by_lot, np.unique(delays.first)).sum())


def some_lots(work: Work, lots: np.ndarray) -> Work:
    by_lot = ("quantity", "value", "urgent", "carry", "first_plan", "end_plan")
    return work._replace(**{name: getattr(work, name)[lots] for name in by_lot})

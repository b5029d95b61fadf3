"""With few due dates, try every way of spreading their lots over the shifts, with real schedules."""

from dataclasses import replace
from itertools import combinations
from math import inf

from fmsplan.data.records import TOLERANCE, Batch, Scheduled, Score
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.horizon.model import Horizon
from fmsplan.stages.loading.stage import any_loading
from fmsplan.stages.timing.dispatcher import dispatch
from fmsplan.stages.timing.fill import fill
from fmsplan.stages.timing.lateness import lateness_by_order, merit

MOST_LOTS = 6
_EFFORT = Budget(effort=0.1)

Group = tuple[int, ...]
Late = dict[str, float]  # weighted lateness by order


class _Enumeration:
    def __init__(self, horizon: Horizon, shifts: int, budget: Budget) -> None:
        self.horizon, self.shifts, self.budget = horizon, shifts, budget
        self.timed: dict[tuple[int, Group], Scheduled | None] = {}
        self.least, self.first = inf, Group()

    def schedule(self, shift: int, group: Group) -> Scheduled | None:
        """The least late schedule found for these lots, or None if they do not fit the shift."""
        if (shift, group) not in self.timed:
            parts = combinations(group, len(group) - 1)
            hopeless = any(self.timed.get((shift, part), True) is None for part in parts)
            self.timed[shift, group] = None if hopeless else self._search(shift, group)
        return self.timed[shift, group]

    def _search(self, shift: int, group: Group) -> Scheduled | None:
        lots = [self.horizon.lots[index] for index in group]
        problem = replace(self.horizon.problem(shift), urgent=frozenset(lot.lot for lot in lots))
        packing = Packing(problem, lots)
        if sum(map(problem.work, lots)) > sum(problem.capacity.values()) + TOLERANCE:
            return None
        if (placed := any_loading(packing, _EFFORT)) is None:
            return None
        loading = packing.loading(placed, Score("urgent", inf))
        timed = Scheduled(loading, dispatch(problem, loading, problem.options.rules))
        if merit(problem, timed)[0] > 0 or timed.schedule.score.value > problem.length:
            timed = fill(problem, timed, (), _EFFORT)
        return timed if len(timed.loading.lots) == len(lots) else None

    def descend(self, shift: int, left: Group, late: Late, first: Group) -> None:
        horizon, bound = self.horizon, dict(late)
        for index in left:
            soonest = max(horizon.span(shift)[0], horizon.release[index]) + horizon.minutes[index]
            order = horizon.lots[index].order
            bound[order] = max(
                bound.get(order, 0.0), horizon.priority[index] * (soonest - horizon.due[index])
            )
        if sum(bound.values()) >= self.least - TOLERANCE or self.budget.left <= 0:
            return
        if not left:
            self.least, self.first = sum(bound.values()), first
        elif shift < self.shifts:
            ready = [index for index in left if horizon.released(shift)[index]]
            # Small groups come first, so of equally good plans the one that binds this shift least wins.
            sizes = range(len(ready) + 1) if shift == 0 else range(len(ready), -1, -1)
            for group in (group for size in sizes for group in combinations(ready, size)):
                if self.budget.left > 0 and self.least > 0:
                    self._take(shift, group, left, late, first)

    def _take(self, shift: int, group: Group, left: Group, late: Late, first: Group) -> None:
        if group:
            timed = self.schedule(shift, group)
            if timed is None:
                return
            here = lateness_by_order(self.horizon.problem(shift), timed.loading.lots, timed.schedule)
            late = late | {order: max(minutes, late.get(order, 0.0)) for order, minutes in here.items()}
        rest = tuple(index for index in left if index not in group)
        self.descend(shift + 1, rest, late, first if shift else group)


def best_first_shift(horizon: Horizon, shifts: int, budget: Budget) -> Batch | None:
    """The first shift's lots in the least late plan; None if this method does not apply or time ran out."""
    if horizon.problem(0).length == inf or any(lot.last_step is not None for lot in horizon.lots):
        return None
    search = _Enumeration(horizon, shifts, budget)
    search.descend(0, tuple(range(len(horizon.lots))), {}, ())
    if search.least == inf or budget.left <= 0:
        return None
    timed = search.schedule(0, search.first) if search.first else None
    return Batch(
        timed.loading.lots if timed else (), timed.loading.steps if timed else (), Score("urgent", 0.0)
    )

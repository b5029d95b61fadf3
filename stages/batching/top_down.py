"""Procedure PTD (Savaş 1995, 7.2.1): a golden-section search for the largest capacity whose batch loads."""

from collections.abc import Callable, Sequence

from fmsplan.data.records import Assignment, Lot, Score
from fmsplan.data.stage_records import Batch, Pool, Probe, Reaction
from fmsplan.stages.batching.aggregate import AggregateModel
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import Placement
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem

AnyLoading = Callable[[Packing, Budget], Placement | None]

_SECTIONS = (0.382, 0.618)
_PRECISION = 0.005  # of the full capacity
_PROBE_SHARE = 0.15  # of the time left, for each of a probe's two solves


class _Prober:
    """Loading is not monotone in the capacity, so the best batch that loaded is kept."""

    def __init__(self, any_loading: AnyLoading, problem: Problem, pool: Pool, budget: Budget) -> None:
        self.any_loading, self.problem, self.budget = any_loading, problem, budget
        self.model = AggregateModel(problem, pool.lots)
        self.best = Batch((), (), Score("top-down", 0.0))
        self._rank = (0, 0.0, 0)
        self.trace: list[Probe] = []
        self._loadings: dict[tuple[Lot, ...], tuple[Assignment, ...] | None] = {(): ()}

    def loads(self, iteration: int, low: float, high: float, capacity: float) -> bool:
        lots = self.model.solve(capacity, self.budget.share(_PROBE_SHARE))
        if not lots and self.budget.left <= 0:
            return False
        if lots not in self._loadings:
            packing = Packing(self.problem, lots)
            placed = self.any_loading(packing, self.budget.share(_PROBE_SHARE))
            self._loadings[lots] = None if placed is None else packing.steps_in(placed)
        steps, value = self._loadings[lots], sum(map(self.problem.value, lots))
        self.trace.append(Probe(iteration, low, high, capacity, len(lots), value, steps is not None))
        rank = (sum(lot.lot in self.problem.urgent for lot in lots), value, len(lots))
        if steps and rank > self._rank:
            self._rank = rank
            self.best = Batch(lots, steps, Score("top-down", value))
        return steps is not None


def top_down_batch(
    any_loading: AnyLoading, problem: Problem, pool: Pool, reactions: Sequence[Reaction], budget: Budget
) -> Batch:
    prober = _Prober(any_loading, problem, pool, budget)
    low, full = 0.0, prober.model.full_capacity
    high, iteration = full, 0
    if prober.loads(iteration, low, high, full):
        low = full
    while high - low > _PRECISION * full and budget.left > 0:
        iteration += 1
        lower, upper = (low + section * (high - low) for section in _SECTIONS)
        lower_loads, upper_loads = (prober.loads(iteration, low, high, point) for point in (lower, upper))
        if upper_loads:
            low = upper
        elif lower_loads:
            low, high = lower, upper
        else:
            high = lower
    return prober.best._replace(trace=tuple(prober.trace))

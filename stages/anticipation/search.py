"""The default anticipation: lots are chosen against a real loading, which goes down as a warm start."""

from collections.abc import Sequence

from fmsplan.data.records import Batch, Pool, Reaction, Score
from fmsplan.stages.batching.bounds import value_bound
from fmsplan.stages.batching.selection import choose
from fmsplan.stages.budget import Budget
from fmsplan.stages.packing.arrays import Placement, new_placement
from fmsplan.stages.packing.encoding import Packing
from fmsplan.stages.problem import Problem


def loaded_batch(packing: Packing, placed: Placement, method: str, bound: float | None = None) -> Batch:
    """The batch of a placement. Its lots stay free to change their plan."""
    lots = tuple(lot for lot, shift in zip(packing.lots, placed.shift) if shift == 0)
    value = sum(map(packing.problem.value, lots))
    simple = value_bound(packing.work)
    bound = simple if bound is None else min(simple, bound)
    return Batch(
        lots, packing.steps_in(placed), Score(method, value, value if bound <= value + 1e-6 else bound)
    )


def search_batch(problem: Problem, pool: Pool, reactions: Sequence[Reaction], budget: Budget) -> Batch:
    packing = Packing(problem, pool.lots)
    placed = choose(packing.work, new_placement(packing.work), budget, problem.options.seed)
    return loaded_batch(packing, placed, "search")

"""The default anticipation: lots are chosen against a real loading, which goes down as a warm start."""

from collections.abc import Sequence

from fmsplan.data.records import Batch, Pool, Reaction, Score
from fmsplan.stages.batching.bounds import value_bound
from fmsplan.stages.batching.selection import choose, top_up
from fmsplan.stages.budget import Budget
from fmsplan.stages.packing.arrays import Placement, new_placement
from fmsplan.stages.packing.encoding import Packing, tally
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
    return loaded_batch(packing, searched(packing, pool, budget), "search")


def searched(packing: Packing, pool: Pool, budget: Budget) -> Placement:
    """Starts from the outlook's lots for this shift, if there are any."""
    start = packing.placement(pool.suggestion.warm_start if pool.suggestion else ())
    if not tally(packing.work, start)[1]:
        start = new_placement(packing.work)
    elif pool.suggestion and pool.suggestion.score.method == "outlook":
        # The batches after this one stay valid when they lose lots to it, but not when they gain any.
        return top_up(packing.work, start)
    return choose(packing.work, start, budget, packing.problem.options.seed)

"""The default anticipation: lots are chosen against a real loading, which goes down as a warm start."""

from collections.abc import Sequence

from fmsplan.data.records import Batch, Pool, Reaction, Score
from fmsplan.stages.batching.joint import solve_jointly
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.loading_model import model_size
from fmsplan.stages.core.packing.arrays import Placement, new_placement
from fmsplan.stages.core.packing.bounds import value_bound
from fmsplan.stages.core.packing.encoding import Packing, tally
from fmsplan.stages.core.packing.selection import choose, top_up
from fmsplan.stages.core.problem import Problem

_SMALL_MODEL = 2000
_NODES = 2000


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
    whole_book = pool.suggestion is not None and pool.suggestion.score.method == "outlook"
    if whole_book or problem.clock_binds or model_size(packing) > _SMALL_MODEL:
        return loaded_batch(packing, searched(packing, pool, budget), "search")
    # On a small and tight book, HiGHS often finds one lot more, or proves that there is none.
    placed = searched(packing, pool, budget.share(0.3))
    batch = loaded_batch(packing, placed, "search")
    if batch.score.value == batch.score.bound:
        return batch
    placed, bound = solve_jointly(packing, placed, budget, _NODES)
    return loaded_batch(packing, top_up(packing.work, placed), "search", bound)


def searched(packing: Packing, pool: Pool, budget: Budget) -> Placement:
    """Starts from the outlook's lots for this shift, if there are any."""
    start = packing.placement(pool.suggestion.warm_start if pool.suggestion else ())
    if not tally(packing.work, start)[1]:
        start = new_placement(packing.work)
    elif pool.suggestion and pool.suggestion.score.method == "outlook":
        # The batches after this one stay valid when they lose lots to it, but not when they gain any.
        return top_up(packing.work, start)
    return choose(packing.work, start, budget, packing.problem.options.seed)

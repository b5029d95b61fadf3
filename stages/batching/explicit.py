"""Explicit anticipation (Savaş 1995, 7.2.2): the best batch that loads, proven by the joint model."""

from collections.abc import Sequence

from fmsplan.data.stage_records import Batch, Pool, Reaction
from fmsplan.stages.batching.joint import solve_jointly
from fmsplan.stages.batching.search import searched
from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.loading_model import seconds_to_build
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.packing.selection import top_up
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import loaded_batch

_FOR_SEARCH = 0.2  # of the time, for the warm start


def explicit_batch(problem: Problem, pool: Pool, reactions: Sequence[Reaction], budget: Budget) -> Batch:
    packing = Packing(problem, pool.lots)
    placed = searched(packing, pool, budget.share(_FOR_SEARCH))
    batch = loaded_batch(packing, placed, "search")
    if batch.score.value == batch.score.bound or budget.left < 2 * seconds_to_build(packing):
        return batch
    placed, bound = solve_jointly(packing, placed, budget, milp.NODES)
    # The model sees no gain in lots of no value.
    return loaded_batch(packing, top_up(packing.work, placed), "explicit", bound)

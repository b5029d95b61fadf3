"""The default anticipation: lots are chosen against a real loading, which goes down as a warm start."""

from collections.abc import Sequence

from fmsplan.data.stage_records import Batch, Pool, Reaction
from fmsplan.stages.batching.joint import solve_jointly
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.loading_model import model_size
from fmsplan.stages.core.packing.arrays import Placement
from fmsplan.stages.core.packing.encoding import Packing, trimmed
from fmsplan.stages.core.packing.selection import choose, top_up
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import loaded_batch

_SMALL_MODEL = 2000  # coefficients
_FOR_SEARCH = 0.3  # of the time, where the MIP follows
_NODES = 2000


def search_batch(problem: Problem, pool: Pool, reactions: Sequence[Reaction], budget: Budget) -> Batch:
    packing = Packing(problem, pool.lots)
    whole_book = pool.suggestion is not None and pool.suggestion.score.method == "horizon"
    if whole_book or problem.clock_binds or model_size(packing) > _SMALL_MODEL:
        return loaded_batch(packing, searched(packing, pool, budget), "search")
    # On a small and tight book, HiGHS often finds one lot more, or proves that there is none.
    placed = searched(packing, pool, budget.share(_FOR_SEARCH))
    batch = loaded_batch(packing, placed, "search")
    if batch.score.value == batch.score.bound:
        return batch
    placed, bound = solve_jointly(packing, placed, budget, _NODES)
    return loaded_batch(packing, top_up(packing.work, placed), "search", bound)


def searched(packing: Packing, pool: Pool, budget: Budget) -> Placement:
    """Starts from the horizon's lots for this shift, or from those of them that load, the dearest first."""
    start = packing.placement(pool.suggestion.warm_start if pool.suggestion else ())
    costs = {deferral.lot: deferral.lateness for deferral in pool.stakes}
    start = trimmed(
        packing.work,
        start,
        sorted(range(len(packing.lots)), key=lambda lot: -costs.get(packing.lots[lot].lot, 0.0)),
    )
    if pool.suggestion and pool.suggestion.score.method == "horizon":
        # The batches after this one stay valid when they lose lots to it, but not when they gain any.
        return top_up(packing.work, start)
    return choose(packing.work, start, budget, packing.problem.options.seed)

"""The batching stage: the chosen anticipation scheme, and what holds whichever it is."""

import logging
from collections.abc import Callable, Sequence

from fmsplan.data.records import Assignment, Batch, Pool, Reaction, Schedule
from fmsplan.stages.batching.explicit import explicit_batch
from fmsplan.stages.batching.heuristic import heuristic_batch
from fmsplan.stages.batching.search import loaded_batch, search_batch
from fmsplan.stages.batching.top_down import top_down_batch
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.alone import one_lot
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.loading.genetic.batch import genetic_batch

log = logging.getLogger(__name__)

SCHEMES: dict[str, Callable[[Problem, Pool, Sequence[Reaction], Budget], Batch]] = {
    "search": search_batch,
    "heuristic": heuristic_batch,
    "top-down": top_down_batch,
    "explicit": explicit_batch,
}
MOST_ROUNDS = 40


def select_batch(problem: Problem, pool: Pool, reactions: Sequence[Reaction], budget: Budget) -> Batch:
    """The next instruction, given this shift's reactions so far. Empty only if no lot fits the shift.

    The loop ends: an offer is always taken, and after `MOST_ROUNDS` the batch comes with a loading.
    """
    if reactions and (offer := reactions[-1].offer):
        return _take_timed(problem, pool, offer.loading.steps, offer.schedule)
    if not reactions and pool.suggestion and pool.suggestion.timing:
        return _take_timed(problem, pool, pool.suggestion.warm_start, pool.suggestion.timing)
    scheme = problem.options.anticipation
    if reactions and (steps := reactions[-1].placed):
        packing = Packing(problem, pool.lots)
        return loaded_batch(packing, packing.placement(steps), scheme)
    if problem.options.loading == "genetic" and pool.lots and not reactions:
        # It selects and loads together, so there is nothing to anticipate.
        batch = genetic_batch(problem, pool, budget)
        if batch.lots:
            return batch
        scheme = "search"
    if budget.left <= 0 or len(reactions) >= MOST_ROUNDS:
        scheme = "search"
    batch = SCHEMES[scheme](problem, pool, reactions, budget)
    if not batch.lots and scheme != "search":
        log.info("The %s scheme found no batch, so the search chooses one.", scheme)
        batch = search_batch(problem, pool, reactions, budget)
    return batch if batch.lots else one_lot(problem, pool.lots)


def _take_timed(problem: Problem, pool: Pool, steps: Sequence[Assignment], timing: Schedule) -> Batch:
    packing = Packing(problem, pool.lots)
    return loaded_batch(packing, packing.placement(steps), problem.options.anticipation)._replace(
        timing=timing
    )

"""The batching stage: the chosen anticipation scheme, and what holds whichever it is."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from fmsplan.data.records import Assignment, Schedule
from fmsplan.data.stage_records import Batch, Pool, Reaction
from fmsplan.stages.batching.explicit import explicit_batch
from fmsplan.stages.batching.heuristic import heuristic_batch
from fmsplan.stages.batching.search import search_batch
from fmsplan.stages.batching.top_down import AnyLoading, top_down_batch
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.alone import one_lot
from fmsplan.stages.core.packing.encoding import Packing, trimmed
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import loaded_batch

log = logging.getLogger(__name__)

Scheme = Callable[[Problem, Pool, Sequence[Reaction], Budget], Batch]
SCHEMES: dict[str, Scheme] = {
    "search": search_batch,
    "heuristic": heuristic_batch,
    "explicit": explicit_batch,
}
MOST_ROUNDS = 40


class Probes(NamedTuple):
    """What batching may ask of the loading stage."""

    any_loading: AnyLoading
    genetic_batch: Callable[[Problem, Pool, Budget], Batch]


def select_batch(
    problem: Problem, pool: Pool, reactions: Sequence[Reaction], probes: Probes, budget: Budget
) -> Batch:
    """The next instruction, given this shift's reactions so far. Empty only if no lot fits the shift.

    The loop ends: an offer is always taken, and after `MOST_ROUNDS` the batch comes with a loading.
    """
    if reactions and (offer := reactions[-1].offer):
        return _take_timed(problem, pool, offer.loading.steps, offer.schedule)
    scheme = problem.options.anticipation
    if reactions and (steps := reactions[-1].placed):
        packing = Packing(problem, pool.lots)
        return loaded_batch(packing, packing.placement(steps), scheme)
    if problem.options.loading == "genetic" and pool.lots and not reactions:
        # It selects and loads together, so there is nothing to anticipate.
        batch = probes.genetic_batch(problem, pool, budget)
        if batch.lots:
            return batch
        scheme = "search"
    if budget.left <= 0 or len(reactions) >= MOST_ROUNDS:
        scheme = "search"
    batch = (SCHEMES | {"top-down": partial(top_down_batch, probes.any_loading)})[scheme](
        problem, pool, reactions, budget
    )
    if not batch.lots and scheme != "search":
        log.info("The %s scheme found no batch, so the search chooses one.", scheme)
        batch = search_batch(problem, pool, reactions, budget)
    return batch if batch.lots else one_lot(problem, pool.lots)


def _take_timed(problem: Problem, pool: Pool, steps: Sequence[Assignment], timing: Schedule) -> Batch:
    packing = Packing(problem, pool.lots)
    return loaded_batch(packing, packing.placement(steps), problem.options.anticipation)._replace(
        timing=timing
    )


def running_batch(problem: Problem, pool: Pool, probes: Probes, budget: Budget) -> Batch:
    """The horizon's steps for a running cell's shift, as far as they load within it."""
    assert pool.suggestion and pool.opening
    inside, steps = {lot.lot for lot in pool.opening.cell.lots}, defaultdict(list)
    for step in pool.suggestion.warm_start:
        steps[step.lot].append(step.step)
    lots = tuple(
        lot._replace(first_step=steps[lot.lot][0], last_step=steps[lot.lot][-1], ended=None)
        for lot in pool.suggestion.lots
        if steps[lot.lot] and lot.lot not in inside
    )
    packing = Packing(problem, lots)
    batch = loaded_batch(
        packing, trimmed(packing.work, packing.placement(pool.suggestion.warm_start)), "horizon"
    )
    if problem.options.loading == "genetic" and batch.lots:
        return probes.genetic_batch(problem, Pool(pool.shift, batch.lots), budget)
    return batch

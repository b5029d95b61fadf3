"""Spread the whole book over shifts before any is planned in detail, so that no awkward lots are left."""

import logging
from collections.abc import Sequence
from math import ceil, inf

import numpy as np

from fmsplan.data.records import Batch, Lot, Outlook, Score
from fmsplan.stages.batching.bounds import fewest_shifts
from fmsplan.stages.batching.regroup import settle
from fmsplan.stages.batching.regroup_kernel import Delays
from fmsplan.stages.batching.selection import choose, top_up
from fmsplan.stages.budget import Budget
from fmsplan.stages.packing.arrays import NOWHERE, Placement, Work, ints, new_placement
from fmsplan.stages.packing.encoding import Packing
from fmsplan.stages.problem import Problem

log = logging.getLogger(__name__)

# Cells of a ledger by shift and mount, or of a table by shift and lot, that regrouping may take.
_MOST_CELLS = 10_000_000


def look_ahead(problem: Problem, lots: Sequence[Lot], budget: Budget) -> Outlook:
    packing, seed = Packing(problem, lots), problem.options.seed
    placed = _one_by_one(packing.work, budget.share(0.15), seed)
    greedy = shifts = int(placed.shift.max()) + 1
    fewest = fewest_shifts(packing.work)
    while shifts > fewest and budget.left > 0 and shifts * max(len(lots), len(packing.mounts)) <= _MOST_CELLS:
        fewer = _without_a_shift(packing.work, placed, budget, seed)
        if fewer is None:
            break
        placed = _most_valuable_first(packing.work, fewer)
        shifts = int(placed.shift.max()) + 1
    log.info(
        "Filled one by one, the book takes %d shifts; regrouped, %d; at least %d.", greedy, shifts, fewest
    )
    batches = (
        Batch(packing.lots_in(placed, shift), packing.steps_in(placed, shift), Score("outlook", 0.0))
        for shift in range(shifts)
    )
    return Outlook(tuple(batches))


def _some(work: Work, lots: np.ndarray) -> Work:
    by_lot = ("quantity", "value", "first_plan", "end_plan")
    return work._replace(**{name: getattr(work, name)[lots] for name in by_lot})


def _one_by_one(work: Work, budget: Budget, seed: int) -> Placement:
    """Lots that the greedy search cannot place even in an empty shift stay out."""
    placed = new_placement(work)
    for shift in range(len(placed.shift)):
        waiting = np.flatnonzero(placed.shift == NOWHERE)
        if not len(waiting):
            break
        rest = _some(work, waiting)
        start = top_up(rest, new_placement(rest))
        ahead = ceil(len(waiting) / max(1, (start.shift == 0).sum()))
        batch = choose(rest, start, budget.share(1 / ahead).scaled(min(1, 2 / (shift + ahead))), seed)
        taken = batch.shift == 0
        if not taken.any():
            break
        placed.shift[waiting[taken]] = shift
        placed.plan[waiting], placed.option[waiting] = batch.plan, batch.option
    return placed


def _without_a_shift(work: Work, placed: Placement, budget: Budget, seed: int) -> Placement | None:
    """Deal the last shift's lots out over the others, and search until every limit holds again."""
    lots, shifts = len(placed.shift), int(placed.shift.max())
    if (placed.shift == NOWHERE).any():
        return None
    start = placed.copy()
    last = np.flatnonzero(start.shift == shifts)
    start.shift[last] = shifts - 1 - np.arange(len(last)) % shifts
    delays = Delays(np.zeros((lots, shifts)), ints(range(lots)), ints(range(1, lots + 1)))
    return settle(
        work._replace(capacity=work.capacity.repeat(shifts, axis=0)), delays, start, inf, budget, seed
    )


def _most_valuable_first(work: Work, placed: Placement) -> Placement:
    values = np.bincount(placed.shift, work.value + 1e-9)
    rank = np.argsort(np.argsort(-values, kind="stable"))
    return placed._replace(shift=ints(rank[placed.shift]))

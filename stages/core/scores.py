"""Batches and loadings with their values and bounds."""

import logging

from fmsplan.data.records import Loading, Score
from fmsplan.data.stage_records import Batch
from fmsplan.stages.core.objectives import OBJECTIVES
from fmsplan.stages.core.packing.arrays import Placement
from fmsplan.stages.core.packing.bounds import value_bound
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem

log = logging.getLogger(__name__)

# Solvers' tolerances let a bound pass its value by this much, and by this share of it.
_ROUNDING = 1e-6


def scored(method: str, value: float, bound: float | None, sense: int = 1) -> Score:
    """`sense` is 1 for a lower bound and -1 for an upper one. A bound that passes its value is wrong."""
    if bound is None or sense * (value - bound) > _ROUNDING:
        return Score(method, value, bound)
    if sense * (bound - value) <= _ROUNDING * (1 + abs(value)):
        return Score(method, value, value)
    log.warning(
        "The bound %g passes the value %g of %s, so it is left out. This is a bug.", bound, value, method
    )
    return Score(method, value)


def loaded_batch(packing: Packing, placed: Placement, method: str, bound: float | None = None) -> Batch:
    """The batch of a placement. Its lots stay free to change their plan."""
    lots = tuple(lot for lot, shift in zip(packing.lots, placed.shift) if shift == 0)
    value = sum(map(packing.problem.value, lots))
    simple = value_bound(packing.work)
    bound = simple if bound is None else min(simple, bound)
    return Batch(lots, packing.steps_in(placed), scored(method, value, bound, -1))


def as_loading(problem: Problem, batch: Batch, method: str) -> Loading:
    """A batch's warm start as it stands."""
    packing, objective = Packing(problem, batch.lots), OBJECTIVES[problem.options.objective]
    placed = packing.placement(batch.warm_start)
    value = objective.value(packing.work, placed)
    return packing.loading(placed, scored(method, value, objective.bound(packing.work)))

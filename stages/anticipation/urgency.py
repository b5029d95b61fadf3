"""Which lots must run in this shift, if orders are to be as little late as they can."""

from collections.abc import Sequence
from math import inf

import numpy as np

from fmsplan.data.records import Batch, Lot, Score
from fmsplan.stages.anticipation.few_orders import MOST_LOTS, best_first_shift
from fmsplan.stages.batching.horizon import Horizon
from fmsplan.stages.batching.outlook import punctual
from fmsplan.stages.batching.regroup import settle
from fmsplan.stages.batching.regroup_kernel import Delays
from fmsplan.stages.budget import Budget
from fmsplan.stages.packing.arrays import Placement, ints
from fmsplan.stages.problem import Problem


def urgent_batch(problem: Problem, lots: Sequence[Lot], budget: Budget) -> Batch:
    """All lots with a due date are spread over the coming shifts; those that cannot wait are urgent."""
    dated = [lot for lot in lots if problem.due(lot) < inf]
    if not dated:
        return Batch((), (), Score("urgent", 0.0))
    horizon = Horizon(problem, dated)
    placed = punctual(horizon, budget.share(0.6).scaled(0.3))
    if not horizon.can_regroup(placed):
        return horizon.batch(placed, 0, "urgent")
    shifts = int(placed.shift.max()) + 2
    if len(dated) <= MOST_LOTS and (exact := best_first_shift(horizon, shifts + 1, budget.share(0.9))):
        return exact
    return horizon.batch(_postponed(horizon, placed, shifts, budget.scaled(0.1)), 0, "urgent")


def _postponed(horizon: Horizon, placed: Placement, shifts: int, budget: Budget) -> Placement:
    """Move what can wait out of the first shift, which leaves batching free to fill it well."""
    lots, cost = np.arange(len(placed.shift)), horizon.delays(shifts).cost
    cost = np.where(cost <= cost[lots, placed.shift][:, None], 0.0, inf)
    cost[:, 0] += 3.0
    delays = Delays(cost, ints(lots), ints(lots + 1))
    return (
        settle(horizon.work(range(shifts)), delays, placed, cost.min(axis=1).sum(), budget, horizon.seed)
        or placed
    )

"""Which lots must run in this shift, if orders are to be as little late as they can."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.data.records import Batch, Lot, Stake
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import Placement, ints
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.horizon.few_orders import MOST_LOTS, best_first_shift
from fmsplan.stages.horizon.model import Horizon
from fmsplan.stages.horizon.outlook import avoidable_delay, punctual
from fmsplan.stages.horizon.queueing import can_queue, queued
from fmsplan.stages.horizon.regroup import settle
from fmsplan.stages.horizon.regroup_kernel import Delays


class Urgency(NamedTuple):
    batch: Batch  # the lots that cannot wait, with a loading
    stakes: tuple[Stake, ...] = ()  # none if the batch is known to fit


def find_urgent(problem: Problem, lots: Sequence[Lot], budget: Budget) -> Urgency:
    """Spread the lots with a due date, of which there must be one, over the coming shifts."""
    horizon = Horizon(problem, [lot for lot in lots if problem.due(lot) < inf])
    queue = can_queue(problem, horizon.lots)
    few = queue or len(horizon.lots) <= MOST_LOTS
    placed = punctual(horizon, budget.share(0.1 if few else 0.8).scaled(0.3))
    if not horizon.can_regroup(placed):
        return _urgency(horizon, placed, horizon.due < inf)
    shifts = int(placed.shift.max()) + 2
    if len(horizon.lots) <= MOST_LOTS and (exact := best_first_shift(horizon, shifts + 1, budget.share(0.8))):
        return Urgency(exact)
    if queue and (timed := queued(horizon, placed, budget.share(0.9))):
        return Urgency(horizon.batch(timed, 0, "urgent"))
    # Any lot that is due by the time of a crowded shift makes room there by running now.
    crowded = placed.shift[avoidable_delay(horizon, placed) > 0]
    pressing = horizon.due <= (horizon.span(int(crowded.max()))[1] if len(crowded) else -inf)
    return _urgency(horizon, _postponed(horizon, placed, shifts, budget.scaled(0.1)), pressing)


def _urgency(horizon: Horizon, placed: Placement, pressing: np.ndarray) -> Urgency:
    now = placed.shift == 0
    ends_now = np.bincount(horizon.order, ~now)[horizon.order] == 0
    shares = np.where(ends_now, 1.0, horizon.shares(np.ones_like(now)))
    past = shares * horizon.priority * np.maximum(0.0, -horizon.due)
    lateness = horizon.cost_of_waiting(0, shares) - past
    stakes = (
        Stake(horizon.lots[lot].lot, float(lateness[lot]), float(shares[lot]))
        for lot in np.flatnonzero(now | pressing)
    )
    return Urgency(horizon.batch(placed, 0, "urgent"), tuple(stakes))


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

"""Spread the whole book over shifts before any is planned in detail, so that no awkward lots are left."""

import logging
from collections.abc import Sequence
from math import inf

import numpy as np

from fmsplan.data.records import Lot, Outlook
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import Floats, Placement, ints
from fmsplan.stages.core.packing.bounds import fewest_shifts
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.horizon.model import Horizon, delay_of
from fmsplan.stages.horizon.regroup import settle

log = logging.getLogger(__name__)


def look_ahead(problem: Problem, lots: Sequence[Lot], budget: Budget) -> Outlook:
    """The least lateness first, then the fewest shifts."""
    horizon = Horizon(problem, lots)
    dated = np.isfinite(horizon.due).any()
    placed = punctual(horizon, budget.share(0.6)) if dated else horizon.one_by_one(budget.share(0.15))
    greedy = shifts = int(placed.shift.max()) + 1
    while (
        budget.left > 0
        and horizon.can_regroup(placed)
        and shifts > fewest_shifts(horizon.work(range(shifts)))
    ):
        fewer = _without_a_shift(horizon, placed, budget)
        if fewer is None:
            break
        placed, shifts = fewer, int(fewer.shift.max()) + 1
    if shifts < greedy and not dated:
        placed = _most_valuable_first(horizon, placed)
    log.info("Filled one by one, the book takes %d shifts; regrouped, %d.", greedy, shifts)
    return Outlook(tuple(horizon.batch(placed, shift, "outlook") for shift in range(shifts)))


def punctual(horizon: Horizon, budget: Budget) -> Placement:
    """The lots in shifts so that their weighted lateness is low."""
    placed = horizon.one_by_one(Budget.of(0), pressed=True)
    if not horizon.can_regroup(placed) or not avoidable_delay(horizon, placed).any():
        return placed
    searched = horizon.one_by_one(budget.share(0.75), pressed=True)
    if horizon.can_regroup(searched):
        placed = min(placed, searched, key=lambda spread: avoidable_delay(horizon, spread).sum())
    shifts = int(placed.shift.max()) + 2
    delays = horizon.delays(shifts)
    least = delay_of(delays, delays.cost.min(axis=1))
    return settle(horizon.work(range(shifts)), delays, placed, least, budget, horizon.seed) or placed


def avoidable_delay(horizon: Horizon, placed: Placement) -> Floats:
    """By lot: its part of what its order's delay has over that of an order in an empty shop."""
    delays = horizon.delays(int(placed.shift.max()) + 1)
    runs, order = np.unique(delays.first, return_inverse=True)
    costs = delays.cost[np.arange(len(order)), placed.shift], delays.cost.min(axis=1)
    own, least = (np.maximum.reduceat(cost, runs) for cost in costs)
    return ((own - least) / np.bincount(order))[order]


def _without_a_shift(horizon: Horizon, placed: Placement, budget: Budget) -> Placement | None:
    """Deal the last shift's lots out over the others, and search until every limit holds again."""
    shifts, lots = int(placed.shift.max()), np.arange(len(placed.shift))
    delays = horizon.delays(shifts + 1)
    allowed = delay_of(delays, delays.cost[lots, placed.shift])
    cost, start = delays.cost[:, :shifts].copy(), placed.copy()
    if not np.isfinite(cost[:, -1]).all():
        return None  # a lot is released too late
    last = np.flatnonzero(start.shift == shifts)
    dealt = shifts - 1 - np.arange(len(last)) % shifts
    start.shift[last] = np.where(np.isfinite(cost[last, dealt]), dealt, shifts - 1)
    if not np.isfinite(horizon.due).any():
        # Lots of high priority should not drift to the back.
        lead = horizon.priority - horizon.priority.min()
        cost, allowed = cost + np.outer(lead / max(lead.max(), 1e-9), np.arange(shifts)), inf
    delays = delays._replace(cost=cost)
    found = settle(horizon.work(range(shifts)), delays, start, allowed, budget, horizon.seed)
    return found if found and delay_of(delays, cost[lots, found.shift]) <= allowed + 1e-6 else None


def _most_valuable_first(horizon: Horizon, placed: Placement) -> Placement:
    """Only shifts that are all alike can trade places."""
    values = np.bincount(placed.shift, horizon.packing.work.value + 1e-9)
    capacity = horizon.work(range(len(values))).capacity
    if (capacity != capacity[0]).any() or horizon.release.any():
        return placed
    rank = np.argsort(np.argsort(-values, kind="stable"))
    return placed._replace(shift=ints(rank[placed.shift]))

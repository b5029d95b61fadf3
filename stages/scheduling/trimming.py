"""Fit an overrunning batch into its shift with the dispatcher: drop lots, then try waiting ones."""

from collections.abc import Sequence

import numpy as np

from fmsplan.data.records import TOLERANCE, Loading, Lot, Score
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.alone import one_lot
from fmsplan.stages.core.packing.arrays import NOWHERE, Placement
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.packing.selection import top_up
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import as_loading
from fmsplan.stages.timing.dispatcher import dispatch
from fmsplan.stages.timing.lateness import finishes

_MOST_REFILLS = 30


def _dispatched(packing: Packing, placed: Placement) -> Scheduled:
    loading = packing.loading(placed, Score("refit", 0.0))
    return Scheduled(loading, dispatch(packing.problem, loading, packing.problem.options.rules))


def trim(problem: Problem, loading: Loading, waiting: Sequence[Lot], budget: Budget) -> Scheduled:
    """A part of the batch that fits, with such `waiting` lots as fit beside it."""
    packing = Packing(problem, (*loading.lots, *waiting))
    placed = packing.placement(loading.steps)
    index = {lot.lot: number for number, lot in enumerate(packing.lots)}
    limit = problem.length + TOLERANCE
    while (fitted := _dispatched(packing, placed)).schedule.score.value > limit:
        ends = finishes(fitted.schedule)
        late = sorted((lot for lot in ends if ends[lot] > limit), key=lambda lot: -ends[lot])
        spare = sorted((lot for lot in ends if lot not in problem.urgent), key=lambda lot: -ends[lot])
        late = [lot for lot in late if lot not in problem.urgent] or spare[:1] or late
        # The others may move up, so only some of the late lots go.
        for lot in late[: 1 + len(late) // 3]:
            placed.shift[index[lot]] = NOWHERE
    if not fitted.loading.lots:
        return alone(problem, packing.lots)
    extra = top_up(packing.work, placed)
    for lot in np.flatnonzero(extra.shift != placed.shift)[:_MOST_REFILLS]:
        if budget.left <= 0:
            break
        placed.shift[lot], placed.plan[lot], placed.option[lot] = 0, extra.plan[lot], extra.option[lot]
        if (fuller := _dispatched(packing, placed)).schedule.score.value <= limit:
            fitted = fuller
        else:
            placed.shift[lot] = NOWHERE
    return fitted


def alone(problem: Problem, lots: Sequence[Lot]) -> Scheduled:
    """One lot on its fastest machines, for when even the first lot of a batch overruns."""
    batch = one_lot(problem, lots)
    loading = as_loading(problem, batch, "refit")
    return Scheduled(loading, dispatch(problem, loading, problem.options.rules))

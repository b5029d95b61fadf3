"""A quick schedule for a shift that ends empty and is only forecast."""

import numpy as np

from fmsplan.data.stage_records import Pool, Scheduled
from fmsplan.stages.core.packing.arrays import NOWHERE, new_placement, some_lots
from fmsplan.stages.core.packing.encoding import Packing, trimmed
from fmsplan.stages.core.packing.selection import top_up
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.trimming import alone
from fmsplan.stages.timing.building import Steps, first_list
from fmsplan.stages.timing.chain import ScheduleChain, Search, Tuning
from fmsplan.stages.timing.goals_kernel import Weights


def forecast_shift(problem: Problem, pool: Pool) -> Scheduled:
    """The urgent lots, then the horizon's, then any that fit; less those that the clock turns away."""
    packing = Packing(problem, pool.lots)
    work, placed = packing.work, packing.placement(pool.suggestion.warm_start if pool.suggestion else ())
    overdue = np.flatnonzero(work.urgent)
    if len(overdue):
        first = some_lots(work, overdue)
        for column, values in zip(placed, top_up(first, new_placement(first))):
            column[overdue] = values
    placed = top_up(work, trimmed(work, placed, np.argsort(-work.urgent, kind="stable")))
    if (placed.shift != NOWHERE).any():
        space = Search(packing)
        built = first_list(space, placed, np.zeros(len(Steps.of(packing, placed).lot), np.int32))
        found = ScheduleChain(
            space, built.solution, Tuning(Weights(bounded=True, drops=True), 1.0, 1.0)
        ).result()
        if found.loading.lots:
            return found
    return alone(problem, pool.lots)

"""Quick schedules for the shifts that are only forecast."""

import numpy as np

from fmsplan.data.stage_records import Pool, Scheduled
from fmsplan.stages.core.packing.arrays import NOWHERE, new_placement, some_lots
from fmsplan.stages.core.packing.encoding import Packing, trimmed
from fmsplan.stages.core.packing.selection import top_up
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.kept_timeline import as_scheduled, kept_list
from fmsplan.stages.scheduling.trimming import alone
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.building import Steps, as_targeted, build_timeline, first_list, wished_shifts
from fmsplan.stages.timing.chain import ScheduleChain, Search, Tuning
from fmsplan.stages.timing.goals_kernel import Weights
from fmsplan.stages.timing.keeping import is_worth_the_change
from fmsplan.stages.timing.pinning import keeping_pins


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


def forecast_timeline(problem: Problem, pool: Pool) -> Scheduled:
    """All the lots of a running cell as the horizon wants them, unless the baseline is about as good."""
    packing = Packing(problem, pool.lots)
    placed, targets = as_targeted(packing, pool.targets)
    built = build_timeline(packing, placed, wished_shifts(problem, targets))
    chain = built.space.timed(keeping_pins(built.space, built.solution), tuning.ranking(built.space))
    if pool.baseline:
        kept = kept_list(built, built.solution, pool)
        chain = chain if is_worth_the_change(kept, chain) else kept
    return as_scheduled(chain, len(built.space.problem.shifts))

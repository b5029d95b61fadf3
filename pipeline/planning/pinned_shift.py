"""One shift that ends empty and has pinned starts: plan it with no regard to them, then move its work."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from fmsplan.data.case import Case
from fmsplan.data.stage_records import Pool, Scheduled
from fmsplan.pipeline.planning.rounds import SolvedShift, empty_shift
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.pinned_lots import (
    FOR_FREE_LOTS,
    could_keep_pins,
    free_of_pins,
    leaves_pins_alone,
    with_pinned_lots,
)

ShiftPlanner = Callable[[Case, Pool, Budget], SolvedShift]


def without_starts(case: Case) -> Case:
    """As the rounds of such a shift see it."""
    if not any(pin.lot for pin in case.pins):
        return case
    return replace(case, pins=tuple(pin.model_copy(update={"lot": None}) for pin in case.pins))


def around_pins(case: Case, pool: Pool, budget: Budget, plan: ShiftPlanner) -> SolvedShift:
    """`plan` gets the pinned lots as urgent ones, so that their tools and minutes are provided for."""
    problem = Problem.of(case, pool)
    free = free_of_pins(problem, pool.lots)
    if len(free) == len(pool.lots):
        return plan(case, pool, budget)
    if could_keep_pins(problem, pool.lots):
        kept = plan(case, pool, budget.share(FOR_FREE_LOTS))
        if leaves_pins_alone(problem, pool.lots, kept.schedule):
            return kept
    # Whether a shift without a length must take them shows only from its end. A repair would move other
    # work for them at times that they will not have.
    takes_them = problem.length < inf and not (pool.baseline and pool.baseline.repairs)
    pinned = [lot.lot for lot in pool.lots if takes_them and problem.must_run(lot)]
    names, suggestion = {*pinned, *(lot.lot for lot in free)}, pool.suggestion
    given = pool._replace(
        lots=tuple(lot for lot in pool.lots if lot.lot in names),
        urgent=tuple(dict.fromkeys(name for name in (*pinned, *pool.urgent) if name in names)),
        stakes=tuple(deferral for deferral in pool.stakes if deferral.lot in names),
        suggestion=suggestion
        and suggestion._replace(
            lots=tuple(lot for lot in suggestion.lots if lot.lot in names),
            warm_start=tuple(step for step in suggestion.warm_start if step.lot in names),
        ),
    )
    share = budget.share(FOR_FREE_LOTS)
    first = plan(without_starts(case), given, share) if names else empty_shift(case, pool.shift)
    known = Scheduled(first.loading, first.schedule)
    found = with_pinned_lots(problem, known, pool.lots, budget)
    if found is known:
        return first
    batching = first.batching._replace(value=sum(map(problem.value, found.loading.lots)), bound=None)
    return first._replace(batching=batching, loading=found.loading, schedule=found.schedule)

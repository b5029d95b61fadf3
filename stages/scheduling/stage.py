"""The scheduling stage: time a loading, or tell batching what would fit instead."""

from fmsplan.data.records import TOLERANCE, Batch, Loading, Pool, Reaction, Scheduled
from fmsplan.stages.budget import Budget
from fmsplan.stages.problem import Problem
from fmsplan.stages.scheduling.dispatcher import dispatch
from fmsplan.stages.scheduling.trimming import trim


def schedule(
    problem: Problem, pool: Pool, batch: Batch, loading: Loading, budget: Budget
) -> Scheduled | Reaction:
    timed = batch.timing or dispatch(problem, loading, problem.options.rules)
    if timed.score.value <= problem.length + TOLERANCE:
        return Scheduled(loading, timed)
    members = {lot.lot for lot in loading.lots}
    offer = trim(problem, loading, [lot for lot in pool.lots if lot.lot not in members], budget)
    return _overrun(problem, loading, timed.score.value, offer)


def _overrun(problem: Problem, loading: Loading, makespan: float, offer: Scheduled) -> Reaction:
    before, after = ({lot.lot for lot in lots} for lots in (loading.lots, offer.loading.lots))
    message = (
        f"the batch runs to minute {makespan:.1f} of {problem.length:g}; "
        f"it fits with {len(before - after)} lots out and {len(after - before)} in"
    )
    return Reaction("overrun", message, tuple(lot.lot for lot in loading.lots), offer=offer)

"""How time is divided. Each share is of the time then left, and goes where the gain is."""

from fmsplan.data.records import Batch, Pool
from fmsplan.stages.core.problem import Problem

URGENCY = 0.3
BEFORE_ABSORBING = 0.85


def outlook_share(problem: Problem, lots: int) -> float:
    """Each shift of a long book still needs time of its own."""
    return 0.2 if problem.clock_binds else max(0.6, 0.88 - lots / 5000)


def solving_seconds(limit: float | None, lots: int) -> float | None:
    """Cutting a long book into lots, and giving each its reason and its rows, comes out of the limit."""
    return limit and max(0.6 * limit, limit - 1.7e-3 * max(0, lots - 700))


def batching_share(problem: Problem, pool: Pool) -> float:
    if problem.options.loading == "genetic":
        return 0.4 if problem.clock_binds else 0.95  # it loads as well
    if problem.options.anticipation == "heuristic":
        return 0.15  # many rounds may follow
    if problem.options.anticipation == "search" and _refills(problem):
        return 0.08
    return 0.5 if problem.clock_binds else 0.9


def loading_share(problem: Problem, pool: Pool, batch: Batch) -> float:
    if not batch.warm_start:
        return 0.3
    if problem.options.objective == "makespan":
        return 0.05
    if _refills(problem):
        return 0.02 if len(batch.lots) < len(pool.lots) else 0.3
    # Lots of one step and no trips need no search for their order.
    return 0.8 if problem.case.travel or len(batch.warm_start) > len(batch.lots) else 0.96


def _refills(problem: Problem) -> bool:
    """Whether the scheduler is likely to change both the batch and its loading."""
    return problem.clock_binds and problem.options.scheduler != "dispatch"

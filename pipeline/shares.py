"""How time is divided. Each share is of the time then left, and goes where the gain is."""

from fmsplan.data.records import Batch, Pool
from fmsplan.stages.problem import Problem

OUTLOOK = 0.7
URGENCY = 0.3
BEFORE_ABSORBING = 0.75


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
    return 0.8


def _refills(problem: Problem) -> bool:
    """Whether the scheduler is likely to change both the batch and its loading."""
    return problem.clock_binds and problem.options.scheduler != "dispatch"

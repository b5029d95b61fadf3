"""How a shift's time is divided. Each share is of the time then left, and goes where the gain is."""

from fmsplan.data.records import Batch, Pool
from fmsplan.stages.problem import Problem


def batching_share(problem: Problem, pool: Pool) -> float:
    if problem.options.anticipation == "heuristic":
        return 0.15  # many rounds may follow
    return 0.8


def loading_share(problem: Problem, pool: Pool, batch: Batch) -> float:
    if not batch.warm_start:
        return 0.3
    return 0.8

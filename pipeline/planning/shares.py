"""How time is divided. Each share is of the time then left, and goes where the gain is."""

from fmsplan.data.stage_records import Batch, Pool
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.tuning import WINDOW_STEPS

# Of a shift's time, for the horizon after a correction.
CORRECTION = 0.3
# For moving lots between shifts that end empty: with due dates, and without.
ACROSS_DATED, ACROSS = 0.12, 0.15
# The share of a window's time that is kept for one more than the horizon foresees.
SPARE_WINDOW = 0.3
# For batching and loading in a running cell, by the loading method.
RUNNING_LOADING = {"auto": 0.02, "mip": 0.4, "lagrangian": 0.3, "genetic": 0.3}
# For repairing a forecast whose shifts end empty. The rest is for spreading the lots anew, if need be.
KEPT_FORECAST = 0.5
# Lots beyond the horizon's that a shift of the forecast chooses from.
FORECAST_SPARE = 20


def horizon_share(problem: Problem, lots: int, whole_book: bool) -> float:
    """Each shift of a long book still needs time of its own."""
    if not whole_book:
        return 0.3
    return 0.2 if problem.clock_binds else max(0.6, 0.88 - lots / 5000)


def running_horizon_share(steps: int) -> float:
    """A book that fits one window needs it only for a start."""
    return 0.1 if steps <= 1.5 * WINDOW_STEPS else 0.25


def published_share(revises: bool, shifts: int | None) -> float:
    """Where a published plan is revised, its forecast needs time of its own."""
    return 0.7 if revises and shifts else 1.0


def solving_seconds(limit: float | None, lots: int) -> float | None:
    """Cutting a long book into lots, and giving each its reason and its rows, comes out of the limit."""
    return limit and max(0.5 * limit, limit - 1.7e-3 * max(0, lots - 700))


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

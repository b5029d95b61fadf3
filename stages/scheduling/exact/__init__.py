"""Scheduling by CP-SAT, for proofs on small shifts. OR-Tools is imported only when it is used."""

from importlib import import_module

from fmsplan.data.errors import FmsplanError
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem

__all__ = ["require_solver", "schedule_exactly"]


def require_solver() -> None:
    try:
        import_module("ortools.sat.python.cp_model")
    except ImportError as error:
        raise FmsplanError(
            f"the exact scheduler needs OR-Tools ({error}); run: pip install 'ortools>=9.15'"
        ) from error


def schedule_exactly(problem: Problem, known: Scheduled, budget: Budget, *, flexible: bool) -> Scheduled:
    """The shortest schedule found, however long the shift is, and never a longer one than `known`.

    With `flexible`, plans and routing rows are chosen anew, and the bound holds for every loading of
    the lots; the loading keeps its old score. `known` itself comes back if no model could be built.

    With `flexible` and a `makespan_weight` below 1, it is the weighted value that never gets worse.
    That value and its bound are the loading's score, and the makespan has no bound. The makespan may
    then grow up to the shift's length, and the bound holds for the schedules that fit the shift.
    """
    require_solver()
    from fmsplan.stages.scheduling.exact.solving import improve

    return improve(problem, known, budget, flexible)

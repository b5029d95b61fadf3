"""Solve a Pyomo model with HiGHS, and say exactly what is known afterwards."""

import logging
from collections.abc import Callable
from functools import partial
from math import isfinite
from typing import Any, NamedTuple

import highspy
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.watchdog import watched

log = logging.getLogger(__name__)

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
# Branch-and-bound nodes when no time limit is set.
NODES = 20_000


def _is_no_cancellation(record: logging.LogRecord) -> bool:
    """Pyomo warns of an unhandled status when HiGHS was told to stop, which we do on purpose."""
    return "Interrupt" not in record.getMessage()


logging.getLogger(Highs.__module__).addFilter(_is_no_cancellation)


class Outcome(NamedTuple):
    """With neither `found` nor `infeasible`, the solver had no answer in time."""

    found: bool = False  # the model's variables hold a solution
    optimal: bool = False
    infeasible: bool = False
    bound: float | None = None
    duals: Any = None


def _run_in_thread(run: Callable[[], object]) -> object:
    """On Windows, a thread that ends before it has dismissed HiGHS's workers can deadlock."""
    try:
        return run()
    finally:
        highspy.Highs.resetThreadScheduler(False)


def solve(
    model: Any, budget: Budget, seed: int, *, nodes: int = NODES, warm: bool = False, duals: bool = False
) -> Outcome:
    """`warm` starts from the variables' present values. All our models are bounded."""
    options: dict[str, Any] = {"random_seed": seed % 2**31, "mip_feasibility_tolerance": 1e-7}
    if not budget.timed:
        options["mip_max_nodes"] = max(1, int(nodes * budget.effort))
    solver = Highs()
    try:
        solver.set_instance(model)  # before the clock is read, as it takes a while
        if budget.left <= 0:
            return Outcome()
        # Pyomo has no public way to stop a solve. tests/faults/test_cancelled_solve.py tells if this changes.
        engine = solver._solver_model
        engine.run = partial(watched, partial(_run_in_thread, engine.run), engine.cancelSolve, budget)
        result = solver.solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=budget.left if budget.timed else None,
            rel_gap=0.0,
            abs_gap=1e-7,
            warmstart_discrete_vars=warm,
            solver_options=options,
            auto_updates=dict.fromkeys(solver.config.auto_updates, False),
        )
    except RuntimeError as error:
        log.warning("HiGHS failed, so planning goes on without its answer: %s", error)
        return Outcome()
    if result.termination_condition in _INFEASIBLE:
        return Outcome(infeasible=True)
    found = result.solution_status in (SolutionStatus.feasible, SolutionStatus.optimal)
    optimal = result.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    if found:
        result.solution_loader.load_vars()
    bound = result.objective_bound
    return Outcome(
        found=found,
        optimal=found and optimal,
        bound=bound if bound is not None and isfinite(bound) else None,
        duals=result.solution_loader.get_duals() if duals and optimal else None,
    )

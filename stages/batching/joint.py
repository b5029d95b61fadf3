"""Selection and loading in one MIP."""

import numpy as np
import pyomo.environ as pyo

from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.loading_model import LoadingModel, seconds_to_build
from fmsplan.stages.core.packing.arrays import Placement
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.packing.selection import with_urgency


def solve_jointly(
    packing: Packing, start: Placement, budget: Budget, nodes: int
) -> tuple[Placement, float | None]:
    """A batch at least as valuable as `start`, and a proven bound on any batch's value."""
    if budget.left < 2 * seconds_to_build(packing):
        return start, None
    joint, values = (
        LoadingModel(packing, optional=True),
        (with_urgency(packing.work) if packing.work.urgent.any() else packing.work).value,
    )
    value = sum(float(values[lot]) * joint.model.follows[lot, plan] for lot, plan in joint.plans)
    joint.model.objective = pyo.Objective(expr=value, sense=pyo.maximize)
    joint.start_from(start)
    outcome = milp.solve(joint.model, budget, packing.problem.options.seed, nodes=nodes, warm=True)
    found = joint.solution() if outcome.found else None
    best = max(filter(None, (start, found)), key=lambda placed: values[placed.shift == 0].sum())
    if (
        packing.work.urgent.any()
        or outcome.bound is None
        or outcome.bound < values[best.shift == 0].sum() - 1e-6
    ):
        return best, None
    whole = np.array_equal(values, np.round(values))
    return best, float(np.floor(outcome.bound + 1e-6)) if whole else outcome.bound

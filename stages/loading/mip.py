"""Solve the loading model, from a warm start if there is one."""

from typing import NamedTuple

import pyomo.environ as pyo

from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.loading_model import LoadingModel
from fmsplan.stages.core.objectives import Objective
from fmsplan.stages.core.packing.arrays import Placement
from fmsplan.stages.core.packing.encoding import Packing


class Incumbent(NamedTuple):
    """What is known of a batch: its best loading so far, a proven bound, or that it cannot load."""

    placed: Placement | None
    value: float
    bound: float
    infeasible: bool = False
    method: str = "search"  # or "mip", once HiGHS has had the model

    @property
    def proven(self) -> bool:
        return self.infeasible or (self.placed is not None and self.value <= self.bound + 1e-6)

    def or_better(self, placed: Placement, value: float) -> "Incumbent":
        return self._replace(placed=placed, value=value) if value < self.value else self


def solve_mip(
    packing: Packing, objective: Objective, known: Incumbent, budget: Budget, nodes: int
) -> Incumbent:
    loading = LoadingModel(packing)
    loading.model.objective = pyo.Objective(expr=objective.expression(loading))
    if known.placed is not None:
        loading.start_from(known.placed)
    seed = packing.problem.options.seed
    outcome = milp.solve(loading.model, budget, seed, nodes=nodes, warm=known.placed is not None)
    if outcome != milp.Outcome():
        known = known._replace(method="mip")
    if outcome.infeasible:
        # A loading in hand outweighs the solver's word.
        return known._replace(infeasible=known.placed is None)
    if outcome.found and (placed := loading.solution()) is not None:
        known = known.or_better(placed, objective.value(packing.work, placed))
    if outcome.bound is not None and outcome.bound <= known.value + 1e-6 * max(1.0, abs(known.value)):
        known = known._replace(bound=max(known.bound, outcome.bound))
    return known

"""Lower the cost by MIPs over few options: those in use, and a draw of the cheapest at shadow prices.

HiGHS solves such a *core* of the loading model many times sooner than the whole. It proves no bound.
"""

import numpy as np
import pyomo.environ as pyo

from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.loading_model import LoadingModel
from fmsplan.stages.core.objectives import OBJECTIVES
from fmsplan.stages.core.packing.arrays import Floats
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.loading.mip import Incumbent, solve_mip
from fmsplan.stages.loading.search import regrets

_FIRST_SIZE = 100  # options beside one for each step
_GROWTH = 1.2  # after a core that held nothing better; one that was too hard shrinks by as much
_NOISE = 0.7  # the spread of the logarithm of the factor on an option's regret
_FLOOR = 0.3  # of the usual regret, added to all so that the noise also mixes the cheapest
_FOR_ONE_CORE = 0.25  # of the time left


def improve_by_cores(packing: Packing, known: Incumbent, shadow: Floats, budget: Budget) -> Incumbent:
    """Until the time is up, or the core has grown to be the whole model. `known` has a loading."""
    work, cost, seed = packing.work, OBJECTIVES["cost"], packing.problem.options.seed
    regret, usual = regrets(work, shadow)
    rng, size = np.random.default_rng(seed), float(_FIRST_SIZE)
    cheapest = regret == 0
    while budget.left > 0 and not known.proven:
        assert known.placed is not None
        usable = cheapest.copy()
        for lot in range(len(packing.lots)):
            usable[list(packing.chosen(known.placed, lot))] = True
        others = np.flatnonzero(~usable)
        if size >= len(others):
            return solve_mip(packing, cost, known, budget, milp.NODES)
        keys = (regret[others] + _FLOOR * usual) * rng.lognormal(0.0, _NOISE, len(others))
        usable[others[np.argsort(keys)[: int(size)]]] = True
        core = LoadingModel(packing, usable=usable)
        core.model.objective = pyo.Objective(expr=cost.expression(core))
        core.start_from(known.placed)
        outcome, before = milp.solve(core.model, budget.share(_FOR_ONE_CORE), seed, warm=True), known.value
        if outcome.found and (placed := core.solution()) is not None:
            known = known.or_better(placed, cost.value(work, placed))
        if known.value == before:
            size = size * _GROWTH if outcome.optimal else size / _GROWTH
    return known

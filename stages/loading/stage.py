"""The loading stage: run the chosen methods, and answer with a loading or a refusal."""

from math import inf

from fmsplan.data.records import Batch, Loading, Reaction, Score
from fmsplan.stages import milp
from fmsplan.stages.budget import Budget
from fmsplan.stages.loading.mip import Attempt, solve_mip
from fmsplan.stages.loading.model import model_size, seconds_to_build
from fmsplan.stages.loading.objectives import OBJECTIVES, Objective
from fmsplan.stages.loading.refusal import refuse
from fmsplan.stages.loading.search import polish
from fmsplan.stages.packing.arrays import new_placement
from fmsplan.stages.packing.encoding import Packing, tally
from fmsplan.stages.problem import Problem

# Without a time limit, `auto` leaves out the MIP above this many coefficients.
_LARGEST_AUTO_MODEL = 4000


def load(problem: Problem, batch: Batch, budget: Budget) -> Loading | Reaction:
    packing = Packing(problem, batch.lots)
    objective, method = OBJECTIVES[problem.options.objective], problem.options.loading
    known = _warm_start(packing, objective, batch)
    if batch.timing is not None:
        # Another loading might not fit the shift again.
        return as_loading(problem, batch, "refit")
    # Time is kept back for a refusal's reasons, unless the batch is known to load.
    solving = budget if known.placed is not None else budget.share(0.7)
    known = _search(packing, objective, known, solving.share(0.3))
    if not known.proven and _worth_a_mip(packing, known, solving):
        known = solve_mip(packing, objective, known, solving, milp.NODES if method == "mip" else 500)
    if known.placed is None:
        return refuse(packing, known.infeasible, budget)
    bound = known.value if known.proven else known.bound
    return packing.loading(known.placed, Score(method, known.value, bound))


def _warm_start(packing: Packing, objective: Objective, batch: Batch) -> Attempt:
    placed, bound = packing.placement(batch.warm_start), objective.bound(packing.work)
    if (placed.shift == 0).all() and tally(packing.work, placed)[1]:
        return Attempt(placed, objective.value(packing.work, placed), bound)
    return Attempt(None, inf, bound)


def _search(packing: Packing, objective: Objective, known: Attempt, budget: Budget) -> Attempt:
    if known.proven or (known.placed is not None and budget.left <= 0):
        return known
    work = packing.work
    start = new_placement(work) if known.placed is None else known.placed
    placed = polish(work, objective, start, known.bound, budget, packing.problem.options.seed)
    return known if placed is None else known._replace(placed=placed, value=objective.value(work, placed))


def _worth_a_mip(packing: Packing, known: Attempt, budget: Budget) -> bool:
    if budget.timed:
        return budget.left > 2 * seconds_to_build(packing)
    asked = packing.problem.options.loading == "mip"
    return asked or known.placed is None or model_size(packing) <= _LARGEST_AUTO_MODEL


def as_loading(problem: Problem, batch: Batch, method: str) -> Loading:
    """A batch's warm start as it stands."""
    packing, objective = Packing(problem, batch.lots), OBJECTIVES[problem.options.objective]
    placed = packing.placement(batch.warm_start)
    value = objective.value(packing.work, placed)
    return packing.loading(placed, Score(method, value, min(value, objective.bound(packing.work))))

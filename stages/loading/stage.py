"""The loading stage: run the chosen methods, and answer with a loading or a refusal."""

import sys
from concurrent.futures import ThreadPoolExecutor
from math import inf
from threading import Event

import numpy as np

from fmsplan.data.records import Loading
from fmsplan.data.stage_records import Batch, Reaction
from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.loading_model import model_size, seconds_to_build
from fmsplan.stages.core.objectives import OBJECTIVES, Objective
from fmsplan.stages.core.packing.arrays import Placement, new_placement
from fmsplan.stages.core.packing.encoding import Packing, tally
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import as_loading, scored
from fmsplan.stages.loading.core_models import improve_by_cores
from fmsplan.stages.loading.lagrangian.subgradient import Relaxed, relax
from fmsplan.stages.loading.mip import Incumbent, solve_mip
from fmsplan.stages.loading.refusal import refuse
from fmsplan.stages.loading.search import polish
from fmsplan.stages.loading.search_kernel import LoadingGoal

# Without a time limit, `auto` leaves out the MIP above this many coefficients.
_LARGEST_AUTO_MODEL = 4000
_FEW_NODES = 500
# Shares of the time that is left.
_BEFORE_TOOL_CHANGES = 0.8  # the rest looks for an equal loading with fewer tool changes
_BEFORE_REFUSAL = 0.7  # the rest finds a refusal's reasons, unless the batch is known to load
_FOR_PRICES = 0.15  # the relaxation, where it only steers the search
_FOR_RELAXATION, _AFTER_RELAXATION = 0.3, 0.9  # the method `lagrangian`, and the search that follows it
_FOR_ANY_LOADING = 0.3  # the search, before the MIP is asked whether a batch loads
_FOR_WHOLE_MODEL = 0.2  # the whole MIP, where smaller ones (core_models.py) can take the rest


def load(problem: Problem, batch: Batch, budget: Budget) -> Loading | Reaction:
    if batch.timing is not None:
        # Another loading might not fit the shift again.
        return as_loading(problem, batch, "refit")
    packing = Packing(problem, batch.lots)
    objective, method = OBJECTIVES[problem.options.objective], problem.options.loading
    known = _warm_start(packing, objective, batch)
    if method == "genetic" and known.placed is not None:
        return as_loading(problem, batch, batch.score.method)
    if method == "lagrangian":
        return _load_by_relaxation(packing, objective, known, budget)
    whole, budget = budget, budget.share(_BEFORE_TOOL_CHANGES if packing.work.mounted.any() else 1.0)
    solving = budget if known.placed is not None else budget.share(_BEFORE_REFUSAL)
    relaxed = None
    if method == "auto" and problem.options.objective == "cost" and not known.proven and budget.left > 0.2:
        # Its prices steer the search, and its bound stands in where the MIP has no time.
        relaxed = relax(
            packing.work,
            known.value,
            problem.case.settings.lagrangian,
            solving.share(_FOR_PRICES),
            repairs=False,
        )
        known = known._replace(bound=max(known.bound, relaxed.bound))
    known = _search(packing, objective, known, solving.share(_search_share(packing)), relaxed)
    if not known.proven and _worth_a_mip(packing, known, solving):
        if method == "auto" and budget.timed:
            known = _mip_beside_search(packing, objective, known, solving, relaxed)
        else:
            known = solve_mip(
                packing, objective, known, solving, milp.NODES if method == "mip" else _FEW_NODES
            )
    elif budget.timed:
        known = _search(packing, objective, known, solving, relaxed)
    return (
        refuse(packing, known.infeasible, budget) if known.placed is None else _answer(packing, known, whole)
    )


def _mip_beside_search(
    packing: Packing, objective: Objective, known: Incumbent, budget: Budget, relaxed: Relaxed | None
) -> Incumbent:
    """HiGHS keeps one core busy. Which of the two does better differs from case to case."""
    stop = Event()
    with ThreadPoolExecutor(1) as thread:
        searching = thread.submit(_search, packing, objective, known, budget, relaxed, stop)
        try:
            if relaxed and known.placed is not None:
                known = solve_mip(packing, objective, known, budget.share(_FOR_WHOLE_MODEL), milp.NODES)
                known = improve_by_cores(packing, known, relaxed.shadow, budget)
            else:
                known = solve_mip(packing, objective, known, budget, milp.NODES)
        finally:
            stop.set()
    searched = searching.result()
    if searched.placed is None:
        return known
    return known.or_better(searched.placed, searched.value)._replace(infeasible=False)


def _answer(packing: Packing, known: Incumbent, budget: Budget) -> Loading:
    known = _with_fewer_changes(packing, known, budget)
    assert known.placed is not None
    return packing.loading(known.placed, scored(known.method, known.value, known.bound))


def _with_fewer_changes(packing: Packing, known: Incumbent, budget: Budget) -> Incumbent:
    """Of loadings that are just as good, prefer one whose tools are mounted already."""
    work, options = packing.work, packing.problem.options
    if known.placed is None or not work.mounted.any() or options.objective == "tool-changes":
        return known
    objective, steps = OBJECTIVES[options.objective], len(packing.steps_in(known.placed))
    price = 100.0 * steps / max(known.value, float(work.minutes.mean()), 1e-9)
    goal = LoadingGoal(OBJECTIVES["tool-changes"].code, objective.code, known.value, price)
    placed = polish(work, goal, known.placed, 0.0, budget.scaled(0.3), options.seed) or known.placed
    return known._replace(placed=placed, value=objective.value(work, placed))


def _load_by_relaxation(
    packing: Packing, objective: Objective, known: Incumbent, budget: Budget
) -> Loading | Reaction:
    work = packing.work
    relaxed = relax(
        work, known.value, packing.problem.case.settings.lagrangian, budget.share(_FOR_RELAXATION)
    )
    known = known._replace(bound=max(known.bound, relaxed.bound))
    if (relaxed.repaired.shift == 0).all():
        known = known.or_better(relaxed.repaired, objective.value(work, relaxed.repaired))
    # Finding a first valid loading deserves more effort than improving one.
    effort = 1.0 if known.placed is None else 0.35
    known = _search(packing, objective, known, budget.share(_AFTER_RELAXATION).scaled(effort), relaxed)
    if known.placed is not None:
        return _answer(packing, known._replace(method="lagrangian"), budget)._replace(trace=relaxed.trace)
    names = tuple(lot.lot for lot in packing.lots)
    message = f"the repair found no room for {', '.join(np.array(names)[relaxed.repaired.shift != 0])}"
    return Reaction(
        "unplaced", message, names, placed=packing.steps_in(relaxed.repaired), trace=relaxed.trace
    )


def any_loading(packing: Packing, budget: Budget) -> Placement | None:
    """The first valid loading of all lots that the chosen method finds."""
    # With so high a bound, every loading counts as proven and ends the search.
    cost, known = OBJECTIVES["cost"], Incumbent(None, inf, sys.float_info.max)
    known = _search(packing, cost, known, budget.share(_FOR_ANY_LOADING).scaled(0.1))
    if (
        known.placed is None
        and packing.problem.options.loading != "lagrangian"
        and _worth_a_mip(packing, known, budget)
    ):
        known = solve_mip(packing, cost, known, budget, _FEW_NODES)
    return known.placed


def _warm_start(packing: Packing, objective: Objective, batch: Batch) -> Incumbent:
    placed, bound = packing.placement(batch.warm_start), objective.bound(packing.work)
    if (placed.shift == 0).all() and tally(packing.work, placed)[1]:
        return Incumbent(placed, objective.value(packing.work, placed), bound)
    return Incumbent(None, inf, bound)


def _search(
    packing: Packing,
    objective: Objective,
    known: Incumbent,
    budget: Budget,
    relaxed: Relaxed | None = None,
    stop: Event | None = None,
) -> Incumbent:
    if known.proven or (known.placed is not None and budget.left <= 0):
        return known
    work = packing.work
    start = known.placed or (relaxed.repaired if relaxed else new_placement(work))
    placed = polish(
        work,
        LoadingGoal(objective.code),
        start,
        known.bound,
        budget,
        packing.problem.options.seed,
        relaxed.shadow if relaxed else None,
        stop,
    )
    return known if placed is None else known.or_better(placed, objective.value(work, placed))


def _search_share(packing: Packing) -> float:
    """HiGHS proves a small model soon, and gains less than the search does on a large one."""
    if packing.problem.options.loading == "mip":
        return 0.05
    return min(0.6, model_size(packing) / 10_000, max(0.15, model_size(packing) / 60_000))


def _worth_a_mip(packing: Packing, known: Incumbent, budget: Budget) -> bool:
    if budget.timed:
        return budget.left > 4 * seconds_to_build(packing)
    asked = packing.problem.options.loading == "mip"
    return asked or known.placed is None or model_size(packing) <= _LARGEST_AUTO_MODEL

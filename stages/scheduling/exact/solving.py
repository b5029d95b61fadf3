"""Put the families of constraints together, and run the solver within the budget."""

import logging
from collections import Counter
from typing import Any

from ortools.sat.python import cp_model

from fmsplan.data.records import Assignment
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.watchdog import watched
from fmsplan.stages.scheduling.exact import admission, loading, machines, setups, transport
from fmsplan.stages.scheduling.exact.hints import hint
from fmsplan.stages.scheduling.exact.objective import ExactGoal, minimise
from fmsplan.stages.scheduling.exact.reading import SolverAnswer
from fmsplan.stages.scheduling.exact.ticks import Ticks
from fmsplan.stages.scheduling.exact.variables import Alternatives, OutOfTime, ShopModel

log = logging.getLogger(__name__)

_WORK = 10.0  # without a deadline, in the solver's deterministic seconds
_SECONDS_PER_CONSTRAINT = 1e-4  # to build and presolve it, and leave some time to search
_MOST_CONSTRAINTS = 200_000  # beyond this the model takes much memory and gains nothing
_SOLVED = (cp_model.OPTIMAL, cp_model.FEASIBLE)


def improve(problem: Problem, known: Scheduled, budget: Budget, flexible: bool) -> Scheduled:
    goal = ExactGoal(problem, flexible)
    if not known.loading.steps:
        return goal.scored(known, 0.0)
    packing = Packing(problem, [lot.reopened if flexible else lot for lot in known.loading.lots])
    alternatives = _alternatives(packing, known, flexible)
    if problem.case.travel:
        # Parking seldom helps and slows the search, so look without it first. That proves nothing.
        share = 0.4 if _affordable(_size(packing, alternatives, True), budget.share(0.6)) else 1.0
        if found := _attempt(packing, alternatives, known, budget.share(share).scaled(share), goal, False):
            known = goal.scored(found[0], None)
        budget = budget.scaled(0.6)
    if found := _attempt(packing, alternatives, known, budget, goal, True):
        return goal.scored(*found)
    return known if goal.weight == 1 else known._replace(loading=goal.scored(known, None).loading)


def _distinct(packing: Packing, lot: int, step: int) -> list[int]:
    """Of routing rows that give the same assignment, only the first can be told in a plan."""
    first: dict[Assignment, int] = {}
    for option in packing.options_of(step):
        first.setdefault(packing.assignment(lot, option), option)
    return list(first.values())


def _alternatives(packing: Packing, known: Scheduled, flexible: bool) -> Alternatives:
    lots = range(len(packing.lots))
    if flexible:
        return [
            {
                plan: [_distinct(packing, lot, step) for step in packing.steps_of(plan)]
                for plan in packing.plans_of(lot)
            }
            for lot in lots
        ]
    placed = packing.placement(known.loading.steps)
    return [{int(placed.plan[lot]): [[option] for option in packing.chosen(placed, lot)]} for lot in lots]


def _size(packing: Packing, alternatives: Alternatives, parking: bool) -> int:
    """Roughly the constraints: some for each option, tool and set-up, and one for each drop and pick-up."""
    steps = [step for plans in alternatives for steps in plans.values() for step in steps]
    size = sum(5 + len(packing.uses_of(option)) for step in steps for option in step)
    if packing.problem.case.setups:
        by_machine = Counter(packing.rows[option].machine for step in steps for option in step)
        size += sum(3 * count**2 for count in by_machine.values())
    if not packing.problem.case.travel:
        return size
    places = len(alternatives) + sum(len({packing.rows[option].machine for option in step}) for step in steps)
    return size + (places + parking * len(steps)) * (places + parking * 2 * len(steps))


def _affordable(size: int, budget: Budget) -> bool:
    return size <= _MOST_CONSTRAINTS and size * _SECONDS_PER_CONSTRAINT < budget.left


def _attempt(
    packing: Packing,
    alternatives: Alternatives,
    known: Scheduled,
    budget: Budget,
    goal: ExactGoal,
    parking: bool,
) -> tuple[Scheduled, float | None] | None:
    """The better of `known` and the solver's schedule, and this model's bound. None if it is too large."""
    size = _size(packing, alternatives, parking)
    if not _affordable(size, budget):
        return None
    try:
        shop = _build(packing, alternatives, known, budget, goal, parking)
    except OutOfTime:
        return None
    solver = _solver(shop, budget)
    status = _solve(solver, shop, budget)
    if status not in _SOLVED:
        # Stopped before its first solution, the solver may not have set a bound.
        proven = status == cp_model.UNKNOWN and solver.best_objective_bound > 0
        return known, solver.best_objective_bound / shop.units if proven else None
    bound = solver.best_objective_bound / shop.units
    if not goal.weight and _affordable(size, budget):
        solver = _refine(shop, solver, shop.makespan, budget.share(0.5).scaled(0.5))
    changed = goal.weight < 1 or solver.objective_value < shop.clock.horizon
    if changed and shop.parkings and _affordable(size, budget):
        solver = _refine(shop, solver, sum(shop.parkings), budget.share(0.5).scaled(0.1))
    found = SolverAnswer(shop, solver).scheduled(known.loading, goal.flexible)
    return found if found and goal.prefers(found, known) else known, bound


def _build(
    packing: Packing,
    alternatives: Alternatives,
    known: Scheduled,
    budget: Budget,
    goal: ExactGoal,
    parking: bool,
) -> ShopModel:
    problem, horizon = packing.problem, goal.horizon(known)
    durations = [leg.minutes for leg in problem.case.travel.values()]
    durations += [
        time for stops in problem.stops.values() for stop in stops for time in stop if time <= horizon
    ]
    durations += [row.minutes for row in problem.case.setups]
    durations += map(problem.release, packing.lots)
    for lot, plans in zip(packing.lots, alternatives):
        options = [option for steps in plans.values() for step in steps for option in step]
        durations += [lot.quantity * packing.rows[option].minutes for option in options]
        durations += [packing.rows[option].lag for option in options]
    shop = ShopModel(packing, Ticks.of(durations, horizon))
    machines.choose_routes(shop, alternatives)
    machines.hold_machines(shop)
    setups.set_up_machines(shop, budget)
    setups.keep_lags(shop)
    machines.time_steps(shop)
    if shop.case.travel:
        transport.carry_lots(shop, parking)
        transport.time_trips(shop)
        transport.route_vehicles(shop, budget)
        transport.order_instant_trips(shop)
    else:
        transport.hand_lots_on(shop)
    machines.limit_input_buffers(shop)
    machines.limit_output_buffers(shop)
    admission.release_lots(shop)
    admission.limit_pallets(shop)
    admission.limit_fixtures(shop)
    if goal.flexible:
        loading.limit_machine_minutes(shop)
        copies = loading.mount_tools(shop)
        loading.limit_magazine_slots(shop, copies)
        loading.limit_tool_copies(shop, copies)
        loading.limit_pooled_life(shop)
    minimise(shop, goal.weight)
    hint(shop, known)
    return shop


def _refine(shop: ShopModel, solved: cp_model.CpSolver, measure: Any, budget: Budget) -> cp_model.CpSolver:
    """Lower a measure that the objective does not mind, and a planner does."""
    model = shop.model
    if not solved.value(measure):
        return solved
    model.clear_hints()
    for index, value in enumerate(solved.response_proto.solution):
        model.add_hint(model.get_int_var_from_proto_index(index), value)
    model.add(shop.makespan <= solved.value(shop.makespan))
    model.add(shop.objective <= solved.value(shop.objective))
    model.minimize(measure)
    solver = _solver(shop, budget)
    return solver if _solve(solver, shop, budget) in _SOLVED else solved


def _solve(solver: cp_model.CpSolver, shop: ShopModel, budget: Budget) -> Any:
    """The solver's status, or None if it failed."""
    try:
        return watched(lambda: solver.solve(shop.model), solver.stop_search, budget)
    except RuntimeError as error:
        log.warning("CP-SAT failed, so planning goes on without its answer: %s", error)
        return None


def _solver(shop: ShopModel, budget: Budget) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = 2
    parameters.random_seed = shop.packing.problem.options.seed % 2**31
    # The linear relaxation of these models is weak, and probing takes seconds on the vehicles' rounds.
    parameters.subsolvers.append("no_lp")
    parameters.linearization_level = 0
    parameters.cp_model_probing_level = 0
    parameters.catch_sigint_signal = False
    if budget.timed:
        parameters.max_time_in_seconds = 0.95 * budget.left
    else:
        parameters.interleave_search = True
        parameters.max_deterministic_time = _WORK * budget.effort
    return solver

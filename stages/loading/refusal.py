"""The reaction to a batch that does not load (Savaş 1995, 7.3)."""

import pyomo.environ as pyo

from fmsplan.data.stage_records import Price, Reaction
from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.loading_model import LoadingModel, seconds_to_build
from fmsplan.stages.core.objectives import OBJECTIVES
from fmsplan.stages.core.packing.encoding import Packing


def refuse(packing: Packing, proven: bool, budget: Budget) -> Reaction:
    """A surrogate row if the LP relaxation loads, the AOS capacity if it does not."""
    refused = tuple(lot.lot for lot in packing.lots)
    verdict = "the batch cannot load" if proven else "no loading was found in time"
    no_answer = Reaction("no-answer", f"{verdict}, and there was no time to find out why", refused)
    if budget.left < seconds_to_build(packing):
        return no_answer
    relaxed = LoadingModel(packing, relaxed=True)
    relaxed.model.objective = pyo.Objective(expr=OBJECTIVES["cost"].expression(relaxed))
    outcome = milp.solve(relaxed.model, budget, packing.problem.options.seed, duals=True)
    if outcome.infeasible:
        minutes = _most_steps(packing, budget)
        message = "the batch cannot load, even in fractions"
        if minutes is not None:
            message += f"; the most steps that fit take {minutes:g} minutes"
        return Reaction("capacity", message, refused, capacity=minutes)
    if outcome.duals is None:
        return no_answer
    rows = relaxed.model.time.items()
    prices = tuple(Price(packing.machines[machine], abs(outcome.duals[row])) for machine, row in rows)
    return Reaction("surrogate", f"{verdict}, though it loads in fractions", refused, prices=prices)


def _most_steps(packing: Packing, budget: Budget) -> float | None:
    """Model AOS: the minutes of as many steps as the machines' time holds, one option a step at most."""
    work, model = packing.work, pyo.ConcreteModel()
    steps = [
        (lot, step) for lot in range(len(packing.lots)) for step in packing.steps_of(work.first_plan[lot])
    ]
    minutes = {
        (lot, option): float(work.quantity[lot] * work.minutes[option])
        for lot, step in steps
        for option in packing.options_of(step)
    }
    model.runs = pyo.Var(list(minutes), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for lot, step in steps:
        model.rows.add(sum(model.runs[lot, option] for option in packing.options_of(step)) <= 1)
    for machine, capacity in enumerate(work.capacity[0].tolist()):
        keys = [key for key in minutes if work.machine[key[1]] == machine]
        if sum(minutes[key] for key in keys) > capacity:
            model.rows.add(sum(minutes[key] * model.runs[key] for key in keys) <= capacity)
    model.objective = pyo.Objective(expr=sum(model.runs.values()), sense=pyo.maximize)
    if not milp.solve(model, budget, packing.problem.options.seed, nodes=200).found:
        return None
    return sum(minutes[key] for key in minutes if model.runs[key].value > 0.5)

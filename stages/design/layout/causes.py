"""Find some valid production, or the demand that cannot be met. The layout plays no part in either."""

from math import inf

import pyomo.environ as pyo

from fmsplan.data.design.layout_case import LayoutCase
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.milp import Outcome, solve
from fmsplan.stages.design.errors import NoDesign
from fmsplan.stages.design.layout.arrays import LayoutArrays
from fmsplan.stages.design.layout.incumbent import Incumbent
from fmsplan.stages.design.layout.model import ProductionModel

_SOME = 1e-5  # pieces


def refuse_parts_without_a_source(case: LayoutCase) -> None:
    wanted = dict.fromkeys(part for (part, _), quantity in case.demand.items() if quantity)
    if lost := [part for part in wanted if not case.plans[part] and case.parts[part].buy_cost is None]:
        raise NoDesign.because(*(f"{part} has demand, but no routing and no buy_cost" for part in lost))


def _fewest_missing(
    plant: LayoutArrays, whole: bool, budget: Budget, seed: int
) -> tuple[ProductionModel, Outcome]:
    production = ProductionModel(plant, whole)
    missing = [pieces for (part, _), pieces in production.bought.items() if plant.buy_cost[part] == inf]
    for pieces in missing:
        pieces.setub(None)
    production.model.missing = pyo.Objective(expr=sum(missing))
    return production, solve(production.model, budget, seed)


def refuse_if_overloaded(case: LayoutCase, incumbent: Incumbent) -> None:
    """An LP, so it is quick, and it runs to its end whatever the time limit."""
    production, outcome = _fewest_missing(incumbent.plant, False, Budget(), incumbent.seed)
    if outcome.optimal and pyo.value(production.model.missing) > _SOME:
        raise _explained(case, production, whole=False)


def find_production(case: LayoutCase, incumbent: Incumbent, budget: Budget) -> None:
    production, outcome = _fewest_missing(incumbent.plant, True, budget, incumbent.seed)
    if outcome.found and (outcome.bound or 0.0) > _SOME:
        raise _explained(case, production, whole=True)
    if outcome.found:
        incumbent.offer_resized(production.genes(incumbent.place))


def _explained(case: LayoutCase, production: ProductionModel, whole: bool) -> NoDesign:
    machines, parts, causes = list(case.machines), list(case.parts), []
    full = [
        (period, machines[machine])
        for (period, machine), load in production.loads.items()
        if pyo.value(sum(load)) >= production.plant.minutes[machine] - _SOME
    ]
    for (index, period), missing in production.bought.items():
        part = case.parts[parts[index]]
        if part.buy_cost is not None or missing.value <= _SOME:
            continue
        rows = [row for row in case.routings if row.part == part.part]
        shared = dict.fromkeys(
            row.capability for row in rows if len(case.sharers.get(row.capability, ())) > 1
        )
        balanced = list(shared) if case.balance else []
        near = {row.machine for row in rows}.union(*(case.sharers[name] for name in balanced))
        busy = dict.fromkeys(name for then, name in full if then <= period and name in near)
        limits = [f"{name}'s {case.machines[name].minutes:,g} minutes a period" for name in busy]
        limits += [f"the balance of {case.balance:g} on {name}" for name in balanced]
        limits += [f"its max_sublots of {part.max_sublots}"] * whole
        causes.append(
            f"{part.part} cannot be bought, and the closest plan found lacks {missing.value:,g} of the "
            f"{case.demand[part.part, period + 1]:,g} pieces due in period {period + 1}, "
            f"held back by {' and '.join(limits) or 'the minutes of its machines'}"
        )
    return NoDesign.because(*causes)

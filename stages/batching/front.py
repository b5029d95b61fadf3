"""The exact front of unbalance against pieces for one shift, by ε-constraint on the joint model."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo

from fmsplan.data.records import Lot
from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.loading_model import LoadingModel
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem

_FOR_ONE_SOLVE = 0.25  # of the time left


class BalancePoint(NamedTuple):
    unbalance: float  # the machines' capacity less their load
    pieces: int
    lots: str
    proven: bool  # no batch with as many pieces has less unbalance, and none as balanced has more


def balance_front(problem: Problem, lots: Sequence[Lot], budget: Budget) -> Iterator[BalancePoint]:
    """From the least unbalance to the most pieces."""
    packing = Packing(problem, lots)
    joint = LoadingModel(packing, optional=True)
    model, minutes = joint.model, sum(joint.loads)
    pieces = sum(lots[lot].quantity * model.follows[lot, plan] for lot, plan in joint.plans)
    model.least_pieces, model.least_minutes = (pyo.Param(mutable=True, initialize=0.0) for _ in range(2))
    model.rows.add(minutes >= model.least_minutes)
    model.rows.add(pieces >= model.least_pieces)
    model.objective = pyo.Objective(expr=pieces, sense=pyo.maximize)

    def most(expression: Any, warm: bool) -> milp.Outcome:
        model.objective.expr = expression
        return milp.solve(model, budget.share(_FOR_ONE_SOLVE), problem.options.seed, warm=warm)

    while (fullest := most(minutes, False)).found and (placed := joint.solution()):
        model.least_minutes = sum(step.minutes for step in packing.steps_in(placed)) - 1e-6
        widest = most(pieces, True)
        placed = (widest.found and joint.solution()) or placed
        batch = packing.lots_in(placed)
        idle = sum(problem.capacity.values()) - sum(step.minutes for step in packing.steps_in(placed))
        count = sum(lot.quantity for lot in batch)
        yield BalancePoint(
            idle, count, "|".join(lot.lot for lot in batch), fullest.optimal and widest.optimal
        )
        model.least_minutes, model.least_pieces = 0.0, count + 1

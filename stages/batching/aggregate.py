"""Model M1 (Savaş 1995, chapter 4): the cell seen as one machine with one magazine."""

from collections.abc import Sequence
from math import isfinite
from statistics import fmean
from typing import Any

import pyomo.environ as pyo

from fmsplan.data.case import Step
from fmsplan.data.records import Lot
from fmsplan.data.stage_records import Reaction
from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.packing.selection import with_urgency
from fmsplan.stages.core.problem import Problem

_NODES = 200


class AggregateModel:
    """A lot's steps are in or out together, so one variable a lot stands for (4.2) and (4.6)."""

    def __init__(self, problem: Problem, lots: Sequence[Lot]) -> None:
        self.problem, self.lots = problem, lots
        self.index = {lot.lot: index for index, lot in enumerate(lots)}
        self.minutes = [self._mean_minutes(lot) for lot in lots]
        self.model = model = pyo.ConcreteModel()
        model.takes = pyo.Var(range(len(lots)), domain=pyo.Binary)
        model.rows = pyo.ConstraintList()
        model.capacity = pyo.Param(mutable=True, initialize=0.0)
        self._row(self.minutes, model.capacity)
        self._tools()
        worth = with_urgency(Packing(problem, lots).work).value.tolist()
        value = sum(weight * model.takes[index] for index, weight in enumerate(worth))
        model.objective = pyo.Objective(expr=value, sense=pyo.maximize)

    @property
    def full_capacity(self) -> float:
        """(7.3.1.5), or all that the lots could use."""
        return min(sum(self.problem.capacity.values()), sum(self.minutes))

    def minutes_of(self, names: Sequence[str]) -> float:
        return sum(self.minutes[self.index[name]] for name in names if name in self.index)

    def _mean_minutes(self, lot: Lot) -> float:
        """Aggregation scheme A, with equal weights."""
        routes = self.problem.routes(lot).values()
        return lot.quantity * fmean(
            sum(fmean(row.minutes for row in step) for step in route) for route in routes
        )

    def _row(self, weights: Sequence[float], limit: Any) -> None:
        if any(weights):
            self.model.rows.add(
                sum(weight * self.model.takes[i] for i, weight in enumerate(weights)) <= limit
            )

    def _tools(self) -> None:
        """(4.3) and (4.4): a lot is charged for every tool of every alternative."""
        case, model = self.problem.case, self.model
        magazines = [machine.magazine_slots for machine in case.machines.values()]
        if None in magazines or not case.tools:
            return
        model.mounts = pyo.Var(list(case.tools), domain=pyo.UnitInterval)
        for index, lot in enumerate(self.lots):
            rows = (row for route in self.problem.routes(lot).values() for step in route for row in step)
            for tool in dict.fromkeys(tool for row in rows for tool in row.wear):
                model.rows.add(model.takes[index] <= model.mounts[tool])
        slots = sum(tool.slots * model.mounts[name] for name, tool in case.tools.items())
        model.rows.add(slots <= sum(filter(None, magazines)))

    def exclude(self, names: Sequence[str]) -> None:
        """No batch that holds all of these lots."""
        if all(name in self.index for name in names):
            self.model.rows.add(sum(self.model.takes[self.index[name]] for name in names) <= len(names) - 1)

    def add_surrogate(self, reaction: Reaction) -> None:
        """(7.3.2.6), each step on the machine where the row charges it least."""
        prices = dict(reaction.prices)

        def charge(step: Step) -> float:
            # Aggregation scheme B: the mean over a machine's tools.
            return min(
                prices.get(machine, 0.0) * fmean(row.minutes for row in step if row.machine == machine)
                for machine in {row.machine for row in step}
            )

        weights = [
            lot.quantity * min(sum(map(charge, route)) for route in self.problem.routes(lot).values())
            for lot in self.lots
        ]
        limit = sum(price * self.problem.capacity[machine] for machine, price in prices.items())
        if isfinite(limit):
            self._row(weights, limit)

    def solve(self, capacity: float, budget: Budget) -> tuple[Lot, ...]:
        """The best batch within `capacity`; empty if no lot fits, or time ran out."""
        self.model.capacity = capacity + 1e-9
        if not milp.solve(self.model, budget, self.problem.options.seed, nodes=_NODES).found:
            return ()
        return tuple(lot for index, lot in enumerate(self.lots) if self.model.takes[index].value > 0.5)

"""The exact model: (1) to (12) of the paper.

A step's minutes count once, where (8) as printed counts them for each of its handling tasks. Machines
that offer a task the same equipment on the same terms share that task's variables.
"""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from fmsplan.data.design.handling_case import Task
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.milp import NODES, Outcome, solve
from fmsplan.stages.design.handling.choices import Choices, HandlingDesign, MachineChoice, Option, Step

Terms = list[tuple[float, Any]]


def _total(terms: Terms) -> Any:
    return pyo.quicksum(factor * variable for factor, variable in terms)


class HandlingModel:
    """With `overtime`, limits on time may be passed. With `lapses`, prerequisites may, and time is free."""

    def __init__(self, choices: Choices, overtime: bool = False, lapses: bool = False) -> None:
        self.choices, self.case = choices, choices.case
        self.model = model = pyo.ConcreteModel()
        model.chosen = pyo.VarList(domain=pyo.Binary)
        model.excess = pyo.VarList(domain=pyo.NonNegativeReals)
        model.rows = pyo.ConstraintList()
        self._ways: list[tuple[MachineChoice, Any, list[dict[Option, Any]], Any]] = []
        self._costs: Terms = []
        self._grains: Terms = []
        self._machine_loads: dict[str, Terms] = defaultdict(list)
        self._equipment_loads: dict[str, Terms] = defaultdict(list)
        self._set_up = {
            name: model.chosen.add() for name in dict.fromkeys(w.row.machine for w in choices.ways)
        }
        self._in_use: dict[str, Any] = {}
        self._costs += [(self.case.machines[name].setup_cost, on) for name, on in self._set_up.items()]
        self._one_plan_a_part()
        if not lapses:
            self._time(overtime)
        self._prerequisites(lapses)
        self.cost, self.grains = _total(self._costs), _total(self._grains)
        self.excess = pyo.quicksum(model.excess.values())

    def _one_plan_a_part(self) -> None:
        for plans in self.choices.plans.values():
            followed = [self.model.chosen.add() for _ in plans]
            self.model.rows.add(sum(followed) == 1)
            # A part follows one plan, so the n-th steps of all its plans can share a row, which is tighter.
            visits = defaultdict(list)
            for plan, follows in zip(plans, followed):
                for place, step in enumerate(plan):
                    for way, taken in zip(step, self._one_machine_a_step(step, follows)):
                        visits[place, way.row.machine].append(taken)
            for (_, machine), ways in visits.items():
                self.model.rows.add(sum(ways) <= self._set_up[machine])

    def _one_machine_a_step(self, step: Step, follows: Any) -> list[Any]:
        takens = [self.model.chosen.add() for _ in step]
        self.model.rows.add(sum(takens) == follows)
        alike: dict[tuple[Task, tuple[Option, ...]], list[Any]] = defaultdict(list)
        for way, taken in zip(step, takens):
            self._costs.append((way.cost, taken))
            self._machine_loads[way.row.machine].append((way.minutes, taken))
            for task in way.tasks.items():
                alike[task].append(taken)
        served = {task: self._one_equipment_a_task(task[1], sum(ways)) for task, ways in alike.items()}
        for way, taken in zip(step, takens):
            self._ways.append((way, taken, [served[task] for task in way.tasks.items()], follows))
        return takens

    def _one_equipment_a_task(self, options: tuple[Option, ...], needed: Any) -> dict[Option, Any]:
        chosen = {option: self.model.chosen.add() for option in options}
        self.model.rows.add(sum(chosen.values()) == needed)
        for option, variable in chosen.items():
            self._costs.append((option.cost, variable))
            self._grains.append((option.fit // self.choices.grain, variable))
            self._equipment_loads[option.equipment].append((option.minutes, variable))
        return chosen

    def _time(self, overtime: bool) -> None:
        limits = [
            *(
                (self.case.machines[n].minutes, load, self._set_up[n])
                for n, load in self._machine_loads.items()
            ),
            *((self.case.equipment[n].minutes, load, 1) for n, load in self._equipment_loads.items()),
        ]
        for minutes, load, on in limits:
            if minutes is not None and sum(needed for needed, _ in load) > minutes:
                self.model.rows.add(
                    _total(load) <= minutes * on + (self.model.excess.add() if overtime else 0)
                )

    def _prerequisites(self, lapses: bool) -> None:
        """Equipment is in use if it has a task, and then each of its prerequisites must have one."""
        for name, load in list(self._equipment_loads.items()):
            if needed := self.case.equipment[name].prerequisites:
                self._in_use[name] = in_use = self.model.chosen.add()
                for _, variable in load:
                    self.model.rows.add(variable <= in_use)
                for other in needed:
                    tasks = sum(variable for _, variable in self._equipment_loads.get(other, []))
                    self.model.rows.add(in_use <= tasks + (self.model.excess.add() if lapses else 0))

    def minimise(
        self,
        objective: Any,
        budget: Budget,
        seed: int,
        *,
        within: Any = True,
        start: HandlingDesign | None = None,
        nodes: int = NODES,
    ) -> tuple[HandlingDesign | None, Outcome]:
        """`within` is one more constraint, which `start` must meet."""
        if budget.left <= 0:
            return start, Outcome()
        for name in "objective", "within":
            self.model.del_component(name)
        self.model.objective = pyo.Objective(expr=objective)
        if within is not True:
            self.model.within = pyo.Constraint(expr=within)
        if start:
            self._start_from(start)
        outcome = solve(self.model, budget, seed, nodes=nodes, warm=start is not None)
        return (self._solution() if outcome.found else start), outcome

    def _start_from(self, start: HandlingDesign) -> None:
        for variable in self.model.chosen.values():
            variable.value = 0
        picked = {way.row: options for way, options in start.picks}
        for way, taken, tasks, follows in self._ways:
            if way.row in picked:
                taken.value = follows.value = self._set_up[way.row.machine].value = 1
                for option, variables in zip(picked[way.row], tasks):
                    variables[option].value = 1
                    if option.equipment in self._in_use:
                        self._in_use[option.equipment].value = 1

    def _solution(self) -> HandlingDesign:
        return self.choices.solution(
            [
                (way, [option for task in tasks for option, chosen in task.items() if chosen.value > 0.5])
                for way, taken, tasks, _ in self._ways
                if taken.value > 0.5
            ]
        )

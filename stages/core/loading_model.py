"""The loading model in Pyomo (Savaş 1995, chapter 5), one method per family of constraints."""

from collections import defaultdict
from math import ceil, isfinite
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fmsplan.stages.core.packing.arrays import UNLIMITED, Placement, new_placement
from fmsplan.stages.core.packing.encoding import Packing, tally


def model_size(packing: Packing) -> int:
    """Roughly the model's coefficients, which is what building it costs."""
    work = packing.work
    first, end = (work.option_start[work.step_start[plans]] for plans in (work.first_plan, work.end_plan))
    return int(3 * (end - first).sum() + 2 * (work.use_start[end] - work.use_start[first]).sum())


def seconds_to_build(packing: Packing) -> float:
    return 0.01 + 4e-5 * model_size(packing)


class LoadingModel:
    """With `optional`, lots may stay out, which makes it the joint selection-and-loading model."""

    def __init__(
        self,
        packing: Packing,
        *,
        optional: bool = False,
        relaxed: bool = False,
        usable: np.ndarray | None = None,
    ) -> None:
        """`usable` says by option whether the model has it. Every step must keep one."""
        self.packing, self.work, self.usable = packing, packing.work, usable
        self.plans = [(lot, plan) for lot in range(len(packing.lots)) for plan in packing.plans_of(lot)]
        self.steps = [(lot, plan, step) for lot, plan in self.plans for step in packing.steps_of(plan)]
        self.options = [(lot, option) for lot, _, step in self.steps for option in self._options_of(step)]
        self.model = model = pyo.ConcreteModel()
        choice = pyo.UnitInterval if relaxed else pyo.Binary
        model.follows = pyo.Var(self.plans, domain=choice)
        model.runs = pyo.Var(self.options, domain=choice)
        whole = pyo.NonNegativeReals if relaxed else pyo.NonNegativeIntegers
        model.copies = pyo.Var(range(len(packing.mounts)), domain=whole)
        model.rows = pyo.ConstraintList()
        self._one_plan_and_one_option(optional)
        self.loads = self._machine_time()
        self._tool_links()
        self._tool_life()
        self._magazines_and_copies()

    def _options_of(self, step: int) -> list[int]:
        return [one for one in self.packing.options_of(step) if self.usable is None or self.usable[one]]

    def _one_plan_and_one_option(self, optional: bool) -> None:
        """(5.6), within the plan that the lot follows."""
        model, packing = self.model, self.packing
        for lot in range(len(packing.lots)):
            plans = sum(model.follows[lot, plan] for plan in packing.plans_of(lot))
            model.rows.add(plans <= 1 if optional else plans == 1)
        for lot, plan, step in self.steps:
            model.rows.add(
                sum(model.runs[lot, o] for o in self._options_of(step)) == model.follows[lot, plan]
            )

    def _machine_time(self) -> list[Any]:
        """(5.1). Returns each machine's load."""
        model, work = self.model, self.work
        loads: list[Any] = [0.0] * len(work.slots)
        for lot, option in self.options:
            if minutes := float(work.quantity[lot] * work.minutes[option]):
                loads[work.machine[option]] += minutes * model.runs[lot, option]
        limited = [
            m for m, load in enumerate(loads) if isfinite(work.capacity[0, m]) and type(load) is not float
        ]
        model.time = pyo.Constraint(limited, rule=lambda _, m: loads[m] <= float(work.capacity[0, m]))
        if isfinite(work.total[0]) and work.minutes.any():
            model.rows.add(sum(loads) <= float(work.total[0]))
        return loads

    def _tool_links(self) -> None:
        """Each step is linked to its tools, which is tighter than the big-M row (5.5)."""
        model, packing = self.model, self.packing
        for lot, _, step in self.steps:
            users = defaultdict(list)
            for option in self._options_of(step):
                for use in packing.uses_of(option):
                    users[int(self.work.use_mount[use])].append(model.runs[lot, option])
            for mount, runs in users.items():
                model.rows.add(sum(runs) <= model.copies[mount])

    def _tool_life(self) -> None:
        """Life per copy, or of a tool type's total use as in (5.3)."""
        model, work = self.model, self.work
        wear: dict[int, list[tuple[float, Any]]] = defaultdict(list)
        for lot, option in self.options if work.wears else ():
            for use in self.packing.uses_of(option):
                if minutes := float(work.quantity[lot] * work.use_wear[use]):
                    wear[int(work.use_mount[use])].append((minutes, model.runs[lot, option]))
        by_tool = defaultdict(list)
        for mount in model.copies:
            life, terms = float(work.mount_life[mount]), wear.get(mount, [])
            model.copies[mount].setub(max(1, ceil(sum(minutes for minutes, _ in terms) / life)))
            if model.copies[mount].ub > 1:
                model.rows.add(sum(minutes * runs for minutes, runs in terms) <= life * model.copies[mount])
            by_tool[work.mount_tool[mount]].extend(terms)
        for tool, terms in by_tool.items():
            if terms and isfinite(work.tool_life[tool]):
                model.rows.add(sum(minutes * runs for minutes, runs in terms) <= float(work.tool_life[tool]))

    def _magazines_and_copies(self) -> None:
        """(5.2) and (5.4)."""
        model, work = self.model, self.work
        slots, copies = defaultdict(list), defaultdict(list)
        for mount, variable in model.copies.items():
            copies[work.mount_tool[mount]].append(variable)
            if work.mount_slots[mount]:
                slots[work.mount_machine[mount]].append(float(work.mount_slots[mount]) * variable)
        for machine, terms in slots.items():
            if isfinite(work.slots[machine]):
                model.rows.add(sum(terms) <= float(work.slots[machine]))
        for tool, terms in copies.items():
            if work.tool_copies[tool] != UNLIMITED:
                model.rows.add(sum(terms) <= int(work.tool_copies[tool]))

    def start_from(self, placed: Placement) -> None:
        model = self.model
        for variable in (*model.follows.values(), *model.runs.values()):
            variable.value = 0
        for lot in np.flatnonzero(placed.shift == 0).tolist():
            model.follows[lot, int(placed.plan[lot])].value = 1
            for option in self.packing.chosen(placed, lot):
                model.runs[lot, option].value = 1
        for mount, copies in enumerate(tally(self.work, placed)[0].copies[0].tolist()):
            model.copies[mount].value = copies

    def solution(self) -> Placement | None:
        """The variables as a placement, or None if rounding them breaks a limit."""
        model, packing, placed = self.model, self.packing, new_placement(self.work)
        for lot, plan in self.plans:
            if model.follows[lot, plan].value > 0.5:
                placed.shift[lot], placed.plan[lot] = 0, plan
                for position, step in enumerate(packing.steps_of(plan)):
                    runs = {option: model.runs[lot, option].value for option in self._options_of(step)}
                    placed.option[lot, position] = max(runs, key=runs.__getitem__)
        return placed if tally(self.work, placed)[1] else None

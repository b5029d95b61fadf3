"""All that can be chosen in a case, and what a full set of choices comes to."""

from collections.abc import Iterable
from math import fsum, gcd
from typing import NamedTuple

from fmsplan.data.design.handling_case import Ability, HandlingCase, HandlingRouting, Task
from fmsplan.stages.design.errors import NoDesign

# Compatibility is a whole number of these: ratings differ in twentieths, capabilities in thousandths.
_PARTS_OF_ONE = 20_000


class Option(NamedTuple):
    """Equipment for one task, for the part's whole quantity."""

    equipment: str
    minutes: float
    cost: float
    fit: int  # compatibility, in `_PARTS_OF_ONE`

    @property
    def compatibility(self) -> float:
        return self.fit / _PARTS_OF_ONE


class MachineChoice(NamedTuple):
    """A step on one machine, for the part's whole quantity."""

    row: HandlingRouting
    minutes: float
    cost: float
    tasks: dict[Task, tuple[Option, ...]]


Step = list[MachineChoice]
Plan = list[Step]
Pick = tuple[MachineChoice, list[Option]]  # with an option for each of the way's tasks


class HandlingDesign(NamedTuple):
    picks: list[Pick]
    machining_cost: float
    setup_cost: float
    handling_cost: float
    grains: int  # the compatibility as a whole number; see `Choices.grain`
    compatibility: float
    proven: bool = False  # to be on the front

    @property
    def cost(self) -> float:
        return self.machining_cost + self.setup_cost + self.handling_cost

    def value(self, weight: float) -> float:
        return self.cost - weight * self.compatibility


class Choices:
    """Raises `NoDesign` for a part that no equipment can take through any plan."""

    def __init__(self, case: HandlingCase) -> None:
        self.case = case
        self.plans: dict[str, list[Plan]] = {}
        causes = []
        for part, plans in case.plans.items():
            every = [[[self._way(row) for row in rows] for rows in plan.values()] for plan in plans.values()]
            served = [[[way for way in step if all(way.tasks.values())] for step in plan] for plan in every]
            self.plans[part] = [plan for plan in served if all(plan)]
            if not self.plans[part]:
                gaps = "; ".join(map(_unserved, every))
                causes.append(f"the demand for {part} cannot be met: no equipment does {gaps}")
        if causes:
            raise NoDesign.because(*causes)
        self.ways = [way for plans in self.plans.values() for plan in plans for step in plan for way in step]
        self.options = [option for way in self.ways for options in way.tasks.values() for option in options]
        # Two designs' compatibilities differ by a whole number of grains.
        self.grain = gcd(*(option.fit for option in self.options)) or 1

    def _way(self, row: HandlingRouting) -> MachineChoice:
        part = self.case.parts[row.part]

        def option(ability: Ability) -> Option:
            ratings = self.case.equipment[ability.equipment].ratings
            agreement = 20 - sum(abs(its - wanted) for its, wanted in zip(ratings, part.ratings))
            fit = agreement * round(1000 * ability.capability)
            return Option(
                ability.equipment, part.quantity * ability.minutes, part.quantity * ability.cost, fit
            )

        tasks = {
            task: tuple(map(option, self.case.able(row, task).values())) for task in self.case.tasks(row)
        }
        return MachineChoice(row, part.quantity * row.minutes, part.quantity * row.cost, tasks)

    def worth(self, weight: float) -> float:
        """Of one grain."""
        return weight * self.grain / _PARTS_OF_ONE

    def solution(self, picks: list[Pick]) -> HandlingDesign:
        options = [option for _, chosen in picks for option in chosen]
        fit = sum(option.fit for option in options)
        return HandlingDesign(
            picks,
            fsum(way.cost for way, _ in picks),
            fsum(self.case.machines[name].setup_cost for name in {way.row.machine for way, _ in picks}),
            fsum(option.cost for option in options),
            fit // self.grain,
            fit / _PARTS_OF_ONE,
        )


def _unserved(plan: Plan) -> str:
    step = next(step for step in plan if not any(all(way.tasks.values()) for way in step))
    gaps = (
        f"{'/'.join(task)} at {way.row.machine}"
        for way in step
        for task, able in way.tasks.items()
        if not able
    )
    return f"{', '.join(gaps)} (plan {step[0].row.plan}, step {step[0].row.step})"


def slack(cost: float) -> float:
    """By how much two costs may differ and count as one."""
    return 1e-6 + 1e-11 * abs(cost)


def undominated(found: Iterable[HandlingDesign]) -> list[HandlingDesign]:
    """Cheapest first."""
    kept: list[HandlingDesign] = []
    for one in sorted(found, key=lambda one: (-one.grains, one.cost - slack(one.cost) * one.proven)):
        if not kept or one.cost < kept[-1].cost - slack(one.cost):
            if kept and one.grains == kept[-1].grains:
                kept.pop()
            kept.append(one)
    return kept[::-1]

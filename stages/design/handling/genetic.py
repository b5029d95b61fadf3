"""The paper's real-coded genetic algorithm (4.2): a gene a part, blend crossover and random resets.

The penalties are added to the cost; (14) and (15) as printed would reward overtime.
"""

from math import inf, log, prod

import numpy as np

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.genetic.crossover import arithmetic
from fmsplan.stages.core.genetic.evolution import Breeding, evolve
from fmsplan.stages.core.genetic.selection import draw, pick
from fmsplan.stages.core.packing.arrays import Floats, floats, ints
from fmsplan.stages.core.random import Rng
from fmsplan.stages.design.handling.choices import Choices, HandlingDesign, Plan
from fmsplan.stages.design.handling.decode_kernel import SEQUENCES_A_GENE, Reading, Tree, decode
from fmsplan.stages.design.runs import starts_of

# The size, generations and base rates are those of the paper's table 6.
_BREEDING = Breeding(size=220, generations=100, elite=1, crossover=0.95, mutation=0.2)
_ALPHA = 0.5  # the paper gives none; this is the usual one


def _genes_for(plans: list[Plan]) -> int:
    most = max(
        prod(len(step) * max(prod(map(len, way.tasks.values())) for way in step) for step in plan)
        for plan in plans
    )
    return 1 + int(log(len(plans) * most, SEQUENCES_A_GENE) + 1e-9)


def _tree(choices: Choices, weight: float) -> Tree:
    case, ways, options = choices.case, choices.ways, choices.options
    parts = list(choices.plans.values())
    plans = [plan for part in parts for plan in part]
    machine = {name: index for index, name in enumerate(case.machines)}
    equipment = {name: index for index, name in enumerate(case.equipment, len(machine))}
    limits = [row.minutes for row in case.machines.values()] + [
        row.minutes for row in case.equipment.values()
    ]
    pairs = [(name, other) for name, row in case.equipment.items() for other in row.prerequisites]
    return Tree(
        gene_start=starts_of(map(_genes_for, parts)),
        plan_start=starts_of(map(len, parts)),
        step_start=starts_of(map(len, plans)),
        way_start=starts_of(len(step) for plan in plans for step in plan),
        task_start=starts_of(len(way.tasks) for way in ways),
        option_start=starts_of(len(task) for way in ways for task in way.tasks.values()),
        way_resource=ints([machine[way.row.machine] for way in ways]),
        way_minutes=floats([way.minutes for way in ways]),
        way_value=floats([way.cost for way in ways]),
        option_resource=ints([equipment[option.equipment] for option in options]),
        option_minutes=floats([option.minutes for option in options]),
        option_value=floats([option.cost - weight * option.compatibility for option in options]),
        minutes=floats([inf if minutes is None else minutes for minutes in limits]),
        setup_cost=floats([row.setup_cost for row in case.machines.values()] + [0] * len(equipment)),
        dependent=ints([equipment[name] for name, _ in pairs]),
        needed=ints([equipment[other] for _, other in pairs]),
    )


class _Sequences:
    def __init__(self, choices: Choices, weight: float) -> None:
        self.choices, self.tree = choices, _tree(choices, weight)
        tree, resources = self.tree, len(self.tree.minutes)
        self.reading = Reading(
            np.zeros(len(choices.ways), np.int32),
            np.zeros(tree.task_start[-1], np.int32),
            np.zeros(resources),
            np.zeros(resources, np.int32),
            np.zeros(3),
        )
        # More than any two designs differ by, so that the feasible always rank first.
        self.penalty = float(1 + tree.way_value.sum() + abs(tree.option_value).sum() + tree.setup_cost.sum())

    def random(self, rng: Rng) -> Floats:
        return floats([draw(rng) for _ in range(self.tree.gene_start[-1])])

    def cross(self, fitter: Floats, other: Floats, rng: Rng) -> Floats:
        """BLX-α: a point on the line through the parents, up to α of their distance beyond either."""
        beyond, genes = _ALPHA * (fitter - other), np.empty_like(fitter)
        arithmetic(fitter + beyond, other - beyond, genes, rng)
        return genes.clip(0.0, 1.0)

    def mutate(self, genes: Floats, rng: Rng) -> Floats:
        genes = genes.copy()
        genes[pick(len(genes), rng)] = draw(rng)
        return genes

    def cost(self, genes: Floats) -> float:
        value, violation = decode(self.tree, genes, self.reading)
        return value + self.penalty * (1 + violation) if violation else value

    def solution(self, genes: Floats) -> HandlingDesign | None:
        if decode(self.tree, genes, self.reading)[1]:
            return None
        picks = []
        for index in np.flatnonzero(self.reading.ways):
            way, places = self.choices.ways[index], self.reading.options[self.tree.task_start[index] :]
            picks.append((way, [options[place] for options, place in zip(way.tasks.values(), places)]))
        return self.choices.solution(picks)


def breed(
    choices: Choices, weight: float, budget: Budget, seed: int, enough: float = -inf
) -> HandlingDesign | None:
    """The best feasible design that was met."""
    species = _Sequences(choices, weight)
    return species.solution(evolve(species, _BREEDING, budget, seed, enough=enough).genes)


def spread_weights(choices: Choices, count: int) -> list[float]:
    """From nothing to far above what a unit of compatibility typically costs, evenly on a log scale."""
    tasks = [options for way in choices.ways for options in way.tasks.values()]
    cost = sum(np.ptp([option.cost for option in options]) for options in tasks)
    gain = sum(np.ptp([option.compatibility for option in options]) for options in tasks)
    typical = cost / gain if cost and gain else 1.0
    return [0.0, *np.geomspace(30 * typical, typical / 10, count - 1).tolist()]

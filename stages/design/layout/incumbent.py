"""The best design so far and the best bound, which all methods share."""

from math import inf

import numpy as np

from fmsplan.stages.core.genetic.mutation import shuffle
from fmsplan.stages.core.packing.arrays import Ints
from fmsplan.stages.core.random import Rng
from fmsplan.stages.design.layout.arrays import Genes, LayoutArrays, idle_genes
from fmsplan.stages.design.layout.floor_kernel import DYNAMIC, GIVEN, STATIC
from fmsplan.stages.design.layout.lots_kernel import new_trial, plan_all_alone
from fmsplan.stages.design.layout.sizing import Sizing
from fmsplan.stages.design.layout.totals_kernel import DUST, evaluate, new_totals, within_limits


def planned_alone(plant: LayoutArrays, place: Ints) -> Genes:
    """The cheapest production on these floors if machine time and balance did not count."""
    trial = new_trial(plant, idle_genes(plant, place))
    plan_all_alone(plant, trial)
    return trial.genes


class Incumbent:
    """Methods offer it designs, and it keeps the cheapest valid one. `freedom` says how machines may move."""

    def __init__(self, plant: LayoutArrays, place: Ints, freedom: int, seed: int) -> None:
        """`place` is the layout to price if that is given, and else any static one."""
        self.plant, self.place, self.freedom, self.seed = plant, place, freedom, seed
        self.totals, self.sizing = new_totals(plant), Sizing(plant)
        self.best: Genes | None = None
        self.cost, self.bound = inf, self._bound()
        alone = planned_alone(plant, place)
        if self.offer(alone) == inf:
            self.offer_resized(alone)

    def _bound(self) -> float:
        """Without the limits; and if the machines are free, as if all were the nearest of neighbours."""
        plant = self.plant
        if self.freedom != GIVEN:
            apart = ~np.eye(len(plant.distance), dtype=bool)
            nearest = apart * plant.distance[apart].min()
            plant = plant._replace(distance=nearest, relocation_cost=0 * plant.relocation_cost)
        return evaluate(plant, self.totals, planned_alone(plant, self.place))

    @property
    def phases(self) -> tuple[int, ...]:
        return (STATIC, DYNAMIC) if self.freedom == DYNAMIC else (self.freedom,)

    @property
    def enough(self) -> float:
        return self.bound * (1 + 1e-7)

    def proven(self) -> bool:
        return self.cost <= self.enough

    def random_place(self, rng: Rng) -> Ints:
        if self.freedom == GIVEN:
            return self.place.copy()
        floor = self.place[0].copy()
        shuffle(floor, rng)
        return np.tile(floor, (len(self.place), 1))

    def offer(self, genes: Genes) -> float:
        """The design's cost, which is infinite if it breaks a rule."""
        cost = evaluate(self.plant, self.totals, genes)
        if not within_limits(self.totals):
            return inf
        if cost < self.cost:
            self.best, self.cost = genes.copy(), cost
        return cost

    def offer_resized(self, genes: Genes) -> float:
        """The cost with the LP's sizes. Missing pieces make it higher than any valid design's."""
        sized = self.sizing.solve(genes)
        if sized is None:
            return inf
        if sized.missing <= DUST:
            return self.offer(sized.genes)
        return self.sizing.forbidding * (self.plant.demand.sum() + sized.missing)

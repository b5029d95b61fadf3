"""Annealing and a genetic algorithm that ask the LP for every design's sizes (Shafigh 2015, 4.2 and 4.4)."""

from math import inf, log

import numpy as np

from fmsplan.stages.core.annealing import anneal, between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.genetic.crossover import pmx
from fmsplan.stages.core.genetic.evolution import Breeding, Member, evolve
from fmsplan.stages.core.genetic.selection import draw, pick
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.core.random import Rng, new_rng
from fmsplan.stages.design.layout.arrays import Genes, idle_genes
from fmsplan.stages.design.layout.floor_kernel import GIVEN, STATIC, swap_blindly
from fmsplan.stages.design.layout.incumbent import Incumbent
from fmsplan.stages.design.runs import run_of

_PATHS = 3
_MEETINGS = 8  # times in a phase at which all paths go on from the best
_LPS_A_GENE, _MOST_LPS = 40, 6_000  # in a phase without a time limit
_HOT, _COLD = 0.5, 0.002  # of the cost for each machine and period
_STATIC_SHARE = 0.35  # of the time, where a dynamic phase follows
_OPEN_AT_FIRST = 0.8  # the share of a random design's sublots that are open
_FLOOR_MUTATIONS = 0.6  # the share of mutations that move machines
_LAST_MUTATION = 0.75  # the probability that no further one follows
_FLIP_UP_TO, _REROUTE_UP_TO = 0.4, 0.55  # of a draw for a sublot's mutation; the rest change one machine


class _Designs:
    """The operators of both methods. Here a sublot's size says only whether it is open."""

    def __init__(self, incumbent: Incumbent, freedom: int) -> None:
        self.incumbent, self.plant, self.freedom = incumbent, incumbent.plant, freedom
        self.idle = idle_genes(self.plant, incumbent.place)
        self.pairs = np.zeros((len(incumbent.place), 2), np.int32)
        self.lps = min(_MOST_LPS, _LPS_A_GENE * (self.idle.size.size + self.idle.place.size))

    def cost(self, genes: Genes) -> float:
        return self.incumbent.offer_resized(genes)

    def _option(self, step: int, rng: Rng) -> int:
        options = run_of(self.plant.option_start, step)
        return options[pick(len(options), rng)]

    def _route(self, genes: Genes, slot: int, period: int, rng: Rng) -> None:
        plans = run_of(self.plant.plan_start, self.plant.slot_part[slot])
        steps = run_of(self.plant.step_start, plans[pick(len(plans), rng)])
        genes.route[slot, period] = NOWHERE
        genes.route[slot, period, : len(steps)] = [self._option(step, rng) for step in steps]

    def random(self, rng: Rng) -> Genes:
        genes = self.idle.copy()._replace(place=self.incumbent.random_place(rng))
        for slot, period in np.ndindex(genes.size.shape):
            self._route(genes, slot, period, rng)
            part = self.plant.slot_part[slot]
            needed = self.plant.buy_cost[part] == inf and slot == self.plant.slot_start[part]
            genes.size[slot, period] = needed or draw(rng) < _OPEN_AT_FIRST
        return genes

    def mutate(self, genes: Genes, rng: Rng) -> Genes:
        """Swap or locate and fix a machine, flip a sublot, or change its route; now and then several."""
        genes = genes.copy()
        while True:
            if self.freedom != GIVEN and (draw(rng) < _FLOOR_MUTATIONS or not genes.size.size):
                swap_blindly(self.plant, self.incumbent.totals, genes.place, self.pairs, self.freedom, rng)
            elif genes.size.size:
                self._mutate_sublot(genes, pick(len(genes.size), rng), pick(len(genes.place), rng), rng)
            if draw(rng) < _LAST_MUTATION:
                return genes

    def _mutate_sublot(self, genes: Genes, slot: int, period: int, rng: Rng) -> None:
        kind, route = draw(rng), genes.route[slot, period]
        if kind < _FLIP_UP_TO:
            genes.size[slot, period] = not genes.size[slot, period]
        elif kind < _REROUTE_UP_TO:
            self._route(genes, slot, period, rng)
        else:
            index = pick(int(np.sum(route != NOWHERE)), rng)
            route[index] = self._option(self.plant.option_step[route[index]], rng)

    def cross(self, fitter: Genes, other: Genes, rng: Rng) -> Genes:
        """Take all of one period from the other parent, or one stretch of its floor in every period."""
        child = fitter.copy()
        if self.freedom == GIVEN or draw(rng) < 0.5:
            period = pick(len(child.place), rng)
            child.route[:, period], child.size[:, period] = other.route[:, period], other.size[:, period]
            if self.freedom != STATIC:
                child.place[period] = other.place[period]
            return child
        stretch = pick(2**31, rng)
        for first, second, floor in zip(fitter.place, other.place, child.place):
            pmx(first, second, floor, np.empty_like(floor), new_rng(stretch))
        return child


class _Paths:
    """Several annealing paths that take turns."""

    def __init__(self, designs: _Designs, budget: Budget, rng: Rng) -> None:
        self.designs, self.budget, self.rng = designs, budget, rng
        starts = [designs.random(rng) for _ in range(_PATHS)]
        self.paths = [Member(designs.cost(genes), genes) for genes in starts]
        self.best = min(self.paths, key=lambda path: path.cost)
        self.turn = self.meetings = 0
        self.heat = _HOT

    def advance(self, iterations: int, cooled: float) -> None:
        if (meetings := int(cooled * _MEETINGS)) != self.meetings:
            self.meetings, self.paths = meetings, [self.best] * _PATHS
        incumbent = self.designs.incumbent
        temperature = between(self.heat, _COLD, cooled) * incumbent.cost / incumbent.place.size
        for _ in range(iterations):
            if self.budget.left <= 0:
                return
            self.turn = (self.turn + 1) % _PATHS
            genes = self.designs.mutate(self.paths[self.turn].genes, self.rng)
            tried = Member(self.designs.cost(genes), genes)
            if tried.cost <= self.paths[self.turn].cost - temperature * log(1 - draw(self.rng)):
                self.paths[self.turn] = tried
            if tried.cost < self.best.cost:
                self.best = tried


def _share(incumbent: Incumbent, freedom: int, budget: Budget) -> Budget:
    return budget if freedom == incumbent.freedom else budget.share(_STATIC_SHARE)


def anneal_with_lp(incumbent: Incumbent, budget: Budget) -> None:
    designs = _Designs(incumbent, incumbent.phases[0])
    paths = _Paths(designs, budget, new_rng(incumbent.seed))
    for designs.freedom in incumbent.phases:
        cycle = 2**62 if budget.timed else 0
        anneal([paths], _share(incumbent, designs.freedom, budget), designs.lps, incumbent.proven, cycle)
        paths.heat = _HOT / 4  # the dynamic phase builds on the static one


def breed_with_lp(incumbent: Incumbent, budget: Budget) -> None:
    starts: list[Genes] = []
    for freedom in incumbent.phases:
        designs = _Designs(incumbent, freedom)
        breeding = Breeding(size=20, generations=designs.lps // 25, mutation=0.5)
        phase = _share(incumbent, freedom, budget)
        best = evolve(designs, breeding, phase, incumbent.seed + freedom, starts, incumbent.enough)
        starts = [best.genes] * (breeding.size // 2)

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
from fmsplan.stages.design.layout.arrays import Genes, idle_genes, run_of
from fmsplan.stages.design.layout.contest import Contest
from fmsplan.stages.design.layout.floor_kernel import GIVEN, STATIC, swap_blindly

_PATHS = 3
_MEETINGS = 8  # times in a phase at which all paths go on from the best
_LPS_A_GENE, _MOST_LPS = 40, 6_000  # in a phase without a time limit
_HOT, _COLD = 0.5, 0.002  # of the cost for each machine and period


class _Designs:
    """The operators of both methods. Here a sublot's size says only whether it is open."""

    def __init__(self, contest: Contest, freedom: int) -> None:
        self.contest, self.plant, self.freedom = contest, contest.plant, freedom
        self.idle = idle_genes(self.plant, contest.place)
        self.pairs = np.zeros((len(contest.place), 2), np.int32)
        self.lps = min(_MOST_LPS, _LPS_A_GENE * (self.idle.size.size + self.idle.place.size))

    def cost(self, genes: Genes) -> float:
        return self.contest.offer_resized(genes)

    def _option(self, step: int, rng: Rng) -> int:
        options = run_of(self.plant.option_start, step)
        return options[pick(len(options), rng)]

    def _route(self, genes: Genes, slot: int, period: int, rng: Rng) -> None:
        plans = run_of(self.plant.plan_start, self.plant.slot_part[slot])
        steps = run_of(self.plant.step_start, plans[pick(len(plans), rng)])
        genes.route[slot, period] = NOWHERE
        genes.route[slot, period, : len(steps)] = [self._option(step, rng) for step in steps]

    def random(self, rng: Rng) -> Genes:
        genes = self.idle.copy()._replace(place=self.contest.random_place(rng))
        for slot, period in np.ndindex(genes.size.shape):
            self._route(genes, slot, period, rng)
            part = self.plant.slot_part[slot]
            needed = self.plant.buy_cost[part] == inf and slot == self.plant.slot_start[part]
            genes.size[slot, period] = needed or draw(rng) < 0.8
        return genes

    def mutate(self, genes: Genes, rng: Rng) -> Genes:
        """Swap or locate and fix a machine, flip a sublot, or change its route; now and then several."""
        genes = genes.copy()
        while True:
            if self.freedom != GIVEN and (draw(rng) < 0.6 or not genes.size.size):
                swap_blindly(self.plant, self.contest.ledger, genes.place, self.pairs, self.freedom, rng)
            elif genes.size.size:
                self._mutate_sublot(genes, pick(len(genes.size), rng), pick(len(genes.place), rng), rng)
            if draw(rng) < 0.75:
                return genes

    def _mutate_sublot(self, genes: Genes, slot: int, period: int, rng: Rng) -> None:
        kind, route = draw(rng), genes.route[slot, period]
        if kind < 0.4:
            genes.size[slot, period] = not genes.size[slot, period]
        elif kind < 0.55:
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
        contest = self.designs.contest
        temperature = between(self.heat, _COLD, cooled) * contest.cost / contest.place.size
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


def _share(contest: Contest, freedom: int, budget: Budget) -> Budget:
    return budget if freedom == contest.freedom else budget.share(0.35)


def anneal_with_lp(contest: Contest, budget: Budget) -> None:
    designs = _Designs(contest, contest.phases[0])
    paths = _Paths(designs, budget, new_rng(contest.seed))
    for designs.freedom in contest.phases:
        cycle = 2**62 if budget.timed else 0
        anneal([paths], _share(contest, designs.freedom, budget), designs.lps, contest.proven, cycle)
        paths.heat = _HOT / 4  # the dynamic phase builds on the static one


def breed_with_lp(contest: Contest, budget: Budget) -> None:
    starts: list[Genes] = []
    for freedom in contest.phases:
        designs = _Designs(contest, freedom)
        breeding = Breeding(size=20, generations=designs.lps // 25, mutation=0.5)
        phase = _share(contest, freedom, budget)
        best = evolve(designs, breeding, phase, contest.seed + freedom, starts, contest.enough)
        starts = [best.genes] * (breeding.size // 2)

"""The LP-embedded genetic algorithm (Koşucuoğlu 2009, chapter 5). A gene is the machine of one tool copy.

The thesis penalises overfull magazines. Here a copy that does not fit moves to where it does.
"""

from math import inf

import numpy as np

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.genetic.crossover import biased_uniform
from fmsplan.stages.core.genetic.evolution import Breeding, evolve
from fmsplan.stages.core.genetic.mutation import shuffle
from fmsplan.stages.core.genetic.selection import pick
from fmsplan.stages.core.packing.arrays import Ints
from fmsplan.stages.core.random import Rng
from fmsplan.stages.design.tooling.period import Network
from fmsplan.stages.design.tooling.routes import NOTHING, RouteLp

# The rates are those of the thesis's table 6.13.
_BREEDING = Breeding(size=60, generations=150, elite=3, mutation=0.3, when_unfit=0.0, newcomers=0.25)
_BIAS = 0.6
_UNMOUNTED = -1
_MOST_REMEMBERED = 20_000


def _shuffled(count: int, rng: Rng) -> list[int]:
    order = np.arange(count, dtype=np.int32)
    shuffle(order, rng)
    return order.tolist()


class _Placements:
    def __init__(self, net: Network, lp: RouteLp) -> None:
        self.net, self.lp = net, lp
        self.counts = np.minimum(net.stock, net.most.sum(axis=1))
        self.tool = np.repeat(np.arange(len(self.counts)), self.counts)  # by gene
        self.known: dict[bytes, tuple[float, bool]] = {}
        self.met_feasible = False

    def copies(self, genes: Ints) -> Ints:
        copies, mounted = np.zeros_like(self.net.most), genes != _UNMOUNTED
        np.add.at(copies, (self.tool[mounted], genes[mounted]), 1)
        return copies

    def random(self, rng: Rng) -> Ints:
        """Step by step, so that tools which are needed together start together."""
        net, copies = self.net, np.zeros_like(self.net.most)
        for layer in _shuffled(len(net.option_start) - 1, rng):
            first, end = net.option_start[layer : layer + 2]
            fitting = []
            for option in first + np.array(_shuffled(end - first, rng)):
                machine, tools = (
                    net.machine[option],
                    net.tool[net.tool_start[option] : net.tool_start[option + 1]],
                )
                absent = tools[copies[tools, machine] == 0]
                fits = net.slots @ copies[:, machine] + net.slots[absent].sum() <= net.room[machine]
                if fits and (copies[absent].sum(axis=1) < self.counts[absent]).all():
                    fitting.append((machine, absent))
            if fitting:
                machine, absent = min(fitting, key=lambda choice: len(choice[1]))
                copies[absent, machine] = 1
        genes = np.full(len(self.tool), _UNMOUNTED, np.int32)
        for row, start in zip(copies, np.cumsum(self.counts) - self.counts):
            genes[start : start + row.sum()] = np.flatnonzero(row)
        return self._repaired(genes, _shuffled(len(genes), rng), rng)

    def cross(self, fitter: Ints, other: Ints, rng: Rng) -> Ints:
        genes = np.empty_like(fitter)
        biased_uniform(fitter, other, genes, _BIAS, rng)
        return self._repaired(genes, _shuffled(len(genes), rng), rng)

    def mutate(self, genes: Ints, rng: Rng) -> Ints:
        if not len(genes):
            return genes
        genes, order = genes.copy(), _shuffled(len(genes), rng)
        eligible = np.flatnonzero(self.net.most[self.tool[order[0]]])
        if len(others := eligible[eligible != genes[order[0]]]):
            genes[order[0]] = others[pick(len(others), rng)]
        return self._repaired(genes, order, rng)

    def cost(self, genes: Ints) -> float:
        key = genes.tobytes()
        if key not in self.known:
            if len(self.known) >= _MOST_REMEMBERED:
                self.known.clear()
            cost = self.lp.penalised(self.copies(genes))
            self.known[key] = cost, bool(self.lp.unmade.sum() <= NOTHING)
        cost, feasible = self.known[key]
        self.met_feasible |= feasible
        if feasible:
            return cost
        # Until one member is feasible, the penalties lead the way.
        return inf if self.met_feasible else cost + float(self.net.penalty.sum())

    def _repaired(self, genes: Ints, order: list[int], rng: Rng) -> Ints:
        """Genes early in `order` keep their machines."""
        net, wanted, free, homeless = self.net, self.net.most.copy(), self.net.room.copy(), []
        for gene in order:
            tool, machine = self.tool[gene], genes[gene]
            if machine != _UNMOUNTED and wanted[tool, machine] and free[machine] >= net.slots[tool]:
                wanted[tool, machine] -= 1
                free[machine] -= net.slots[tool]
            else:
                homeless.append(gene)
        for gene in homeless:
            tool, genes[gene] = self.tool[gene], _UNMOUNTED
            if len(places := np.flatnonzero((wanted[tool] > 0) & (free >= net.slots[tool]))):
                genes[gene] = machine = places[pick(len(places), rng)]
                wanted[tool, machine] -= 1
                free[machine] -= net.slots[tool]
        # Copies are alike, so in one order the parents' genes line up.
        return genes[np.lexsort((genes, self.tool))]


def breed(net: Network, lp: RouteLp, budget: Budget, seed: int, enough: float) -> Ints:
    species = _Placements(net, lp)
    return species.copies(evolve(species, _BREEDING, budget, seed, enough=enough).genes)

"""MagazineSearch the magazines by annealing."""

from math import inf

import numpy as np

from fmsplan.stages.core.annealing import CHAINS, anneal, between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import Ints
from fmsplan.stages.core.random import new_rng
from fmsplan.stages.design.tooling.paths_kernel import new_paths
from fmsplan.stages.design.tooling.period import Network
from fmsplan.stages.design.tooling.search_kernel import BEST, MagazineState, advance
from fmsplan.stages.design.tooling.simplex_kernel import new_basis

MOST_ROWS = 2500  # parts and limits; each chain holds a square of them
_HOT, _COLD = 0.012, 0.001  # as shares of the cost


class _Chain:
    def __init__(self, net: Network, seed: int, index: int) -> None:
        self.net, self.paths, self.basis = net, new_paths(net), new_basis(net)
        copies, trial, best, busy = (np.zeros_like(net.most) for _ in range(4))
        prices, costs = np.zeros(len(net.limit_tool)), np.full(2, inf)
        self.state = MagazineState(copies, trial, best, busy, prices, costs, new_rng(seed, index))
        self.iterations = 0
        # What random routes would cost, until a design is known.
        self.typical = float(net.weight.sum() * net.distance.mean() * (1 + np.diff(net.layer_start).mean()))
        self.per_tool = float(net.penalty.mean())

    def advance(self, iterations: int, cooled: float) -> None:
        # With more parts, one change touches a smaller share of the cost.
        cost = min(self.typical, self.state.costs[BEST]) * min(1.0, 15 / len(self.net.weight))
        temperature = cost * between(_HOT, _COLD, cooled)
        advance(self.net, self.state, self.paths, self.basis, iterations, temperature, self.per_tool)
        self.iterations += iterations


class MagazineSearch:
    def __init__(self, net: Network, seed: int) -> None:
        self.chains = [_Chain(net, seed, index) for index in range(CHAINS)]
        self.cycle = min(200_000, 200 + 15 * int(np.count_nonzero(net.most) ** 1.8))

    def run(self, budget: Budget, enough: float, cycles: int | None) -> Ints:
        """The best magazines so far. It stops at a cost of `enough`, or after `cycles` coolings."""
        first = self.chains[0]
        last = first.iterations + cycles * self.cycle if cycles else inf

        def done() -> bool:
            return first.iterations >= last or any(one.state.costs[BEST] <= enough for one in self.chains)

        anneal(self.chains, budget, (cycles or 1) * self.cycle, done, self.cycle)
        return min(self.chains, key=lambda chain: chain.state.costs[BEST]).state.best.copy()

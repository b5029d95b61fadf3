"""The two compiled annealings: ours, and the thesis's pure one."""

from math import exp, inf, sqrt

import numpy as np

from fmsplan.stages.core.annealing import CHAINS, anneal, between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import Floats, Ints, ints
from fmsplan.stages.core.random import new_rng
from fmsplan.stages.design.layout.arrays import Genes, LayoutArrays
from fmsplan.stages.design.layout.floor_kernel import DYNAMIC, GIVEN
from fmsplan.stages.design.layout.incumbent import Incumbent, planned_alone
from fmsplan.stages.design.layout.lots_kernel import new_trial
from fmsplan.stages.design.layout.pure_kernel import new_lot_genes, size_all_lots
from fmsplan.stages.design.layout.search_kernel import LOG_RISES, PENALTY, RISES, LayoutState, make_moves
from fmsplan.stages.design.layout.totals_kernel import WORK, evaluate, new_totals, within_limits

_HOT, _COLD = 1.0, 0.01  # of a typical rise in cost
_WARM = 0.3  # for a cooling that starts from the best design
# By chain, the share of minutes that may be beyond the limits as a cooling begins. Some good layouts can be
# reached only through designs that overload a machine, so one chain is lenient.
_SLACKS = 1.0, 0.2
_MOVES_A_CHOICE = 3_000
_MOST_MOVES = 6_000_000  # of one cooling without a time limit
_COOLINGS = 4
_SAMPLED_MOVES = 3_000  # to find the typical rise


def _slots_with_a_choice(plant: LayoutArrays) -> Ints:
    steps = plant.step_start[plant.plan_start]
    alternatives = np.diff(plant.option_start[steps]) > np.diff(steps)
    choice = alternatives | (np.diff(plant.plan_start) > 1) | np.isfinite(plant.buy_cost)
    choice |= plant.demand.shape[1] > 1
    return ints(np.flatnonzero((choice & plant.demand.any(axis=1))[plant.slot_part]))


class _Chain:
    def __init__(self, incumbent: Incumbent, number: int, pure: bool) -> None:
        self.plant, self.freedom = incumbent.plant, incumbent.phases[0] if pure else incumbent.freedom
        rng = new_rng(incumbent.seed, number)
        genes = planned_alone(self.plant, incumbent.random_place(rng))
        lot_genes, totals = new_lot_genes(genes), new_totals(self.plant)
        if pure:
            size_all_lots(self.plant, lot_genes, genes.size)
        minute = (evaluate(self.plant, totals, genes) + 1) / (totals.sums[WORK] + 1)
        controls = np.zeros(RISES + 1)
        trial, slots = new_trial(self.plant, genes), _slots_with_a_choice(self.plant)
        self.state = LayoutState(
            genes, totals, trial, slots, lot_genes if pure else lot_genes[:0], controls, rng
        )
        make_moves(self.plant, self.state, self.freedom, _SAMPLED_MOVES, 0.0, 1.0)
        self.rise = exp(controls[LOG_RISES] / max(1, controls[RISES]))
        controls[PENALTY : PENALTY + 3] = minute, minute / 100, minute * 10_000
        self.hot, self.cooled, self.cost = _HOT, 0.0, inf
        self.incumbent, self.slack = incumbent, _SLACKS[number % CHAINS] / (10 if pure else 1)
        self.pure, self.coolings = pure, number
        self.valid: list[Genes] = []
        self.ends: list[Genes] = []  # of coolings; they may break the limits a little

    def advance(self, iterations: int, cooled: float) -> None:
        plant, state = self.plant, self.state
        if cooled < self.cooled:
            self._reheat(iterations)
        self.cooled = cooled
        temperature = self.rise * between(self.hot, _COLD, cooled)
        make_moves(
            plant, state, self.freedom, iterations, temperature, self.slack * max(0.0, 0.9 - cooled) ** 2
        )
        self._note()

    def _reheat(self, iterations: int) -> None:
        """Coolings take turns to start afresh and to build on the best design."""
        self.ends.append(self.frozen(iterations))
        self.coolings, self.hot = self.coolings + 1, _HOT
        if self.coolings % 3 and self.incumbent.best and not self.pure:
            self.hot = _WARM
            self.adopt(self.incumbent.best, self.state.lot_genes)

    def _note(self) -> None:
        cost = evaluate(self.plant, self.state.totals, self.state.genes)  # also clears rounding errors
        if cost < self.cost and within_limits(self.state.totals):
            self.cost, self.valid = cost, [self.state.genes.copy()]

    def frozen(self, iterations: int = 20_000) -> Genes:
        make_moves(self.plant, self.state, self.freedom, iterations, 0.0, 0.0)
        self._note()
        return self.state.genes.copy()

    def adopt(self, genes: Genes, lot_genes: Floats) -> None:
        for mine in self.state.genes, self.state.trial.genes:
            mine.place[:], mine.route[:], mine.size[:] = genes
        np.copyto(self.state.lot_genes, lot_genes)
        self._note()


def _cooling(incumbent: Incumbent, budget: Budget, slots: int) -> int:
    """Moves in one cooling. A longer time limit buys slower coolings as well as more of them."""
    plant = incumbent.plant
    floors = {GIVEN: 0, DYNAMIC: len(incumbent.place)}.get(incumbent.freedom, 1)
    choices = floors * plant.machines * len(plant.distance) / 4 + slots * len(incumbent.place)
    moves = max(1, int(_MOVES_A_CHOICE * choices))
    return int(moves * max(1.0, sqrt(budget.left / 20))) if budget.timed else min(moves, _MOST_MOVES)


def search(incumbent: Incumbent, budget: Budget, stream: int = 0) -> None:
    """Anneal everything at once, and let the LP size the sublots at the end of each cooling."""
    chains = [_Chain(incumbent, stream * CHAINS + number, pure=False) for number in range(CHAINS)]

    def done() -> bool:
        for chain in chains:
            while chain.ends:
                incumbent.offer_resized(chain.ends.pop())
            while chain.valid:
                incumbent.offer(chain.valid.pop())
        return incumbent.proven()

    moves = _cooling(incumbent, budget, len(chains[0].state.slots))
    anneal(chains, budget, _COOLINGS * moves, done, moves)
    for chain in chains:
        chain.ends.append(chain.frozen())
    done()


def anneal_purely(incumbent: Incumbent, budget: Budget) -> None:
    """No LP: the lot-sizing heuristic gives the sizes. The paths meet between the phases."""
    chains = [_Chain(incumbent, number, pure=True) for number in range(CHAINS)]

    def done() -> bool:
        for chain in chains:
            while chain.valid:
                incumbent.offer(chain.valid.pop())
        return incumbent.proven()

    moves = _cooling(incumbent, Budget(), len(chains[0].state.slots))
    for freedom in incumbent.phases:
        for chain in chains:
            chain.freedom, chain.cooled = freedom, 0.0
        phase = budget if freedom == incumbent.freedom else budget.share(0.3)
        anneal(chains, phase, moves, done, 2**62 if budget.timed else moves)
        for chain in chains:
            chain.frozen()
        done()
        leader = min(chains, key=lambda chain: chain.cost)
        for chain in chains:
            chain.adopt(leader.state.genes, leader.state.lot_genes)
            chain.hot = _HOT / 2  # the dynamic phase builds on the static one

"""The two compiled annealings: ours, and the thesis's pure one."""

from math import exp, inf, sqrt

import numpy as np

from fmsplan.stages.core.annealing import CHAINS, anneal, between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import Floats, Ints, ints
from fmsplan.stages.core.random import new_rng
from fmsplan.stages.design.layout.arrays import Genes, Plant
from fmsplan.stages.design.layout.contest import Contest, planned_alone
from fmsplan.stages.design.layout.floor_kernel import DYNAMIC, GIVEN
from fmsplan.stages.design.layout.ledger_kernel import WORK, evaluate, new_ledger, within_limits
from fmsplan.stages.design.layout.lots_kernel import new_trial
from fmsplan.stages.design.layout.pure_kernel import new_dials, size_all_lots
from fmsplan.stages.design.layout.search_kernel import LOG_RISES, PENALTY, RISES, Walk, walk_on

_HOT, _COLD = 1.0, 0.01  # of a typical rise in cost
_WARM = 0.3  # for a cooling that starts from the best design
# By chain, the share of minutes that may be beyond the limits as a cooling begins. A lenient chain
# gathers machines for parts that no single move could make within the limits.
_SLACKS = 1.0, 0.2
_MOVES_A_CHOICE = 3_000
_MOST_MOVES = 6_000_000  # of one cooling without a time limit
_COOLINGS = 4


def _slots_with_a_choice(plant: Plant) -> Ints:
    steps = plant.step_start[plant.plan_start]
    alternatives = np.diff(plant.option_start[steps]) > np.diff(steps)
    choice = alternatives | (np.diff(plant.plan_start) > 1) | np.isfinite(plant.buy_cost)
    choice |= plant.demand.shape[1] > 1
    return ints(np.flatnonzero((choice & plant.demand.any(axis=1))[plant.slot_part]))


class _Chain:
    def __init__(self, contest: Contest, number: int, pure: bool) -> None:
        self.plant, self.freedom = contest.plant, contest.phases[0] if pure else contest.freedom
        rng = new_rng(contest.seed, number)
        genes = planned_alone(self.plant, contest.random_place(rng))
        dials, ledger = new_dials(genes), new_ledger(self.plant)
        if pure:
            size_all_lots(self.plant, dials, genes.size)
        minute = (evaluate(self.plant, ledger, genes) + 1) / (ledger.sums[WORK] + 1)
        gauges = np.zeros(RISES + 1)
        trial, slots = new_trial(self.plant, genes), _slots_with_a_choice(self.plant)
        self.walk = Walk(genes, ledger, trial, slots, dials if pure else dials[:0], gauges, rng)
        walk_on(self.plant, self.walk, self.freedom, 3_000, 0.0, 1.0)
        self.rise = exp(gauges[LOG_RISES] / max(1, gauges[RISES]))
        gauges[PENALTY : PENALTY + 3] = minute, minute / 100, minute * 10_000
        self.heat, self.cooled, self.cost = _HOT, 0.0, inf
        self.contest, self.slack = contest, _SLACKS[number % CHAINS] / (10 if pure else 1)
        self.pure, self.coolings = pure, number
        self.valid: list[Genes] = []
        self.ends: list[Genes] = []  # of coolings; they may break the limits a little

    def advance(self, iterations: int, cooled: float) -> None:
        plant, walk = self.plant, self.walk
        if cooled < self.cooled:
            self._reheat(iterations)
        self.cooled = cooled
        temperature = self.rise * between(self.heat, _COLD, cooled)
        walk_on(plant, walk, self.freedom, iterations, temperature, self.slack * max(0.0, 0.9 - cooled) ** 2)
        self._note()

    def _reheat(self, iterations: int) -> None:
        """Coolings take turns to start afresh and to build on the best design."""
        self.ends.append(self.frozen(iterations))
        self.coolings, self.heat = self.coolings + 1, _HOT
        if self.coolings % 3 and self.contest.best and not self.pure:
            self.heat = _WARM
            self.adopt(self.contest.best, self.walk.dials)

    def _note(self) -> None:
        cost = evaluate(self.plant, self.walk.ledger, self.walk.genes)  # also clears rounding errors
        if cost < self.cost and within_limits(self.walk.ledger):
            self.cost, self.valid = cost, [self.walk.genes.copy()]

    def frozen(self, iterations: int = 20_000) -> Genes:
        walk_on(self.plant, self.walk, self.freedom, iterations, 0.0, 0.0)
        self._note()
        return self.walk.genes.copy()

    def adopt(self, genes: Genes, dials: Floats) -> None:
        for mine in self.walk.genes, self.walk.trial.genes:
            mine.place[:], mine.route[:], mine.size[:] = genes
        np.copyto(self.walk.dials, dials)
        self._note()


def _cooling(contest: Contest, budget: Budget, slots: int) -> int:
    """Moves in one cooling. A longer time limit buys slower coolings as well as more of them."""
    plant = contest.plant
    floors = {GIVEN: 0, DYNAMIC: len(contest.place)}.get(contest.freedom, 1)
    choices = floors * plant.machines * len(plant.distance) / 4 + slots * len(contest.place)
    moves = max(1, int(_MOVES_A_CHOICE * choices))
    return int(moves * max(1.0, sqrt(budget.left / 20))) if budget.timed else min(moves, _MOST_MOVES)


def search(contest: Contest, budget: Budget, stream: int = 0) -> None:
    """Anneal everything at once, and let the LP size the sublots at the end of each cooling."""
    chains = [_Chain(contest, stream * CHAINS + number, pure=False) for number in range(CHAINS)]

    def done() -> bool:
        for chain in chains:
            while chain.ends:
                contest.offer_resized(chain.ends.pop())
            while chain.valid:
                contest.offer(chain.valid.pop())
        return contest.proven()

    moves = _cooling(contest, budget, len(chains[0].walk.slots))
    anneal(chains, budget, _COOLINGS * moves, done, moves)
    for chain in chains:
        chain.ends.append(chain.frozen())
    done()


def anneal_purely(contest: Contest, budget: Budget) -> None:
    """No LP: the lot-sizing heuristic gives the sizes. The paths meet between the phases."""
    chains = [_Chain(contest, number, pure=True) for number in range(CHAINS)]

    def done() -> bool:
        for chain in chains:
            while chain.valid:
                contest.offer(chain.valid.pop())
        return contest.proven()

    moves = _cooling(contest, Budget(), len(chains[0].walk.slots))
    for freedom in contest.phases:
        for chain in chains:
            chain.freedom, chain.cooled = freedom, 0.0
        phase = budget if freedom == contest.freedom else budget.share(0.3)
        anneal(chains, phase, moves, done, 2**62 if budget.timed else moves)
        for chain in chains:
            chain.frozen()
        done()
        leader = min(chains, key=lambda chain: chain.cost)
        for chain in chains:
            chain.adopt(leader.walk.genes, leader.walk.dials)
            chain.heat = _HOT / 2  # the dynamic phase builds on the static one

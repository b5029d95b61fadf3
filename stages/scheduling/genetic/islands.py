"""Two populations side by side, on the arrays and the timing of the schedule search."""

from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE, Scheduled
from fmsplan.stages.annealing import CHAINS, anneal
from fmsplan.stages.budget import Budget
from fmsplan.stages.loading.objective_kernel import BY_TRAVEL
from fmsplan.stages.packing.encoding import Packing, tally
from fmsplan.stages.problem import Problem
from fmsplan.stages.scheduling.genetic.breed_kernel import Population, breed
from fmsplan.stages.scheduling.lateness import merit
from fmsplan.stages.scheduling.search.anneal_kernel import Aim
from fmsplan.stages.scheduling.search.chain import ScheduleChain
from fmsplan.stages.scheduling.search.reorder_kernel import MARK

_SIZE = 20
_DESCENT = 2.0  # moves of a child, per token
_SLACK = 0.02  # the temperature of a descent, in mean steps
_LATENESS = 20.0  # minutes of makespan that a minute late weighs


class _Island:
    def __init__(self, chain: ScheduleChain, descent: int) -> None:
        def each(genes: np.ndarray) -> np.ndarray:
            return np.stack([genes] * _SIZE)

        self.chain, self.descent = chain, descent
        sequence, placed = chain.sequence, chain.stock.placed
        self.people = Population(
            order=each(sequence.order),
            size=each(sequence.size[0]),
            second=each(sequence.second),
            plan=each(placed.plan),
            option=each(placed.option),
            fitness=np.full(_SIZE, -inf),
            kept=np.zeros_like(sequence.stages),
            counts=np.zeros(2, np.int32),
        )

    def advance(self, iterations: int, cooled: float) -> None:
        chain, accepted = self.chain, self.chain.accepted
        # A fresh ledger for each slice keeps rounding from adding up.
        stock = chain.stock._replace(ledger=tally(chain.stock.work, chain.stock.placed)[0])
        accepted.sizes[MARK] = accepted.lot_mark[:] = accepted.place_mark[:] = 0
        aim = chain.aim._replace(lateness=_LATENESS * chain.aim.lateness)
        state = chain.shop, chain.sequence, stock, chain.clock, chain.times, accepted, chain.best
        breed(self.people, aim, *state, chain.rng, iterations, self.descent, chain.heat[1])


def _aim(problem: Problem, machines: int, choice: bool) -> Aim:
    """Machining minutes and the machines' last ends tell apart the many schedules of one makespan."""
    blocks = any(machine.input_buffer == 0 for machine in problem.case.machines.values())
    aim = Aim(inf, BY_TRAVEL, options=0.3 * choice, reinsertions=0.6 if blocks else 0.05, critical=0.7)
    if problem.options.weighs_handling:
        share = problem.options.makespan_weight
        return aim._replace(objective=1.0, blend=share, makespan=0.01, ends=0.3 * share / machines)
    return aim._replace(makespan=1.0, ends=0.3 / machines, machining=1.0 / machines)


def evolve_schedule(
    problem: Problem, known: Scheduled, enough: float, budget: Budget, *, flexible: bool
) -> Scheduled:
    """Less lateness first, then a shorter weighted makespan, down to `enough`.

    If `flexible`, steps may change their machine and lots their plan.
    """
    lots, steps = known.loading.lots, known.loading.steps
    if not steps or merit(problem, known) <= (0, enough + TOLERANCE) or budget.left <= 0:
        return known
    packing = Packing(problem, [lot.reopened for lot in lots] if flexible else lots)
    placed = packing.placement(steps)
    choice = flexible and len(packing.rows) > sum(len(packing.steps_of(plan)) for plan in set(placed.plan))
    aim = _aim(problem, len({step.machine for step in steps}), choice)
    slack = _SLACK * float(np.mean([step.minutes for step in steps]))
    chains = [ScheduleChain(packing, placed, known.schedule, aim, (slack, slack), n) for n in range(CHAINS)]
    size = int(chains[0].sequence.size[0])
    descent = min(int(_DESCENT * size), 200_000 // size)
    anneal(
        [_Island(chain, descent) for chain in chains],
        budget,
        iterations=min(2000 * size, 60_000_000 // size, 300 * size**2) // (descent + 2),
        done=lambda: any(
            chain.rank.lateness <= 0
            and (chain.rank.objective if aim.objective else chain.rank.makespan) <= enough + TOLERANCE
            for chain in chains
        ),
        cycle=1_000_000,
    )
    found = min(chains, key=lambda chain: chain.rank).result()
    if merit(problem, found) >= merit(problem, known):
        return known
    return found if flexible else found._replace(loading=known.loading)

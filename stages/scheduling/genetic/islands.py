"""Two populations side by side, on the arrays and the timing of the schedule search."""

from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE, Scheduled
from fmsplan.stages.core.annealing import anneal
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.objective_kernel import BY_TRAVEL
from fmsplan.stages.core.packing.encoding import tally
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.genetic.breed_kernel import Population, breed
from fmsplan.stages.timing.anneal_kernel import Aim
from fmsplan.stages.timing.attempt import Attempt
from fmsplan.stages.timing.chain import ScheduleChain
from fmsplan.stages.timing.lateness import merit
from fmsplan.stages.timing.reorder_kernel import MARK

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
    """An `Attempt` by the genetic algorithm."""
    steps = known.loading.steps
    if not steps or merit(problem, known) <= (0, enough + TOLERANCE) or budget.left <= 0:
        return known
    attempt = Attempt(problem, known, enough, flexible)
    slack = _SLACK * float(np.mean([step.minutes for step in steps]))
    attempt.start(_aim(problem, attempt.machines, attempt.choice), (slack, slack))
    descent = min(int(_DESCENT * attempt.tokens), 200_000 // attempt.tokens)
    islands = [_Island(chain, descent) for chain in attempt.chains]
    anneal(islands, budget, attempt.moves // (descent + 2), attempt.done, cycle=1_000_000)
    return attempt.result()

"""Two populations side by side, on the arrays and the timing of the schedule search."""

from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE, Scheduled
from fmsplan.stages.core.annealing import anneal
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.genetic.breed_kernel import Population, breed
from fmsplan.stages.timing.chain import ScheduleChain, Tuning
from fmsplan.stages.timing.goals_kernel import Weights
from fmsplan.stages.timing.lateness import merit
from fmsplan.stages.timing.shorten import BatchSearch
from fmsplan.stages.timing.tuning import ranking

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
            flags=each(sequence.flags),
            plan=each(placed.plan),
            option=each(placed.option),
            fitness=np.full(_SIZE, -inf),
            kept=np.zeros_like(sequence.stages),
            counts=np.zeros(2, np.int32),
        )

    def advance(self, iterations: int, cooled: float) -> None:
        chain = self.chain
        breed(self.people, chain.weights, *chain.state(), iterations, self.descent, chain.tuning.cold)  # type: ignore[call-arg]


def _weights(batch: BatchSearch) -> Weights:
    """Machining minutes and the machines' last ends tell apart the many schedules of one makespan."""
    problem, machines = batch.space.problem, batch.scale.machines
    blocks = any(machine.input_buffer == 0 for machine in problem.case.machines.values())
    weights = ranking(batch.space, flexible=False)._replace(
        lateness=_LATENESS,
        options=0.3 * (batch.flexible and batch.scale.choice),
        reinsertions=0.6 if blocks else 0.05,
        critical=0.7,
    )
    if problem.options.weighs_handling:
        return weights._replace(objective=1.0, makespan=0.01, ends=0.3 * weights.blend / machines)
    return weights._replace(makespan=1.0, ends=0.3 / machines, machining=1.0 / machines)


def evolve_schedule(
    problem: Problem, known: Scheduled, enough: float, budget: Budget, *, flexible: bool
) -> Scheduled:
    """As `shorten`, by the genetic algorithm."""
    if not known.loading.steps or merit(problem, known) <= (0, enough + TOLERANCE) or budget.left <= 0:
        return known
    batch = BatchSearch(problem, known, flexible)
    slack, tokens = _SLACK * batch.scale.step_minutes, batch.scale.tokens
    chains = batch.space.chains(batch.start, Tuning(_weights(batch), slack, slack))
    descent = min(int(_DESCENT * tokens), 200_000 // tokens)
    anneal(
        [_Island(chain, descent) for chain in chains],
        budget,
        batch.scale.moves // (descent + 2),
        lambda: any(batch.reaches(chain.rank, enough) for chain in chains),
        cycle=1_000_000,
    )
    return batch.result(min(chains, key=lambda chain: chain.rank))

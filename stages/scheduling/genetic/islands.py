"""Two populations side by side, on the arrays and the timing of the schedule search."""

from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.annealing import anneal
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.genetic.breed_kernel import Schedules, breed
from fmsplan.stages.timing.chain import ScheduleChain, Tuning
from fmsplan.stages.timing.goals_kernel import Weights
from fmsplan.stages.timing.lateness import merit
from fmsplan.stages.timing.shorten import BatchSearch
from fmsplan.stages.timing.tuning import ranking

_SIZE = 20
_DESCENT = 2.0  # moves of a child, per token
_SLACK = 0.02  # the temperature of a descent, in mean steps
_LATENESS = 20.0  # minutes of makespan that a minute late weighs
# Shares of a descent's moves: that change a machine, that reinsert a lot, and that follow the critical path.
_OPTIONS, _REINSERTIONS, _REINSERTIONS_IF_BLOCKING, _CRITICAL = 0.3, 0.05, 0.6, 0.7
_ENDS = 0.3  # what the machines' mean last end weighs beside the makespan


class _ScheduleIsland:
    def __init__(self, chain: ScheduleChain, descent: int) -> None:
        def each(genes: np.ndarray) -> np.ndarray:
            return np.stack([genes] * _SIZE)

        self.chain, self.descent = chain, descent
        sequence, placed = chain.sequence, chain.stock.placed
        self.people = Schedules(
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
        options=_OPTIONS * (batch.flexible and batch.scale.choice),
        reinsertions=_REINSERTIONS_IF_BLOCKING if blocks else _REINSERTIONS,
        critical=_CRITICAL,
    )
    if problem.options.weighs_handling:
        return weights._replace(objective=1.0, makespan=0.01, ends=_ENDS * weights.blend / machines)
    return weights._replace(makespan=1.0, ends=_ENDS / machines, machining=1.0 / machines)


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
        [_ScheduleIsland(chain, descent) for chain in chains],
        budget,
        batch.scale.moves // (descent + 2),
        lambda: any(batch.reaches(chain.rank, enough) for chain in chains),
        cycle=1_000_000,
    )
    return batch.result(min(chains, key=lambda chain: chain.rank))

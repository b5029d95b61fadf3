"""The beginning and the end of any search for a better schedule of one batch."""

from fmsplan.data.records import TOLERANCE, Scheduled
from fmsplan.stages.core.annealing import CHAINS
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.anneal_kernel import Aim
from fmsplan.stages.timing.chain import ScheduleChain
from fmsplan.stages.timing.lateness import merit


class Attempt:
    """Less lateness first, then a shorter makespan, or its blend with handling cost, down to `enough`.

    If `flexible`, steps may change their machine and lots their plan.
    """

    def __init__(self, problem: Problem, known: Scheduled, enough: float, flexible: bool) -> None:
        self.known, self.enough, self.flexible = known, enough, flexible
        lots, steps = known.loading.lots, known.loading.steps
        self.packing = packing = Packing(problem, [lot.reopened for lot in lots] if flexible else lots)
        self.placed, self.machines = packing.placement(steps), len({step.machine for step in steps})
        fixed = sum(len(packing.steps_of(plan)) for plan in set(self.placed.plan))
        self.choice = flexible and len(packing.rows) > fixed
        self.chains: list[ScheduleChain] = []

    def start(self, aim: Aim, heat: tuple[float, float]) -> None:
        start = self.packing, self.placed, self.known.schedule
        self.chains = [ScheduleChain(*start, aim, heat, index) for index in range(CHAINS)]

    @property
    def tokens(self) -> int:
        return int(self.chains[0].sequence.size[0])

    @property
    def moves(self) -> int:
        """For a chain without a deadline."""
        return min(2000 * self.tokens, 60_000_000 // self.tokens, 300 * self.tokens**2)

    def done(self) -> bool:
        return any(
            chain.rank.lateness <= 0
            and (chain.rank.objective if chain.aim.objective else chain.rank.makespan)
            <= self.enough + TOLERANCE
            for chain in self.chains
        )

    def result(self) -> Scheduled:
        """The known schedule, unless a better one was found."""
        found, problem = min(self.chains, key=lambda chain: chain.rank).result(), self.packing.problem
        if merit(problem, found) >= merit(problem, self.known):
            return self.known
        return found if self.flexible else found._replace(loading=self.known.loading)

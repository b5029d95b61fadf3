"""Search for the best schedule of one batch: the least late, then the shortest."""

from fmsplan.data.records import TOLERANCE
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.breeding import bred
from fmsplan.stages.timing.chain import Rank, ScheduleChain, Search
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.lateness import least_lateness, merit
from fmsplan.stages.timing.makespan import least_makespan
from fmsplan.stages.timing.tuning import Scale


class BatchSearch:
    """The beginning and the end of any search over one batch. If `flexible`, its loading may change."""

    def __init__(self, problem: Problem, known: Scheduled, flexible: bool) -> None:
        self.known, self.flexible, lots = known, flexible, known.loading.lots
        packing = Packing(problem, [lot.reopened for lot in lots] if flexible else lots)
        self.space = Search(packing)
        self.start: Solution = self.space.solution(packing.placement(known.loading.steps), known.schedule)
        self.scale = Scale.of(self.space, self.start)
        self.least_lateness = least_lateness(problem, packing.lots) / self.space.usual_priority

    def punctual(self, rank: Rank) -> bool:
        return rank.lateness <= self.least_lateness + 10 * TOLERANCE

    def reaches(self, rank: Rank, enough: float) -> bool:
        value = rank.objective if self.space.problem.options.weighs_handling else rank.makespan
        return self.punctual(rank) and value <= enough + TOLERANCE

    def result(self, chain: ScheduleChain) -> Scheduled:
        """The known schedule, unless the chain has a better one."""
        found, problem = chain.result(), self.space.problem
        if merit(problem, found) >= merit(problem, self.known):
            return self.known
        return (
            found._replace(loading=self.known.loading)
            if found.loading.steps == self.known.loading.steps
            else found
        )


def listed(problem: Problem, known: Scheduled) -> Scheduled:
    """As the timer makes it from a list. Only such a schedule can be made again by a later run."""
    if known.schedule.tokens or not known.loading.lots:
        return known
    space = Search(Packing(problem, known.loading.lots))
    start = space.solution(space.packing.placement(known.loading.steps), known.schedule)
    found = space.timed(start).schedule()
    return known._replace(
        schedule=found._replace(score=known.schedule.score._replace(value=found.score.value))
    )


def shorten(
    problem: Problem, known: Scheduled, enough: float, budget: Budget, *, flexible: bool
) -> Scheduled:
    """A shorter makespan, or blend of it with handling cost, down to `enough`; never more lateness."""
    if merit(problem, known) <= (0, enough + TOLERANCE) or budget.left <= 0:
        return known
    batch = BatchSearch(problem, known, flexible)
    chosen = tuning.for_makespan(batch.space, batch.scale, flexible)
    if not problem.options.weighs_handling:
        chosen = chosen._replace(weights=chosen.weights._replace(blend=1.0))
    return batch.result(
        least_makespan(
            batch.space,
            batch.start,
            chosen,
            budget,
            batch.scale.moves,
            lambda rank: batch.reaches(rank, enough),
        )
    )


def hasten(problem: Problem, known: Scheduled, budget: Budget) -> Scheduled:
    """Less lateness, on any machines, for a schedule that fits its shift."""
    if merit(problem, known)[0] <= 0 or budget.left <= 0:
        return known
    batch = BatchSearch(problem, known, flexible=True)
    chosen = tuning.for_lateness(batch.space, batch.scale)
    chain = bred(batch.space, batch.start, chosen, budget, batch.scale.moves, batch.punctual)
    found = batch.result(chain)
    return (
        found
        if merit(problem, found)[0] < merit(problem, known)[0]
        and chain.rank.makespan <= problem.length + TOLERANCE
        else known
    )

"""When lots finish in a schedule, and what that costs against their due dates."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from fmsplan.data.records import TOLERANCE, Lot, Schedule
from fmsplan.data.stage_records import Baseline, Scheduled
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.travel import travel_of


def finishes(schedule: Schedule | Baseline) -> dict[str, float]:
    """When each lot is done, its last trip included."""
    ends: dict[str, float] = defaultdict(float)
    for lot, end in [(row.lot, row.end) for rows in (schedule.operations, schedule.moves) for row in rows]:
        ends[lot] = max(ends[lot], end)
    return ends


def weighted_lateness(problem: Problem, ends: Iterable[tuple[Lot, float]]) -> float:
    """Priority × the minutes by which an order's last lot ends after its due time, summed over the orders."""
    late = defaultdict[str, float](float)
    for lot, end in ends:
        if (minutes := end - problem.due(lot)) > TOLERANCE:
            late[lot.order] = max(late[lot.order], problem.priority(lot) * minutes)
    return sum(late.values())


def lateness(problem: Problem, lots: Iterable[Lot], schedule: Schedule) -> float:
    ends = finishes(schedule)
    return weighted_lateness(problem, ((lot, ends[lot.lot]) for lot in lots))


def least_lateness(problem: Problem, lots: Iterable[Lot]) -> float:
    """A proven bound: each lot is machined from its release on, with nothing in its way."""
    positions = problem.underway.positions if problem.underway else {}
    starts = (
        (lot, positions[lot.lot].ready if lot.lot in positions else problem.release(lot)) for lot in lots
    )
    return weighted_lateness(problem, ((lot, start + problem.work(lot)) for lot, start in starts))


def haste(problem: Problem, lots: Sequence[Lot]) -> dict[str, float] | None:
    """Priority per minute of work, fading with the slack. None if no lot can be late in this shift."""
    if all(problem.due(lot) >= problem.length for lot in lots):
        return None
    works = [problem.work(lot) + 1.0 for lot in lots]
    reach = 2 * sum(works) / len(works)
    return {
        lot.lot: problem.priority(lot) / work / (1 + min(1e6, max(0.0, problem.due(lot) - work) / reach)) ** 2
        for lot, work in zip(lots, works)
    }


def weighted_makespan(problem: Problem, timed: Scheduled) -> float:
    """The makespan, blended with the handling cost if the options weigh that (Shafigh 2015, 7.1)."""
    makespan, share = timed.schedule.score.value, problem.options.makespan_weight
    if not problem.options.weighs_handling:
        return makespan
    return share * makespan + (1 - share) * travel_of(problem, timed.loading)


def merit(problem: Problem, timed: Scheduled) -> tuple[float, float]:
    """Lateness, then the weighted makespan: the less the better."""
    late = lateness(problem, timed.loading.lots, timed.schedule)
    return round(late, 7), round(weighted_makespan(problem, timed), 7)

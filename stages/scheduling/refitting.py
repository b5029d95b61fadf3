"""The scores of a shift that a search across shifts has put together."""

from fmsplan.data.records import Assignment, Lot, Schedule, Score
from fmsplan.data.stage_records import Batch, Scheduled
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import as_loading, scored
from fmsplan.stages.scheduling.bounds import makespan_bound
from fmsplan.stages.timing.lateness import weighted_makespan


def refitted(
    problem: Problem,
    lots: tuple[Lot, ...],
    steps: tuple[Assignment, ...],
    schedule: Schedule,
) -> Scheduled:
    loading = as_loading(problem, Batch(lots, steps, Score("search", 0.0)), "refit")
    makespan = max((row.end for rows in schedule[:2] for row in rows), default=0.0)
    score = scored("search", makespan, makespan_bound(problem, loading, flexible=False))
    timed = Scheduled(loading, schedule._replace(score=score))
    if problem.options.objective == "makespan":
        timed = timed._replace(
            loading=loading._replace(score=Score("search", weighted_makespan(problem, timed)))
        )
    return timed

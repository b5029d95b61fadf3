"""The loading objective's value for a shift that no loading stage has scored."""

from fmsplan.data.records import Loading, Schedule, ToolCopy
from fmsplan.data.stage_records import Batch, Scheduled
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import as_loading
from fmsplan.stages.core.toolroom import mounts_of
from fmsplan.stages.timing.lateness import weighted_makespan


def loading_value(
    problem: Problem, loading: Loading, schedule: Schedule, before: tuple[ToolCopy, ...]
) -> float:
    """`before` is what the magazines held when the shift before ended."""
    if problem.options.objective == "makespan":
        return weighted_makespan(problem, Scheduled(loading, schedule))
    if problem.options.objective == "tool-changes":
        held = {mount[:2]: mount.copies for mount in mounts_of(before)}
        return sum(max(0, mount.copies - held.get(mount[:2], 0)) for mount in loading.magazines)
    return as_loading(problem, Batch(loading.lots, loading.steps, loading.score), "refit").score.value

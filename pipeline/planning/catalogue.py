"""Each stage as a function of the case and of stored records, so that a plan and a rerun call it alike."""

from fmsplan.data.case import Case
from fmsplan.data.records import Loading
from fmsplan.data.stage_records import Batch, Horizon, Improved, PlannedShifts, Pool, Reaction, Scheduled
from fmsplan.pipeline.planning import sentences
from fmsplan.pipeline.planning.calls import Stage
from fmsplan.stages.batching.stage import Probes, running_batch, select_batch
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.horizon.stage import look_ahead
from fmsplan.stages.loading.genetic.batch import genetic_batch
from fmsplan.stages.loading.stage import any_loading, load
from fmsplan.stages.scheduling.across_shifts import improve_shifts
from fmsplan.stages.scheduling.kept_shift import keep_shift
from fmsplan.stages.scheduling.stage import schedule
from fmsplan.stages.scheduling.window import schedule_window

PROBES = Probes(any_loading, genetic_batch)
_SHIFT, _ROUND = "shift {shift}", "shift {shift}, round {round}"


def _horizon(case: Case, budget: Budget, book: Pool, correction: Reaction | None = None) -> Horizon:
    return look_ahead(Problem.of(case, book), book, correction, budget)


def _batching(case: Case, budget: Budget, pool: Pool, *reactions: Reaction) -> Batch:
    return select_batch(Problem.of(case, pool), pool, reactions, PROBES, budget)


def _loading(case: Case, budget: Budget, pool: Pool, batch: Batch) -> Loading | Reaction:
    return load(Problem.of(case, pool), batch, budget)


def _scheduling(
    case: Case, budget: Budget, pool: Pool, batch: Batch, loading: Loading
) -> Scheduled | Reaction:
    return schedule(Problem.of(case, pool), pool, batch, loading, budget)


def _keeping(case: Case, budget: Budget, pool: Pool, anew: Scheduled | None = None) -> Scheduled:
    return keep_shift(Problem.of(case, pool), pool, anew, budget)


def _improving(case: Case, budget: Budget, planned: PlannedShifts) -> Improved:
    return improve_shifts(case, planned.shifts, planned.plans, set(planned.waiting), budget)


def _window_batching(case: Case, budget: Budget, pool: Pool) -> Batch:
    return running_batch(Problem(case, pool.shift), pool, PROBES, budget)


def _window_loading(case: Case, budget: Budget, pool: Pool, batch: Batch) -> Loading | Reaction:
    return load(Problem(case, pool.shift), batch, budget)


def _window_scheduling(
    case: Case, budget: Budget, pool: Pool, answer: Loading | Reaction | None = None
) -> Scheduled:
    loading = answer if isinstance(answer, Loading) else None
    return schedule_window(Problem.of(case, pool), pool, loading, budget)


HORIZON = Stage("horizon", "from shift {shift}", _horizon, sentences.horizon)
BATCHING = Stage("batching", _ROUND, _batching, sentences.batching)
LOADING = Stage("loading", _ROUND, _loading, sentences.loading)
SCHEDULING = Stage("scheduling", _ROUND, _scheduling, sentences.scheduling)
KEEPING = Stage("scheduling", "shift {shift}, from the earlier plan", _keeping, sentences.keeping, "keeping")
IMPROVING = Stage("improving", "across {shift} shifts", _improving, sentences.improving)
WINDOW_BATCHING = Stage("batching", _SHIFT, _window_batching, sentences.window_batching, "window")
WINDOW_LOADING = Stage("loading", _SHIFT, _window_loading, sentences.window_loading, "window")
WINDOW_SCHEDULING = Stage(
    "scheduling", "from shift {shift}", _window_scheduling, sentences.window_scheduling, "window"
)
STAGES: tuple[Stage, ...] = (
    HORIZON,
    BATCHING,
    LOADING,
    SCHEDULING,
    KEEPING,
    IMPROVING,
    WINDOW_BATCHING,
    WINDOW_LOADING,
    WINDOW_SCHEDULING,
)

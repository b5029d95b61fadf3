"""One shift: rounds of batching, loading and scheduling, until no level refuses."""

import shutil
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from fmsplan.data.case import Case
from fmsplan.data.records import Loading, Schedule, Score, Shift, ToolChange
from fmsplan.data.stage_records import Batch, Pool, Reaction, Scheduled
from fmsplan.pipeline.planning.calls import Stages
from fmsplan.pipeline.planning.catalogue import BATCHING, KEEPING, LOADING, SCHEDULING
from fmsplan.pipeline.planning.shares import batching_share, loading_share
from fmsplan.pipeline.runner import Artifact, Runner
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import as_loading
from fmsplan.stages.scheduling.kept_shift import leaves_much
from fmsplan.stages.timing.keeping import FOR_ANEW

_FOR_KEEPING = 0.6  # of a shift's time; the rest is for planning it anew, if the repair leaves much


class SolvedShift(NamedTuple):
    shift: Shift
    batching: Score
    loading: Loading
    schedule: Schedule
    reactions: tuple[Reaction, ...] = ()
    changes: tuple[ToolChange, ...] = ()
    bottleneck: str | None = None
    refusals: Mapping[str, str] = MappingProxyType({})  # by lot, where its loading does not tell why
    cut: Mapping[str, float] | None = (
        None  # by machine, in a running cell: its minutes of machining in the shift
    )


def shift_folder(folder: Path, number: int) -> Path:
    return folder / "shifts" / f"{number:03}"


def drop_folders_after(folder: Path, shifts: int) -> None:
    """Rounds may have been run for shifts that the plan does not need in the end."""
    for path in folder.glob("shifts/*"):
        if int(path.name) > shifts:
            shutil.rmtree(path)


def empty_shift(case: Case, shift: Shift) -> SolvedShift:
    """A shift in which nothing can run."""
    nothing = Score("none", 0.0)
    loading = as_loading(Problem(case, shift), Batch((), (), nothing), "none")
    return SolvedShift(shift, nothing, loading, Schedule((), (), nothing))


def plan_shift(case: Case, pool: Pool, budget: Budget, runner: Runner, folder: Path) -> SolvedShift:
    """Every instruction and reaction is stored in `folder`."""
    stages = Stages(case, runner, folder, pool.shift.number)
    if pool.baseline is None:
        return _in_rounds(stages, pool, budget)[0]
    given, anew, answers = stages.put("baseline", pool), empty_shift(case, pool.shift), list[Artifact[Any]]()
    if pool.baseline.repairs:
        kept = stages.read(stages.run(KEEPING, 0, budget.share(_FOR_KEEPING), given))
    if not pool.baseline.repairs or leaves_much(Problem.of(case, pool), pool, kept):
        share = budget.share(FOR_ANEW if pool.baseline.firm else 1.0)
        anew, answers = _in_rounds(stages, pool._replace(baseline=None), share)
        kept = stages.read(stages.run(KEEPING, len(anew.reactions) + 2, budget, given, *answers))
        if answers and kept == stages.read(answers[0]):
            return anew
    batching = Score("kept", sum(map(Problem(case, pool.shift).value, kept.loading.lots)))
    schedule = kept.schedule._replace(score=stages.timed("scheduling", kept.schedule.score))
    return SolvedShift(pool.shift, batching, kept.loading, schedule, anew.reactions)


def _in_rounds(stages: Stages, pool: Pool, budget: Budget) -> tuple[SolvedShift, list[Artifact[Any]]]:
    """The shift, and the file of its schedule unless it holds nothing."""
    pool_file = stages.put("pool", pool)
    case, pool = stages.case, stages.read(pool_file)
    problem = Problem.of(case, pool)
    refusals: list[Artifact[Any]] = []
    for number in count(1):
        share = budget.share(batching_share(problem, pool))
        batch_file = stages.run(BATCHING, number, share, pool_file, *refusals)
        batch, reactions = stages.read(batch_file), tuple(map(stages.read, refusals))
        if not batch.lots:
            return empty_shift(case, pool.shift)._replace(reactions=reactions), []
        share = budget.share(loading_share(problem, pool, batch))
        answer_file: Artifact[Any] = stages.run(LOADING, number, share, pool_file, batch_file)
        if answer_file.kind is Loading:
            answer_file = stages.run(SCHEDULING, number, budget, pool_file, batch_file, answer_file)
        if answer_file.kind is not Reaction:
            break
        refusals.append(answer_file)
    answer = stages.read(answer_file)
    assert isinstance(answer, Scheduled)
    return SolvedShift(
        problem.shift,
        stages.timed("batching", batch.score),
        answer.loading._replace(score=stages.timed("loading", answer.loading.score)),
        answer.schedule._replace(score=stages.timed("scheduling", answer.schedule.score)),
        reactions,
    ), [answer_file]

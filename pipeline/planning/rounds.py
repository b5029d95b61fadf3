"""One shift: rounds of batching, loading and scheduling, until no level refuses."""

import logging
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

from fmsplan.data.artifacts import read_one, write_rows
from fmsplan.data.case import Case
from fmsplan.data.records import (
    Batch,
    Horizon,
    Loading,
    Pool,
    Reaction,
    Schedule,
    Scheduled,
    Score,
    Shift,
    ToolChange,
)
from fmsplan.pipeline.planning.shares import batching_share, loading_share
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.batching.stage import Probes, select_batch
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.clock import now
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import as_loading
from fmsplan.stages.loading.genetic.batch import genetic_batch
from fmsplan.stages.loading.stage import any_loading, load
from fmsplan.stages.scheduling.stage import schedule

log = logging.getLogger(__name__)

R = TypeVar("R", bound=tuple)
PROBES = Probes(any_loading, genetic_batch)


class ShiftPlan(NamedTuple):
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


def empty_shift(case: Case, shift: Shift) -> ShiftPlan:
    """A shift in which nothing can run."""
    nothing = Score("none", 0.0)
    loading = as_loading(Problem(case, shift), Batch((), (), nothing), "none")
    return ShiftPlan(shift, nothing, loading, Schedule((), (), nothing))


def hand_over(path: Path, record: R) -> R:
    """The next stage gets what the file holds, so the files are enough to rerun it."""
    write_rows(path, type(record), [record])
    return read_one(path, type(record))


def _describe(result: object) -> str:
    match result:
        case Reaction():
            return f"Refused ({result.kind}): {result.message}."
        case Horizon():
            shifts = len({target.shift for target in result.targets})
            return f"{len(result.targets)} steps over {shifts} shifts, counting on {result.fill:.0%} of machine time."
        case Batch():
            return f"{len(result.lots)} lots, of value {result.score.value:g}."
        case Loading():
            return f"{len(result.steps)} steps on {len(result.magazines)} tools, at {result.score.value:g}."
        case Scheduled():
            return f"Done at minute {result.schedule.score.value:g}."
    return ""


@dataclass
class Stages:
    """Runs, times, logs and stores the stages of one shift."""

    runner: Runner
    folder: Path
    shift: int
    seconds: dict[str, float] = field(default_factory=dict)

    def run(self, stage: str, number: int, function: Callable[..., R], *args: Any) -> R:
        def work() -> R:
            began = now()
            result = function(*args)
            self.seconds[stage] = self.seconds.get(stage, 0.0) + now() - began
            log.info(_describe(result))
            # Traces are for people, so they get tables of their own and are not handed on.
            for name in ("trace", "rejections"):
                if rows := getattr(result, name, ()):
                    kind = type(rows[0])
                    write_rows(self.folder / f"{number:02}-{kind.__name__.lower()}s.parquet", kind, rows)
                    result = result._replace(**{name: ()})  # type: ignore[attr-defined]
            return hand_over(self.folder / f"{number:02}-{type(result).__name__.lower()}.parquet", result)

        return self.runner.run(stage, f"shift {self.shift}, round {number}: {stage}", work)

    def timed(self, stage: str, score: Score) -> Score:
        return score._replace(seconds=self.seconds[stage])


def plan_shift(case: Case, pool: Pool, budget: Budget, runner: Runner, folder: Path) -> ShiftPlan:
    """Every instruction and reaction is stored in `folder`."""
    pool = hand_over(folder / "00-pool.parquet", pool)
    problem, stages = Problem.of(case, pool), Stages(runner, folder, pool.shift.number)
    reactions: list[Reaction] = []
    for number in count(1):
        share = budget.share(batching_share(problem, pool))
        batch = stages.run("batching", number, select_batch, problem, pool, reactions, PROBES, share)
        if not batch.lots:
            return empty_shift(case, pool.shift)._replace(reactions=tuple(reactions))
        share = budget.share(loading_share(problem, pool, batch))
        answer: Loading | Scheduled | Reaction = stages.run("loading", number, load, problem, batch, share)
        if isinstance(answer, Loading):
            answer = stages.run("scheduling", number, schedule, problem, pool, batch, answer, budget)
        if not isinstance(answer, Reaction):
            break
        reactions.append(answer)
    assert isinstance(answer, Scheduled)
    return ShiftPlan(
        problem.shift,
        stages.timed("batching", batch.score),
        answer.loading._replace(score=stages.timed("loading", answer.loading.score)),
        answer.schedule._replace(score=stages.timed("scheduling", answer.schedule.score)),
        tuple(reactions),
    )

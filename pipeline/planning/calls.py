"""Call a stage on stored artifacts, and store its answer with a note of how to repeat the call."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from fmsplan.data.artifacts import read_one, write_rows
from fmsplan.data.case import Case
from fmsplan.data.records import Score
from fmsplan.data.stage_records import Reaction
from fmsplan.pipeline.runner import Artifact, Runner
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.clock import now

log = logging.getLogger("fmsplan.pipeline")  # the UI prints this name beside each sentence

R = TypeVar("R", bound=tuple)
T = TypeVar("T")

# The stages of more shifts than these are too many for one picture.
MOST_UNFOLDED_SHIFTS = 3


@dataclass(frozen=True)
class Stage(Generic[R]):
    name: str
    scope: str  # what it plans, with {shift} and {round} to fill in
    solve: Callable[..., R]  # takes the case, a budget and the input records
    describe: Callable[..., str]  # takes the case, the answer and the input records
    variant: str = ""  # tells stages of one name apart in the files

    def label(self, shift: int, number: int) -> str:
        return f"{self.scope.format(shift=shift, round=number)}: {self.name}"


class Call(BaseModel):
    """What an answer's file says of the call that made it."""

    stage: str
    variant: str
    shift: int
    round: int
    inputs: tuple[str, ...]  # relative to the answer's folder
    seconds: float | None  # that it was allowed
    effort: float


def store(path: Path, record: R, note: str | None = None) -> Artifact[R]:
    write_rows(path, type(record), [record], note=note)
    return Artifact(path, type(record), record.message if isinstance(record, Reaction) else None)


def folded_if(long: bool, runner: Runner, label: str, function: Callable[..., T], *args: Any) -> T:
    """In a long plan, the stages that `function` calls are shown within one task, which opens on a click."""
    return runner.run("planning", label, function, *args) if long else function(*args)


@dataclass
class Stages:
    """Runs, times, logs and stores the stages of one shift."""

    case: Case
    runner: Runner
    folder: Path
    shift: int
    seconds: dict[str, float] = field(default_factory=dict)
    _records: dict[Path, Any] = field(default_factory=dict)

    def put(self, name: str, record: R, read_back: bool = True) -> Artifact[R]:
        """Store what the loop has prepared for a stage. Stages' own answers need no second `read_back`."""
        artifact = store(self.folder / f"00-{name}.parquet", record)
        if not read_back:
            self._records[artifact.path] = record
        return artifact

    def read(self, artifact: Artifact[R]) -> R:
        """A stage gets what the file holds, so the files are enough to rerun it. Each is read once."""
        if artifact.path not in self._records:
            self._records[artifact.path] = read_one(artifact.path, artifact.kind)
        return self._records[artifact.path]

    def run(self, stage: Stage[R], number: int, budget: Budget, *inputs: Artifact[Any]) -> Artifact[R]:
        """`number` is the round's."""

        label = stage.label(self.shift, number)

        def work(*inputs: Artifact[Any]) -> Artifact[R]:
            records = [self.read(artifact) for artifact in inputs]
            call, began = self._call(stage, number, budget, inputs), now()
            answer = stage.solve(self.case, budget, *records)
            self.seconds[stage.name] = self.seconds.get(stage.name, 0.0) + now() - began
            if log.isEnabledFor(logging.INFO):
                log.info("%s. %s", label.capitalize(), stage.describe(self.case, answer, *records))
            path = self.folder / f"{number:02}-{type(answer).__name__.lower()}.parquet"
            return store(path, self._without_traces(number, answer), call.model_dump_json())

        return self.runner.run(stage.name, label, work, *inputs)

    def _call(self, stage: Stage[R], number: int, budget: Budget, inputs: tuple[Artifact[Any], ...]) -> Call:
        return Call(
            stage=stage.name,
            variant=stage.variant,
            shift=self.shift,
            round=number,
            inputs=tuple(_relative(artifact.path, self.folder) for artifact in inputs),
            seconds=budget.left if budget.timed else None,
            effort=budget.effort,
        )

    def _without_traces(self, number: int, answer: R) -> R:
        """Traces are for people, so they get tables of their own and are not handed on."""
        for name in ("trace", "rejections"):
            if rows := getattr(answer, name, ()):
                kind = type(rows[0])
                write_rows(self.folder / f"{number:02}-{kind.__name__.lower()}s.parquet", kind, rows)
                answer = answer._replace(**{name: ()})  # type: ignore[attr-defined]
        return answer

    def timed(self, stage: str, score: Score) -> Score:
        return score._replace(seconds=self.seconds[stage])


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()

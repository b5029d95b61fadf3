"""Run one stage of a written plan again, from its files and the case."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from fmsplan.data.artifacts import read_metadata, read_one
from fmsplan.data.case import Case, Order
from fmsplan.data.errors import input_error
from fmsplan.data.events import Events
from fmsplan.data.records import Loading, Revision
from fmsplan.data.settings_reader import with_options
from fmsplan.data.stage_records import Batch, Horizon, Improved, PlannedShifts, Pool, Reaction, Scheduled
from fmsplan.data.wording import listed
from fmsplan.pipeline.pins.standing import as_planned
from fmsplan.pipeline.planning.calls import Call, Stage, Stages
from fmsplan.pipeline.planning.catalogue import BATCHING, LOADING, SCHEDULING, STAGES
from fmsplan.pipeline.planning.pinned_shift import without_starts
from fmsplan.pipeline.planning.rounds import shift_folder
from fmsplan.pipeline.publishing.stored import StoredShift, read_shift, read_summary
from fmsplan.pipeline.replanning.earlier import Earlier
from fmsplan.pipeline.replanning.interruption import Interruption, rest_of_shift
from fmsplan.pipeline.replanning.revising import Revising
from fmsplan.pipeline.replanning.running import lasting_downtime
from fmsplan.pipeline.runner import Artifact, Runner
from fmsplan.pipeline.verification import verify_plan
from fmsplan.stages.core.budget import Budget

_RECORDS = (Pool, Horizon, Batch, Loading, Scheduled, Reaction, PlannedShifts, Improved, Interruption)


class Rerun(NamedTuple):
    label: str
    path: Path  # of the new answer
    now: str  # the new answer in words
    before: str  # and the plan's
    same: bool
    timed: bool


def rerun(
    case: Case,
    folder: Path,
    name: str,
    out: Path,
    *,
    shift: int = 1,
    number: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
) -> Rerun:
    """`number` is the round, or None for the stage's last. The plan stays as it is."""
    summary = read_summary(folder)
    if out.resolve().is_relative_to((folder / "shifts").resolve()):
        raise input_error(out, "is part of the plan, which a rerun leaves as it is; choose another --out")
    if violations := verify_plan(case, folder):
        raise input_error(
            folder, f"is no valid plan of this case, which may have changed since: {violations[0]}"
        )
    path, call = _find(folder, name, shift, number)
    options = summary["options"] | ({} if seed is None else {"seed": seed})
    case = as_planned(replace(case, settings=with_options(case.settings, options)), summary)
    stage = _stage(case, folder, path, call)
    if stage in (BATCHING, LOADING, SCHEDULING):
        case = without_starts(case)
    stages = Stages(_as_revised(case, folder, summary), Runner(), out, call.shift)
    inputs = [_artifact(path.parent / relative) for relative in call.inputs]
    records, before = [stages.read(artifact) for artifact in inputs], stages.read(_artifact(path))
    budget = Budget.of(call.seconds if time_limit is None else time_limit).scaled(call.effort)
    answer = stages.run(stage, call.round, budget, *inputs)
    now = stages.read(answer)
    words = [stage.describe(case, record, *records) for record in (now, before)]
    return Rerun(
        stage.label(call.shift, call.round), answer.path, words[0], words[1], now == before, budget.timed
    )


def recorded_calls(folder: Path) -> list[tuple[Path, Call]]:
    """The answers in a rounds/ folder, round by round."""
    calls = []
    for path in sorted(folder.glob("*.parquet")):
        if note := read_metadata(path).get("note"):
            try:
                calls.append((path, Call.model_validate_json(note)))
            except ValidationError:
                raise input_error(path, "does not say how it was made; plan again") from None
    return calls


def _find(folder: Path, name: str, shift: int, number: int | None) -> tuple[Path, Call]:
    def runs_in(place: Path) -> list[tuple[Path, Call]]:
        return [(path, call) for path, call in recorded_calls(place / "rounds") if call.stage == name]

    runs = runs_in(shift_folder(folder, shift))
    if wanted := [run for run in runs if number in (None, run[1].round)]:
        return wanted[-1]
    if runs:
        rounds = listed([str(call.round) for _, call in runs])
        raise input_error("--round", f"shift {shift} has no {name} in round {number}, only in {rounds}")
    if shifts := [place.name.lstrip("0") for place in sorted(folder.glob("shifts/*")) if runs_in(place)]:
        raise input_error("--shift", f"the plan has no {name} for shift {shift}, only for {listed(shifts)}")
    raise input_error(folder, f"records no run of {name}: it needed none, or an earlier release made it")


def _stage(case: Case, folder: Path, path: Path, call: Call) -> Stage[Any]:
    def freeze(stored: StoredShift, events: Events) -> Revising:
        # A revision has the opening state and the orders of the plan before it, so it can stand in for that.
        return Revising(case, Earlier.read(folder)._replace(stored=stored), events)

    for stage in (*STAGES, rest_of_shift(freeze)):
        if (stage.name, stage.variant) == (call.stage, call.variant):
            return stage
    raise input_error(path, "was made by a stage that this fmsplan does not have; upgrade it")


def _artifact(path: Path) -> Artifact[Any]:
    name = read_metadata(path).get("record")
    for kind in _RECORDS:
        if kind.__name__ == name:
            return Artifact(path, kind)
    raise input_error(path, "is not a file that one stage hands to another")


def _as_revised(case: Case, folder: Path, summary: dict[str, Any]) -> Case:
    """A replan also knew orders that have left the book, and breakdowns that outlast its shift."""
    path = shift_folder(folder, 1) / "revision.parquet"
    if not path.exists():
        return case
    revision, shift = read_one(path, Revision), read_shift(folder, summary["shifts"][0]).shift
    orders = case.orders | {row.order: Order(**row._asdict()) for row in revision.former_orders}
    return replace(case, orders=orders, downtime=(*case.downtime, *lasting_downtime(shift, revision)))

"""The stage that plans the rest of a shift that ends empty, and the record that it starts from."""

from collections.abc import Callable
from typing import NamedTuple

from fmsplan.data.case import Case
from fmsplan.data.events import Events
from fmsplan.data.stage_records import Baseline, Scheduled
from fmsplan.pipeline.planning import sentences
from fmsplan.pipeline.planning.calls import Stage
from fmsplan.pipeline.publishing.stored import StoredShift
from fmsplan.pipeline.replanning.revising import Revising
from fmsplan.stages.core.budget import Budget


class Interruption(NamedTuple):
    stored: StoredShift  # as it was planned
    events: str  # as JSON
    baseline: Baseline | None = None


def rest_of_shift(freeze: Callable[[StoredShift, Events], Revising]) -> Stage[Scheduled]:
    """`freeze` fixes the work that has begun. A replan has done so already, and a rerun has not."""

    def solve(_: Case, budget: Budget, given: Interruption) -> Scheduled:
        return freeze(given.stored, Events.model_validate_json(given.events)).plan_rest(
            given.baseline, budget
        )

    def describe(case: Case, found: Scheduled, given: Interruption) -> str:
        return sentences.rest_of_shift(case, found, given.stored.shift)

    return Stage("scheduling", "rest of the shift", solve, describe, "rest")

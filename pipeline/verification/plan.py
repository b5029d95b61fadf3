"""A plan as its files state it, with the look-ups that the rules share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import TypeVar

from pydantic import BaseModel

from fmsplan.data.case import Case, Routing, Step
from fmsplan.data.records import Assignment, Lot, Mount, Move, Operation, Unplanned
from fmsplan.data.settings import BatchObjective, Objective, ToolLife
from fmsplan.pipeline.verification.journeys import Journey, trace
from fmsplan.pipeline.verification.tolerance import differs

T = TypeVar("T")


class StatedOptions(BaseModel):
    """The options of the run that decide what is valid. Flags may have overridden the case's."""

    tool_life: ToolLife
    objective: Objective
    batch_objective: BatchObjective


class StatedScore(BaseModel):
    value: float
    bound: float | None = None


class StatedShift(BaseModel):
    number: int
    batching: StatedScore
    loading: StatedScore
    scheduling: StatedScore


class Summary(BaseModel):
    options: StatedOptions
    shifts: list[StatedShift]


def grouped(rows: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def step_name(row: Assignment | Operation) -> str:
    return f"step {row.step} of lot {row.lot}"


@dataclass(frozen=True)
class ShiftPlan:
    """One shift's tables. The look-ups below `steps_of` need a shift that passes the rules of form."""

    case: Case
    options: StatedOptions
    stated: StatedShift
    batch: list[Lot]
    loading: list[Assignment]
    magazines: list[Mount]
    operations: list[Operation]
    moves: list[Move]

    @property
    def number(self) -> int:
        return self.stated.number

    @property
    def length(self) -> float:
        minutes = self.case.settings.shift.minutes
        return inf if minutes is None else minutes

    @cached_property
    def lots(self) -> dict[str, Lot]:
        return {lot.lot: lot for lot in self.batch}

    def steps_of(self, lot: Lot) -> dict[int, Step]:
        """The steps that the lot must do in this shift; none if its part has no such plan."""
        route = self.case.routes.get(lot.part, {}).get(lot.plan or "", ())
        return {step[0].step: step for step in route}

    @cached_property
    def assignments(self) -> dict[tuple[str, int], Assignment]:
        return {(row.lot, row.step): row for row in self.loading}

    @cached_property
    def routings(self) -> dict[Assignment, Routing]:
        """The routing row behind each assignment that has one."""
        found = {}
        for lot in self.batch:
            for number, alternatives in self.steps_of(lot).items():
                row = self.assignments[lot.lot, number]
                for routing in alternatives:
                    if _follows(row, routing, lot.quantity):
                        found[row] = routing
        return found

    @cached_property
    def loads(self) -> dict[str, float]:
        """Minutes of machining on every machine, idle ones included."""
        loads = dict.fromkeys(self.case.machines, 0.0)
        for row in self.loading:
            loads[row.machine] += row.minutes
        return loads

    def capacity(self, machine: str) -> float:
        row = self.case.machines[machine]
        return min(self.length, (self.length if row.minutes is None else row.minutes) * row.efficiency)

    @cached_property
    def makespan(self) -> float:
        return max([row.end for row in self.operations] + [move.end for move in self.moves], default=0.0)

    @cached_property
    def journeys(self) -> dict[str, Journey]:
        operations = grouped(sorted(self.operations, key=lambda row: row.step), lambda row: row.lot)
        moves = grouped(self.moves, lambda move: move.lot)
        return {lot: trace(self.case, operations[lot], moves.get(lot, [])) for lot in self.lots}


def _follows(row: Assignment, routing: Routing, quantity: int) -> bool:
    return (
        (row.machine, row.tools) == (routing.machine, routing.tools)
        and not differs(row.minutes, quantity * routing.minutes)
        and not differs(row.cost, quantity * routing.cost)
    )


@dataclass(frozen=True)
class Plan:
    case: Case
    summary: Summary
    folders: set[str]  # the names under shifts/
    shifts: list[ShiftPlan]  # those that are both in the summary and on disk
    unplanned: list[Unplanned]


# A rule yields one message per breach. Its key is its public name.
ShiftRules = dict[str, Callable[[ShiftPlan], Iterator[str]]]
PlanRules = dict[str, Callable[[Plan], Iterator[str]]]

"""How one machine's time goes to its tool changes, and what is left for its steps and set-ups."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from math import inf
from typing import NamedTuple

from fmsplan.data.case import Machine
from fmsplan.data.records import MachineState, Stop
from fmsplan.pipeline.verification.spans import joined
from fmsplan.pipeline.verification.staffing import ONE_PERSON, Staffing
from fmsplan.pipeline.verification.working import Window, WorkingTime, machine_windows


class StepSpan(NamedTuple):
    """A step from its start to its end, pauses included."""

    start: float
    end: float
    people: int


class ChangeSpan(NamedTuple):
    """A tool change for which the machine stands, from `start` to `end`."""

    start: float
    minutes: float
    end: float = inf  # if it is not done within the shifts that are laid out


def _outside(changes: Iterable[ChangeSpan]) -> Iterator[Window]:
    free = 0.0
    for change in changes:
        if free <= change.start:
            yield free, change.start
        free = max(free, change.end)
    if free < inf:
        yield free, inf


class MachineTime:
    """`stops` are joined, and `changes` have no end yet. The machine is in `state` at minute `since`."""

    def __init__(
        self,
        machine: Machine,
        state: MachineState,
        since: float,
        staffing: Staffing,
        stops: Sequence[Stop],
        steps: Iterable[StepSpan],
        changes: Iterable[ChangeSpan],
    ) -> None:
        self._staffing = staffing
        self.changes = [ChangeSpan(since, state.changing)] * (state.changing > 0) + sorted(changes)

        def lay_out(cutting: Iterable[Window]) -> None:
            spans = joined(Stop("", *window) for window in cutting).get("", [])
            self._open = WorkingTime(
                machine_windows(machine, staffing.periods, stops, spans, since, state.used)
            )
            self.for_changes = self._staffed(self._open, ONE_PERSON)
            self.changes = [
                change._replace(end=self.for_changes.earliest_end(change.start, change.minutes))
                for change in self.changes
            ]

        # A step uses none of the machine's minutes while it waits for a change, so those are placed first.
        if self.changes:
            lay_out([])
        lay_out(self._cutting(steps))
        self.for_work = cache(self._for_work)

    def _staffed(self, time: WorkingTime, people: int) -> WorkingTime:
        return time.within(self._staffing.time_for(people)) if people and self._staffing.limited else time

    def _cutting(self, steps: Iterable[StepSpan]) -> Iterator[Window]:
        free = WorkingTime(_outside(self.changes))
        for step in steps:
            for window in self._staffing.time_for(step.people).windows(step.start, step.end):
                yield from free.windows(*window)

    def _for_work(self, people: int) -> WorkingTime:
        """When a step or a set-up can go on that needs this many people."""
        time = self._staffed(self._open, people)
        return time.within(WorkingTime(_outside(self.changes))) if self.changes else time

    def still_changing(self, minute: float) -> float:
        """The minutes of change that are left to do then."""
        return sum(
            max(0.0, one.minutes - self.for_changes.minutes(one.start, minute)) for one in self.changes
        )

"""A written plan and its forecast on one axis: minutes from the first shift's start."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.artifacts import read_one
from fmsplan.data.case import Case, Routing
from fmsplan.data.moments import minutes_between
from fmsplan.data.records import TOLERANCE, Assignment, Lot, Operation, PlantState, RunningStep, ToolChange
from fmsplan.pipeline.publishing.stored import read_shifts, read_summary, rows_if_any
from fmsplan.pipeline.publishing.timelines import read_timeline
from fmsplan.pipeline.report.shift_view import ShiftView
from fmsplan.pipeline.report.spans import Span, first_minutes, joined, last_minutes, without
from fmsplan.stages.timing.rows import moved

# Minutes of the forecast whose changes between shifts are listed. Later ones would only swell the files.
_TOOLS_AHEAD = 2 * 24 * 60


class PlannedStep(NamedTuple):
    """A step of a lot."""

    shift: ShiftView  # in which it starts
    lot: Lot
    row: Operation
    tools: str
    operators: int
    cutting: list[Span]
    setting_up: list[Span]
    carried: bool  # it was under way as the plan opened


class Retool(NamedTuple):
    """Like copies that are loaded or unloaded together."""

    shift: ShiftView
    change: ToolChange
    copies: int
    start: float
    spans: list[Span]  # in which the machine stands for it


class PlanView:
    def __init__(self, case: Case, folder: Path) -> None:
        self.case, self.folder, self.summary = case, folder, read_summary(folder)
        self.running = self.summary.get("handover") == "running"
        self.machines = {name: rank for rank, name in enumerate(case.machines)}
        self.shifts: list[ShiftView] = []
        entries = iter(self.summary["shifts"])
        for stored in read_shifts(folder, self.summary):
            offset = self.shifts[-1].offset + self.shifts[-1].span if self.shifts else 0.0
            if self.shifts and stored.shift.start:
                offset = self.minute(stored.shift.start) or 0.0
            self.shifts.append(ShiftView(case, stored, next(entries, {}), offset, self.running))
        self.firm = [shift for shift in self.shifts if shift.firm]
        self.revision = self.shifts[0].revision if self.shifts else None
        self._offsets = [shift.offset for shift in self.shifts]
        self._opening = read_one(folder / "opening.parquet", PlantState).cell

    def clock(self, minute: float) -> datetime | None:
        return self.shifts[0].clock(minute) if self.shifts else None

    def minute(self, moment: datetime | None) -> float | None:
        start = self.shifts[0].shift.start if self.shifts else None
        return minutes_between(start, moment) if start and moment else None

    def shift_at(self, minute: float) -> ShiftView:
        return self.shifts[max(0, bisect_right(self._offsets, minute + TOLERANCE) - 1)]

    @cached_property
    def lots(self) -> dict[str, Lot]:
        """Also those that only leave the cell, and so are in no batch."""
        leaving = [*self._opening.lots, *(self.revision.passengers if self.revision else ())]
        return {lot.lot: lot for lot in (*leaving, *(lot for one in self.shifts for lot in one.stored.lots))}

    @cached_property
    def unattended(self) -> list[Span]:
        return joined(span for shift in self.shifts for span in shift.unattended)

    @cached_property
    def _working(self) -> dict[str, list[Span]]:
        return {
            name: joined(span for shift in self.shifts for span in shift.working(name))
            for name in self.machines
        }

    @cached_property
    def retools(self) -> list[Retool]:
        """In order of time; unloads first, as they make the room."""
        found, staffed = [], {name: without(spans, self.unattended) for name, spans in self._working.items()}
        until = _TOOLS_AHEAD + max((shift.offset + shift.span for shift in self.firm), default=0.0)
        for shift in self.shifts:
            shown = (row for row in shift.stored.changes if shift.offset < until or row.time is not None)
            copies, ends = Counter(shown), dict[tuple[str, float], float]()
            for change in sorted(copies, key=lambda row: (row.action == "load", row.tool)):
                start, spans = shift.offset, []
                if change.time is not None:
                    machine, turn = self.case.machines[change.machine], (change.machine, change.time)
                    start = ends.get(turn, start + change.time)
                    if minutes := copies[change] * machine.change_minutes * (change.action == "load"):
                        spans = first_minutes(staffed[change.machine], minutes, start) or [
                            (start, start + minutes)
                        ]
                        start, ends[turn] = spans[0][0], spans[-1][1]
                found.append(Retool(shift, change, copies[change], start, spans))
        return sorted(found, key=lambda one: (one.start, self.machines.get(one.change.machine, -1)))

    @cached_property
    def work(self) -> list[PlannedStep]:
        """In order of time."""
        if not self.shifts:
            return []
        steps = list(self._steps())
        pauses = self.running and any(row.paused for _, _, row, _ in steps)
        cutting = read_timeline(self.case, self.folder, self.summary).cutting() if pauses else {}
        stands: dict[str, list[Span]] = defaultdict(list)
        for one in self.retools:
            stands[one.change.machine] += one.spans
        free = {name: without(spans, stands[name]) for name, spans in self._working.items()}
        staffed = {name: without(spans, self.unattended) for name, spans in free.items()}
        found = []
        for shift, lot, row, step in steps:
            routing = self._routing(lot, row, step.tools)
            operators, spans = routing.operators if routing else 0, [(row.start, row.end)]
            if row.paused > TOLERANCE:
                spans = joined(span[1:] for span in cutting.get(row[:2], ())) or spans
                spans = without(spans, without(spans, (staffed if operators else free)[row.machine]))
            setup = last_minutes(staffed[row.machine], row.setup, row.start) if row.setup else []
            found.append(
                PlannedStep(
                    shift, lot, row, step.tools, operators, spans, setup, isinstance(step, RunningStep)
                )
            )
        return sorted(found, key=lambda work: (work.row.start, work.row.end, work.row.step))

    def _steps(self) -> Iterator[tuple[ShiftView, Lot, Operation, Assignment | RunningStep]]:
        resumed = {step[:2]: step for step in self._opening.running}
        for row in rows_if_any(self.folder / "carried.parquet", Operation):
            yield self.shifts[0], self.lots[row.lot], row, resumed[row[:2]]
        for shift in self.shifts:
            lots = {lot.lot: lot for lot in shift.stored.lots}
            steps = {step[:2]: step for step in shift.stored.steps}
            for row in shift.stored.operations:
                yield shift, lots[row.lot], moved(row, shift.offset), steps[row[:2]]

    def _routing(self, lot: Lot, row: Operation, tools: str) -> Routing | None:
        route = self.case.route(lot.part, lot.plan)
        ways = (way for step in route if step[0].step == row.step for way in step)
        return next((way for way in ways if (way.machine, way.tools) == (row.machine, tools)), None)

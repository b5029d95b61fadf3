"""The work that earlier shifts were to do after a moment, which a report of that moment cannot include."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import NamedTuple

from fmsplan.data.artifacts import read_one, read_rows
from fmsplan.data.case import Case, parse_tools
from fmsplan.data.moments import minutes_between
from fmsplan.data.records import TOLERANCE, Assignment, Lot, Operation, PlantState
from fmsplan.pipeline.planning.rounds import shift_folder
from fmsplan.pipeline.publishing.stored import rows_if_any
from fmsplan.pipeline.site.ledger import PlannedShift
from fmsplan.pipeline.site.store import Store


class PlannedStep(NamedTuple):
    lot: Lot
    operation: Operation
    tools: str
    finishes: bool  # it is the last step of the lot's route, and ends in this shift
    shift_start: datetime
    minutes: float  # of the whole step
    until: float  # the minute at which it ends, or else its shift
    cut: float  # its minutes in this shift

    def is_over(self, moment: datetime) -> bool:
        return self.operation.end <= minutes_between(self.shift_start, moment) + TOLERANCE


class PlannedWork:
    def __init__(self, case: Case, store: Store, shifts: Sequence[PlannedShift]) -> None:
        self._case, self._store, self._shifts = case, store, shifts
        self._of = cache(self._read)

    def after(self, moment: datetime) -> list[PlannedStep]:
        """The steps that end later."""
        return [
            work
            for shift in self._shifts
            if shift.end > moment
            for work in self._of(shift)
            if work.operation.end > minutes_between(shift.start, moment) + TOLERANCE
        ]

    def wear_after(self, moment: datetime, machine: str | None) -> dict[str, float]:
        """By tool. A running step counts for the share that it has left."""
        wear: dict[str, float] = defaultdict(float)
        for work in self.after(moment):
            step = work.operation
            if step.machine == machine and work.until > step.start and work.minutes:
                span = work.until - max(step.start, minutes_between(work.shift_start, moment))
                cut = max(0.0, span) * work.cut / (work.until - step.start)
                for tool, each in parse_tools(work.tools, work.minutes / work.lot.quantity).items():
                    wear[tool] += each * work.lot.quantity * cut / work.minutes
        return wear

    def _read(self, shift: PlannedShift) -> list[PlannedStep]:
        folder = self._store.folder(shift.revisions[-1])
        tables = shift_folder(folder, 1)
        opening, length = (
            read_one(folder / "opening.parquet", PlantState),
            minutes_between(shift.start, shift.end),
        )
        # A lot that only ends a step or leaves has no row in the batch.
        lots = {lot.lot: lot for lot in (*opening.started, *read_rows(tables / "batch.parquet", Lot))}
        loaded = {row[:2]: row for row in read_rows(tables / "loading.parquet", Assignment)}
        loaded |= {row[:2]: Assignment(*row[:5], 0.0) for row in opening.cell.running}
        steps = [
            *rows_if_any(folder / "carried.parquet", Operation),
            *read_rows(tables / "operations.parquet", Operation),
        ]
        running = {row[:2]: row.left for row in read_one(folder / "closing.parquet", PlantState).cell.running}
        return [
            PlannedStep(
                lot,
                step,
                loaded[step[:2]].tools,
                self._is_last(lot, step) and step[:2] not in running,
                shift.start,
                loaded[step[:2]].minutes,
                length if step[:2] in running else step.end,
                step.end - step.start - step.paused - running.get(step[:2], 0.0),
            )
            for step in sorted(steps, key=lambda step: step.step)
            if (lot := lots.get(step.lot))
        ]

    def _is_last(self, lot: Lot, step: Operation) -> bool:
        route = self._case.route(lot.part, lot.plan)
        return bool(route) and step.step >= route[-1][0].step

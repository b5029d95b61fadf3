"""The work that earlier shifts were to do after a moment, which a report of that moment cannot include."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import NamedTuple

from fmsplan.data.artifacts import read_one, read_rows
from fmsplan.data.case import parse_tools
from fmsplan.data.moments import minutes_between
from fmsplan.data.records import TOLERANCE, Assignment, Lot, Operation, PlantState
from fmsplan.pipeline.planning.shifts import shift_folder
from fmsplan.pipeline.site.ledger import PlannedShift
from fmsplan.pipeline.site.store import Store


class Work(NamedTuple):
    lot: Lot
    operation: Operation
    tools: str
    finishes: bool  # it is the last step of the lot's route
    shift_start: datetime


class PlannedWork:
    def __init__(self, store: Store, shifts: Sequence[PlannedShift]) -> None:
        self._store, self._shifts = store, shifts
        self._of = cache(self._read)

    def after(self, moment: datetime) -> list[Work]:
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
            if step.machine == machine and step.end > step.start:
                minutes = step.end - step.start
                share = min(1.0, (step.end - minutes_between(work.shift_start, moment)) / minutes)
                for tool, each in parse_tools(work.tools, minutes / work.lot.quantity).items():
                    wear[tool] += each * work.lot.quantity * share
        return wear

    def _read(self, shift: PlannedShift) -> list[Work]:
        folder = self._store.folder(shift.revisions[-1])
        tables = shift_folder(folder, 1)
        lots = {lot.lot: lot for lot in read_rows(tables / "batch.parquet", Lot)}
        tools = {(row.lot, row.step): row.tools for row in read_rows(tables / "loading.parquet", Assignment)}
        unfinished = {lot.lot for lot in read_one(folder / "closing.parquet", PlantState).started}
        steps = sorted(read_rows(tables / "operations.parquet", Operation), key=lambda step: step.step)
        last = {step.lot: step for step in steps if step.lot not in unfinished}
        return [
            Work(lots[step.lot], step, tools[step.lot, step.step], last.get(step.lot) is step, shift.start)
            for step in steps
        ]

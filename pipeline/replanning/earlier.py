"""The plan that a replan revises."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.artifacts import read_one
from fmsplan.data.errors import input_error
from fmsplan.data.records import PlantState
from fmsplan.pipeline.planning.cell import without_lots
from fmsplan.pipeline.publishing.stored import StoredShift, read_shift, read_summary
from fmsplan.stages.timing.timeline import Timeline


class Earlier(NamedTuple):
    folder: Path
    summary: dict
    opening: PlantState
    stored: StoredShift  # its first shift
    struck: frozenset[str] = frozenset()  # lots that did not run as planned, and have lost their rows

    @classmethod
    def read(cls, folder: Path) -> "Earlier":
        summary = read_summary(folder)
        first = next(iter(summary["shifts"]), None)
        if not (first and first["start"] and first["minutes"]):
            raise input_error(folder, "has no shift with a start and a length, so there is nothing to replan")
        return cls(
            folder, summary, read_one(folder / "opening.parquet", PlantState), read_shift(folder, first)
        )

    def without(self, lots: Collection[str]) -> "Earlier":
        """As if these lots had not been in the shift at all."""
        stored, revision = self.stored, self.stored.revision
        if revision:
            revision = revision._replace(
                positions=tuple(row for row in revision.positions if row.lot not in lots),
                passengers=tuple(row for row in revision.passengers if row.lot not in lots),
                fixed_steps=tuple(row for row in revision.fixed_steps if row.lot not in lots),
                fixed_moves=tuple(row for row in revision.fixed_moves if row.lot not in lots),
            )
        stored = stored._replace(
            lots=[row for row in stored.lots if row.lot not in lots],
            steps=[row for row in stored.steps if row.lot not in lots],
            operations=[row for row in stored.operations if row.lot not in lots],
            moves=[row for row in stored.moves if row.lot not in lots],
            revision=revision,
        )
        opening = self.opening._replace(cell=without_lots(self.opening.cell, lots))
        return self._replace(opening=opening, stored=stored, struck=self.struck.union(lots))

    def kept_of(self, whole: Timeline) -> Timeline:
        """A running plan's timeline, without the struck lots."""
        kept = Timeline(whole.problem, self.opening.cell)
        kept.lots = {name: lot for name, lot in whole.lots.items() if name not in self.struck}
        kept.steps = {key: row for key, row in whole.steps.items() if row.lot not in self.struck}
        kept.operations = {key: row for key, row in whole.operations.items() if row.lot not in self.struck}
        kept.moves = [row for row in whole.moves if row.lot not in self.struck]
        kept.changes = whole.changes
        return kept

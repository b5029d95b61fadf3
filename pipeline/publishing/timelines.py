"""Read a running plan back as one timeline, its forecast included."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from fmsplan.data.artifacts import read_one
from fmsplan.data.case import Case
from fmsplan.data.records import ForecastShift, Operation, PlantState, Position
from fmsplan.pipeline.publishing.stored import read_forecast, read_shift, rows_if_any
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.encoding import EARLIER_STEP
from fmsplan.stages.timing.rows import entered, moved
from fmsplan.stages.timing.timeline import Timeline


def read_timeline(case: Case, folder: Path, summary: dict) -> Timeline:
    """Under the stops with which it was planned."""
    opening = read_one(folder / "opening.parquet", PlantState)
    stored = [read_shift(folder, entry) for entry in summary["shifts"]]
    shifts = [
        ForecastShift(one.shift, *map(tuple, (one.lots, one.steps, one.operations, one.moves, one.changes)))  # type: ignore[arg-type]
        for one in stored
    ] + read_forecast(folder)
    carried = rows_if_any(folder / "carried.parquet", Operation)
    timeline = joined_timeline(case, opening, shifts, carried, summary["options"].get("retooling"))
    # A lot that was brought in, and whose order was stopped before its first step, is in no batch.
    for cell in (one.revision.cell for one in stored if one.revision and one.revision.cell):
        timeline.lots |= {lot.lot: lot for lot in cell.lots if lot.lot not in timeline.lots}
    return timeline


def joined_timeline(
    case: Case,
    opening: PlantState,
    shifts: Sequence[ForecastShift],
    carried: Iterable[Operation],
    retooling: str | None,
) -> Timeline:
    first, *later = (
        one.shift._replace(stops=tuple(stop for stop in one.shift.stops if stop.machine in case.machines))
        for one in shifts
    )
    timeline = Timeline(Problem(case, first, later=tuple(later)), opening.cell)
    timeline.operations = {row[:2]: row for row in carried}
    started = {lot.lot: lot for lot in opening.started}
    for one, offset in zip(shifts, timeline.problem.offsets):
        for lot in one.lots:
            timeline.lots.setdefault(
                lot.lot, started.get(lot.lot, lot._replace(first_step=None, last_step=None, ended=None))
            )
        timeline.steps |= {step[:2]: step for step in one.steps}
        timeline.operations |= {row[:2]: moved(row, offset) for row in one.operations}
        if retooling == "any-time":
            timeline.changes += [
                row if row.time is None else row._replace(time=row.time + offset) for row in one.changes
            ]
        timeline.moves += [moved(move, offset) for move in one.moves]
    cutting = {step.lot for step in opening.cell.running}
    for position in opening.cell.positions:
        if position.spot == "machine" and not position.entered and position.lot not in cutting:
            timeline.operations[position.lot, EARLIER_STEP] = _stay(timeline, position)
    return timeline


def _stay(timeline: Timeline, position: Position) -> Operation:
    """No row says when a lot left the machine that it opened on, so it stays until either is wanted."""
    lot, machine, _, ready, _ = position
    wanted = [move.start for move in timeline.moves if move.lot == lot]
    wanted += [
        min(entered(row), row.start - row.setup * (row.machine == machine))
        for row in timeline.operations.values()
        if row.step != EARLIER_STEP and (row.machine == machine or row.lot == lot)
    ]
    return Operation(lot, EARLIER_STEP, machine, ready, ready, max(ready, min(wanted, default=ready)))

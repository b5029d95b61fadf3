"""Read a plan's shift back from its files."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, TypeVar

from fmsplan.data.artifacts import check_version, read_one, read_rows
from fmsplan.data.errors import input_error
from fmsplan.data.records import (
    Assignment,
    Break,
    ForecastShift,
    Lot,
    Mount,
    Move,
    Operation,
    Revision,
    Shift,
    Stop,
    ToolChange,
)
from fmsplan.pipeline.planning.rounds import shift_folder

R = TypeVar("R", bound=tuple)


class StoredShift(NamedTuple):
    shift: Shift
    lots: list[Lot]
    steps: list[Assignment]
    magazines: list[Mount]
    changes: list[ToolChange]
    operations: list[Operation]
    moves: list[Move]
    revision: Revision | None


def read_summary(folder: Path) -> dict:
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise input_error(path, "is missing or damaged; give the folder that `fmsplan plan` wrote") from None
    check_version(path, summary.get("format_version") if isinstance(summary, dict) else None)
    return summary


def read_shift(folder: Path, entry: dict) -> StoredShift:
    """`entry` is the shift's part of summary.json."""
    start = entry["start"] and datetime.fromisoformat(entry["start"]).astimezone(UTC)
    shift = Shift(
        entry["number"],
        entry["minutes"],
        start,
        entry["name"],
        tuple(Stop(**stop) for stop in entry["stops"]),
        entry.get("operators"),
        tuple(Break(**pause) for pause in entry.get("breaks", ())),
    )
    place = shift_folder(folder, shift.number)
    revised = place / "revision.parquet"
    return StoredShift(
        shift,
        read_rows(place / "batch.parquet", Lot),
        read_rows(place / "loading.parquet", Assignment),
        read_rows(place / "magazines.parquet", Mount),
        read_rows(place / "tool_changes.parquet", ToolChange),
        read_rows(place / "operations.parquet", Operation),
        read_rows(place / "moves.parquet", Move),
        read_one(revised, Revision) if revised.exists() else None,
    )


def rows_if_any(path: Path, record: type[R]) -> list[R]:
    return read_rows(path, record) if path.is_file() else []


def read_forecast(folder: Path) -> list[ForecastShift]:
    return rows_if_any(folder / "forecast.parquet", ForecastShift)


def read_shifts(folder: Path, summary: dict) -> list[StoredShift]:
    """The plan's, and then those of its forecast, which have no magazines."""
    later = (
        StoredShift(
            one.shift, [*one.lots], [*one.steps], [], [*one.changes], [*one.operations], [*one.moves], None
        )
        for one in read_forecast(folder)
    )
    return [*(read_shift(folder, entry) for entry in summary["shifts"]), *later]

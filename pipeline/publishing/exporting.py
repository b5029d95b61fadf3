"""A plan's dates as CSV for an ERP, written as the case's own tables were."""

import csv
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import pyarrow.parquet as pq

from fmsplan.data.artifacts import read_one
from fmsplan.data.errors import input_error
from fmsplan.data.records import Lot, Operation, PlantState, Shift
from fmsplan.data.table_format import TableFormat
from fmsplan.pipeline.publishing.order_book import CaseFormats, distinct_titles, read_formats, read_outcomes
from fmsplan.pipeline.publishing.stored import read_shifts, read_summary, rows_if_any

_FILES = "order_dates.csv", "step_dates.csv"
# What a spreadsheet would run as a formula. Signed numbers and telephone numbers are harmless.
_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d\s.,/()-]*$))")

Table = dict[str, Sequence[Any]]  # by title


class _Step(NamedTuple):
    shift: Shift
    lot: Lot
    row: Operation
    status: str

    def clock(self, minute: float) -> datetime | None:
        return self.shift.start and self.shift.start + timedelta(minutes=minute)


def export_dates(folder: Path, out: Path, verbatim: bool) -> tuple[Path, Path]:
    summary = read_summary(folder)
    if summary.get("trial") is not None:
        raise input_error(folder, "is a trial, whose dates must not reach the ERP; export the plan in force")
    if not isinstance(summary.get("shifts"), list):
        raise input_error(folder, "holds no plan; give the folder that `fmsplan plan` wrote")
    if any(place.is_file() for place in (out, *out.parents)):
        raise input_error(out, "is not a folder; choose another --out")
    if not (folder / "orders.parquet").is_file():
        raise input_error(folder / "orders.parquet", "is missing")
    steps = sorted(
        _steps(folder, summary), key=lambda step: (step.shift.number, step.row.start, step.row.step)
    )
    tables = _orders(folder, source := read_formats(folder), steps), _step_table(source, steps)
    zone = ZoneInfo(pq.read_schema(folder / "orders.parquet").field("finish").type.tz)
    form = source.formats.get("orders") or TableFormat("")
    out.mkdir(parents=True, exist_ok=True)
    for name, table in zip(_FILES, tables):
        # An import that watches the folder must never find half a file.
        draft = out / f".{name}.part"
        draft.write_bytes(_written(table, form, zone, verbatim))
        draft.replace(out / name)
    return out / _FILES[0], out / _FILES[1]


def _steps(folder: Path, summary: dict[str, Any]) -> Iterator[_Step]:
    shifts = read_shifts(folder, summary)
    inside = {lot.lot: lot for lot in read_one(folder / "opening.parquet", PlantState).cell.lots}
    for row in rows_if_any(folder / "carried.parquet", Operation):
        yield _Step(shifts[0].shift, inside[row.lot], row, "under way")
    for index, stored in enumerate(shifts):
        lots, status = (
            {lot.lot: lot for lot in stored.lots},
            "firm" if index < len(summary["shifts"]) else "forecast",
        )
        yield from (_Step(stored.shift, lots[row.lot], row, status) for row in stored.operations)


def _titled(source: CaseFormats, table: str, columns: Table) -> list[tuple[str, Sequence[Any]]]:
    titles = source.formats[table].titles if table in source.formats else {}
    return [(titles.get(name, name), cells) for name, cells in columns.items()]


def _joined(theirs: list[tuple[str, Sequence[Any]]], ours: Table) -> Table:
    """The case's titles stay as they are, so ours make way."""
    titles = distinct_titles([*(title for title, _ in theirs), *ours], (), " (plan)")
    return dict(zip(titles, [*(cells for _, cells in theirs), *ours.values()]))


def _orders(folder: Path, source: CaseFormats, steps: list[_Step]) -> Table:
    outcomes = read_outcomes(folder)
    rows, starts = [one.row for one in outcomes], {step.lot.order: step for step in reversed(steps)}
    own: Table = {name: [getattr(row, name) for row in rows] for name in ("order", "part", "quantity")}
    if any(row.due for row in rows):
        # Midnight is the end of the day that the table named.
        own["due"] = [
            (due - timedelta(days=1)).date() if due and due.time() == time() else due
            for due in (row.due for row in rows)
        ]
    theirs = [*_titled(source, "orders", own), *source.extra.items()]
    header = source.formats["orders"].header if "orders" in source.formats else ()
    theirs.sort(key=lambda column: header.index(column[0]) if column[0] in header else len(header))
    return _joined(
        theirs,
        {
            "planned_start": [(step := starts.get(row.order)) and step.clock(step.row.start) for row in rows],
            "planned_finish": [row.finish for row in rows],
            "last_shift": [row.shift for row in rows],
            "minutes_late": [row.lateness for row in rows],
            "plan_status": [one.status for one in outcomes],
            "forecast": [row.shift and ("yes" if row.estimated else "no") for row in rows],
        },
    )


def _step_table(source: CaseFormats, steps: list[_Step]) -> Table:
    lots, rows = [step.lot for step in steps], [step.row for step in steps]
    of_order: Table = {name: [getattr(lot, name) for lot in lots] for name in ("order", "part", "quantity")}
    of_route: Table = {name: [getattr(row, name) for row in rows] for name in ("step", "machine")}
    return _joined(
        _titled(source, "orders", of_order) + _titled(source, "routings", of_route),
        {
            "lot": [lot.lot for lot in lots],
            "planned_start": [step.clock(step.row.start) for step in steps],
            "planned_finish": [step.clock(step.row.end) for step in steps],
            "shift": [step.shift.number for step in steps],
            "start_minute": [row.start for row in rows],
            "end_minute": [row.end for row in rows],
            "setup_minutes": [row.setup for row in rows],
            "run_minutes": [row.end - row.start - row.paused for row in rows],
            "plan_status": [step.status for step in steps],
        },
    )


def _written(table: Table, form: TableFormat, zone: ZoneInfo, verbatim: bool) -> bytes:
    def cell(value: Any) -> str:
        match value:
            case None:
                return ""
            case str():
                return value if verbatim or not _FORMULA.match(value) else f"'{value}"
            case datetime():
                return f"{value.astimezone(zone):{form.date_format} %H:%M}"
            case date():
                return f"{value:{form.date_format}}"
        return f"{abs(value):.2f}".rstrip("0").rstrip(".").replace(".", form.decimal)

    text = StringIO()
    writer = csv.writer(text, delimiter=form.delimiter or (";" if form.decimal == "," else ","))
    writer.writerows(map(cell, row) for row in (table, *zip(*table.values())))
    try:
        return text.getvalue().encode(form.encoding or "utf-8")
    except UnicodeEncodeError:  # a name from a table in another encoding
        return text.getvalue().encode("utf-8-sig")

"""orders.parquet: each order's outcome, the other columns of the case's table, and how that was written."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Literal, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from fmsplan.data.artifacts import write_rows
from fmsplan.data.case import Case
from fmsplan.data.records import OrderFinish, Unplanned
from fmsplan.data.table_format import TableFormat
from fmsplan.pipeline.publishing.stored import rows_if_any

Status = Literal["cannot be planned", "held", "late", "waits", "on time", "planned", "done"]

_FILE = "orders.parquet"
_SOURCE = b"source"  # the key of the file's metadata
_EXPORTED = ("orders", "routings")


class OrderOutcome(NamedTuple):
    row: OrderFinish
    status: Status
    unplanned: tuple[Unplanned, ...]

    @property
    def why(self) -> str | None:
        """The main cause of its status."""
        if self.status == "late":
            return self.row.reason
        return next((row.reason for row in self.unplanned if status_of(row) == self.status), None)

    @property
    def reasons(self) -> list[str]:
        """The main one first."""
        main, *others = self.why, *(row.reason for row in self.unplanned)
        details = (self.row.details or "").splitlines()
        return list(dict.fromkeys(filter(None, (main, *details, *others) if main else (*others, *details))))


class CaseFormats(NamedTuple):
    """What a plan remembers of its case's tables. Older plans remember nothing."""

    formats: dict[str, TableFormat]
    extra: dict[str, list[str | None]]  # by title, a cell for each order


def status_of(row: Unplanned) -> Status:
    if row.reason.startswith("waits"):
        return "waits"
    return "held" if row.is_held else "cannot be planned"


def distinct_titles(titles: Iterable[str], taken: Collection[str], mark: str = " (orders)") -> list[str]:
    """The titles, marked where one is taken or repeats."""
    used, found = {title.casefold() for title in taken}, []
    for title in titles:
        while title.casefold() in used:
            title += mark
        used.add(title.casefold())
        found.append(title)
    return found


def extra_titles(case: Case) -> list[str]:
    return list(dict.fromkeys(title for order in case.orders.values() for title in order.extra))


def write_orders(folder: Path, case: Case, rows: Sequence[OrderFinish]) -> None:
    write_rows(folder / _FILE, OrderFinish, rows, case.zone.key)
    with pq.ParquetFile(folder / _FILE) as file:
        table = file.read(use_threads=False)
    titles = extra_titles(case)
    columns = dict(zip(titles, distinct_titles(titles, OrderFinish._fields)))
    for title, column in columns.items():
        cells = [case.orders[row.order].extra.get(title) or None for row in rows]
        table = table.append_column(column, pa.array(cells, pa.string()))
    formats = {name: asdict(case.formats[name]) for name in _EXPORTED if name in case.formats}
    source = {_SOURCE: json.dumps({"formats": formats, "columns": columns})}
    pq.write_table(table.replace_schema_metadata(table.schema.metadata | source), folder / _FILE)


def read_formats(folder: Path) -> CaseFormats:
    with pq.ParquetFile(folder / _FILE) as file:
        table = file.read(use_threads=False)
    stated = json.loads(table.schema.metadata.get(_SOURCE, "{}"))
    columns = stated.get("columns", {})
    return CaseFormats(
        {name: TableFormat(**form) for name, form in stated.get("formats", {}).items()},
        {title: table.column(column).to_pylist() for title, column in columns.items()},
    )


def extra_columns(folder: Path) -> dict[str, list[str | None]]:
    """By their names in the file."""
    extra = read_formats(folder).extra
    return dict(zip(distinct_titles(extra, OrderFinish._fields), extra.values()))


def read_outcomes(folder: Path) -> list[OrderOutcome]:
    """In the order of the case's table."""
    unplanned = defaultdict(list)
    for entry in rows_if_any(folder / "unplanned.parquet", Unplanned):
        unplanned[entry.order].append(entry)
    return [
        OrderOutcome(row, _status(row, unplanned[row.order]), tuple(unplanned[row.order]))
        for row in rows_if_any(folder / _FILE, OrderFinish)
    ]


def _status(row: OrderFinish, unplanned: list[Unplanned]) -> Status:
    left_out = set(map(status_of, unplanned)) - {"waits"}
    if left_out:
        return min(left_out)
    if row.shift is None:
        return "waits" if unplanned else "done"
    return "late" if row.lateness else "on time" if row.due else "planned"


def on_time(outcomes: Iterable[OrderOutcome]) -> tuple[int, int]:
    """How many of how many open orders with a due date. One that gets no finish is not on time."""
    dated = [one.status for one in outcomes if one.row.due and one.status not in ("held", "done")]
    return dated.count("on time"), len(dated)


def late_orders(folder: Path) -> list[OrderFinish]:
    """The worst first, by priority × lateness."""
    late = [row for row in rows_if_any(folder / _FILE, OrderFinish) if row.lateness]
    return sorted(late, key=lambda row: -row.priority * (row.lateness or 0))

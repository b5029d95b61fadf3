"""The rows of a written plan that its reports need."""

from pathlib import Path
from typing import TypeVar

from fmsplan.data.artifacts import read_rows
from fmsplan.data.records import OrderFinish

R = TypeVar("R", bound=tuple)


def rows_if_any(path: Path, record: type[R]) -> list[R]:
    return read_rows(path, record) if path.is_file() else []


def late_orders(folder: Path) -> list[OrderFinish]:
    """The worst first, by priority × lateness."""
    late = [row for row in rows_if_any(folder / "orders.parquet", OrderFinish) if row.lateness]
    return sorted(late, key=lambda row: -row.priority * (row.lateness or 0))

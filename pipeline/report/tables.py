"""The rows of a written plan that its reports need."""

from pathlib import Path

from fmsplan.data.records import OrderFinish
from fmsplan.pipeline.publishing.stored import rows_if_any


def late_orders(folder: Path) -> list[OrderFinish]:
    """The worst first, by priority × lateness."""
    late = [row for row in rows_if_any(folder / "orders.parquet", OrderFinish) if row.lateness]
    return sorted(late, key=lambda row: -row.priority * (row.lateness or 0))

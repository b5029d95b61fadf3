"""One table's checked rows, with its faults and warnings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from fmsplan.data.case import Row
from fmsplan.data.errors import Fault
from fmsplan.data.reading.grid import Grid
from fmsplan.data.table_format import TableFormat

R = TypeVar("R", bound=Row)


@dataclass
class Rows(Generic[R]):
    """One table. `cells` keeps faulty rows too, so that checks across tables still see their names."""

    file: str
    present: bool = False
    readable: bool = True
    valid: dict[int, R] = field(default_factory=dict)
    cells: dict[int, dict[str, str]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    grid: Grid = field(default_factory=Grid)
    format: TableFormat | None = None
    guessed_titles: dict[str, str] = field(default_factory=dict)  # by column that is missing
    guessed_skips: dict[str, tuple[str, ...]] = field(default_factory=dict)  # closed statuses, by title

    def fault(self, row: int | None, column: str | None, message: str) -> None:
        self.faults.append(Fault(self.file, row, column, message))

    def warn(self, row: int | None, column: str | None, message: str) -> None:
        self.warnings.append(Fault(self.file, row, column, message))

    def warn_of_all(self, rows: Sequence[int], column: str | None, message: str) -> None:
        """One warning, at the first of the rows."""
        if rows:
            more = f" (also in {len(rows) - 1} more {'rows' if len(rows) > 2 else 'row'})"
            self.warn(rows[0], column, message + (more if len(rows) > 1 else ""))

    def column(self, name: str) -> dict[int, str]:
        return {number: cells[name] for number, cells in self.cells.items() if name in cells}

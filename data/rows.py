"""Turn a table's cells into checked rows, collecting every fault on the way."""

from dataclasses import dataclass, field
from math import isnan
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from fmsplan.data.case import Row
from fmsplan.data.errors import Fault, InputError, did_you_mean
from fmsplan.data.messages import wording
from fmsplan.data.tables import Table, read_table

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

    def fault(self, row: int | None, column: str | None, message: str) -> None:
        self.faults.append(Fault(self.file, row, column, message))

    def column(self, name: str) -> dict[int, str]:
        return {number: cells[name] for number, cells in self.cells.items() if name in cells}


def read_rows(folder: Path, name: str, model: type[R], *, required: bool = True) -> Rows[R]:
    try:
        table = read_table(folder, name)
    except InputError as error:
        return Rows(f"{name}.csv", present=True, readable=False, faults=list(error.faults))
    if table is None:
        rows: Rows[R] = Rows(f"{name}.csv", readable=not required)
        if required:
            rows.fault(None, None, f"is missing; a case needs a table called {name}")
        return rows
    rows = Rows(table.file, present=True)
    positions = _find_columns(table, model, rows)
    for number, line in table.rows:
        texts = [_text(cell) for cell in line]
        if any(texts[len(table.header) :]):
            rows.fault(number, None, "has more cells than the header; put quotes around text with a comma")
        elif any(texts):
            rows.cells[number] = {c: texts[i] for c, i in positions.items() if i < len(texts) and texts[i]}
            _validate(model, number, rows, positions)
    return rows


def _find_columns(table: Table, model: type[R], rows: Rows[R]) -> dict[str, int]:
    header = [title.strip().lower() for title in table.header]
    columns = {info.alias or name: info.is_required() for name, info in model.model_fields.items()}
    for column, required in columns.items():
        if header.count(column) > 1:
            rows.fault(1, column, "heads more than one column")
        elif required and column not in header:
            rows.readable = False
            hint = did_you_mean(column, set(header) - set(columns))
            rows.fault(1, column, "this column is missing" + hint)
    # Extra columns are welcome, but a misspelt optional one would silently take its default.
    absent = [column for column, required in columns.items() if not required and column not in header]
    for title in header:
        if title not in columns and (hint := did_you_mean(title, absent)):
            rows.warnings.append(Fault(rows.file, 1, title, "this column is not read" + hint))
    return {column: header.index(column) for column in columns if column in header}


def _text(cell: Any) -> str:
    if cell is None or (isinstance(cell, float) and isnan(cell)):
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _validate(model: type[R], number: int, rows: Rows[R], positions: dict[str, int]) -> None:
    try:
        rows.valid[number] = model.model_validate(rows.cells[number])
    except ValidationError as error:
        for detail in error.errors():
            column = str(detail["loc"][0]) if detail["loc"] else None
            # A missing column is one fault, not one per row.
            if detail["type"] != "default_factory_not_called" and (column is None or column in positions):
                rows.fault(number, column, wording(detail))

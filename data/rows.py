"""Turn a table's cells into checked rows, collecting every fault on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from fmsplan.data.case import Row
from fmsplan.data.errors import Fault
from fmsplan.data.messages import wording
from fmsplan.data.reading.cells import Kind, Speller, kind_of, trimmed
from fmsplan.data.reading.titles import folded, hint, meant, nearest
from fmsplan.data.settings import InputSettings
from fmsplan.data.tables import Table, find_header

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

    def warn(self, row: int | None, column: str | None, message: str) -> None:
        self.warnings.append(Fault(self.file, row, column, message))

    def column(self, name: str) -> dict[int, str]:
        return {number: cells[name] for number, cells in self.cells.items() if name in cells}


class Columns:
    """A table's columns, and `own`: the titles that [columns] gives some of them."""

    def __init__(self, table: str, required: dict[str, bool], own: Mapping[str, str] | None = None) -> None:
        self.table, self.required, self.own = table, required, own or {}
        self.titles = set(map(folded, [*required, *self.own.values()]))

    def read(self, table: Table, rows: Rows[Any]) -> tuple[set[str], dict[int, dict[str, Any]]]:
        """The columns that are there, and each row's cells that are not blank."""
        rows.warnings += table.warnings
        if not table.lines:
            if any(self.required.values()):
                rows.readable = False
                needed = ", ".join(name for name, required in self.required.items() if required)
                rows.fault(None, None, f"is empty; it needs at least a header with {needed}")
            return set(), {}
        at = find_header(table.lines, self.titles)[0]
        top, header = table.lines[at]
        positions = self._find(top, ["" if cell is None else str(cell).strip() for cell in header], rows)
        if not rows.readable and not positions:
            return set(), {}
        found: dict[int, dict[str, Any]] = {}
        for number, line in table.lines[at + 1 :]:
            width = len(line)
            if table.separator and width > len(header) and any(map(trimmed, line[len(header) :])):
                mark = {",": "a comma", ";": "a semicolon", "\t": "a tab", "|": "a bar"}[table.separator]
                rows.fault(
                    number, None, f"has more cells than the header; put quotes around a cell with {mark}"
                )
            elif line != header and (  # printed lists repeat it on every page
                cells := {
                    column: cell
                    for column, index in positions.items()
                    if index < width and (cell := trimmed(line[index])) is not None
                }
            ):
                found[number] = cells
        return set(positions), found

    def _find(self, top: int, header: Sequence[str], rows: Rows[Any]) -> dict[str, int]:
        keys = list(map(folded, header))
        claimed = {folded(title) for title in self.own.values()}
        positions = {}
        for column in self.required:
            own = folded(self.own.get(column, ""))
            key = own if own and own in keys else None if folded(column) in claimed else folded(column)
            if key in keys:
                positions[column] = keys.index(key)
                if keys.count(key) > 1:
                    rows.fault(top, column, "heads more than one column")
        unread = [title for index, title in enumerate(header) if title and index not in positions.values()]
        optional = []
        for column in [column for column in self.required if column not in positions]:
            if title := self.own.get(column):
                message = f"[columns.{self.table}] calls it '{title}', and there is no such column"
                rows.fault(top, column, message + hint(nearest(unread, title)))
            elif self.required[column]:
                mapping = f"; if it has another title, give that in [columns.{self.table}]"
                mapping = mapping if unread and self.table else ""
                rows.fault(top, column, "this column is missing" + (hint(nearest(unread, column)) or mapping))
            else:
                optional.append(column)
            rows.readable &= not self.required[column]
        # Extra columns are welcome, but a misspelt optional one would silently take its default.
        for title in unread:
            if column_meant := meant(title, optional):
                rows.warn(top, title, "this column is not read" + hint(column_meant))
        return positions


def columns_of(model: type[Row]) -> dict[str, bool]:
    """Whether each is required."""
    return {info.alias or name: info.is_required() for name, info in model.model_fields.items()}


def checked_rows(table: Table, columns: Columns, model: type[R], settings: InputSettings) -> Rows[R]:
    rows: Rows[R] = Rows(table.file, present=True)
    present, found = columns.read(table, rows)
    kinds: dict[str, Kind] = {
        info.alias or name: kind_of(name, info.annotation) for name, info in model.model_fields.items()
    }
    figures = [column for column in present if kinds[column] != "text"]
    every = ((kinds[column], cells.get(column)) for cells in found.values() for column in figures)
    speller = Speller(settings, every, table.points)
    spelt: dict[str, dict[str, str]] = {column: {} for column in present}  # most cells repeat
    doubted: set[str] = set()
    for number, cells in found.items():
        texts = rows.cells[number] = {}
        for column, cell in cells.items():
            if isinstance(cell, str) and cell in spelt[column]:
                texts[column] = spelt[column][cell]
                continue
            try:
                texts[column] = speller.spell(kinds[column], cell)
            except ValueError as error:
                rows.fault(number, column, str(error))
                continue
            if isinstance(cell, str):
                spelt[column][cell] = texts[column]
            if speller.doubts and column not in doubted:
                doubted.add(column)
                rows.warn(number, column, speller.doubts[0])
            speller.doubts.clear()
        # A missing column is one fault, not one per row; nor is a faulty cell also blank.
        _validate(
            model, number, rows, present if len(texts) == len(cells) else present - (cells.keys() - texts)
        )
    return rows


def _validate(model: type[R], number: int, rows: Rows[R], columns: set[str]) -> None:
    try:
        rows.valid[number] = model.model_validate(rows.cells[number])
    except ValidationError as error:
        for detail in error.errors():
            column = str(detail["loc"][0]) if detail["loc"] else None
            if detail["type"] != "default_factory_not_called" and (column is None or column in columns):
                rows.fault(number, column, wording(detail))

"""Turn a table's cells into checked rows, collecting every fault on the way."""

import re
from collections import defaultdict
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from fmsplan.data.columns import Columns
from fmsplan.data.messages import wording
from fmsplan.data.reading.as_above import fill_as_above, fill_hint
from fmsplan.data.reading.cells import NAMES, is_placeholder, match_key, trimmed
from fmsplan.data.reading.grid import Grid
from fmsplan.data.reading.report_rows import drop_rules, drop_totals, take_units_row
from fmsplan.data.reading.row_filter import filter_rows
from fmsplan.data.reading.speller import Speller
from fmsplan.data.reading.titles import folded
from fmsplan.data.reading.units import PERCENT, Unit, split_title, unit_called
from fmsplan.data.rows import R, Rows
from fmsplan.data.settings import InputSettings
from fmsplan.data.table_format import TableFormat
from fmsplan.data.tables import Table

_Found = dict[int, dict[str, Any]]  # each row's cells that are not blank

_DOUBTFUL_UNIT = re.compile(r"[(\[]std\.?[)\]]|time\(s\)", re.IGNORECASE)  # standard, and a plural


def checked_rows(table: Table, columns: Columns, model: type[R], settings: InputSettings) -> Rows[R]:
    rows: Rows[R] = Rows(table.file, present=True)
    grid = rows.grid = columns.read(table, rows)
    drop_rules(grid)
    units = _units(grid, columns, take_units_row(grid, columns, rows), rows)
    drop_totals(grid, columns, rows)
    fill_as_above(grid, columns, rows)
    filtered = filter_rows(grid, columns, rows)
    found = {number: grid.cells(number) for number in grid.lines}
    _map_values(found, columns)
    faulty = _drop_placeholders(found, columns, rows)
    figures = [column for column in grid.positions if columns.kinds[column] != "text"]
    every = ((columns.kinds[column], cells.get(column)) for cells in found.values() for column in figures)
    speller = Speller(settings, every, table.points, table.epoch)
    faulty |= _spell(found, columns, units, speller, rows)
    _validate(model, columns, faulty, rows)
    rows.format = TableFormat(
        file=table.file,
        header=tuple(grid.header),
        titles={column: grid.header[index] for column, index in grid.positions.items()},
        ignored=tuple(title for title in grid.unread() if folded(title) not in columns.filter_titles),
        units={column: unit.name for column, unit in units.items() if unit.converts},
        delimiter=table.separator or None,
        encoding=table.encoding,
        decimal=speller.decimal or ("," if table.separator == ";" else "."),
        date_format=speller.date_format or TableFormat.date_format,
        rows=len(found),
        filtered=filtered,
    )
    return rows


def _units(grid: Grid, columns: Columns, in_row: dict[str, Unit], rows: Rows[Any]) -> dict[str, Unit]:
    """A setting goes before a row of units, and that before the title."""
    units = {}
    for column, index in grid.positions.items():
        title, kind = grid.header[index], columns.kinds[column]
        stated = unit_called(columns.rules.units.get(column, "")) or in_row.get(column)
        unit = stated or split_title(title)[1]
        if unit and kind == ("share" if unit is PERCENT else "duration"):
            units[column] = unit
            if not stated and _DOUBTFUL_UNIT.search(title):
                size = "hours" if unit.minutes > 1 else "seconds"
                message = f"is read as {size}; give its unit in [units.{columns.table}] to be sure"
                rows.warn(grid.top, title, message)
    return units


def _map_values(found: _Found, columns: Columns) -> None:
    for column, values in columns.rules.values.items():
        mapped = {match_key(key): trimmed(value) for key, value in values.items()}
        for cells in found.values() if column in columns.required else ():
            if (key := match_key(cells.get(column))) in mapped:
                cells[column] = mapped[key]
                if cells[column] is None:
                    del cells[column]


def _drop_placeholders(found: _Found, columns: Columns, rows: Rows[Any]) -> set[tuple[int, str]]:
    """Gives the cells in which a placeholder is a fault."""
    faulty = set()
    for column in [column for column in rows.grid.positions if columns.kinds[column] == "date"]:
        numbers = [number for number, cells in found.items() if is_placeholder(cells.get(column))]
        texts = [rows.grid.text(number, rows.grid.positions[column]) for number in numbers]
        for number, text in zip(numbers, texts):
            del found[number][column]
            if columns.required[column]:
                rows.fault(number, column, f"'{text}' stands for no date, and this column needs one")
                faulty.add((number, column))
        if numbers and not columns.required[column]:
            rows.warn_of_all(numbers, column, f"'{texts[0]}' is read as no date")
    return faulty


def _spell(
    found: _Found, columns: Columns, units: dict[str, Unit], speller: Speller, rows: Rows[Any]
) -> set[tuple[int, str]]:
    """Gives the cells that are faults."""
    spelt: dict[str, dict[str, str]] = defaultdict(dict)  # most cells repeat
    settings = {column: f"[units.{columns.table}] {column}" for column in columns.kinds}
    doubted: set[str] = set()
    faulty = set()
    for number, cells in found.items():
        texts = rows.cells[number] = {}
        for column, cell in cells.items():
            if isinstance(cell, str) and cell in spelt[column]:
                texts[column] = spelt[column][cell]
                continue
            try:
                texts[column] = speller.spell(
                    columns.kinds[column], cell, units.get(column), settings[column]
                )
            except ValueError as error:
                rows.fault(number, column, str(error))
                faulty.add((number, column))
            else:
                if isinstance(cell, str):
                    spelt[column][cell] = texts[column]
                if speller.doubts and column not in doubted:
                    doubted.add(column)
                    rows.warn(number, column, speller.doubts[0])
            speller.doubts.clear()
    return faulty


def _validate(model: type[R], columns: Columns, faulty: set[tuple[int, str]], rows: Rows[R]) -> None:
    grid = rows.grid
    unread = grid.unread() if "extra" in model.model_fields else {}
    cured: set[str] = set()
    for number, cells in rows.cells.items():
        extra = {title: grid.text(number, index) for title, index in unread.items()}
        try:
            rows.valid[number] = model.model_validate({**cells, "extra": extra} if extra else cells)
        except ValidationError as error:
            for detail in error.errors():
                column = str(detail["loc"][0]) if detail["loc"] else None
                if detail["type"] == "default_factory_not_called":
                    continue
                if column is None:
                    rows.fault(number, None, wording(detail))
                # A missing column is one fault, not one per row; nor is a faulty cell also blank.
                elif (column in grid.positions or column in cells) and (number, column) not in faulty:
                    cure = "" if column in cured else _cure(detail, column, columns, number, grid)
                    cured.update([column] if cure else [])
                    rows.fault(number, column, wording(detail) + cure)


def _cure(detail: ErrorDetails, column: str, columns: Columns, number: int, grid: Grid) -> str:
    """The setting that would read the cell as it is."""
    if detail["type"] == "missing":
        below = columns.kinds[column] in NAMES and number != next(iter(grid.lines))
        return f"; {fill_hint(columns.table, column)}" if below else ""
    if columns.kinds[column] == "priority" and detail["type"] in ("greater_than", "float_parsing"):
        example = f'[values.{columns.table}.{column}] "{detail["input"]}" = 1'
        return f"; give each of the export's priorities a weight, higher for the more urgent, as in {example}"
    return ""

"""Find a table's header, and its columns among the titles."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from fmsplan.data.case import Row
from fmsplan.data.reading.cells import Kind, as_text, kind_of, trimmed
from fmsplan.data.reading.grid import Grid
from fmsplan.data.reading.synonyms import guessed_titles
from fmsplan.data.reading.titles import folded, hint, meant, nearest
from fmsplan.data.reading.units import PERCENT, PIECES, split_title
from fmsplan.data.rows import Rows
from fmsplan.data.table_rules import TableRules
from fmsplan.data.tables import Table, find_header

_SEPARATORS = {",": "a comma", ";": "a semicolon", "\t": "a tab", "|": "a bar"}
_IN_PIECES = re.compile(rf"[(\[]{PIECES}[)\]]")


def columns_of(model: type[Row]) -> dict[str, bool]:
    """Whether each is required."""
    fields = model.model_fields.items()
    return {info.alias or name: info.is_required() for name, info in fields if not info.exclude}


def kinds_of(model: type[Row]) -> dict[str, Kind]:
    return {info.alias or name: kind_of(name, info.annotation) for name, info in model.model_fields.items()}


class Columns:
    def __init__(
        self,
        table: str,
        required: dict[str, bool],
        rules: TableRules,
        kinds: Mapping[str, Kind] | None = None,
    ) -> None:
        self.table, self.required, self.rules, self.kinds = table, required, rules, kinds or {}
        self.own = {column: title for column, title in rules.columns.items() if column in required}
        self.titles = set(map(folded, [*required, *self.own.values()]))
        self.filter_titles = set(map(folded, [*rules.keep, *rules.skip]))

    def read(self, table: Table, rows: Rows[Any]) -> Grid:
        """Without the rows that hold nothing in the columns that are read."""
        rows.warnings += table.warnings
        if not table.lines:
            if any(self.required.values()):
                rows.readable = False
                needed = ", ".join(name for name, required in self.required.items() if required)
                rows.fault(None, None, f"is empty; it needs at least a header with {needed}")
            return Grid()
        at = find_header(table.lines, self.titles)[0]
        top, header = table.lines[at]
        titles = [as_text(cell).strip() for cell in header]
        grid = Grid(top, titles, self._find(titles))
        self._report(grid, rows)
        width = len(header)
        read = list(grid.positions.values() or range(width))  # if no title is known, for guessing from
        for number, line in table.lines[at + 1 :] if grid.positions or not rows.readable else ():
            if grid.positions and table.separator and len(line) > width and any(map(trimmed, line[width:])):
                mark = _SEPARATORS[table.separator]
                rows.fault(
                    number, None, f"has more cells than the header; put quotes around a cell with {mark}"
                )
            elif line != header:  # printed lists repeat it on every page
                cells = [*map(trimmed, line[:width]), *[None] * (width - len(line))]
                if any(cells[index] is not None for index in read):
                    grid.lines[number] = cells
        return grid

    def _find(self, header: Sequence[str]) -> dict[str, int]:
        keys = list(map(folded, header))
        claimed = set(map(folded, self.own.values()))
        positions = {}
        for column in self.required:
            own = folded(self.own.get(column, ""))
            key = own if own and own in keys else None if folded(column) in claimed else folded(column)
            if key in keys:
                positions[column] = keys.index(key)
        for column in self.required:
            for index, title in enumerate(header) if column not in {*positions, *self.own} else ():
                if index not in positions.values() and self._with_unit(title, column):
                    positions.setdefault(column, index)
        return positions

    def _with_unit(self, title: str, column: str) -> bool:
        """Whether the title is the column's name and a unit: 'lag (h)', 'life_hours' or 'Quantity (pcs)'."""
        kind, name = self.kinds.get(column), folded(column)
        if kind == "count":
            return _IN_PIECES.sub("", folded(title)) == name
        rest, unit = split_title(title)
        if not unit or kind != ("share" if unit is PERCENT else "duration"):
            return False
        stem = name.removesuffix("minutes")
        # A machine's 'hours' may be a week's, or those on its meter.
        return folded(rest) in ((name, stem, stem + "time") if stem or self.required[column] else (name,))

    def _report(self, grid: Grid, rows: Rows[Any]) -> None:
        keys = list(map(folded, grid.header))
        for column, index in grid.positions.items():
            if keys.count(keys[index]) > 1:
                rows.fault(grid.top, column, "heads more than one column")
        unread = [title for title in grid.unread() if folded(title) not in self.filter_titles]
        missing = [column for column in self.required if column not in grid.positions]
        guesses = guessed_titles(self.table, unread, missing)
        optional = []
        for column in missing:
            if title := self.own.get(column):
                message = f"[columns.{self.table}] calls it '{title}', and there is no such column"
                rows.fault(grid.top, column, message + hint(nearest(unread, title)))
            elif self.required[column]:
                mapping = f"; if it has another title, give that in [columns.{self.table}]"
                near = guesses.get(column) or nearest(unread, column)
                cure = hint(near) or (mapping if unread and self.table else "")
                rows.fault(grid.top, column, "this column is missing" + cure)
            else:
                optional.append(column)
            rows.readable &= not self.required[column]
        # Extra columns are welcome, but a misspelt optional one would silently take its default.
        guessed = {title: column for column, title in guesses.items()}
        for title in unread:
            if (column_meant := guessed.get(title) or meant(title, optional)) in optional:
                rows.warn(grid.top, title, "this column is not read" + hint(column_meant))
        rows.guessed_titles = guesses

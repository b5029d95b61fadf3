"""Rows that a printed report adds to a table: its units, its totals and its rules."""

import re
from collections import Counter
from math import isclose
from typing import Any

from fmsplan.data.columns import Columns
from fmsplan.data.reading import numbers
from fmsplan.data.reading.cells import NAMES, as_text
from fmsplan.data.reading.grid import Grid
from fmsplan.data.reading.units import PIECES, Unit, unit_called
from fmsplan.data.rows import Rows

_OTHER_UNIT = re.compile(
    rf"[(\[]?(?:{PIECES}|-+|#|text|name|id|no\.?|nr\.?|number|date|datum|[dmyjt./ -]{{8,10}}(?: hh:mm)?"
    r"|[€$£]|eur|usd|gbp|chf|mm|km|ft|slots|copies)(?:/\w+\.?)?[)\]]?",
    re.IGNORECASE,
)
_TOTAL = (
    r"(?:(?:grand|sub|overall)[ -]?)?totals?|sum|(?:gesamt|zwischen|end)?summe|(?:gesamt)?ergebnis|gesamt"
    r"|insgesamt|totale|totaal|total général|suma|razem|celkem|итого|всего|合计|总计|合計|합계|σ|∑"
)
_LABEL = re.compile(rf"[*\s]*(?:{_TOTAL})[:.*\s]*", re.IGNORECASE)
_LONG_LABEL = re.compile(rf"[*\s]*(?:{_TOTAL})[:\s].*|.*\s(?:{_TOTAL}):?|\*+", re.IGNORECASE)
_COUNT = re.compile(r"\(?\d+ (?:rows?|records?|zeilen|datensätze)\b.*", re.IGNORECASE)
_RULE = re.compile(r"[-=_+]{3,}")


def take_units_row(grid: Grid, columns: Columns, rows: Rows[Any]) -> dict[str, Unit]:
    """Removes the row of units under the header, if there is one, and gives the units by column."""
    first = next(iter(grid.lines), None)
    cells = {} if first is None else {column: as_text(cell) for column, cell in grid.cells(first).items()}
    if first is None or all(columns.kinds[column] in (*NAMES, "flag") for column in cells):
        return {}
    if not all(unit_called(text) or _OTHER_UNIT.fullmatch(text) for text in cells.values()):
        return {}
    rows.warn(first, None, "is a row of units, and is passed over")
    units = grid.lines[first]
    grid.lines = {number: line for number, line in grid.lines.items() if line != units}  # on every page
    return {column: unit for column, text in cells.items() if (unit := unit_called(text))}


def drop_rules(grid: Grid) -> None:
    """Lines of dashes, as under the header of a database's listing."""
    grid.lines = {
        number: line
        for number, line in grid.lines.items()
        if not all(cell is None or (isinstance(cell, str) and _RULE.fullmatch(cell)) for cell in line)
    }


def drop_totals(grid: Grid, columns: Columns, rows: Rows[Any]) -> None:
    totals = _Totals(grid, columns)
    dropped = [number for number in grid.lines if totals.is_total(number)]
    for number in dropped:
        del grid.lines[number]
    rows.warn_of_all(dropped, None, "is a row of totals, and is passed over")
    for column, index in grid.positions.items():
        if columns.required[column] and columns.kinds[column] in NAMES:
            kept = [number for number in grid.lines if _LABEL.fullmatch(grid.text(number, index))]
            rows.warn_of_all(kept, column, "is read as a name; if this is a row of totals, delete it")


class _Totals:
    """Is asked about each row in turn."""

    def __init__(self, grid: Grid, columns: Columns) -> None:
        self._grid = grid
        self._names = {column for column in grid.positions if columns.kinds[column] in NAMES}
        self._needed = {column for column in self._names if columns.required[column]}
        self._figures = grid.positions.keys() - self._names - {"step"}
        self._last = next(reversed(grid.lines), None)
        self._above: list[int] = []
        self._group = 0  # where in `_above` the rows since the last total begin

    def is_total(self, number: int) -> bool:
        if total := self._looks_so(number):
            self._group = len(self._above)
        else:
            self._above.append(number)
        return total

    def _looks_so(self, number: int) -> bool:
        line = self._grid.lines[number]
        if (step := self._grid.positions.get("step")) is not None and _LABEL.fullmatch(str(line[step])):
            return True
        index, label = next((index, cell) for index, cell in enumerate(line) if cell is not None)
        label = label if isinstance(label, str) else ""
        exact = bool(_LABEL.fullmatch(label))
        labelled = exact or _LONG_LABEL.fullmatch(label) or _COUNT.fullmatch(label)
        if not labelled and number != self._last:
            return False
        cells = self._grid.cells(number)
        if not labelled:
            return bool(self._needed) and self._names.isdisjoint(cells) and self._adds_up(number)
        others = {column for column in cells if self._grid.positions[column] != index}
        if self._needed - cells.keys() and self._needed.isdisjoint(others):
            return True
        # It would pass for a row, as a machine or an order may be called anything.
        if others == cells.keys():
            return not self._needed and self._adds_up(number)
        alone = self._names.isdisjoint(others)
        if alone and number == self._last and self._above and (exact or _COUNT.fullmatch(label)):
            return True
        return (exact or alone) and self._adds_up(number)

    def _adds_up(self, number: int) -> bool:
        """Whether one of its figures is the sum of those since the last total, or of all above."""
        for column in self._figures:
            index = self._grid.positions[column]
            stated = numbers.readings(self._grid.text(number, index))
            for group in (self._above[self._group :], self._above) if stated else ():
                sums: Counter[str] = Counter()
                for above in group:
                    sums.update(numbers.readings(self._grid.text(above, index)))
                if len(group) > 1 and any(
                    value and isclose(value, sums[mark], rel_tol=1e-4) for mark, value in stated.items()
                ):
                    return True
        return False

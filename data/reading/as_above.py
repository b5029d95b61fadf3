"""Cells that repeat the one above: ditto marks, and the blanks of a grouped list."""

from collections import defaultdict
from itertools import groupby, pairwise
from typing import Any

from fmsplan.data.columns import Columns
from fmsplan.data.reading.cells import step_number
from fmsplan.data.reading.grid import Grid
from fmsplan.data.rows import Rows

_DITTO_MARKS = frozenset(('"', "''", "〃", "”", "“", "„", '-"-', '- " -', "-„-", "ditto", "dito", "dto."))
# Where a blank means "any" or "none", so that a grouped list would be misread without a fault.
_GROUPING = ("machine", "from", "family")


def fill_hint(table: str, column: str) -> str:
    return f'if a blank means "as above", set [fill_down] {table} = ["{column}"]'


def fill_as_above(grid: Grid, columns: Columns, rows: Rows[Any]) -> None:
    asked = [column for column in columns.rules.fill_down if column in grid.positions]
    _copy_down(grid, columns, asked, rows)
    if {"part", "plan", "step"} <= grid.positions.keys() and "plan" not in asked:
        _continue_plans(grid, columns.table, rows)
    for column in _GROUPING if columns.table != "pins" else ():  # many a pin has only a start
        if column in grid.positions and column not in asked and not columns.required[column]:
            _warn_of_groups(grid, column, columns.table, rows)


def _copy_down(grid: Grid, columns: Columns, asked: list[str], rows: Rows[Any]) -> None:
    needed = {column for column, required in columns.required.items() if required}
    # A group's heading may have a row to itself.
    headings = [
        number
        for number in grid.lines
        if needed - {*asked} and asked and grid.cells(number).keys() <= {*asked}
    ]
    filled = {grid.positions[column] for column in asked}
    names = {index: column for column, index in grid.positions.items()}
    dittos: dict[str, list[int]] = defaultdict(list)
    above: list[Any] = [None] * len(grid.header)
    for number, line in grid.lines.items():
        for index, cell in enumerate(line):
            if isinstance(cell, str) and cell in _DITTO_MARKS:
                line[index] = above[index]
                if index in names and above[index] is None:
                    rows.fault(number, names[index], "is a ditto mark with nothing above it")
                elif index in names:
                    dittos[names[index]].append(number)
            elif cell is None and index in filled:
                line[index] = above[index]
        above = line
    for column, marked in dittos.items():
        rows.warn_of_all(marked, column, "is a ditto mark, and is read as the cell above")
    for number in headings:
        del grid.lines[number]


def _continue_plans(grid: Grid, table: str, rows: Rows[Any]) -> None:
    """Blank plans go on with the plan above if their steps do. Otherwise they are the plan '1'."""
    part, plan, step = (grid.positions[column] for column in ("part", "plan", "step"))
    by_part: dict[str, list[int]] = defaultdict(list)
    for number in grid.lines:
        by_part[grid.text(number, part)].append(number)

    def steps(numbers: list[int]) -> list[float]:
        return [step_number(grid.text(number, step)) for number in numbers]

    continued: list[int] = []
    apart: list[int] = []
    for numbers in by_part.values():
        runs = [(name, list(run)) for name, run in groupby(numbers, lambda number: grid.text(number, plan))]
        for (name, named), (blank, run) in pairwise(runs) if runs[0][0] else ():
            if blank or name == "1":
                continue
            own = steps([number for other, its in runs if other == name for number in its])
            before, first = steps(named)[-1], steps(run)[0]
            # A plan's rows may begin with several alternatives of its first step.
            doubtful = first == before and len(own) == 1 and max(steps(run)) > first
            if first > before and first not in own:
                continued += run
                for number in run:
                    grid.lines[number][plan] = grid.lines[named[-1]][plan]
            elif doubtful:
                message = f"is blank, and could go on with '{name}' or begin another plan; name the plan, or"
                rows.fault(run[0], "plan", f"{message} {fill_hint(table, 'plan')}")
            else:
                apart += run
    rows.warn_of_all(sorted(continued), "plan", "is blank, and is read as the plan above, whose steps go on")
    message = f"is blank, and is read as a plan of its own; {fill_hint(table, 'plan')}"
    rows.warn_of_all(sorted(apart), "plan", message)


def _warn_of_groups(grid: Grid, column: str, table: str, rows: Rows[Any]) -> None:
    """A grouped list names each group once, in its first row."""
    texts = {number: grid.text(number, grid.positions[column]) for number in grid.lines}
    named = list(filter(None, texts.values()))
    groups = [number for above, number in pairwise(texts) if texts[above] and not texts[number]]
    if len(groups) > 1 and next(iter(texts.values())) and all(one != other for one, other in pairwise(named)):
        rows.warn(groups[0], column, f"is blank, and takes its default; {fill_hint(table, column)}")

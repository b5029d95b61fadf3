"""A table's cells, with no knowledge of what the columns mean."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from fmsplan.data.errors import Fault
from fmsplan.data.reading.dates import EXCEL_EPOCH
from fmsplan.data.reading.titles import folded
from fmsplan.data.reading.units import Unit

HEADER_WITHIN = 50  # rows that hold something

Line = tuple[int, Sequence[Any]]  # the row's number as a spreadsheet shows it, and its cells


class Unreadable(NamedTuple):
    """A cell without a value. It is a fault only in a column that is read."""

    why: str


class Shown(NamedTuple):
    """A number that its sheet shows in a form that matters for a name, such as 007."""

    value: float
    text: str


class Measured(NamedTuple):
    """A number that its sheet shows with a unit, such as 1.5 h or 85%."""

    value: float
    unit: Unit


class Table(NamedTuple):
    file: str
    lines: list[Line]  # title rows and header included
    separator: str = ""  # of a text file
    points: bool = False  # whether the format itself suggests decimal points
    warnings: tuple[Fault, ...] = ()
    encoding: str | None = None  # of a text file
    epoch: datetime = EXCEL_EPOCH  # the day that a workbook numbers 0


def find_header(lines: Sequence[Line], titles: Collection[str]) -> tuple[int, tuple[int, int]]:
    """The first line with the most of the folded `titles`, else the widest; and those two counts."""
    scores = []
    for _, cells in lines[:HEADER_WITHIN]:
        filled = [folded(cell) for cell in cells if cell not in (None, "")]
        scores.append((len(set(filled).intersection(titles)), len(filled)))
    if not scores:
        return 0, (0, 0)
    best = max(scores)
    return scores.index(best), best

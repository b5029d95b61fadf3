"""What a workbook's cells mean, whichever format holds them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any

from fmsplan.data.reading import limits
from fmsplan.data.reading.units import PERCENT, Unit, unit_called
from fmsplan.data.tables import Measured, Shown, Unreadable

LAST_ROW = 1_048_576  # of any sheet
LONGEST_CLOCK_DAYS = 365  # a larger number that is shown as a time is a date with its day hidden
NO_RESULT = Unreadable("is a formula with no saved result; recalculate the workbook and save it")

Cells = dict[int, list[Any]]  # by row number, without empty rows
Merged = tuple[int, int, int]  # the column's index, and the numbers of the top and bottom rows


def collect(file: str, lines: Iterable[tuple[int, list[Any]]]) -> Cells:
    rows: Cells = {}
    width = 0
    for number, values in lines:
        while values and values[-1] is None:
            values.pop()
        if values:
            rows[number], width = values, max(width, len(values))
            limits.check_shape(file, len(rows), width)
    return rows


def fill_merged(rows: Cells, merged: Iterable[Merged]) -> None:
    """A cell that is merged over several rows holds for each of them."""
    for index, top, bottom in merged:
        first = rows.get(top, [])
        for number in range(top + 1, min(bottom, LAST_ROW) + 1) if index < len(first) else ():
            if cells := rows.get(number):
                cells.extend([None] * (index + 1 - len(cells)))
                cells[index] = first[index]


def error_cell(name: str) -> Unreadable:
    return Unreadable(f"holds the error {name}")


@cache
def _codes(number_format: str) -> str:
    return re.sub(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]', "", number_format.lower())


def is_clock(number_format: str) -> bool:
    """Whether it shows a time and no day."""
    codes = _codes(number_format)
    return bool(re.search(r"[hs]|\[m", codes)) and not re.search("[dy]", codes)


def date_cell(value: datetime, shows_time: bool) -> date:
    if value.year < datetime.max.year:  # it is saved as a fraction of a day
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
    return value if value.time() != time() or shows_time else value.date()


def shows_time(number_format: str) -> bool:
    return "h" in _codes(number_format)


@cache
def _unit_shown(number_format: str) -> Unit | None:
    if "%" in _codes(number_format):
        return PERCENT
    literal = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)', number_format.partition(";")[0])))
    unit = unit_called(literal)
    return None if unit is PERCENT else unit  # 85 with a sign stuck on is not 0.85


def number_cell(value: float, number_format: str) -> Any:
    if number_format == "General":
        return value
    if "E+" in number_format:
        return Shown(value, f"{value:.2E}")
    if re.fullmatch("00+", number_format) and value == int(value):
        return Shown(value, f"{int(value):0{len(number_format)}}")
    return Measured(value, unit) if (unit := _unit_shown(number_format)) else value

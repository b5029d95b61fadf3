"""Steps and trips as rows."""

from typing import TypeVar

from fmsplan.data.records import Move, Operation

Row = TypeVar("Row", Operation, Move)


def entered(row: Operation) -> float:
    return row.start if row.enter is None else row.enter


def moved(row: Row, minutes: float) -> Row:
    """With times that count from so many minutes earlier. Rounding may not make a start negative."""
    start = max(0.0, row.start + minutes)
    if isinstance(row, Move):
        return row._replace(start=start, end=max(start, row.end + minutes))
    end = max(start, row.end + minutes)
    enter = None if row.enter is None else min(start, row.enter + minutes)
    return row._replace(start=start, end=end, leave=max(end, row.leave + minutes), enter=enter)

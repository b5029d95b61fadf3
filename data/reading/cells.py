"""The kinds of column, and single cells as they come."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from math import isnan
from typing import Any, Literal, get_args

from fmsplan.data.reading import dates, numbers
from fmsplan.data.tables import Measured, Shown, Unreadable

Kind = Literal["text", "tools", "flag", "date", "number", "count", "step", "share", "duration", "priority"]
NAMES: tuple[Kind, ...] = ("text", "tools")

_PADDING = "\0 \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"
_FORCED_TEXT = re.compile(r'="([^"]*)"')  # how exports keep Excel from dropping the zeros of 007
_KINDS: dict[type, Kind] = {bool: "flag", int: "count", float: "number", datetime: "date", date: "date"}
_NAMED_KINDS: dict[str, Kind] = {
    "tools": "tools",
    "efficiency": "share",
    "reliability": "share",
    "step": "step",
    "last_step": "step",
    "quantity": "count",
    "priority": "priority",
    "lag": "duration",
    "ready": "duration",
    "life_left": "duration",
}


def types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from types_in(inner)


def kind_of(name: str, annotation: Any) -> Kind:
    if name in _NAMED_KINDS:
        return _NAMED_KINDS[name]
    if name.endswith("minutes"):
        return "duration"
    return next(
        (_KINDS[kind] for kind in types_in(annotation) if isinstance(kind, type) and kind in _KINDS), "text"
    )


def trimmed(cell: Any) -> Any:
    """None for a blank."""
    if isinstance(cell, str):
        text = cell.strip(_PADDING)
        if text[:1] == "=" and (forced := _FORCED_TEXT.fullmatch(text)):
            text = forced[1]
        return text or None
    return None if isinstance(cell, float) and isnan(cell) else cell


def as_text(cell: Any) -> str:
    """Any cell as a person would write it down."""
    if isinstance(cell, str):
        return cell
    if cell is None or isinstance(cell, Unreadable):
        return ""
    if isinstance(cell, Shown):
        return cell.text
    if isinstance(cell, Measured):
        return as_text(cell.value)
    if isinstance(cell, list):
        return "|".join(map(as_text, cell))
    if isinstance(cell, Decimal):
        return str(int(cell)) if cell == int(cell) else f"{cell:f}"
    if isinstance(cell, float):
        return numbers.plain(cell)
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def match_key(cell: Any) -> str:
    """What a setting's value and a cell must share to match: 'High' is 'HIGH', and 0 is '0.0' or '0,00'."""
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", " ".join(as_text(cell).casefold().split()))


def is_placeholder(cell: Any) -> bool:
    """Whether a cell in a column of dates stands for no date."""
    if cell in (time(), timedelta()):  # day number 0
        return True
    return bool(text := as_text(cell)) and dates.stands_for_none(text)


def step_number(text: str) -> float:
    """For putting steps in order before they are checked."""
    return float(digits[0]) if (digits := re.search(r"\d+", text)) else 0.0

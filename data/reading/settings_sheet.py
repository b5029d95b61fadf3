"""Settings as a table: a row for each, such as `shift.minutes` and 480."""

import re
import tomllib
from collections.abc import Iterator
from datetime import time
from typing import Any, NamedTuple, get_origin

from pydantic import BaseModel, ValidationError

from fmsplan.data.columns import Columns
from fmsplan.data.errors import Fault
from fmsplan.data.reading.cells import Kind, as_text, kind_of, trimmed, types_in
from fmsplan.data.reading.grid import Grid
from fmsplan.data.reading.speller import Speller
from fmsplan.data.reading.titles import folded, hint, meant
from fmsplan.data.rows import Rows
from fmsplan.data.settings import InputSettings, NamedShift, Settings
from fmsplan.data.table_rules import TableRules
from fmsplan.data.tables import Table, Unreadable, find_header

_REQUIRED = {"section": False, "setting": True, "value": True}
_OTHER_TITLES = ("key", "name", "parameter")  # for the column `setting`
TITLES = {*_REQUIRED, *_OTHER_TITLES}
# How many names lead to a value in the sections that go by table. The last may hold points of its own.
_DEPTHS = {"columns": 3, "units": 3, "keep": 3, "skip": 3, "values": 4, "fill_down": 2}
_LISTS = ("keep", "skip", "fill_down")

_SHIFT = re.compile(r"(.+?)\s+(\d\d?:\d\d)\s*[-–]\s*(\d\d?:\d\d)\s*(.*)")
_SHIFT_DETAIL = re.compile(r"\b(operators|breaks)\b[\s=:]*", re.IGNORECASE)


class Written(NamedTuple):
    """Settings as a file gives them, before they are checked."""

    file: str
    values: dict[str, Any]
    rows: dict[str, int]  # by dotted name
    faults: list[Fault]
    warnings: list[Fault]


def _settings() -> Iterator[tuple[str, Any]]:
    for section, info in Settings.model_fields.items():
        for model in types_in(info.annotation):
            if isinstance(model, type) and issubclass(model, BaseModel):
                yield from (
                    (f"{section}.{name}", field.annotation) for name, field in model.model_fields.items()
                )


def _name(cells: dict[str, Any], known: dict[str, Any]) -> str:
    typed = ".".join(as_text(cells[column]) for column in ("section", "setting") if column in cells)
    parts = [part.strip() for part in re.split(r"[.\[\]]+", typed) if part.strip()]
    for section, depth in _DEPTHS.items():
        if len(parts) >= depth and folded(parts[0]) == folded(section):
            path = re.split(r"[.\[\]]+", typed.lstrip("[ "), maxsplit=depth - 1)
            return ".".join([section, *map(str.strip, path[1:])])
    key = folded("".join(parts))
    # The section may be left out where the rest is enough.
    names = [name for name in known if key in (folded(name.replace(".", "")), folded(name.split(".")[1]))]
    if len(names) > 1:
        raise ValueError(f"'{typed}' could be {' or '.join(names)}")
    if not names:
        bare = {name.split(".")[1]: name for name in known}
        near = meant(typed, known) or bare.get(meant("".join(parts[-1:]), bare) or "")
        raise ValueError(f"'{typed}' is no setting{hint(near)}")
    return names[0]


def _shift(text: str) -> dict[str, Any]:
    if not (match := _SHIFT.fullmatch(text)):
        raise ValueError(f"'{text}' is not a shift; write it as: early 06:00-14:00 mon|tue|wed")
    shift: dict[str, Any] = {"name": match[1], "start": match[2], "end": match[3]}
    days, *details = (part.strip("|,; ") for part in _SHIFT_DETAIL.split(match[4]))
    if days:
        shift["days"] = re.split(r"[|,;\s]+", days)
    for word, value in zip(map(str.lower, details[::2]), details[1::2]):
        shift[word] = re.split(r"\s*[|,;]\s*|(?<=\d)\s+(?=\d)", value) if word == "breaks" else value
    return shift


def _is_list(annotation: Any) -> bool:
    return get_origin(annotation) is tuple


def _kind(name: str, annotation: Any) -> Kind:
    return kind_of(name, annotation) if annotation else "text"


def _items(cell: Any, annotation: Any) -> list[Any]:
    if isinstance(cell, str) and _is_list(annotation) and NamedShift not in types_in(annotation):
        return [item for item in map(trimmed, re.split(r"[|;\n]|(?<=\d{4}),|(?<=-\d\d),", cell)) if item]
    return [cell]


def _value(cell: Any, name: str, annotation: Any, speller: Speller) -> Any:
    section = name.partition(".")[0]
    if section in _LISTS and not isinstance(cell, Unreadable):
        return ["" if item == '""' else item for item in map(str.strip, as_text(cell).split("|"))]
    if section == "values" and not isinstance(cell, Unreadable):
        return cell if isinstance(cell, int | float) else "" if cell == '""' else as_text(cell)
    if isinstance(cell, str) and _is_list(annotation) and cell[0] in "[{":
        try:
            value = tomllib.loads(f"value = {cell}")["value"]
        except tomllib.TOMLDecodeError as error:
            raise ValueError(f"is not valid TOML: {error}") from None
        return value if isinstance(value, list) else [value]
    kind = _kind(name, annotation)
    values = [
        str(item) if isinstance(item, time) and kind != "duration" else speller.spell(kind, item)
        for item in _items(cell, annotation)
    ]
    if NamedShift in types_in(annotation):
        return [_shift(line.strip()) for line in values[0].splitlines()]
    return values if _is_list(annotation) else values[0]


def read_sheet(table: Table) -> Written:
    rows: Rows[Any] = Rows(table.file)
    known = dict(_settings())
    header = set(map(folded, table.lines[find_header(table.lines, TITLES)[0]][1])) if table.lines else set()
    title = next((title for title in ("setting", *_OTHER_TITLES) if title in header), "setting")
    own = {} if title == "setting" else {"setting": title}
    entries = []
    grid = Columns("", _REQUIRED, TableRules(own)).read(table, rows) if table.lines else Grid()
    for number in grid.lines:
        cells = grid.cells(number)
        if rows.readable and cells.keys() != {"section"}:
            try:
                name = _name(cells, known)
            except ValueError as error:
                rows.fault(
                    number, "setting", str(error) if "setting" in cells else "is blank, and needs a name"
                )
            else:
                entries += [(number, name, cells["value"])] if "value" in cells else []
    try:  # [input] also says how to read this table
        given = InputSettings.model_validate(
            {name[6:]: cell for _, name, cell in entries if name[:6] == "input."}
        )
    except ValidationError:
        given = InputSettings()
    every = (
        (_kind(name, known.get(name)), item)
        for _, name, cell in entries
        for item in _items(cell, known.get(name))
    )
    speller = Speller(given, every, table.points)
    written = Written(table.file, {}, {}, rows.faults, rows.warnings)
    for number, name, cell in entries:
        *sections, last = name.split(".", _DEPTHS.get(name.partition(".")[0], 2) - 1)
        try:
            value = _value(cell, name, known.get(name), speller)
            if written.rows.setdefault(name, number) != number and not isinstance(value, list):
                raise ValueError(f"is in row {written.rows[name]} already")
        except ValueError as error:
            rows.fault(number, name, str(error))
            continue
        section = written.values
        for part in sections:
            section = section.setdefault(part, {})
        if isinstance(value, list):
            earlier = section.get(last, [])
            written.rows.update({f"{name}.{len(earlier) + index}": number for index in range(len(value))})
            value = earlier + value
        section[last] = value
    return written

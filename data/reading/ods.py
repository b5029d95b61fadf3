"""OpenDocument workbooks. They are parsed here, as calamine gives an error cell as a blank, and 007 as 7."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from pydantic import TypeAdapter

from fmsplan.data.reading import limits, sheet_cells
from fmsplan.data.reading.dates import EXCEL_EPOCH
from fmsplan.data.reading.sheet_cells import Cells, Merged
from fmsplan.data.reading.units import PERCENT, unit_called
from fmsplan.data.tables import Measured, Shown

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|#N/A|Err:\d+")
_LONGEST_GAP = 1000  # spaces in a row
_ISO_DURATION = TypeAdapter(timedelta)


class OpenDocument:
    def __init__(self, archive: ZipFile) -> None:
        root = fromstring(archive.read("content.xml"))
        self._sheets = {table.attrib[f"{_TABLE}name"]: table for table in root.iter(f"{_TABLE}table")}
        hiding = {
            style.get(f"{_STYLE}name")
            for style in root.iter(f"{_STYLE}style")
            if any(child.get(f"{_TABLE}display") == "false" for child in style)
        }
        self.visible = {
            name: table.get(f"{_TABLE}style-name") not in hiding for name, table in self._sheets.items()
        }
        null = root.find(f".//{_TABLE}null-date[@{_TABLE}date-value]")
        self.epoch = (
            EXCEL_EPOCH if null is None else datetime.fromisoformat(null.attrib[f"{_TABLE}date-value"])
        )

    def cells(self, sheet: str, file: str) -> tuple[Cells, list[Merged]]:
        merged: list[Merged] = []
        return sheet_cells.collect(file, _lines(self._sheets[sheet], merged)), merged


def _count(element: Element, attribute: str) -> int:
    return int(element.get(f"{_TABLE}number-{attribute}", "1"))


def _lines(table: Element, merged: list[Merged]) -> Iterator[tuple[int, list[Any]]]:
    """Adds the merged cells that it meets to `merged`."""
    number = 1
    for row in table.iter(f"{_TABLE}table-row"):
        values: list[Any] = []
        for cell in row:
            if (span := _count(cell, "rows-spanned")) > 1:
                merged.append((len(values), number, number + span - 1))
            value = _value(cell) if cell.tag == f"{_TABLE}table-cell" else None
            values += [value] * min(_count(cell, "columns-repeated"), limits.COLUMNS + 1 - len(values))
        repeats = _count(row, "rows-repeated")
        if any(value is not None for value in values):
            yield from ((number + offset, list(values)) for offset in range(repeats))
        number += repeats


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", "1")), _LONGEST_GAP)
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_text(child) + (child.tail or "") for child in element)


def _value(cell: Element) -> Any:
    kind, shown = cell.get(f"{_OFFICE}value-type"), "\n".join(map(_text, cell.findall(f"{_TEXT}p")))
    if _ERROR.fullmatch(shown) and f"{_TABLE}formula" in cell.attrib:
        return sheet_cells.error_cell(shown)
    if kind is None and f"{_TABLE}formula" in cell.attrib and not len(cell):
        return sheet_cells.NO_RESULT
    if kind == "date":
        return sheet_cells.date_cell(
            datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"]), ":" in shown
        )
    if kind == "time":
        return _ISO_DURATION.validate_python(cell.attrib[f"{_OFFICE}time-value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind not in ("float", "percentage", "currency"):
        return cell.get(f"{_OFFICE}string-value") or shown or None
    value = float(cell.attrib[f"{_OFFICE}value"])
    if "E+" in shown or re.fullmatch(r"0\d+", shown):
        return Shown(value, shown)
    if kind == "percentage":
        return Measured(value, PERCENT)
    unit = unit_called(shown.lstrip("0123456789.,"))
    return Measured(value, unit) if unit and unit is not PERCENT else value

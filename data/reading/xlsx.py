"""Excel's .xlsx workbooks, in the usual and the Strict dialect."""

import io
import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import Any
from zipfile import ZipFile

from fmsplan.data.reading import limits, sheet_cells
from fmsplan.data.reading.sheet_cells import LAST_ROW, NO_RESULT, Cells, Merged

_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')
_ESCAPED_CONTROL = re.compile(r"_x(00[01][0-9A-Fa-f])_")  # _x000D_ is a carriage return
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")


def _transitional(data: bytes) -> bytes:
    """Strict Open XML differs in the names of its namespaces, and openpyxl knows only the usual ones."""
    archive = ZipFile(io.BytesIO(data))
    if not any(_STRICT.search(archive.read(name)) for name in archive.namelist() if name.endswith(".rels")):
        return data
    usual = io.BytesIO()
    with ZipFile(usual, "w") as copy:
        for name in archive.namelist():
            copy.writestr(
                name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            )
    return usual.getvalue()


class OpenXml:
    def __init__(self, data: bytes) -> None:
        self._data = _transitional(data)
        self._archive = ZipFile(io.BytesIO(self._data))
        self._book = self._load(results=False)
        self.visible = {sheet.title: sheet.sheet_state == "visible" for sheet in self._book.worksheets}
        self.epoch: datetime = self._book.epoch

    def _load(self, results: bool) -> Any:
        from openpyxl import load_workbook  # slow to import, and most cases are CSV

        return load_workbook(io.BytesIO(self._data), read_only=True, data_only=results, keep_links=False)

    @cached_property
    def _results(self) -> Any:
        return self._load(results=True)

    @cached_property
    def _never_calculated(self) -> bool:
        """Programs that write formulas without calculating them save 0 as each result, and this flag."""
        names = [name for name in self._archive.namelist() if name.endswith("/workbook.xml")]
        return any(b'fullCalcOnLoad="1"' in self._archive.read(name) for name in names)

    def cells(self, sheet: str, file: str) -> tuple[Cells, list[Merged]]:
        from openpyxl.utils import column_index_from_string

        # Searching the XML takes a hundredth of the time of parsing it.
        xml = self._archive.read(self._book[sheet]._worksheet_path)
        limits.check_shape(file, xml.count(b"</c></row>"), 1)
        lines = ((number, list(map(self._value, cells))) for number, cells in _rows(self._book[sheet], file))
        rows = sheet_cells.collect(file, lines)
        formulas = {number for number, values in rows.items() if NO_RESULT in values}
        for number, cells in _rows(self._results[sheet], file) if formulas else ():
            for index, value in enumerate(rows[number]) if number in formulas else ():
                if value is NO_RESULT:
                    rows[number][index] = self._result(cells[index])
        return rows, [
            (column_index_from_string(letters.decode()) - 1, int(top), int(bottom))
            for letters, top, bottom in _MERGED_DOWN.findall(xml)
        ]

    def _result(self, cell: Any) -> Any:
        if cell.value is None:
            return None if cell.data_type == "str" else NO_RESULT  # a result of "" is a blank
        zero = cell.value in (0, time(), timedelta())
        return NO_RESULT if zero and self._never_calculated else self._value(cell)

    def _value(self, cell: Any) -> Any:
        value, kind = cell.value, cell.data_type
        if value is None:
            return None
        if kind == "s":
            return _ESCAPED_CONTROL.sub(lambda code: chr(int(code[1], 16)), value) if "_x" in value else value
        if kind == "f":
            return NO_RESULT
        if kind == "e":
            return sheet_cells.error_cell(value)
        if isinstance(value, datetime):
            short = (value - self.epoch).days < sheet_cells.LONGEST_CLOCK_DAYS
            if short and sheet_cells.is_clock(cell.number_format):
                from openpyxl.utils.datetime import to_excel

                return timedelta(days=to_excel(value, self.epoch))  # 24 hours or more
            return sheet_cells.date_cell(value, sheet_cells.shows_time(cell.number_format))
        return sheet_cells.number_cell(value, cell.number_format) if kind == "n" else value


def _rows(sheet: Any, file: str) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        if number > LAST_ROW:
            raise limits.beyond(file, limits.ROWS, "rows")
        if cells:
            yield number, cells[: limits.COLUMNS + 1]

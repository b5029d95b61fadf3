"""Excel workbooks: the values that were saved in the cells. Nothing is calculated or run."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import cache, cached_property
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from fmsplan.data.errors import InputError, input_error
from fmsplan.data.reading import limits
from fmsplan.data.tables import Shown, Table, Unreadable

_LAST_ROW = 1_048_576  # of any sheet
_NO_RESULT = Unreadable("is a formula with no saved result; recalculate the workbook in Excel and save it")
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')


class Workbook:
    def __init__(self, path: Path) -> None:
        self.file = path.name
        self._data = limits.read_bytes(path)
        with self._guarded():
            self._archive = ZipFile(io.BytesIO(self._data))
            # zipfile never unpacks more than an entry declares.
            if sum(entry.file_size for entry in self._archive.infolist()) > limits.UNPACKED_BYTES:
                raise limits.beyond(self.file, limits.UNPACKED_BYTES, "bytes when unpacked")
            self._book = self._load(results=False)
        self.sheets: list[str] = [sheet.title for sheet in self._book.worksheets]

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

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and features that are not read
                yield
        except InputError:
            raise
        except Exception as error:  # openpyxl has no error of its own for a damaged file
            cure = "save it as .xlsx, without a password"
            raise input_error(self.file, f"is not a readable workbook ({error}); {cure}") from None

    def table(self, sheet: str) -> Table:
        file = f"{self.file}, sheet {sheet}"
        with self._guarded():
            # Searching the XML takes a hundredth of the time of parsing it.
            xml = self._archive.read(self._book[sheet]._worksheet_path)
            limits.check_shape(file, xml.count(b"</c></row>"), 1)
            rows: dict[int, list[Any]] = {}
            formulas: dict[int, list[int]] = {}
            width = 0
            for number, cells in _rows(self._book[sheet], file):
                values = [_value(cell) for cell in cells]
                while values and values[-1] is None:
                    values.pop()
                if values:
                    rows[number], width = values, max(width, len(values))
                    limits.check_shape(file, len(rows), width)
                    if _NO_RESULT in values:
                        formulas[number] = [i for i, value in enumerate(values) if value is _NO_RESULT]
            for number, cells in _rows(self._results[sheet], file) if formulas else ():
                for index in formulas.get(number, ()):
                    rows[number][index] = self._result(cells[index])
            _fill_merged(rows, xml)
        return Table(file, list(rows.items()))

    def _result(self, cell: Any) -> Any:
        if cell.value is None:
            return None if cell.data_type == "str" else _NO_RESULT  # a result of "" is a blank
        return _NO_RESULT if cell.value in (0, time()) and self._never_calculated else _value(cell)


def _rows(sheet: Any, file: str) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        if number > _LAST_ROW:
            raise limits.beyond(file, limits.ROWS, "rows")
        if cells:
            yield number, cells[: limits.COLUMNS + 1]


def _fill_merged(rows: dict[int, list[Any]], xml: bytes) -> None:
    """A cell that is merged over several rows holds for each of them."""
    from openpyxl.utils import column_index_from_string

    for letters, top, bottom in _MERGED_DOWN.findall(xml):
        index, first = column_index_from_string(letters.decode()) - 1, rows.get(int(top), [])
        for number in range(int(top) + 1, min(int(bottom), _LAST_ROW) + 1) if index < len(first) else ():
            if cells := rows.get(number):
                cells.extend([None] * (index + 1 - len(cells)))
                cells[index] = first[index]


@cache
def _shows_time(number_format: str) -> bool:
    return "h" in re.sub(r'"[^"]*"|\[[^\]]*\]', "", number_format).lower()


def _value(cell: Any) -> Any:
    value, kind = cell.value, cell.data_type
    if value is None or kind == "s":
        return value
    if kind == "f":
        return _NO_RESULT
    if kind == "e":
        return Unreadable(f"holds the error {value}")
    if isinstance(value, datetime):
        moment = (value + timedelta(seconds=0.5)).replace(microsecond=0)  # it is saved as a fraction of a day
        return moment if moment.time() != time() or _shows_time(cell.number_format) else moment.date()
    if kind == "n" and (form := cell.number_format) != "General":
        if "E+" in form:
            return Shown(value, f"{value:.2E}")
        if re.fullmatch("00+", form) and value == int(value):
            return Shown(value, f"{int(value):0{len(form)}}")
    return value

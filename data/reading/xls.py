"""The .xls workbooks of Excel 2003 and before."""

import io
from datetime import datetime, timedelta
from typing import Any

import xlrd

from fmsplan.data.reading import sheet_cells
from fmsplan.data.reading.dates import EXCEL_EPOCH
from fmsplan.data.reading.sheet_cells import Cells, Merged

_EPOCH_1904 = datetime(1904, 1, 1)


class OldExcel:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}
        self.epoch = _EPOCH_1904 if self._book.datemode else EXCEL_EPOCH

    def cells(self, sheet: str, file: str) -> tuple[Cells, list[Merged]]:
        found = self._book.sheet_by_name(sheet)
        lines = ((index + 1, list(map(self._value, found.row(index)))) for index in range(found.nrows))
        merged = [(column, top + 1, bottom) for top, bottom, column, _ in found.merged_cells]
        return sheet_cells.collect(file, lines), merged

    def _value(self, cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return sheet_cells.error_cell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell.value or None
        style = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
        form = (style and style.format_str) or "General"
        try:
            if sheet_cells.is_clock(form) and cell.value < sheet_cells.LONGEST_CLOCK_DAYS:
                return timedelta(days=cell.value)
            if cell.ctype == xlrd.XL_CELL_DATE:
                moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
                return sheet_cells.date_cell(moment, sheet_cells.shows_time(form))
        except OverflowError:
            return sheet_cells.error_cell("#VALUE!")
        return sheet_cells.number_cell(cell.value, form)

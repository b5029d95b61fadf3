"""Workbooks of any format: the values that were saved in the cells. Nothing is calculated or run."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Protocol
from zipfile import ZipFile

from fmsplan.data.errors import InputError, input_error
from fmsplan.data.reading import limits
from fmsplan.data.reading.ods import OpenDocument
from fmsplan.data.reading.sheet_cells import Cells, Merged, fill_merged
from fmsplan.data.reading.xls import OldExcel
from fmsplan.data.reading.xlsx import OpenXml
from fmsplan.data.tables import Table

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MARKS = (_ZIP, _OLE)  # with which a workbook's file begins


class Format(Protocol):
    visible: dict[str, bool]  # by sheet
    epoch: datetime  # day number 0

    def cells(self, sheet: str, file: str) -> tuple[Cells, list[Merged]]: ...


class Workbook:
    """The content decides the format, as exports are careless with their endings."""

    def __init__(self, path: Path) -> None:
        self.file = path.name
        with self._guarded():
            self._format = self._open(limits.read_bytes(path))
            self.sheets = list(self._format.visible)
            if not self.sheets:
                raise ValueError("it has no sheet")
        self.hidden = {sheet for sheet, visible in self._format.visible.items() if not visible}

    def _open(self, data: bytes) -> Format:
        if data.startswith(_OLE):
            return OldExcel(data)
        archive = ZipFile(io.BytesIO(data))
        # zipfile never unpacks more than an entry declares.
        if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
            raise limits.beyond(self.file, limits.UNPACKED_BYTES, "bytes when unpacked")
        return OpenDocument(archive) if "content.xml" in archive.namelist() else OpenXml(data)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and features that are not read
                yield
        except InputError:
            raise
        except Exception as error:  # the libraries have no error of their own for a damaged file
            cure = "save it as .xlsx, without a password"
            raise input_error(self.file, f"is not a readable workbook ({error}); {cure}") from None

    def table(self, sheet: str) -> Table:
        file = f"{self.file}, sheet {sheet}"
        with self._guarded():
            rows, merged = self._format.cells(sheet, file)
        fill_merged(rows, merged)
        return Table(file, list(rows.items()), epoch=self._format.epoch)

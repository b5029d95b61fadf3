"""Read any set of tables, with their settings, from a case folder or workbook.

    reader = TableReader(path)
    parts = reader.rows("parts", Part)      # any `Row` model; then add faults across tables to `parts`
    settings, warnings = reader.finish()    # raises one error with every fault

A new section of settings needs only its field in `Settings`.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from fmsplan.data.errors import Fault, InputError
from fmsplan.data.reading.source import Source
from fmsplan.data.reading.titles import folded, hint, meant
from fmsplan.data.rows import Columns, R, Rows, checked_rows, columns_of
from fmsplan.data.settings import ColumnTitles, InputSettings, Settings
from fmsplan.data.settings_reader import checked_settings, written_settings


def own_titles(columns: ColumnTitles, table: str) -> dict[str, str]:
    return {
        "_".join(column.lower().split()): title
        for name, titles in columns.items()
        if folded(name) == folded(table)
        for column, title in titles.items()
    }


class TableReader:
    def __init__(self, path: Path, options: dict[str, Any] | None = None) -> None:
        self._source = Source(path)
        self._written = written_settings(self._source)
        self._tables: dict[str, Rows[Any]] = {}
        self._faults: list[Fault] = []
        self.settings: Settings | None = None  # None if they are faulty
        try:
            self.settings = checked_settings(self._written, options or {})
        except InputError as error:
            self._faults += error.faults
        # A fault in another section must not make the tables look faulty too.
        self._input = InputSettings()
        self._titles: ColumnTitles = {}
        with suppress(ValidationError):
            self._input = InputSettings.model_validate(self._written.values.get("input", {}))
        with suppress(ValidationError):
            self._titles = TypeAdapter(ColumnTitles).validate_python(self._written.values.get("columns", {}))

    def rows(self, name: str, model: type[R], *, required: bool = True) -> Rows[R]:
        columns = self._columns(name, columns_of(model))
        rows: Rows[R]
        try:
            table = self._source.table(name, columns.titles, self._input.encoding)
        except InputError as error:
            rows = Rows(error.faults[0].file, present=True, readable=False, faults=list(error.faults))
        else:
            if table and (table.lines or required):
                rows = checked_rows(table, columns, model, self._input)
            else:
                rows = Rows(self._source.place(name), readable=not required)
                if table:
                    rows.warnings.append(Fault(table.file, None, None, "is empty"))
                elif required:
                    rows.fault(
                        None, None, f"is missing; a case needs a table called {name}{self._source.hint(name)}"
                    )
        self._tables[name] = rows
        return rows

    def _columns(self, table: str, required: dict[str, bool]) -> Columns:
        own = own_titles(self._titles, table)
        for column in [column for column in own if column not in required]:
            cure = hint(meant(column, required)) or f"; left of the title goes one of {', '.join(required)}"
            self._faults.append(self._about(f"columns.{table}.{column}", f"is no column of {table}{cure}"))
            del own[column]
        return Columns(table, required, own)

    def _about(self, setting: str, message: str) -> Fault:
        return Fault(self._written.file, self._written.rows.get(setting), setting, message)

    def finish(self) -> tuple[Settings, tuple[str, ...]]:
        """The settings and all warnings. Raises `InputError` with every fault."""
        faults = list(self._faults)
        warnings = [*self._written.warnings, *self._source.warnings, *self._source.near_misses()]
        for name in self._titles:
            if folded(name) not in map(folded, self._tables):
                near = meant(name, self._tables)  # if none is, the table may be another command's
                message = f"no table called {name} is read{hint(near)}"
                (faults if near else warnings).append(self._about(f"columns.{name}", message))
        for table in self._tables.values():
            faults += sorted(table.faults, key=lambda fault: fault.row or 0)
            warnings += table.warnings
        if faults or self.settings is None:
            raise InputError(faults)
        return self.settings, tuple(map(str, warnings))

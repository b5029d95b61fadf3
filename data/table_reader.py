"""Read any set of tables, with their settings, from a case folder or workbook.

    reader = TableReader(path)
    parts = reader.rows("parts", Part)      # any `Row` model; then add faults across tables to `parts`
    settings, warnings = reader.finish()    # raises one error with every fault

A new section of settings needs only its field in `Settings`.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fmsplan.data.columns import Columns, columns_of, kinds_of
from fmsplan.data.errors import Fault, InputError
from fmsplan.data.plausibility import warn_of_odd_values
from fmsplan.data.reading.checked_rows import checked_rows
from fmsplan.data.reading.proposal import proposed_settings
from fmsplan.data.reading.source import Source
from fmsplan.data.reading.titles import folded, hint, meant
from fmsplan.data.reading.units import PERCENT, unit_called
from fmsplan.data.rows import R, Rows
from fmsplan.data.settings import InputSettings, Settings
from fmsplan.data.settings_reader import checked_settings, written_settings
from fmsplan.data.table_format import TableFormat
from fmsplan.data.table_rules import SECTIONS, TableRules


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
        self._sections: dict[str, Any] = {}
        for section in ("input", *SECTIONS):
            with suppress(ValidationError):
                alone = Settings.model_validate({section: self._written.values.get(section, {})})
                self._sections[section] = getattr(alone, section)
        self._input: InputSettings = self._sections.pop("input", InputSettings())

    def rows(self, name: str, model: type[R], *, required: bool = True) -> Rows[R]:
        columns = Columns(name, columns_of(model), TableRules.of(self._sections, name), kinds_of(model))
        self._check_rules(columns)
        rows: Rows[R]
        try:
            table = self._source.table(name, columns.titles, self._input.encoding)
        except InputError as error:
            rows = Rows(error.faults[0].file, present=True, readable=False, faults=list(error.faults))
        else:
            if table and (table.lines or required):
                rows = checked_rows(table, columns, model, self._input)
                warn_of_odd_values(name, rows)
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

    def _check_rules(self, columns: Columns) -> None:
        table, known = columns.table, columns.required
        for section, column in columns.rules.named_columns():
            setting = f"{section}.{table}.{column}"
            if column not in known:
                titled = {folded(title): name for name, title in columns.own.items()}.get(folded(column))
                cure = hint(titled or meant(column, known)) or f"; its columns are {', '.join(known)}"
                self._faults.append(self._about(setting, f"is no column of {table}{cure}"))
            elif section == "units":
                unit = columns.rules.units[column]
                if columns.kinds[column] != ("share" if unit_called(unit) is PERCENT else "duration"):
                    self._faults.append(self._about(setting, f"cannot be in '{unit}'"))

    def formats(self) -> dict[str, TableFormat]:
        return {name: rows.format for name, rows in self._tables.items() if rows.format}

    def proposal(self) -> str:
        """Settings for the titles and statuses that can be guessed, in the form of the case's own."""
        tables = {name: (rows, TableRules.of(self._sections, name)) for name, rows in self._tables.items()}
        return proposed_settings(tables, self._source.has_settings_table)

    def _about(self, setting: str, message: str) -> Fault:
        return Fault(self._written.file, self._written.rows.get(setting), setting, message)

    def finish(self) -> tuple[Settings, tuple[str, ...]]:
        """The settings and all warnings. Raises `InputError` with every fault."""
        faults = list(self._faults)
        warnings = [*self._written.warnings, *self._source.warnings, *self._source.near_misses()]
        for section, name in ((section, name) for section, given in self._sections.items() for name in given):
            if folded(name) not in map(folded, self._tables):
                near = meant(name, self._tables)  # if none is, the table may be another command's
                message = f"no table called {name} is read{hint(near)}"
                (faults if near else warnings).append(self._about(f"{section}.{name}", message))
        for table in self._tables.values():
            faults += sorted(table.faults, key=lambda fault: fault.row or 0)
            warnings += table.warnings
        if faults or self.settings is None:
            raise InputError(faults, self.proposal())
        return self.settings, tuple(map(str, warnings))

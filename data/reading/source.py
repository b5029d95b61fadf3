"""Find a case's tables among the files of a folder and the sheets of a workbook."""

from collections.abc import Collection
from dataclasses import fields
from pathlib import Path

from fmsplan.data.case import Case
from fmsplan.data.errors import Fault, input_error
from fmsplan.data.reading import limits
from fmsplan.data.reading.parquet import read_parquet
from fmsplan.data.reading.sheets import named_sheet, only_table, sheets_called, with_hidden_noted
from fmsplan.data.reading.text import read_csv
from fmsplan.data.reading.titles import folded, hint, meant, nearest
from fmsplan.data.reading.workbook import MARKS, Workbook
from fmsplan.data.tables import Table

SETTINGS_FILE = "shop.toml"
WORKBOOK = "case.xlsx"  # a folder's workbook with a sheet per table

TABLES = {field.name for field in fields(Case)} - {"warnings", "settings", "formats", "proposal"}

# Beside a table's file in another format, one of these is what that was saved from.
_ORIGINALS = (".xls", ".ods")
_WORKBOOKS = (".xlsx", ".xlsm", *_ORIGINALS)
_READ = (".csv", ".tsv", ".txt", ".parquet", *_WORKBOOKS)
_NOT_READ = (".xlsb", ".numbers")
_CASE_BOOKS = (WORKBOOK, *(f"case{ending}" for ending in _ORIGINALS))


def _files(folder: Path) -> list[Path]:
    """Without hidden files and Excel's locks."""
    return sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] not in ".~")


def _holds(path: Path, name: str) -> bool:
    return folded(path.stem) == folded(name) and path.suffix.lower() in _READ


def _like_a_table(path: Path) -> bool:
    return path.suffix.lower() in (*_READ, *_NOT_READ)


def _like_settings(path: Path) -> bool:
    return ".toml" in path.name.lower() or (
        path.stem.lower() == "shop" and path.suffix.lower() not in _WORKBOOKS
    )


def table_files(folder: Path, name: str) -> list[Path]:
    return [path for path in _files(folder) if _holds(path, name)]


def case_files(folder: Path, tables: Collection[str]) -> list[Path]:
    """The files that reading a case with these tables would open, or warn of."""
    return [
        path
        for path in _files(folder)
        if path.name.lower() in _CASE_BOOKS
        or _like_settings(path)
        or (_like_a_table(path) and meant(path.stem, [*tables, "settings"]))
    ]


class Source:
    """A folder or a workbook. It remembers what was asked for, to tell what may be misspelt."""

    def __init__(self, path: Path) -> None:
        if not path.is_dir() and not (path.is_file() and path.suffix.lower() in _WORKBOOKS):
            raise input_error(path, "is not a case folder or a workbook; `fmsplan init` makes one")
        self._files = _files(path) if path.is_dir() else []
        by_name = {file.name.lower(): file for file in self._files}
        book = next(filter(None, map(by_name.get, _CASE_BOOKS)), None) if path.is_dir() else path
        self._book = Workbook(book) if book else None
        self._sheets = self._book.sheets if self._book else []
        self.settings_file = by_name.get(SETTINGS_FILE)
        self.found: dict[str, bool] = {}
        self.warnings: list[Fault] = []

    @property
    def has_settings_table(self) -> bool:
        """Whether its settings are, or would be, in a table and not in shop.toml."""
        return not self.settings_file and (self.found.get("settings", False) or not self._files)

    def holds(self, name: str) -> bool:
        return bool(self._sheets_called(name)) or any(_holds(path, name) for path in self._files)

    def place(self, name: str) -> str:
        """Where a missing table would be."""
        return f"{self._book.file}, sheet {name}" if self._book else f"{name}.csv"

    def table(self, name: str, titles: Collection[str], code_page: str | None = None) -> Table | None:
        """`titles` are the folded titles of its columns. A file goes before a sheet of the workbook."""
        paths = [path for path in self._files if _holds(path, name)]
        sheets = self._sheets_called(name)
        originals = [path for path in paths if path.suffix.lower() in _ORIGINALS]
        saved = [path.name for path in paths if path not in originals] + list(map(self.place, sheets))
        for path in originals if saved else ():
            self.warnings.append(Fault(path.name, None, None, f"is not read, as {saved[0]} is there"))
            paths.remove(path)
        if len(paths) + len(sheets) > 1:  # then a .txt is somebody's notes
            paths = [path for path in paths if path.suffix.lower() != ".txt"]
        self.found[name] = bool(paths or sheets)
        if len(paths) > 1:
            raise input_error(paths[0].name, f"{paths[1].name} holds the same table; keep one of them")
        if paths:
            self._pass_over(name, paths[0].name)
            return _read(paths[0], name, titles, code_page)
        if not (self._book and sheets):
            return None
        sheet = named_sheet(self._book, name, titles, {*TABLES, *self.found})
        return with_hidden_noted(self._book, sheet, name, self._book.table(sheet))

    def _sheets_called(self, name: str) -> list[str]:
        return sheets_called(self._book, name) if self._book else []

    def _pass_over(self, name: str, file: str) -> None:
        for sheet in self._sheets_called(name):
            self.warnings.append(Fault(self.place(sheet), None, None, f"is not read, as {file} is there"))

    def _strays(self) -> dict[str, str]:
        """The files and sheets that are no table, by their bare names."""
        files = [path for path in self._files if _like_a_table(path) and path.name.lower() not in _CASE_BOOKS]
        strays = {
            path.stem: path.name for path in files if not any(_holds(path, name) for name in self.found)
        }
        known = set(map(folded, self.found))
        return strays | {sheet: self.place(sheet) for sheet in self._sheets if folded(sheet) not in known}

    def hint(self, name: str) -> str:
        """For a table that is missing."""
        strays = self._strays()
        if stray := nearest(strays, name):
            return _cure(strays[stray]) or hint(stray if stray in self._sheets else strays[stray])
        books = [file for file in strays.values() if file.lower().endswith(_WORKBOOKS)]
        if len(books) == 1 and not self._book and not any(self.found.values()):
            return f"; if it is a sheet of {books[0]}, give that file as the case, or call it {WORKBOOK}"
        return ""

    def near_misses(self) -> list[Fault]:
        """What is not read, and looks like something that was looked for in vain."""
        absent = [name for name, found in self.found.items() if not found]
        misses = [
            Fault(place, None, None, "is not read" + (_cure(place) or hint(name)))
            for stray, place in self._strays().items()
            if (name := meant(stray, absent))
        ]
        if self.settings_file:
            unread = [path.name for path in self._files if _holds(path, "settings")]
            unread += map(self.place, self._sheets_called("settings"))
            return misses + [
                Fault(place, None, None, f"is not read, as {SETTINGS_FILE} is there") for place in unread
            ]
        if not self.found.get("settings"):
            unread = [path.name for path in self._files if _like_settings(path)]
            misses += [Fault(place, None, None, "is not read" + hint(SETTINGS_FILE)) for place in unread]
        return misses


def _cure(file: str) -> str:
    return f"; save {file} as .xlsx" if file.lower().endswith(_NOT_READ) else ""


def _read(path: Path, name: str, titles: Collection[str], code_page: str | None) -> Table:
    ending = path.suffix.lower()
    if ending == ".parquet":
        return read_parquet(path, code_page)
    # Many an ERP calls its tab-separated text .xls.
    if ending not in _WORKBOOKS or (ending == ".xls" and not limits.read_bytes(path).startswith(MARKS)):
        return read_csv(path, titles, code_page)
    return only_table(Workbook(path), name, titles)

"""Find a case's tables and read their cells, with no knowledge of what the columns mean."""

import csv
import io
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from fmsplan.data.errors import input_error


class Table(NamedTuple):
    file: str
    header: list[str]
    rows: list[tuple[int, list[Any]]]  # the row's number as a spreadsheet shows it, and its cells


def _read_csv(path: Path) -> Table:
    try:
        text = path.read_bytes().decode("utf-8-sig")
        lines = list(csv.reader(io.StringIO(text, newline=""), strict=True))
    except (UnicodeDecodeError, csv.Error) as error:
        raise input_error(path.name, f"is not readable as UTF-8 CSV ({error})") from None
    header = lines[0] if lines else []
    if len(header) == 1 and (";" in header[0] or "\t" in header[0]):
        raise input_error(path.name, "is not separated by commas; save it as comma-separated CSV")
    return Table(path.name, header, list(enumerate(lines[1:], start=2)))


def _read_parquet(path: Path) -> Table:
    try:
        table = pq.read_table(path)
    except pa.ArrowException as error:
        raise input_error(path.name, f"is not a readable Parquet file ({error})") from None
    cells = zip(*(column.to_pylist() for column in table.columns))
    return Table(path.name, table.column_names, list(enumerate(map(list, cells), start=2)))


_READERS = {".csv": _read_csv, ".parquet": _read_parquet}


def read_table(folder: Path, name: str) -> Table | None:
    """The table called `name`, or None if the folder has none."""
    paths = [path for suffix in _READERS if (path := folder / f"{name}{suffix}").is_file()]
    if len(paths) > 1:
        raise input_error(paths[0].name, f"{paths[1].name} holds the same table; keep one of them")
    return _READERS[paths[0].suffix](paths[0]) if paths else None

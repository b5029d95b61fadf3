"""Records to Parquet and back, under the schema that their declarations give."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter, ValidationError

from fmsplan.data.errors import input_error

FORMAT_VERSION = 2

R = TypeVar("R", bound=tuple)

_SCALARS = {
    str: pa.string(),
    int: pa.int64(),
    float: pa.float64(),
    bool: pa.bool_(),
    datetime: pa.timestamp("us", tz="UTC"),
}
# `from` cannot name a Python field.
_COLUMNS = {"origin": "from", "destination": "to"}


def _arrow_type(hint: Any) -> pa.DataType:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return _arrow_type(next(argument for argument in arguments if argument is not NoneType))
    if origin is Literal:
        return pa.string()
    if origin in (tuple, list):
        return pa.list_(_arrow_type(arguments[0]))
    return _SCALARS[hint] if hint in _SCALARS else pa.struct(_fields(hint))


def _fields(record: type) -> list[pa.Field]:
    return [pa.field(name, _arrow_type(hint)) for name, hint in get_type_hints(record).items()]


@cache
def schema(record: type) -> pa.Schema:
    """The Arrow schema of a record type, stamped with the format version."""
    fields = [field.with_name(_COLUMNS.get(field.name, field.name)) for field in _fields(record)]
    return pa.schema(fields, metadata={"format_version": str(FORMAT_VERSION), "record": record.__name__})


@cache
def _adapter(record: type) -> TypeAdapter[Any]:
    return TypeAdapter(list[record])  # type: ignore[valid-type]


def write_rows(
    path: Path, record: type[R], rows: Iterable[R], zone: str = "UTC", note: str | None = None
) -> None:
    """Columns of clock times are shown in `zone`. A `note` goes into the file's metadata."""
    declared = schema(record)
    if note:
        declared = declared.with_metadata({**declared.metadata, "note": note})
    for index, field in enumerate(declared):
        if pa.types.is_timestamp(field.type):
            declared = declared.set(index, field.with_type(pa.timestamp("us", tz=zone)))
    columns = list(zip(*rows)) or [()] * len(declared)
    arrays = [pa.array(column, field.type) for column, field in zip(columns, declared)]
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.Table.from_arrays(arrays, schema=declared), path)


def check_version(where: object, version: object) -> None:
    """Refuse a file that a later release wrote."""
    if not str(version).isdecimal():
        raise input_error(where, "has no format version, so fmsplan did not write it")
    if int(str(version)) > FORMAT_VERSION:
        raise input_error(
            where, f"has format version {version}, and this fmsplan reads up to {FORMAT_VERSION}; upgrade it"
        )


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    if not path.is_file():
        raise input_error(path, "is missing")
    try:
        with pq.ParquetFile(path) as file:
            yield file
    except (pa.ArrowException, OSError) as error:
        raise input_error(path, f"is not a readable Parquet file ({error})") from None


def read_metadata(path: Path) -> dict[str, str]:
    """The file's `format_version`, the name of its `record`, and its `note` if it has one."""
    with _opened(path) as file:
        entries = file.schema_arrow.metadata or {}
    return {key.decode(errors="replace"): value.decode(errors="replace") for key, value in entries.items()}


def read_rows(path: Path, record: type[R]) -> list[R]:
    """Columns that the file lacks take the record's defaults, so older files keep opening."""
    with _opened(path) as file:
        table = file.read(use_threads=False)
    check_version(path, (table.schema.metadata or {}).get(b"format_version", b"").decode(errors="replace"))
    names = {_COLUMNS.get(name, name): name for name in get_type_hints(record)}
    present = [column for column in names if column in table.column_names]
    rows = table.select(present).rename_columns([names[column] for column in present]).to_pylist()
    try:
        return _adapter(record).validate_python(rows)
    except ValidationError as error:
        first = error.errors()[0]
        place = ", ".join(map(str, first["loc"][1:]))
        raise input_error(path, f"is no table of {record.__name__} rows ({place}: {first['msg']})") from None


def read_one(path: Path, record: type[R]) -> R:
    """Read a hand-over between stages, which is stored as a single row."""
    rows = read_rows(path, record)
    if len(rows) != 1:
        raise input_error(path, f"should hold one {record.__name__}, and holds {len(rows)}")
    return rows[0]

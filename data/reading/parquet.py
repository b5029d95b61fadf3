"""Parquet files."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from fmsplan.data.errors import input_error
from fmsplan.data.reading import limits
from fmsplan.data.tables import Table, Unreadable


def read_parquet(path: Path, code_page: str | None) -> Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(limits.read_bytes(path)))
        about, header = file.metadata, file.schema_arrow.names
        limits.check_shape(path.name, about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        batches = []
        for batch in file.iter_batches(1000) if unpacked <= limits.UNPACKED_BYTES else ():
            batches.append(batch)
            # A text that repeats is stored once, so the file's own figure can be far too low.
            if (unpacked := max(unpacked, sum(batch.nbytes for batch in batches))) > limits.UNPACKED_BYTES:
                break
        if unpacked > limits.UNPACKED_BYTES:
            raise limits.beyond(path.name, limits.UNPACKED_BYTES, "bytes when unpacked")
        table = pa.Table.from_batches(batches, file.schema_arrow)
        columns = [_values(column, code_page) for column in table.columns]
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise input_error(path.name, f"is not a readable Parquet file ({error})") from None
    return Table(path.name, list(enumerate([header, *zip(*columns)], start=1)), points=True)


def _values(column: pa.ChunkedArray, code_page: str | None) -> list[Any]:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_float32(column.type):  # or 0.1 would become 0.10000000149
        column = column.cast(pa.string()).cast(pa.float64())
    try:
        values = column.to_pylist()
    except (ValueError, OverflowError):
        values = list(map(_in_range, column))
    plain = pa.types.is_primitive(column.type) or pa.types.is_string(column.type)
    return values if plain else [_decoded(value, code_page) for value in values]


def _in_range(scalar: pa.Scalar) -> Any:
    try:
        return scalar.as_py()
    except (ValueError, OverflowError) as error:
        # A placeholder for no date, which a time zone has pushed out of the calendar.
        dated = pa.types.is_timestamp(scalar.type) or pa.types.is_date(scalar.type)
        return (
            date.max if dated and isinstance(error, OverflowError) else Unreadable(f"is unreadable ({error})")
        )


def _decoded(value: Any, code_page: str | None) -> Any:
    if isinstance(value, list):
        items = [_decoded(item, code_page) for item in value if item is not None]
        return next((item for item in items if isinstance(item, Unreadable)), items)
    if not isinstance(value, bytes):
        return value
    for encoding in ("utf-8", code_page or "utf-8"):
        with suppress(UnicodeError):
            return value.decode(encoding)
    return Unreadable("holds bytes that are not UTF-8; name their code page in [input] encoding")

"""Parquet files."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from fmsplan.data.errors import input_error
from fmsplan.data.reading import limits
from fmsplan.data.reading.titles import folded
from fmsplan.data.tables import Table


def read_parquet(path: Path, titles: Collection[str]) -> Table:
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
        columns = [
            _values(column) if folded(title) in titles else [None] * len(column)
            for title, column in zip(header, table.columns)
        ]
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise input_error(path.name, f"is not a readable Parquet file ({error})") from None
    return Table(path.name, list(enumerate([header, *zip(*columns)], start=1)), points=True)


def _values(column: pa.ChunkedArray) -> list[Any]:
    if pa.types.is_float32(column.type):  # or 0.1 would become 0.10000000149
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_binary(column.type) or pa.types.is_decimal(column.type):
        column = column.cast(pa.string())
    return column.to_pylist()

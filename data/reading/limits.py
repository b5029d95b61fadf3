"""How large a case may be: far above a large plant, and low enough to refuse the rest in a moment."""

from pathlib import Path

from fmsplan.data.errors import InputError, input_error

FILE_BYTES = 50_000_000
UNPACKED_BYTES = 200_000_000
ROWS = 300_000
COLUMNS = 500
CELLS = 10_000_000
MACHINES = 500  # a full travel table for them stays within ROWS


def beyond(file: str, limit: int, unit: str) -> InputError:
    return input_error(file, f"is past the limit of {limit:,} {unit}; keep only what the plan needs")


def check_shape(file: str, rows: int, columns: int) -> None:
    for size, limit, unit in (
        (rows, ROWS, "rows"),
        (columns, COLUMNS, "columns"),
        (rows * columns, CELLS, "cells"),
    ):
        if size > limit:
            raise beyond(file, limit, unit)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > FILE_BYTES:
            raise beyond(path.name, FILE_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise input_error(path.name, f"cannot be opened ({error.strerror})") from error

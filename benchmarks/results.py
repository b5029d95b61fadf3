"""Raw results: one CSV line a run, appended as it ends, so that a stopped table can be resumed."""

import csv
from pathlib import Path
from typing import Any, NamedTuple


class Run(NamedTuple):
    case: str
    flags: str
    measure: str
    solver: str  # "fmsplan" and its extra flags, or a peer's name
    limit: float
    seed: int


class Result(NamedTuple):
    status: str  # ok, no answer or failed
    value: float | None
    seconds: float | None  # of optimising
    wall: float  # of the whole process
    mebibytes: float
    note: str = ""


COLUMNS = [*Run._fields, *Result._fields]
_NUMBERS = {"seed": int} | dict.fromkeys(("limit", "value", "seconds", "wall", "mebibytes"), float)


def _parse(name: str, text: str) -> Any:
    if name not in _NUMBERS:
        return text
    return _NUMBERS[name](text) if text else None


def read_results(path: Path) -> dict[Run, Result]:
    """The runs that need no repeating; those that failed do."""
    if not path.exists() or not path.stat().st_size:
        return {}
    with path.open(newline="", encoding="utf-8") as file:
        header, *lines = csv.reader(file)
    if header != COLUMNS:
        raise ValueError(f"{path} is not a file of benchmark results")
    split = len(Run._fields)
    parsed = (list(map(_parse, COLUMNS, line)) for line in lines if len(line) == len(COLUMNS))
    results = {Run(*cells[:split]): Result(*cells[split:]) for cells in parsed}
    return {run: result for run, result in results.items() if result.status != "failed"}


def append_result(path: Path, run: Run, result: Result) -> None:
    with path.open("a", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        if not file.tell():
            writer.writerow(COLUMNS)
        writer.writerow([*run, *result])

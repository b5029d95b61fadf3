"""How each shift's plan came about, from the files in rounds/."""

from collections.abc import Iterator
from math import ceil, isfinite
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from fmsplan.data.artifacts import read_rows
from fmsplan.data.records import Iteration
from fmsplan.data.stage_records import Probe
from fmsplan.pipeline.planning.rounds import shift_folder
from fmsplan.pipeline.report.listing import Kind, Listing
from fmsplan.pipeline.report.plan_view import PlanView
from fmsplan.pipeline.report.shift_view import ShiftView

_MOST_POINTS = 300


def _files(plan: PlanView, view: ShiftView, name: str) -> list[tuple[int, Path]]:
    paths = shift_folder(plan.folder, view.number).glob(f"rounds/*-{name}.parquet")
    return sorted((int(path.name.partition("-")[0]), path) for path in paths)


def _fields(path: Path, *names: str) -> list[Any]:
    """A hand-over holds whole schedules, so only what is shown is read."""
    with pq.ParquetFile(path) as file:
        return list(file.read(list(names), use_threads=False).to_pylist()[0].values())


def _finite(number: float | None) -> float | None:
    return number if number is not None and isfinite(number) else None


def rounds(plan: PlanView) -> Listing:
    columns: dict[str, Kind] = {"Shift": "whole", "Round": "whole", "Method": "text", "Lots": "whole"}
    columns |= {"Value": "number", "Answer": "text", "Why": "prose"}
    return Listing("Rounds", columns, [row for view in plan.firm for row in _rounds(plan, view)])


def _rounds(plan: PlanView, view: ShiftView) -> Iterator[tuple[Any, ...]]:
    reactions = dict(_files(plan, view, "reaction"))
    for number, path in _files(plan, view, "batch"):
        lots, score = _fields(path, "lots.list.element.lot", "score")
        answer, why = "accepted" if lots else "nothing can run", None
        if number in reactions:
            kind, why = _fields(reactions[number], "kind", "message")
            answer = f"refused: {kind}"
        yield view.number, number, score["method"], len(lots), score["value"], answer, why


def probes(plan: PlanView) -> Listing:
    columns: dict[str, Kind] = {"Shift": "whole", "Round": "whole", "Iteration": "whole"}
    columns |= {"Capacity": "number", "Lots": "whole", "Value": "number", "Loads": "text"}
    rows = []
    for view in plan.firm:
        for number, path in _files(plan, view, "probes"):
            for row in read_rows(path, Probe):
                tried = row.iteration, _finite(row.capacity), row.lots, row.value
                rows.append((view.number, number, *tried, "yes" if row.loads else "no"))
    return Listing("Probes", columns, rows)


def convergence(plan: PlanView, view: ShiftView) -> list[dict[str, Any]]:
    """The trace of each round of Lagrangian loading, thinned for drawing. Its last step is kept."""
    traces = []
    for number, path in _files(plan, view, "iterations"):
        rows = read_rows(path, Iteration)
        rows = rows[: -1 : ceil(len(rows) / _MOST_POINTS)] + rows[-1:]
        points = [[row.iteration, *map(_finite, (row.value, row.bound, row.best_cost))] for row in rows]
        traces.append({"round": number, "points": points})
    return traces

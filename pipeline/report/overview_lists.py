"""The lists that describe a plan as a whole: its shifts, and how good it is."""

from collections.abc import Sequence
from math import isclose
from pathlib import Path
from typing import Any

from fmsplan.data.artifacts import read_rows
from fmsplan.data.records import Difference
from fmsplan.pipeline.report.listing import Kind, Listing
from fmsplan.pipeline.report.shift_view import ShiftView

_LEVELS = ("batching", "loading", "scheduling")


def gap(score: dict[str, Any]) -> float | None:
    """The share of the larger by which value and proven bound differ. 0 means optimal."""
    value, bound = score["value"], score["bound"]
    if bound is None:
        return None
    return 0.0 if isclose(value, bound, abs_tol=1e-6) else abs(value - bound) / max(abs(value), abs(bound))


def shifts(views: Sequence[ShiftView]) -> Listing:
    columns: dict[str, Kind] = {
        "Shift": "whole",
        "Name": "text",
        "Start": "moment",
        "Lots": "whole",
        "Pieces": "whole",
        "Machine use": "share",
        "Vehicle use": "share",
        "Work ends after": "minutes",
        "Batch gap": "gap",
        "Loading gap": "gap",
        "Schedule gap": "gap",
        "Bottleneck": "prose",
    }
    rows = [
        (
            view.number,
            view.entry["name"],
            view.clock(0),
            view.entry["lots"],
            view.entry["pieces"],
            view.entry["utilisation"],
            view.entry["measures"]["vehicle_utilisation"] if view.case.travel else None,
            view.entry["scheduling"]["value"],
            *(gap(view.entry[level]) for level in _LEVELS),
            view.entry.get("bottleneck"),
        )
        for view in views
    ]
    return Listing("Shifts", columns, rows)


def bounds(views: Sequence[ShiftView], options: dict[str, Any]) -> Listing:
    columns: dict[str, Kind] = {"Shift": "whole", "Level": "text", "Aim": "text", "Method": "text"}
    columns |= {"Value": "number", "Bound": "number", "Gap": "gap", "Seconds": "number"}
    objectives = (
        f"maximise {options['batch_objective']}",
        f"minimise {options['objective']}",
        "minimise makespan",
    )
    rows = []
    for view in views:
        for level, objective in zip(_LEVELS, objectives):
            score = view.entry[level]
            figures = score["value"], score["bound"], gap(score), score["seconds"]
            rows.append((view.number, level, objective, score["method"], *figures))
    return Listing("Bounds", columns, rows)


def differences(folder: Path) -> list[Listing]:
    """None unless the plan is a revision."""
    path = folder / "differences.parquet"
    if not path.is_file():
        return []
    columns: dict[str, Kind] = {"Lot": "text", "Step": "whole"}
    columns |= {"Change": "text", "Before": "text", "After": "text"}
    return [Listing("Differences", columns, list(read_rows(path, Difference)))]

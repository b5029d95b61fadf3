"""The lists that describe a plan as a whole: its shifts, its orders, and how good it is."""

from collections.abc import Sequence
from datetime import datetime
from math import inf, isclose
from pathlib import Path
from typing import Any

from fmsplan.data.artifacts import read_rows
from fmsplan.data.case import Case
from fmsplan.data.records import Difference, OrderFinish, Unplanned
from fmsplan.pipeline.report.listing import Kind, Listing
from fmsplan.pipeline.report.shift_view import ShiftView
from fmsplan.pipeline.report.wording import deadline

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
    aims = f"maximise {options['batch_objective']}", f"minimise {options['objective']}", "minimise makespan"
    rows = []
    for view in views:
        for level, aim in zip(_LEVELS, aims):
            score = view.entry[level]
            figures = score["value"], score["bound"], gap(score), score["seconds"]
            rows.append((view.number, level, aim, score["method"], *figures))
    return Listing("Bounds", columns, rows)


def orders(case: Case, folder: Path) -> list[Listing]:
    """The late ones, worst first; the waiting ones, most urgent first; and all."""
    finishes = {row.order: row for row in read_rows(folder / "orders.parquet", OrderFinish)}
    zone = case.zone
    columns: dict[str, Kind] = {"Order": "text", "Part": "text", "Pieces": "whole", "Priority": "number"}
    columns |= {"Due": "moment", "Finish": "moment", "Forecast": "text", "Late by": "minutes", "Why": "prose"}

    def local(moment: datetime | None) -> datetime | None:
        return moment and moment.astimezone(zone)

    def cells(row: OrderFinish) -> tuple[Any, ...]:
        due = row.due and deadline(row.due.astimezone(zone))
        dates = due, local(row.finish), "yes" if row.estimated else None, row.lateness or None
        return row.order, row.part, row.quantity, row.priority, *dates, row.reason

    late = sorted(
        (row for row in finishes.values() if row.lateness),
        key=lambda row: -row.priority * (row.lateness or 0),
    )
    waiting = [
        finishes[order]._replace(quantity=quantity, reason=reason)
        for order, quantity, reason in read_rows(folder / "unplanned.parquet", Unplanned)
    ]
    waiting.sort(key=lambda row: (row.due.timestamp() if row.due else inf, -row.priority))
    why = {row.order: row.reason for row in waiting}
    book = [
        (*cells(row._replace(reason=row.reason or why.get(row.order))), row.shift)
        for row in finishes.values()
    ]
    return [
        Listing("Late orders", columns, list(map(cells, late))),
        Listing("Waiting orders", columns, list(map(cells, waiting))),
        Listing("Orders", columns | {"Last shift": "whole"}, book),
    ]


def differences(folder: Path) -> list[Listing]:
    """None unless the plan is a revision."""
    path = folder / "differences.parquet"
    if not path.is_file():
        return []
    columns: dict[str, Kind] = {"Lot": "text", "Step": "whole"}
    columns |= {"Change": "text", "Before": "text", "After": "text"}
    return [Listing("Differences", columns, list(read_rows(path, Difference)))]

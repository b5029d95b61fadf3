"""A plan in a screenful, however long it is."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fmsplan.data.records import OrderFinish, Unplanned
from fmsplan.data.wording import counted, listed
from fmsplan.pipeline.publishing.order_book import late_orders, on_time, read_outcomes, status_of
from fmsplan.pipeline.report.key_figures import PlanResults, moved_orders
from fmsplan.pipeline.report.wording import CLOCK, deadline, duration, on_time_share, shift_title

_SHIFTS_SHOWN = 8
_ITEMS_SHOWN = 5
_SECONDS_NOTICED, _SHARE_NOTICED = 0.5, 0.2  # beyond the time limit
_STATES = {"waits": "waiting", "cannot be planned": "impossible to plan"}  # statuses that cannot follow "now"


def plan_summary(
    summary: dict[str, Any], unplanned: Sequence[Unplanned], folder: Path, before: PlanResults | None = None
) -> str:
    """`before` is the plan before, to say what has changed since."""
    shifts = summary["shifts"]
    lots, pieces = summary["lots"], summary["pieces"]
    totals = f"{counted(lots, 'lot')} ({counted(pieces, 'piece')}) in {counted(len(shifts), 'shift')}"
    punctual, dated = on_time(read_outcomes(folder))
    revision = f" as revision {summary['revision']}" if summary.get("revision") else ""
    trial = summary.get("trial")
    blocks = [
        []
        if trial is None
        else ["This is a trial, not the plan in force.", *(f"  {line}" for line in trial)],
        [f"Planned {totals}{revision}, in {summary['seconds']:.1f} s.{_overshoot(summary)}"]
        + ([f"Orders on time: {on_time_share(punctual, dated)}."] if dated else [])
        + ([_change_line(PlanResults.of(folder), before)] if before else []),
        _shift_table(shifts, summary.get("handover") == "running") if shifts else [],
        _abridged([f"warning: {warning}" for warning in summary["warnings"]], "summary.json"),
        _abridged(_overtime_lines(shifts), "summary.json"),
        _late_lines(late_orders(folder)),
        _unplanned_lines(unplanned),
        [f"Open {folder / 'report.html'} to read it.", f"The verified plan is in {folder}"],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _overshoot(summary: dict[str, Any]) -> str:
    limit = summary.get("options", {}).get("time_limit")
    if not limit or summary["seconds"] <= limit + max(_SECONDS_NOTICED, _SHARE_NOTICED * limit):
        return ""
    return f" This book takes about that long with no search, so the limit of {limit:g} s was passed."


def _change_line(now: PlanResults, before: PlanResults) -> str:
    """The orders that the report lists as moved, counted."""
    moved = moved_orders(now, before)
    kinds = Counter[str]()
    for row in (dict(zip(moved.columns, cells)) for cells in moved.rows):
        if row["Status before"] == "new":
            kinds["new"] += 1
        elif row["Status"] != row["Status before"]:
            kinds[f"now {_STATES.get(row['Status'], row['Status'])}"] += 1
        else:
            kinds["later" if row["Later by"] else "sooner"] += 1
    counts = ", ".join(f"{counted(count, 'order')} {kind}" for kind, count in kinds.items())
    return f"Since the plan before: {counts or 'no order has moved'}."


def order_line(order: Unplanned) -> str:
    return f"  {order.order} ({counted(order.quantity, 'piece')}): {order.reason}"


def _shift_table(shifts: list[dict[str, Any]], running: bool) -> list[str]:
    header = ["shift", "lots", "pieces", "machine use", "work ends after"]
    rows = [_shift_row(shift) for shift in shifts]
    if running:  # its work does not end with the shift
        header, rows = header[:-1], [row[:-1] for row in rows]
    if shifts[0].get("start"):
        header.insert(1, "starts")
        for row, shift in zip(rows, shifts):
            row.insert(1, shift_title(shift).removeprefix("shift, "))
    if len(rows) > _SHIFTS_SHOWN:
        rows[_SHIFTS_SHOWN - 3 : -2] = [["..."] + [""] * (len(header) - 1)]
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in (header, *rows)]


def _shift_row(shift: dict[str, Any]) -> list[str]:
    return [
        *(str(shift[key]) for key in ("number", "lots", "pieces")),
        "-" if shift["utilisation"] is None else f"{shift['utilisation']:.0%}",
        duration(shift["scheduling"]["value"]),
    ]


def _overtime_lines(shifts: list[dict[str, Any]]) -> list[str]:
    return [
        f"Overtime in shift {shift['number']}: {duration(minutes)} on {machine}"
        for shift in shifts
        for machine, minutes in shift.get("overtime", {}).items()
    ]


def _late_lines(late: Sequence[OrderFinish]) -> list[str]:
    lines = [
        f"  {row.order}: due {deadline(row.due):{CLOCK}}, "
        f"{'about ' * row.estimated}{duration(row.lateness or 0)} late"
        for row in late
        if row.due
    ]
    return (
        [f"{counted(len(late), 'order')} will be late:", *_abridged(lines, "orders.parquet")] if late else []
    )


def _unplanned_lines(unplanned: Sequence[Unplanned]) -> list[str]:
    impossible = [order for order in unplanned if status_of(order) == "cannot be planned"]
    lines = []
    if impossible:
        lines.append(f"warning: {counted(len(impossible), 'order')} cannot be planned:")
        lines += _abridged([order_line(order) for order in impossible], "unplanned.parquet")
    if held := [order.order for order in unplanned if status_of(order) == "held"]:
        lines.append(f"Held: {listed(held)}.")
    if waiting := sum(status_of(order) == "waits" for order in unplanned):
        lines.append(f"Left for later shifts: {counted(waiting, 'order')}, listed in unplanned.parquet.")
    return lines


def _abridged(lines: list[str], file: str) -> list[str]:
    if len(lines) <= _ITEMS_SHOWN:
        return lines
    return [*lines[:_ITEMS_SHOWN], f"  ... and {len(lines) - _ITEMS_SHOWN} more, in {file}"]

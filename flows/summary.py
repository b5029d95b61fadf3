"""A plan in a screenful, however long it is."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from fmsplan.data.records import OrderFinish, Unplanned
from fmsplan.flows.terminal import counted, listed
from fmsplan.pipeline.report.wording import CLOCK, deadline, duration

_SHIFTS_SHOWN = 8
_ITEMS_SHOWN = 5


def plan_summary(
    summary: dict[str, Any], unplanned: Sequence[Unplanned], folder: Path, late: Sequence[OrderFinish] = ()
) -> str:
    shifts = summary["shifts"]
    lots, pieces = summary["lots"], summary["pieces"]
    totals = f"{counted(lots, 'lot')} ({counted(pieces, 'piece')}) in {counted(len(shifts), 'shift')}"
    blocks = [
        [f"Planned {totals}, in {summary['seconds']:.1f} s."],
        _shift_table(shifts, summary["options"]["objective"]) if shifts else [],
        _abridged([f"warning: {warning}" for warning in summary["warnings"]], "summary.json"),
        _abridged(_overtime_lines(shifts), "summary.json"),
        _late_lines(late),
        _unplanned_lines(unplanned),
        [f"Open {folder / 'report.html'} to read it.", f"The verified plan is in {folder}"],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def order_line(order: Unplanned) -> str:
    return f"  {order.order} ({counted(order.quantity, 'piece')}): {order.reason}"


def _shift_table(shifts: list[dict[str, Any]], objective: str) -> list[str]:
    header = ["shift", "lots", "pieces", "utilisation", objective, "makespan"]
    rows = [_shift_row(shift) for shift in shifts]
    if shifts[0].get("start"):
        header.insert(1, "starts")
        for row, shift in zip(rows, shifts):
            row.insert(1, f"{shift['name'] or ''} {datetime.fromisoformat(shift['start']):{CLOCK}}".lstrip())
    if len(rows) > _SHIFTS_SHOWN:
        rows[_SHIFTS_SHOWN - 3 : -2] = [["..."] + [""] * (len(header) - 1)]
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in (header, *rows)]


def _shift_row(shift: dict[str, Any]) -> list[str]:
    return [
        *(str(shift[key]) for key in ("number", "lots", "pieces")),
        "-" if shift["utilisation"] is None else f"{shift['utilisation']:.0%}",
        f"{shift['loading']['value']:.1f}",
        f"{shift['scheduling']['value']:.1f} min",
    ]


def _overtime_lines(shifts: list[dict[str, Any]]) -> list[str]:
    return [
        f"Overtime in shift {shift['number']}: {minutes:g} minutes on {machine}"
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
    held = [order.order for order in unplanned if order.is_held]
    impossible = [order for order in unplanned if not (order.reason.startswith("waits") or order.is_held)]
    lines = [f"Held: {listed(held)}."] if held else []
    if impossible:
        lines.append(f"warning: {counted(len(impossible), 'order')} cannot be planned:")
        lines += _abridged([order_line(order) for order in impossible], "unplanned.parquet")
    if waiting := len(unplanned) - len(impossible) - len(held):
        lines.append(f"Left for later shifts: {counted(waiting, 'order')}, listed in unplanned.parquet.")
    return lines


def _abridged(lines: list[str], file: str) -> list[str]:
    if len(lines) <= _ITEMS_SHOWN:
        return lines
    return [*lines[:_ITEMS_SHOWN], f"  ... and {len(lines) - _ITEMS_SHOWN} more, in {file}"]

"""Read a plan folder, or raise one error that lists every file at fault."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from fmsplan.data.artifacts import R, check_version, read_one, read_rows
from fmsplan.data.case import Case, Order
from fmsplan.data.errors import Fault, InputError, input_error
from fmsplan.data.records import (
    Assignment,
    Lot,
    Mount,
    Move,
    Operation,
    OrderFinish,
    PlantState,
    Revision,
    Shift,
    ToolChange,
    Unplanned,
)
from fmsplan.pipeline.verification.dates import calendar_shift
from fmsplan.pipeline.verification.plan import Plan, ShiftPlan, route_of
from fmsplan.pipeline.verification.summary import Summary


def folder_name(number: int) -> str:
    return f"{number:03d}"


def read_plan(case: Case, folder: Path) -> Plan:
    summary = _read_summary(folder / "summary.json")
    folders = _shift_folders(folder / "shifts")
    faults: list[Fault] = []

    def table(path: Path, record: type[R]) -> list[R]:
        try:
            return read_rows(path, record)
        except InputError as error:
            faults.extend(error.faults)
            return []

    def optional(path: Path, record: type[R]) -> R | None:
        try:
            return read_one(path, record) if path.exists() else None
        except InputError as error:
            faults.extend(error.faults)
            return None

    opening = optional(folder / "opening.parquet", PlantState) or PlantState()
    closing = optional(folder / "closing.parquet", PlantState)
    running = summary.handover == "running"
    if running and not (folder / "closing.parquet").exists():
        faults.extend(input_error(folder / "closing.parquet", "is missing").faults)
    has_carried = running and (folder / "carried.parquet").exists()
    carried = table(folder / "carried.parquet", Operation) if has_carried else []
    # Older plans follow no tools from shift to shift. One that does must do so throughout.
    tools_followed = closing is not None or any(folder.glob("shifts/*/tool_changes.parquet"))
    for revision in filter(
        None, (optional(path, Revision) for path in folder.glob("shifts/*/revision.parquet"))
    ):
        former = {row.order: Order.model_construct(**row._asdict()) for row in revision.former_orders}
        case = replace(case, orders=former | case.orders)
    mounted = Counter((copy.machine, copy.tool) for copy in opening.tools if copy.machine)
    leaving = _leaving(case, opening) if running else frozenset()
    period: Shift | None = None
    shifts: list[ShiftPlan] = []
    for number, stated in sorted({stated.number: stated for stated in summary.shifts}.items()):
        period = calendar_shift(case, summary.options.start, period, stated)
        if folder_name(number) in folders:
            place = folder / "shifts" / folder_name(number)
            shift = ShiftPlan(
                case,
                summary.options,
                stated,
                batch=table(place / "batch.parquet", Lot),
                loading=table(place / "loading.parquet", Assignment),
                magazines=table(place / "magazines.parquet", Mount),
                operations=table(place / "operations.parquet", Operation),
                moves=table(place / "moves.parquet", Move),
                calendar=period,
                mounted_before=mounted,
                tool_changes=table(place / "tool_changes.parquet", ToolChange) if tools_followed else None,
                revision=optional(place / "revision.parquet", Revision),
                running=running,
                carried=[] if shifts else carried,
                leaving=leaving,
            )
            shifts.append(shift)
            mounted = Counter({(mount.machine, mount.tool): mount.copies for mount in shift.magazines})
    unplanned = table(folder / "unplanned.parquet", Unplanned)
    orders = table(folder / "orders.parquet", OrderFinish) if (folder / "orders.parquet").exists() else None
    if faults:
        raise InputError(faults)
    return Plan(case, summary, folders, shifts, unplanned, opening, closing, orders)


def _leaving(case: Case, opening: PlantState) -> frozenset[str]:
    """The lots in the opening's cell that no order needs now, or that have begun their last step."""
    wanted, running = (
        {
            lot.lot
            for lot in opening.started
            if not (lot.order in case.orders and case.orders[lot.order].hold)
        },
        {row.lot: row.step for row in opening.cell.running},
    )
    leaving = set()
    for lot in opening.cell.lots:
        following = running[lot.lot] + 1 if lot.lot in running else lot.first_step or 0
        if lot.lot not in wanted or all(step[0].step < following for step in route_of(case, lot)):
            leaving.add(lot.lot)
    return frozenset(leaving)


def _read_summary(path: Path) -> Summary:
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise input_error(path, "is missing; give the folder that `fmsplan plan` wrote") from None
    except (OSError, ValueError, RecursionError) as error:
        raise input_error(path, f"is not a readable JSON file ({error})") from None
    check_version(path, content.get("format_version") if isinstance(content, dict) else None)
    try:
        return Summary.model_validate(content)
    except ValidationError as error:
        raise InputError(
            Fault(str(path), None, ".".join(map(str, fault["loc"])), fault["msg"]) for fault in error.errors()
        ) from None


def _shift_folders(path: Path) -> set[str]:
    try:
        return {entry.name for entry in path.iterdir() if entry.is_dir() and not entry.name.startswith(".")}
    except FileNotFoundError:  # a plan may have no shift
        return set()
    except OSError as error:
        raise input_error(path, f"is not a readable folder ({error.strerror})") from None

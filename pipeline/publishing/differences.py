"""What a plan changes against another, for the people on the floor: differences.parquet."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from fmsplan.data.artifacts import write_rows
from fmsplan.data.case import Case
from fmsplan.data.records import Difference, Operation
from fmsplan.pipeline.comparing import MINUTES_NOTICED, OrderChange, order_changes
from fmsplan.pipeline.publishing.stored import StoredShift, read_shift, read_summary
from fmsplan.pipeline.report.wording import CLOCK
from fmsplan.stages.core.toolroom import net_changes

ORDER_CHANGE = "order "  # begins the `change` of a row that has an order in place of a lot


def write_differences(case: Case, before: Path, after: Path) -> None:
    """The orders whose finish moved come first, then the steps, then the tools."""
    old, new = (
        [read_shift(plan, entry) for entry in read_summary(plan)["shifts"]] for plan in (before, after)
    )
    if new and new[0].revision:
        old = old[:1]  # a replan leaves the later shifts to their own runs
    rows = [*(_of_order(case, change) for change in order_changes(before, after)), *_of_steps(case, old, new)]
    if len(old) == len(new) == 1:
        rows += _of_tools(old[0], new[0])
    write_rows(after / "differences.parquet", Difference, rows)


def _of_order(case: Case, change: OrderChange) -> Difference:
    def clock(moment: datetime | None) -> str:
        return f"{moment.astimezone(case.zone):{CLOCK}}" if moment else ""

    return Difference(
        change.order, None, ORDER_CHANGE + change.kind, clock(change.before), clock(change.after)
    )


def _of_steps(case: Case, before: list[StoredShift], after: list[StoredShift]) -> Iterator[Difference]:
    clock = "%H:%M" if len(after) == 1 else CLOCK

    def describe(row: Operation | None) -> str:
        return (
            f"{row.machine} at {row.start_time.astimezone(case.zone):{clock}}"
            if row and row.start_time
            else ""
        )

    old, new = ({row[:2]: row for one in shifts for row in one.operations} for shifts in (before, after))
    for lot, step in sorted(old | new):
        was, now = old.get((lot, step)), new.get((lot, step))
        if not (was and was.start_time and now and now.start_time):
            change = "added" if was is None else "dropped"
        elif was.machine != now.machine:
            change = "other machine"
        elif abs((now.start_time - was.start_time).total_seconds()) >= 60 * MINUTES_NOTICED:
            change = "later" if now.start_time > was.start_time else "earlier"
        else:
            continue
        yield Difference(lot, step, change, describe(was), describe(now))


def _of_tools(before: StoredShift, after: StoredShift) -> Iterator[Difference]:
    """What turns the old magazines into the new."""
    undone = (row._replace(action="load" if row.action == "unload" else "unload") for row in before.changes)
    for machine, action, tool, *_ in net_changes([*undone, *after.changes]):
        where = f"{tool} on {machine}"
        yield Difference(None, None, f"{action} tool", *(("", where) if action == "load" else (where, "")))

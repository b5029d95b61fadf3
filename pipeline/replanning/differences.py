"""What a revision changes, for the people on the floor."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from fmsplan.data.case import Case
from fmsplan.data.records import Difference, Operation, Shift, ToolChange

# A step that moves by less is not worth telling.
_MINUTES_NOTICED = 0.5


def differences(
    case: Case,
    shift: Shift,
    before: Sequence[Operation],
    after: Sequence[Operation],
    changes: Sequence[ToolChange],
) -> Iterator[Difference]:
    def describe(row: Operation | None) -> str:
        if row is None or shift.start is None:
            return ""
        return f"{row.machine} at {(shift.start + timedelta(minutes=row.start)).astimezone(case.zone):%H:%M}"

    old, new = ({(row.lot, row.step): row for row in rows} for rows in (before, after))
    for lot, step in sorted(old | new):
        was, now = old.get((lot, step)), new.get((lot, step))
        if was is None or now is None:
            change = "added" if was is None else "dropped"
        elif was.machine != now.machine:
            change = "other machine"
        elif abs(was.start - now.start) >= _MINUTES_NOTICED:
            change = "later" if now.start > was.start else "earlier"
        else:
            continue
        yield Difference(lot, step, change, describe(was), describe(now))
    for machine, action, tool, *_ in changes:
        where = f"{tool} on {machine}"
        yield Difference(None, None, f"{action} tool", *(("", where) if action == "load" else (where, "")))

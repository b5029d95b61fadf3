"""What `fmsplan check` understood of a case, so that a misread shows at a glance."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

from fmsplan.data.calendar import first_moment, longest_shift, shift_after, shift_from
from fmsplan.data.case import Case
from fmsplan.data.moments import in_utc
from fmsplan.data.records import Shift
from fmsplan.data.table_format import TableFormat
from fmsplan.data.wording import counted

_MOST_SHIFTS = 1100  # that are added up before the last due date: a year of three a day


def understood_lines(case: Case) -> Iterator[str]:
    yield from (f"  {_table(form)}" for form in case.formats.values())
    yield _work(case)
    dues = sorted(in_utc(order.due, case.zone) for order in case.orders.values() if order.due)
    if dues:
        undated = len(case.orders) - len(dues)
        span = " to ".join(dict.fromkeys(_deadline(case, due) for due in (dues[0], dues[-1])))
        yield f"Due: {span}" + (f"; {counted(undated, 'order')} without a date." if undated else ".")
    else:
        yield "Due: no order has a date."
    yield _available(case, dues[-1] if dues else None)


def proposal_lines(proposal: str) -> Iterator[str]:
    if proposal:
        place = "shop.toml" if proposal.startswith("[") else "the settings sheet, as setting and value"
        yield f"\nThese settings are guessed from the tables. Copy those that are right into {place}:\n"
        yield f"{proposal}\n"


def _table(form: TableFormat) -> str:
    parts = [counted(form.rows, "row")]
    if form.filtered:
        parts.append(f"{form.filtered} more left out by [keep] or [skip]")
    parts += [f"'{form.titles[column]}' read in {unit}" for column, unit in form.units.items()]
    if form.ignored:
        parts.append(f"ignored: {', '.join(form.ignored)}")
    return f"{form.file}: {'; '.join(parts)}"


def _hours(minutes: float) -> str:
    return f"{minutes / 60:,.1f} h" if minutes >= 60 else f"{minutes:.3g} min"


def _work(case: Case) -> str:
    orders = [order for order in case.orders.values() if order.part in case.piece_minutes]
    minutes = sum(order.quantity * case.piece_minutes[order.part] for order in orders)
    pieces = counted(sum(order.quantity for order in orders), "piece")
    return f"Work: {_hours(minutes)} for {pieces}, on the fastest machines and without set-ups."


def _machine_minutes(case: Case, shift: Shift) -> float | None:
    """None if any machine has no limit."""
    total = 0.0
    for machine in case.machines.values():
        if (given := shift.minutes if machine.minutes is None else machine.minutes) is None:
            return None
        running, stopped_until = shift.minutes, 0.0
        for stop in sorted(shift.stops, key=lambda stop: stop.start):
            if stop.machine == machine.machine and running is not None:
                running -= max(0.0, stop.end - max(stop.start, stopped_until))
                stopped_until = max(stopped_until, stop.end)
        total += given * machine.efficiency if running is None else min(running, given * machine.efficiency)
    return total


def _available(case: Case, last_due: datetime | None) -> str:
    if (each := _machine_minutes(case, longest_shift(case))) is None:
        return "Available: no limit, as shifts have no length."
    line = f"Available: {_hours(each)} of machining in a shift"
    shift, total = shift_from(case, 1, first_moment(case)), 0.0
    if not (last_due and shift.start and shift.minutes):
        return f"{line}."
    while shift.start and shift.minutes and shift.start < last_due:
        if shift.number > _MOST_SHIFTS:
            return f"{line}, and over {_hours(total)} until the last due date."
        in_time = min(1.0, (last_due - shift.start) / timedelta(minutes=shift.minutes))
        total += in_time * (_machine_minutes(case, shift) or 0.0)
        shift = shift_after(case, shift)
    if shift.number == 1:
        return f"{line}; every due date is before the first shift."
    return f"{line}, and {_hours(total)} until the last due date."


def _deadline(case: Case, due: datetime) -> str:
    """Midnight is the end of the day before, as a date alone gives it."""
    local = due.astimezone(case.zone)
    return f"{local - timedelta(days=1):%Y-%m-%d}" if local.time() == time() else f"{local:%Y-%m-%d %H:%M}"

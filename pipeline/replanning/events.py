"""Check a replan's events against the case and the shift, and put them in the shift's minutes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from fmsplan.data.artifacts import read_rows
from fmsplan.data.case import Case, Order
from fmsplan.data.errors import Fault, InputError, did_you_mean
from fmsplan.data.events import Events
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import FormerOrder, Lot, OrderFinish, Revision, Shift, Stop
from fmsplan.pipeline.replanning.earlier import Earlier

LONGEST_BREAKDOWN = 10 * 366 * 24 * 60.0  # minutes; a far larger figure would be no date
UNREVISED = Revision(0.0, (), (), (), (), (), ())


def revision_for(
    case: Case, shift: Shift, events: Events, before: Revision, running: bool = False
) -> Revision:
    """A revision with its minute, stops and outages, those of `before` included."""
    assert shift.start and shift.minutes
    at = minutes_between(shift.start, in_utc(events.at, case.zone))
    fleet = case.fleet
    faults = [
        Fault("events", None, column, f"'{name}' is not {what}{did_you_mean(name, known)}")
        for column, names, known, what in (
            ("machine", [event.machine for event in events.machines_down], list(case.machines), "a machine"),
            (
                "vehicle",
                [event.vehicle for event in events.vehicles_out],
                fleet,
                f"one of {', '.join(fleet) or 'any vehicles'}",
            ),
            ("rush order", list(events.rush_orders), list(case.orders), "in the order book"),
        )
        for name in names
        if name not in known
    ]
    if not before.at <= at < shift.minutes:
        when = f"{shift.start.astimezone(case.zone):%Y-%m-%d %H:%M}"
        cure = "; `fmsplan site withdraw` undoes a mistaken one" * (0 <= at < before.at)
        faults.append(
            Fault("events", None, "at", f"is not in the shift from {when}, after its last revision{cure}")
        )
    down = {event.machine: event.minutes for event in events.machines_down}
    stops = _updated(
        before.stops, down, Stop("", at, shift.minutes), LONGEST_BREAKDOWN if running else shift.minutes
    )
    out = {event.vehicle: event.minutes for event in events.vehicles_out}
    outages = _updated(before.outages, out, Stop("", at, inf, "out"), inf)
    if fleet and set(fleet) <= {outage.machine for outage in outages if outage.end == inf}:
        faults.append(
            Fault("events", None, "vehicle", "no lot can move with every vehicle out; say when one is back")
        )
    if faults:
        raise InputError(faults)
    changed = before.magazines_changed or events.change_magazines
    rush = [name for name in dict.fromkeys(before.rush_orders + events.rush_orders) if name in case.orders]
    return Revision(at, (), (), (), (), stops, outages, changed, rush_orders=tuple(rush))


def _updated(
    known: tuple[Stop, ...], news: dict[str, float | None], rest: Stop, latest: float
) -> tuple[Stop, ...]:
    """The latest word on a machine or vehicle replaces the estimate. `rest` spans the rest of the shift."""
    ended = (stop._replace(end=min(stop.end, rest.start)) if stop.machine in news else stop for stop in known)
    begun = (
        rest._replace(machine=name, end=rest.end if minutes is None else min(latest, rest.start + minutes))
        for name, minutes in news.items()
    )
    return tuple(stop for stop in (*ended, *begun) if stop.start < stop.end)


def with_former_orders(
    case: Case, earlier: Earlier, revision: Revision, begun: Sequence[Lot]
) -> tuple[Case, Revision]:
    """With the orders that have left the book, though the shift has begun their lots. They need no more."""
    pieces = +Counter(dict(earlier.opening.finished))
    gone = {lot.order for lot in begun} - set(case.orders)
    rows = read_rows(earlier.folder / "orders.parquet", OrderFinish)
    former = tuple(
        FormerOrder(row.order, row.part, pieces[row.order], row.priority) for row in rows if row.order in gone
    )
    orders = case.orders | {row.order: Order(**row._asdict()) for row in former}
    return replace(case, orders=orders), revision._replace(former_orders=former)


def stand_still(shift: Shift, revision: Revision, events: Events) -> Iterator[str]:
    """Warnings for machines that are reported back in vain."""
    back = {event.machine for event in events.machines_down if event.minutes == 0}
    for stop in shift.stops:
        if stop.machine in back and stop.start <= revision.at < stop.end:
            yield f"{stop.machine} still stands ({stop.reason}), as the case's tables say so; edit those"

"""Check a replan's events against the case and the shift, and put them in the shift's minutes."""

from math import inf

from fmsplan.data.case import Case
from fmsplan.data.errors import Fault, InputError, did_you_mean
from fmsplan.data.events import Events
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import Revision, Shift, Stop

UNREVISED = Revision(0.0, (), (), (), (), (), ())


def revision_for(case: Case, shift: Shift, events: Events, before: Revision) -> Revision:
    """A revision with its minute, stops and outages, those of `before` included."""
    assert shift.start and shift.minutes
    at = minutes_between(shift.start, in_utc(events.at, case.zone))
    fleet = [f"V{number + 1}" for number in range(case.settings.transport.vehicles if case.travel else 0)]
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
        faults.append(
            Fault("events", None, "at", f"is not in the shift from {when}, after its last revision")
        )
    down = {event.machine: event.minutes for event in events.machines_down}
    stops = _updated(before.stops, down, Stop("", at, shift.minutes))
    out = {event.vehicle: event.minutes for event in events.vehicles_out}
    outages = _updated(before.outages, out, Stop("", at, inf, "out"))
    if fleet and set(fleet) <= {outage.machine for outage in outages if outage.end == inf}:
        faults.append(
            Fault("events", None, "vehicle", "no lot can move with every vehicle out; say when one is back")
        )
    if faults:
        raise InputError(faults)
    changed = before.magazines_changed or events.change_magazines
    rush = [name for name in dict.fromkeys(before.rush_orders + events.rush_orders) if name in case.orders]
    return Revision(at, (), (), (), (), stops, outages, changed, rush_orders=tuple(rush))


def _updated(known: tuple[Stop, ...], news: dict[str, float | None], rest: Stop) -> tuple[Stop, ...]:
    """The latest word on a machine or vehicle replaces the estimate. `rest` spans the rest of the shift."""
    ended = (stop._replace(end=min(stop.end, rest.start)) if stop.machine in news else stop for stop in known)
    begun = (
        rest._replace(machine=name, end=rest.end if minutes is None else min(rest.end, rest.start + minutes))
        for name, minutes in news.items()
    )
    return tuple(stop for stop in (*ended, *begun) if stop.start < stop.end)

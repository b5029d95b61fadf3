"""When machines and vehicles work, and how a step pauses while its machine stands."""

from math import inf

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner
from fmsplan.stages.timing.arrays import Calendar, Clock, Shop
from fmsplan.stages.timing.crew_kernel import staffed_span
from fmsplan.stages.timing.magazine_kernel import mount_tools


@inner
def past_stops(shop: Shop, shift: int, machine: int, time: float, minutes: float) -> float:
    """The first start from `time` on at which work overlaps none of the shift's stops."""
    calendar = shop.calendar
    if len(calendar.stops):
        row = shift * shop.station + machine
        for stop in range(calendar.stop_start[row], calendar.stop_start[row + 1]):
            if time < calendar.stops[stop, 1] and time + minutes > calendar.stops[stop, 0] + TOLERANCE:
                time = calendar.stops[stop, 1]
    return time


@inner
def shift_at(calendar: Calendar, shift: int, time: float) -> int:
    """The shift that runs at `time`, or else the next. The search begins at `shift`."""
    while shift > 0 and time < calendar.end[shift - 1] - TOLERANCE:
        shift -= 1
    while shift < len(calendar.end) - 1 and time >= calendar.end[shift] - TOLERANCE:
        shift += 1
    return shift


@inner
def departure(shop: Shop, clock: Clock, time: float, minutes: float, place_free: float) -> float:
    """A trip never pauses. Over a shift change it needs its place by then, as a new plan may begin there."""
    calendar = shop.calendar
    shift = shift_at(calendar, clock.shift[shop.station], time)
    while True:
        time, change = max(time, calendar.start[shift]), calendar.end[shift]
        if time + minutes <= calendar.run_end[shift] + TOLERANCE and place_free < change - TOLERANCE:
            clock.shift[shop.station] = shift
            return time
        shift += 1


@inner
def _stretch(shop: Shop, shift: int, machine: int, time: float, people: int) -> tuple[float, float]:
    """The machine's first span in the shift from `time` on, with no stop and enough people, if any."""
    calendar, row = shop.calendar, shift * shop.station + machine
    time, leaving, stop = max(time, calendar.start[shift]), inf, calendar.stop_start[row]
    while True:
        if people and calendar.attended:
            time, leaving = (
                staffed_span(calendar, time) if calendar.crew[shift] >= people else (calendar.end[shift], inf)
            )
        if stop == calendar.stop_start[row + 1]:
            return time, min(leaving, calendar.end[shift])
        if calendar.stops[stop, 0] > time + TOLERANCE:
            return time, min(leaving, calendar.stops[stop, 0])
        time, stop = max(time, calendar.stops[stop, 1]), stop + 1


@inner
def _minutes_left(shop: Shop, clock: Clock, shift: int, machine: int) -> float:
    return shop.calendar.minutes[shift, machine] - (
        clock.used[machine] if shift == clock.shift[machine] else 0.0
    )


@inner
def first_working(
    shop: Shop, clock: Clock, machine: int, time: float, people: int
) -> tuple[int, float, float]:
    """The shift, start and end of the machine's first span of work from `time` on."""
    shift = clock.shift[machine]
    while True:
        start, end = _stretch(shop, shift, machine, time, people)
        if start < end - TOLERANCE and _minutes_left(shop, clock, shift, machine) > TOLERANCE:
            return shift, start, end
        shift += 1


@inner
def set_up(shop: Shop, clock: Clock, machine: int, time: float, minutes: float) -> tuple[int, float, float]:
    """The shift, start and end of a person's work on a standing machine, from `time` on."""
    first, begin = 0, inf
    while True:
        shift, start, time = first_working(shop, clock, machine, time, 1)
        first, begin = (shift, start) if begin == inf else (first, begin)
        if start + minutes <= time + TOLERANCE:
            return first, begin, start + minutes
        minutes -= time - start


@inner
def cut_from(
    shop: Shop,
    clock: Clock,
    lot: int,
    machine: int,
    option: int,
    minutes: float,
    shift: int,
    time: float,
    booking: bool,
) -> tuple[float, float]:
    """The end of a step that starts at `time`, and infinity; or if it cannot start then, when to try next."""
    first, beyond, whole, pieces = shift, len(shop.calendar.end) - 1, minutes, 0.0
    while True:
        allowed, cut = _minutes_left(shop, clock, shift, machine), 0.0
        while minutes - cut > TOLERANCE and allowed - cut > TOLERANCE:
            start, end = _stretch(shop, shift, machine, time, shop.operators[option])
            if start >= end - TOLERANCE:
                break
            if shop.unbroken[option] and start > time + TOLERANCE and not booking:
                return time, start
            span = min(end - start, min(minutes, allowed) - cut)
            time, cut = start + span, cut + span
        if booking or shop.calendar.tooled[shift] == shift:
            pieces = 0.0  # if not, the same copies must also last for what it has cut in the shift before
        pieces += shop.tooling.quantity[lot] * (cut / whole if whole > TOLERANCE else 1.0)
        free = shift == beyond or not len(shop.tooling.use_mount)
        tooled, before = shop.calendar.tooled[shift], shop.calendar.tooled[clock.shift[machine]]
        fits = free or mount_tools(shop.tooling, clock, machine, option, tooled, before, pieces, booking)
        if booking:
            clock.used[machine] = cut + (clock.used[machine] if shift == clock.shift[machine] else 0.0)
            clock.shift[machine] = shift
        elif not fits:
            return time, shop.calendar.start[first + 1]
        minutes -= cut
        if minutes <= TOLERANCE:
            return time + minutes, inf
        shift += 1

"""When machines and vehicles work, and how a step pauses while its machine stands."""

from math import inf

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner
from fmsplan.stages.timing.arrays import Calendar, Clock, Shop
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
def _stretch(shop: Shop, shift: int, machine: int, time: float) -> tuple[float, float]:
    """The machine's first span between stops in the shift, from `time` on. It may be empty."""
    calendar, row = shop.calendar, shift * shop.station + machine
    time = max(time, calendar.start[shift])
    for stop in range(calendar.stop_start[row], calendar.stop_start[row + 1]):
        if calendar.stops[stop, 0] > time + TOLERANCE:
            return time, calendar.stops[stop, 0]
        time = max(time, calendar.stops[stop, 1])
    return time, calendar.end[shift]


@inner
def _minutes_left(shop: Shop, clock: Clock, shift: int, machine: int) -> float:
    return shop.calendar.minutes[shift, machine] - (
        clock.used[machine] if shift == clock.shift[machine] else 0.0
    )


@inner
def first_working(shop: Shop, clock: Clock, machine: int, time: float) -> tuple[int, float, float]:
    """The shift, start and end of the machine's first span of work from `time` on."""
    shift = clock.shift[machine]
    while True:
        start, end = _stretch(shop, shift, machine, time)
        if start < end - TOLERANCE and _minutes_left(shop, clock, shift, machine) > TOLERANCE:
            return shift, start, end
        shift += 1


@inner
def set_up(shop: Shop, clock: Clock, machine: int, time: float, minutes: float) -> tuple[float, float]:
    """When a set-up that may begin at `time` does, and when it ends."""
    begin = inf
    while True:
        _, start, time = first_working(shop, clock, machine, time)
        begin = min(begin, start)
        if start + minutes <= time + TOLERANCE:
            return begin, start + minutes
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
    first, beyond, whole = shift, len(shop.calendar.end) - 1, minutes
    while True:
        allowed, cut = _minutes_left(shop, clock, shift, machine), 0.0
        while minutes - cut > TOLERANCE and allowed - cut > TOLERANCE:
            start, end = _stretch(shop, shift, machine, time)
            if start >= end - TOLERANCE:
                break
            if shop.unbroken[option] and start > time + TOLERANCE and not booking:
                return time, start
            span = min(end - start, min(minutes, allowed) - cut)
            time, cut = start + span, cut + span
        pieces = shop.tooling.quantity[lot] * (cut / whole if whole > TOLERANCE else 1.0)
        fits = shift == beyond or mount_tools(shop.tooling, clock, machine, option, shift, pieces, booking)
        if booking:
            clock.used[machine] = cut + (clock.used[machine] if shift == clock.shift[machine] else 0.0)
            clock.shift[machine] = shift
        elif not fits:
            return time, shop.calendar.start[first + 1]
        minutes -= cut
        if minutes <= TOLERANCE:
            return time + minutes, inf
        shift += 1


@inner
def run_on(
    shop: Shop,
    clock: Clock,
    lot: int,
    machine: int,
    option: int,
    minutes: float,
    earliest: float,
    resumed: bool,
) -> tuple[int, float, float]:
    """Book a step at its first start with tools in every shift that it reaches: the shift, start and end."""
    booking = resumed
    while True:
        shift, start, _ = first_working(shop, clock, machine, earliest)
        # A step that is under way holds its tools also until it goes on.
        end, retry = cut_from(
            shop, clock, lot, machine, option, minutes, 0 if resumed else shift, start, booking
        )
        if booking:
            return shift, start, end
        booking = retry == inf
        earliest = start if booking else retry

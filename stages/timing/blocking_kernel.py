"""Time a list of tokens exactly within finite buffers.

A finished lot stays on its machine until the machine or the lot is wanted, and only then learns when
it left. A lot that finds no room makes the lot in its way go first. If they wait in a ring, all swap
at one instant, or with vehicles one is parked at the station. So timing never locks.
"""

from math import inf

from fmsplan.stages.core.compiled import inner
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.timing.arrays import (
    AT_STATION,
    BETWEEN,
    DONE,
    IN_INPUT,
    IN_OUTPUT,
    ON_MACHINE,
    OUTSIDE,
    PARKS,
    Clock,
    Sequence,
    Shop,
    Times,
)
from fmsplan.stages.timing.calendar_kernel import past_stops
from fmsplan.stages.timing.timing_kernel import carry, machine_step


@inner
def _empty_place(shop: Shop, clock: Clock, buffer: int) -> int:
    """The buffer's place that has been empty longest, or NOWHERE."""
    best, earliest = NOWHERE, inf
    for place in range(shop.buffer_start[buffer], shop.buffer_start[buffer + 1]):
        if clock.place_lot[place] == NOWHERE and clock.place_free[place] < earliest:
            best, earliest = place, clock.place_free[place]
    return best


@inner
def _longest_waiting(shop: Shop, clock: Clock, buffer: int) -> int:
    """In a full buffer; NOWHERE if it has no places."""
    best, earliest = NOWHERE, inf
    for place in range(shop.buffer_start[buffer], shop.buffer_start[buffer + 1]):
        if clock.ready[clock.place_lot[place]] < earliest:
            best, earliest = clock.place_lot[place], clock.ready[clock.place_lot[place]]
    return best


@inner
def _take(clock: Clock, lot: int, place: int, state: int) -> None:
    clock.held[lot], clock.state[lot] = place, state
    if place != NOWHERE:
        clock.place_lot[place] = lot


@inner
def _give_up(clock: Clock, lot: int, time: float) -> None:
    place = clock.held[lot]
    if place != NOWHERE:
        clock.place_lot[place], clock.place_free[place], clock.held[lot] = NOWHERE, time, NOWHERE


@inner
def _leave(shop: Shop, clock: Clock, times: Times, lot: int, machine: int, time: float) -> None:
    """The lot's last step ends its stay on the machine."""
    times.leave[((lot << shop.bits) + clock.stage[lot] - 2) | 1] = time
    clock.free[machine], clock.holder[machine] = time, NOWHERE


@inner
def _stuck(shop: Shop, clock: Clock, lot: int) -> bool:
    return clock.stage[lot] < 2 and shop.opening.stuck[lot] == 1


@inner
def _parks(shop: Shop, sequence: Sequence, clock: Clock, lot: int) -> bool:
    """Whether the lot, if it is in the way, goes to the station instead of on to its next machine."""
    token = (lot << shop.bits) + clock.stage[lot]
    machined = clock.state[lot] == IN_OUTPUT or (
        clock.state[lot] == ON_MACHINE and not _stuck(shop, clock, lot)
    )
    return machined and sequence.flags[token] & PARKS != 0 and sequence.place[token] != shop.station


@inner
def _vacate(shop: Shop, sequence: Sequence, clock: Clock, times: Times, machine: int, entrant: int) -> int:
    """Move the machine's lot into a buffer. Returns the lot that must go first, or NOWHERE on success."""
    lot = clock.holder[machine]
    if lot == NOWHERE or lot == entrant:  # noqa: SIM109
        return NOWHERE
    if _stuck(shop, clock, lot) and clock.ready_by[lot] == NOWHERE:
        return lot
    stays = sequence.place[(lot << shop.bits) + clock.stage[lot]] == machine
    stays = stays and not _parks(shop, sequence, clock, lot)
    buffer, place, time = 2 * machine + (not stays), NOWHERE, clock.ready[lot]
    if not shop.endless[buffer]:
        place = _empty_place(shop, clock, buffer)
        if place == NOWHERE and stays and clock.state[entrant] == IN_INPUT and clock.at[entrant] == machine:
            place = clock.held[entrant]  # the two trade places
            _give_up(clock, entrant, clock.ready[entrant])
        if place == NOWHERE:
            other = NOWHERE if stays else _longest_waiting(shop, clock, buffer)
            return lot if other == NOWHERE else other
        time = max(time, clock.place_free[place])
    _leave(shop, clock, times, lot, machine, time)
    _take(clock, lot, place, IN_INPUT if stays else IN_OUTPUT)
    clock.ready[lot] = time
    return NOWHERE


@inner
def _fetch(
    shop: Shop, sequence: Sequence, clock: Clock, times: Times, token: int, to: int, arrival: float
) -> None:
    """Carry a lot so that it arrives no sooner than `arrival`, and free what it held."""
    lot = token >> shop.bits
    origin, ready = clock.at[lot], clock.ready[lot]
    start = carry(shop, sequence, clock, times, token, to, arrival)
    if clock.state[lot] == ON_MACHINE:
        leave, place = ready, _empty_place(shop, clock, 2 * origin + 1)
        if _stuck(shop, clock, lot):
            leave = start
        elif not shop.endless[2 * origin + 1]:
            leave = start if place == NOWHERE else min(start, max(ready, clock.place_free[place]))
            if leave < start:
                clock.place_free[place] = start
        if leave > ready:
            clock.free_by[origin] = token
        _leave(shop, clock, times, lot, origin, leave)
    _give_up(clock, lot, start)
    clock.state[lot] = AT_STATION if to == shop.station else BETWEEN


@inner
def _holding(shop: Shop, lot: int, which: int) -> int:
    """The buffer of pallets (`which` 0) or of one of the lot's fixtures; NOWHERE if they have no limit."""
    buffer = shop.fixture[lot, which - 1] if which else 2 * shop.station
    return NOWHERE if buffer == NOWHERE or shop.endless[buffer] else buffer


@inner
def admission(shop: Shop, clock: Clock, lot: int) -> float:
    """From when a pallet and a fixture are free for the lot; infinity while other lots hold them."""
    time = 0.0
    for which in range(1 + shop.fixture.shape[1]):
        buffer = _holding(shop, lot, which)
        if buffer != NOWHERE:
            place = _empty_place(shop, clock, buffer)
            time = inf if place == NOWHERE else max(time, clock.place_free[place])
    return time


@inner
def _admit(shop: Shop, clock: Clock, lot: int) -> int:
    """Give the lot a pallet and a fixture. Returns the lot that must go first, or NOWHERE on success."""
    for taking in range(2):
        for which in range(1 + shop.fixture.shape[1]):
            buffer = _holding(shop, lot, which)
            if buffer != NOWHERE:
                place = _empty_place(shop, clock, buffer)
                if place == NOWHERE:
                    return _longest_waiting(shop, clock, buffer)
                if taking:
                    clock.place_lot[place], clock.ready[lot] = (
                        lot,
                        max(clock.ready[lot], clock.place_free[place]),
                    )
    return NOWHERE


@inner
def clamp_free(shop: Shop, clock: Clock, lot: int, option: int) -> tuple[int, float]:
    """The fixture that the lot must still take for the step, and from when it is free."""
    if shop.clamp[option] == NOWHERE or clock.clamp_place[lot] != NOWHERE:
        return NOWHERE, 0.0
    place = _empty_place(shop, clock, shop.clamp[option])
    return place, inf if place == NOWHERE else clock.place_free[place]


@inner
def _clamp(shop: Shop, clock: Clock, times: Times, token: int, option: int) -> int:
    """Returns the lot that must go first, or NOWHERE on success."""
    lot = token >> shop.bits
    place, time = clamp_free(shop, clock, lot, option)
    if time == inf:
        return _longest_waiting(shop, clock, shop.clamp[option])
    if place != NOWHERE:
        clock.place_lot[place], clock.clamp_place[lot], clock.ready[lot] = (
            lot,
            place,
            max(clock.ready[lot], time),
        )
        if clock.state[lot] == ON_MACHINE:
            times.leave[(token | 1) - 2] = clock.ready[lot]
    return NOWHERE


@inner
def _dismiss(shop: Shop, clock: Clock, lot: int) -> None:
    for place in range(shop.buffer_start[2 * shop.station], len(clock.place_lot)):
        if clock.place_lot[place] == lot:
            clock.place_lot[place], clock.place_free[place] = NOWHERE, clock.ready[lot]


@inner
def _tick(shop: Shop, clock: Clock, times: Times, token: int) -> None:
    clock.stage[token >> shop.bits] += 1
    if token & 1 or shop.stride == 1:
        times.done[int(times.totals[DONE])] = token
        times.totals[DONE] += 1


@inner
def _advance(shop: Shop, sequence: Sequence, clock: Clock, times: Times, lot: int, hurried: bool) -> int:
    """Time the lot's next token. Returns the lot that must go first, or NOWHERE on success.

    A `hurried` lot passes a full input buffer and goes straight onto the machine.
    """
    token = (lot << shop.bits) + clock.stage[lot]
    to, trip = sequence.place[token], not token & 1
    last_trip = (lot << shop.bits) + sequence.stages[lot] - 1
    if clock.state[lot] == OUTSIDE:
        blocker = _admit(shop, clock, lot)
        if blocker != NOWHERE:
            return blocker
        clock.state[lot] = AT_STATION
    # With vehicles it takes the fixture before its trip, as it can then be parked while it waits for one.
    if len(shop.clamp) and token | 1 <= last_trip and (shop.carried or not trip):
        blocker = _clamp(shop, clock, times, token, sequence.option[token | 1])
        if blocker != NOWHERE:
            return blocker
    if trip and clock.at[lot] == to and clock.state[lot] == IN_OUTPUT and token != last_trip:
        return lot  # the only way back onto the machine is by the station
    if trip and (clock.at[lot] == to or (clock.state[lot] == AT_STATION and not shop.carried)):
        times.start[token], clock.at[lot] = clock.ready[lot], to
        _tick(shop, clock, times, token)
        if clock.stage[lot] == sequence.stages[lot]:  # a passenger that leaves the shop from where it is
            if clock.state[lot] == ON_MACHINE:
                _leave(shop, clock, times, lot, to, clock.ready[lot])
            _give_up(clock, lot, clock.ready[lot])
            _dismiss(shop, clock, lot)
        return NOWHERE
    place, arrival, onto_machine = NOWHERE, 0.0, not trip
    if trip and not shop.carried and _stuck(shop, clock, lot):
        onto_machine = True
    elif trip and to != shop.station and not shop.endless[2 * to]:
        place = _empty_place(shop, clock, 2 * to)
        if place != NOWHERE:
            arrival = clock.place_free[place]
        elif not hurried and shop.buffer_start[2 * to] < shop.buffer_start[2 * to + 1]:
            return _longest_waiting(shop, clock, 2 * to)
        onto_machine = place == NOWHERE
    if onto_machine:
        blocker = _vacate(shop, sequence, clock, times, to, lot)
        if blocker != NOWHERE:
            return blocker
        arrival = clock.free[to]
        if not shop.running:
            arrival = past_stops(shop, clock.shift[to], to, arrival, sequence.minutes[token | 1])
    if trip:
        _fetch(shop, sequence, clock, times, token, to, arrival)
        _take(clock, lot, place, AT_STATION if to == shop.station else IN_INPUT)
        _tick(shop, clock, times, token)
    if onto_machine:
        homeless = clock.held[lot] == NOWHERE and clock.state[lot] != AT_STATION and not shop.endless[2 * to]
        there = max(clock.ready[lot], clock.free[to])
        start = machine_step(shop, sequence, clock, times, token | 1)
        times.enter[token | 1] = there if homeless else start
        _give_up(clock, lot, start)
        times.leave[token | 1] = clock.ready[lot]
        _tick(shop, clock, times, token | 1)
        if clock.clamp_place[lot] != NOWHERE and shop.unclamps[sequence.option[token | 1]]:
            place, clock.clamp_place[lot] = clock.clamp_place[lot], NOWHERE
            clock.place_lot[place], clock.place_free[place] = NOWHERE, clock.ready[lot]
        clock.state[lot] = ON_MACHINE
        clock.holder[to] = lot if clock.stage[lot] < sequence.stages[lot] else NOWHERE
    if clock.stage[lot] == sequence.stages[lot]:
        _dismiss(shop, clock, lot)
    return NOWHERE


@inner
def _swap(shop: Shop, clock: Clock, times: Times, first: int, end: int) -> None:
    """Every lot of the ring gives up its place when the last of them is ready."""
    time, cause = -1.0, NOWHERE
    for index in range(first, end):
        if clock.ready[clock.waiting[index]] > time:
            time, cause = clock.ready[clock.waiting[index]], clock.ready_by[clock.waiting[index]]
    for index in range(first, end):
        lot = clock.waiting[index]
        if clock.state[lot] == ON_MACHINE:
            _leave(shop, clock, times, lot, clock.at[lot], time)
        _give_up(clock, lot, time)
        clock.state[lot], clock.ready[lot], clock.ready_by[lot] = BETWEEN, time, cause


@inner
def _park(shop: Shop, sequence: Sequence, clock: Clock, times: Times, depth: int) -> int:
    """Take the ring's last lot that is bound elsewhere to the station. Returns the stack's new depth."""
    while clock.stage[clock.waiting[depth - 1]] & 1 or clock.state[clock.waiting[depth - 1]] == AT_STATION:
        depth -= 1
    lot = clock.waiting[depth - 1]
    token = (lot << shop.bits) + clock.stage[lot]
    _fetch(shop, sequence, clock, times, token, shop.station, 0.0)
    times.park_start[token], times.park_vehicle[token] = times.start[token], times.vehicle[token]
    return depth - 1


@inner
def open_buffers(shop: Shop, clock: Clock) -> None:
    """Give the lots that are in the system already what they hold."""
    clock.holder[:], clock.place_lot[:] = NOWHERE, NOWHERE
    for lot in range(len(clock.state)):
        state = shop.opening.state[lot]
        clock.state[lot], clock.held[lot] = state, NOWHERE
        if state == ON_MACHINE:
            clock.holder[clock.at[lot]] = lot
        elif state == IN_INPUT or state == IN_OUTPUT:  # noqa: SIM109
            _take(clock, lot, _empty_place(shop, clock, 2 * clock.at[lot] + (state == IN_OUTPUT)), state)
        clamped = shop.opening.clamped[lot]
        clock.clamp_place[lot] = NOWHERE if clamped == NOWHERE else _empty_place(shop, clock, clamped)
        if clock.clamp_place[lot] != NOWHERE:
            clock.place_lot[clock.clamp_place[lot]] = lot
        if state != OUTSIDE:
            _admit(shop, clock, lot)


@inner
def _lacks_clamp(shop: Shop, sequence: Sequence, clock: Clock, lot: int) -> bool:
    step = clock.stage[lot] | 1
    clamps = len(shop.clamp) > 0 and step < sequence.stages[lot]
    return clamps and clamp_free(shop, clock, lot, sequence.option[(lot << shop.bits) + step])[1] == inf


@inner
def time_with_blocking(
    shop: Shop, sequence: Sequence, clock: Clock, times: Times, token: int, hurried: bool
) -> None:
    """Time the token, and before it whatever is in its way."""
    lot, depth = token >> shop.bits, 0
    while depth > 0 or (lot << shop.bits) + clock.stage[lot] <= token:
        if depth == 0:
            clock.waiting[0], depth = lot, 1
        mover = clock.waiting[depth - 1]
        blocker = _advance(shop, sequence, clock, times, mover, hurried and depth == 1)
        if blocker == NOWHERE:
            depth -= 1
            continue
        ring = 0
        while ring < depth and clock.waiting[ring] != blocker:
            ring += 1
        # Parking frees a place, but no pallet or fixture.
        wants_place = clock.state[mover] != OUTSIDE and not _lacks_clamp(shop, sequence, clock, mover)
        parks = ring == depth and wants_place and _parks(shop, sequence, clock, blocker)
        if ring == depth:
            clock.waiting[depth] = blocker
            depth += 1
            if not parks:
                continue
        if shop.carried:
            depth = _park(shop, sequence, clock, times, depth)
        else:
            _swap(shop, clock, times, ring, depth)

"""Time trips and steps where no buffer can fill up. The parts here serve full buffers too."""

from math import inf

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.core.packing.ledger import over
from fmsplan.stages.timing.arrays import (
    DRIVING,
    ENDS,
    PAST_PINS,
    PREFERRED_VEHICLE,
    SECOND_VEHICLE,
    Clock,
    Sequence,
    Shop,
    Times,
)
from fmsplan.stages.timing.calendar_kernel import departure, past_stops
from fmsplan.stages.timing.magazine_kernel import open_magazines
from fmsplan.stages.timing.retooling_kernel import open_carousels
from fmsplan.stages.timing.running_kernel import attend, run_step

# In the choice of a vehicle: what a minute of empty driving counts, and a minute for which it stays free.
EMPTY_DRIVE, STAYS_FREE = 0.5, 0.01


@inner
def open_shift(shop: Shop, clock: Clock, shift: int) -> None:
    """Machines and vehicles as the list begins, or a later shift that begins empty."""
    opening, start = shop.opening, shop.calendar.start[shift]
    for machine in range(shop.station):
        clock.free[machine] = past_stops(shop, shift, machine, max(start, opening.at), 2 * TOLERANCE)
        clock.free_by[machine], clock.family[machine] = NOWHERE, opening.family[machine]
        clock.shift[machine], clock.used[machine], clock.fresh[machine] = shift, opening.used[machine], 1
        clock.magazines.slots[machine] = shop.tooling.slots_taken[machine]
    for vehicle in range(len(clock.vehicle_free)):
        clock.vehicle_free[vehicle] = start + opening.vehicle_free[vehicle]
        clock.vehicle_at[vehicle], clock.vehicle_by[vehicle] = opening.vehicle_place[vehicle], NOWHERE
    clock.shift[shop.station] = shift
    clock.place_free[:] = 0.0


@inner
def change_shift(shop: Shop, sequence: Sequence, clock: Clock, times: Times, lot: int) -> None:
    """Where shifts end empty, go on to the lot's."""
    if len(shop.calendar.start) > 1 and not shop.running and sequence.shift[lot] != clock.shift[shop.station]:
        for machine in range(shop.station):
            times.totals[ENDS] += clock.free[machine] - shop.calendar.start[clock.shift[machine]]
        open_shift(shop, clock, sequence.shift[lot])


@inner
def reset(shop: Shop, sequence: Sequence, clock: Clock, times: Times) -> None:
    for lot in range(len(clock.ready)):
        clock.ready[lot] = max(shop.opening.ready[lot], shop.calendar.start[sequence.shift[lot]])
        clock.ready_by[lot], clock.at[lot], clock.stage[lot] = NOWHERE, shop.opening.place[lot], 0
    open_shift(shop, clock, 0)
    open_magazines(shop.tooling, clock.magazines)
    times.totals[:] = clock.person_free[:] = 0.0
    if shop.kits.any_time:
        open_carousels(shop, sequence, clock.carousels)
        for machine in range(shop.station):
            if shop.opening.changing[machine]:
                clock.free[machine] = attend(
                    shop, clock, machine, clock.free[machine], shop.opening.changing[machine]
                )[1]
                clock.carousels.busy[machine, :] = clock.free[machine]


@inner
def _choose_vehicle(shop: Shop, clock: Clock, origin: int, earliest: float, flags: int) -> int:
    """The vehicle that can pick up soonest, with a lean towards a short empty drive."""
    second = flags & SECOND_VEHICLE
    if 0 < flags // PREFERRED_VEHICLE <= len(clock.vehicle_free):  # the fleet may have shrunk since
        if not second:
            return flags // PREFERRED_VEHICLE - 1
        second = 0
    best = runner_up = 0
    least = next_least = inf
    for vehicle in range(len(clock.vehicle_free)):
        drive = shop.travel[clock.vehicle_at[vehicle], origin]
        there = clock.vehicle_free[vehicle] + drive
        rank = max(there, earliest) + EMPTY_DRIVE * drive - STAYS_FREE * there
        if rank < least:
            runner_up, next_least, best, least = best, least, vehicle, rank
        elif rank < next_least:
            runner_up, next_least = vehicle, rank
    return runner_up if second else best


@inner
def carry(
    shop: Shop, sequence: Sequence, clock: Clock, times: Times, token: int, to: int, place_free: float
) -> float:
    """Take the token's lot to a place, to arrive no sooner than `place_free`. Returns the pick-up time."""
    lot = token >> shop.bits
    origin, cause = clock.at[lot], clock.ready_by[lot]
    start, minutes = clock.ready[lot], shop.travel[origin, to]
    if place_free - minutes > start:
        start, cause = place_free - minutes, clock.free_by[to]
    if shop.carried:
        vehicle = _choose_vehicle(shop, clock, origin, start, sequence.flags[token])
        drive = shop.travel[clock.vehicle_at[vehicle], origin]
        there = clock.vehicle_free[vehicle] + drive
        cause = clock.vehicle_by[vehicle] if there > start else cause
        start = max(start, there)
        if shop.running:
            start = departure(shop, clock, start, minutes, place_free)
        clock.vehicle_free[vehicle] = start + minutes
        clock.vehicle_at[vehicle], clock.vehicle_by[vehicle] = to, token
        times.vehicle[token] = vehicle
        times.totals[DRIVING] += drive + minutes
    times.start[token], times.cause[token] = start, cause
    clock.ready[lot], clock.ready_by[lot], clock.at[lot] = start + minutes, token, to
    return start


@inner
def _change_over(
    shop: Shop, sequence: Sequence, clock: Clock, times: Times, token: int
) -> tuple[float, bool, float]:
    """The minutes of set-up still to do, whether it is attached, and when lag and pin let it start."""
    lot, machine, option = token >> shop.bits, sequence.place[token], sequence.option[token]
    table, opening = shop.changeovers, shop.opening
    family, minutes, attached = table.family[option], 0.0, False
    times.setup[token] = 0.0
    if table.minutes.shape[2] and family != NOWHERE:
        minutes = times.setup[token] = table.minutes[table.table[machine], clock.family[machine], family]
        attached = table.attached[table.table[machine], clock.family[machine], family] == 1
        if family == opening.next_family[machine] and clock.fresh[machine]:
            minutes = max(0.0, minutes - opening.setup_done[machine])
        clock.family[machine], clock.fresh[machine] = family, 0
    ended = opening.ended[lot] if token == (lot << shop.bits) + 1 else times.end[token - 2]
    return minutes, attached, max(ended + table.lag[option], table.earliest[option])


@inner
def machine_step(shop: Shop, sequence: Sequence, clock: Clock, times: Times, token: int) -> float:
    """Run a step as soon as lot and machine are ready. Returns when the lot must be on the machine."""
    lot, machine, minutes = token >> shop.bits, sequence.place[token], sequence.minutes[token]
    arrival, free = clock.ready[lot], clock.free[machine]
    setup, attached, ready, set_up_from = 0.0, False, arrival, free
    if shop.detailed:
        setup, attached, rested = _change_over(shop, sequence, clock, times, token)
        ready, set_up_from = max(arrival, rested), max(arrival, free) if attached else free
    times.cause[token] = clock.free_by[machine] if set_up_from + setup >= ready else clock.ready_by[lot]
    if shop.running:
        begin = run_step(shop, sequence, clock, times, token, ready, setup, attached)
        start, end = times.start[token], times.end[token]
    else:
        begin = past_stops(
            shop, clock.shift[machine], machine, max(ready - setup, set_up_from), setup + minutes
        )
        start = begin + setup
        end = start + minutes
    if shop.detailed and shop.changeovers.pinned[sequence.option[token]]:
        times.totals[PAST_PINS] += over(start, shop.changeovers.earliest[sequence.option[token]])
    times.start[token], times.end[token] = start, end
    clock.ready[lot] = clock.free[machine] = end
    clock.ready_by[lot] = clock.free_by[machine] = token
    return begin if attached else start


@inner
def time_freely(shop: Shop, sequence: Sequence, clock: Clock, times: Times, token: int) -> None:
    lot = token >> shop.bits
    if token < (lot << shop.bits) + clock.stage[lot]:
        return  # it was under way, and has been timed before the list
    clock.stage[lot] = token - (lot << shop.bits) + 1
    if token & 1:
        times.enter[token] = machine_step(shop, sequence, clock, times, token)
    elif clock.at[lot] != sequence.place[token]:
        carry(shop, sequence, clock, times, token, sequence.place[token], 0.0)
    else:
        times.start[token] = clock.ready[lot]

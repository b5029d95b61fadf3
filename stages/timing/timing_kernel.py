"""Time a list of tokens where no buffer can fill up. The parts here serve full buffers too."""

from math import inf

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.timing.arrays import DONE, DRIVING, PLACE, Clock, Sequence, Shop, Times


@inner
def past_stops(shop: Shop, machine: int, time: float, minutes: float) -> float:
    if len(shop.stops):
        for stop in range(shop.stop_start[machine], shop.stop_start[machine + 1]):
            if time < shop.stops[stop, 1] and time + minutes > shop.stops[stop, 0] + TOLERANCE:
                time = shop.stops[stop, 1]
    return time


@inner
def reset(shop: Shop, clock: Clock, times: Times) -> None:
    for lot in range(len(clock.ready)):
        clock.ready[lot], clock.ready_by[lot], clock.at[lot] = (
            shop.release[lot],
            NOWHERE,
            shop.lots[lot, PLACE],
        )
    for machine in range(len(clock.free)):
        clock.free[machine], clock.free_by[machine] = past_stops(shop, machine, 0.0, 2 * TOLERANCE), NOWHERE
        clock.family[machine] = int(shop.machines[machine, 1])
    for vehicle in range(len(clock.vehicle_free)):
        clock.vehicle_free[vehicle], clock.vehicle_by[vehicle] = shop.vehicles[vehicle, 1], NOWHERE
        clock.vehicle_at[vehicle] = int(shop.vehicles[vehicle, 0])
    times.totals[DONE] = times.totals[DRIVING] = 0.0


@inner
def _choose_vehicle(shop: Shop, clock: Clock, origin: int, earliest: float, second: int) -> int:
    """The vehicle that can pick up soonest, with a lean towards a short empty drive."""
    best = runner_up = 0
    least = next_least = inf
    for vehicle in range(len(clock.vehicle_free)):
        drive = shop.travel[clock.vehicle_at[vehicle], origin]
        there = clock.vehicle_free[vehicle] + drive
        rank = max(there, earliest) + 0.5 * drive - 0.01 * there
        if rank < least:
            runner_up, next_least, best, least = best, least, vehicle, rank
        elif rank < next_least:
            runner_up, next_least = vehicle, rank
    return runner_up if second else best


@inner
def carry(
    shop: Shop, sequence: Sequence, clock: Clock, times: Times, token: int, to: int, earliest: float
) -> float:
    """Take the token's lot to a place, setting off no sooner than `earliest`. Returns the pick-up time."""
    lot = token >> shop.bits
    origin, start, cause = clock.at[lot], earliest, clock.ready_by[lot]
    if shop.carried:
        vehicle = _choose_vehicle(shop, clock, origin, earliest, sequence.second[token])
        drive = shop.travel[clock.vehicle_at[vehicle], origin]
        there = clock.vehicle_free[vehicle] + drive
        cause = clock.vehicle_by[vehicle] if there > start else cause
        start = max(start, there)
        clock.vehicle_free[vehicle] = start + shop.travel[origin, to]
        clock.vehicle_at[vehicle], clock.vehicle_by[vehicle] = to, token
        times.vehicle[token] = vehicle
        times.totals[DRIVING] += drive + shop.travel[origin, to]
    times.start[token], times.cause[token] = start, cause
    clock.ready[lot], clock.ready_by[lot], clock.at[lot] = start + shop.travel[origin, to], token, to
    return start


@inner
def _prepare(shop: Shop, sequence: Sequence, clock: Clock, times: Times, token: int) -> tuple[float, float]:
    """Set the machine up. Returns the minutes of that, and the soonest that the lot lets it begin."""
    lot, machine, option = token >> shop.bits, sequence.place[token], sequence.option[token]
    family, setup = int(shop.options[option, 0]), 0.0
    if shop.setups.shape[2]:
        setup = shop.setups[int(shop.machines[machine, 0]), clock.family[machine], family]
    times.setup[token], clock.family[machine] = setup, family
    ended = (
        shop.ended[lot]
        if token == (lot << shop.bits) + 1
        else times.start[token - 2] + sequence.minutes[token - 2]
    )
    return abs(setup), max(clock.ready[lot] - max(setup, 0.0), ended + shop.options[option, 1] - abs(setup))


@inner
def machine_step(shop: Shop, sequence: Sequence, clock: Clock, times: Times, token: int) -> float:
    """Run a step as soon as lot and machine are ready. Returns when the lot must be on the machine."""
    lot, machine = token >> shop.bits, sequence.place[token]
    setup, ready, free = 0.0, clock.ready[lot], clock.free[machine]
    if shop.detailed:
        setup, ready = _prepare(shop, sequence, clock, times, token)
    start = past_stops(shop, machine, max(ready, free), setup + sequence.minutes[token]) + setup
    times.start[token] = start
    times.cause[token] = clock.free_by[machine] if free >= ready else clock.ready_by[lot]
    clock.ready[lot] = clock.free[machine] = start + sequence.minutes[token]
    clock.ready_by[lot] = clock.free_by[machine] = token
    return start + min(0.0, times.setup[token]) if shop.detailed else start


@inner
def time_freely(shop: Shop, sequence: Sequence, clock: Clock, times: Times) -> None:
    for index in range(sequence.size[0]):
        token = sequence.order[index]
        lot = token >> shop.bits
        if token & 1:
            machine_step(shop, sequence, clock, times, token)
        elif clock.at[lot] != sequence.place[token]:
            carry(shop, sequence, clock, times, token, sequence.place[token], clock.ready[lot])
        else:
            times.start[token] = clock.ready[lot]

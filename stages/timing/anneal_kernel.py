"""Annealing over a list of tokens: propose a move, time the list, keep it or take it back."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner, kernel, subroutine
from fmsplan.stages.core.objective_kernel import objective
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints, Placement
from fmsplan.stages.core.packing.ledger import copy_placement, fits, over
from fmsplan.stages.core.random import Rng, allowance, below, uniform
from fmsplan.stages.timing import reload_kernel as reload
from fmsplan.stages.timing.arrays import DRIVING, OUTSIDE, STATE, Clock, Sequence, Shop, Times
from fmsplan.stages.timing.blocking_kernel import time_with_blocking
from fmsplan.stages.timing.reload_kernel import LOTS, STEPS, Stock
from fmsplan.stages.timing.reorder_kernel import (
    CRITICAL,
    SIZE,
    Accepted,
    insert_lot,
    remove_lot,
    shift,
    sort_by_start,
)
from fmsplan.stages.timing.timing_kernel import reset, time_freely


class Aim(NamedTuple):
    """What the search wants, as weights of its energy, and how often it tries each kind of move."""

    length: float  # of the shift; only schedules within it are kept
    code: int  # the loading objective
    makespan: float = 0.0
    ends: float = 0.0  # the machines' last ends, summed
    machining: float = 0.0
    driving: float = 0.0
    overrun: float = 0.0  # summed over lots
    lateness: float = 0.0
    value: float = 0.0
    objective: float = 0.0
    blend: float = 0.0  # the makespan's share in the objective
    exchanges: float = 0.0  # of lots with those that wait
    options: float = 0.0
    reinsertions: float = 0.0
    critical: float = 0.0  # share of moves made on a critical token


DUE, WEIGHT, CREDIT, ORDER, WORST = range(5)


class Best(NamedTuple):
    terms: Floats  # by lot and the constants above: the due date, and what having the lot in the shift saves
    rank: Floats  # lateness less credit, minus the value, the loading objective, the makespan
    order: Ints
    size: Ints
    second: Ints
    placed: Placement


@inner
def _time(shop: Shop, sequence: Sequence, clock: Clock, times: Times) -> None:
    reset(shop, clock, times)
    if shop.buffered:
        time_with_blocking(shop, sequence, clock, times)
    else:
        time_freely(shop, sequence, clock, times)


@inner
def copy_first(source: Ints, target: Ints, size: int) -> None:
    for index in range(size):
        target[index] = source[index]


Rank = tuple[float, float, float, float]


@inner
def _lateness(terms: Floats, clock: Clock) -> float:
    """An order is as late as its last lot. ORDER names one of its lots, whose WORST is scratch."""
    total = 0.0
    terms[:, WORST] = 0.0
    for lot in range(len(terms)):
        if clock.ready_by[lot] != NOWHERE:
            order = int(terms[lot, ORDER])
            more = max(
                0.0, terms[lot, WEIGHT] * over(clock.ready[lot], terms[lot, DUE]) - terms[order, WORST]
            )
            terms[order, WORST] += more
            total += more - terms[lot, CREDIT]
    return total


@inner
def energy_of(aim: Aim, stock: Stock, clock: Clock, times: Times, terms: Floats) -> tuple[float, Rank]:
    makespan = overrun = value = ends = machining = 0.0
    for lot in range(len(clock.ready)):
        makespan = max(makespan, clock.ready[lot] if clock.ready_by[lot] != NOWHERE else 0.0)
    for lot in range(len(clock.ready) if aim.length < inf else 0):
        if clock.ready_by[lot] != NOWHERE:
            overrun += over(clock.ready[lot], aim.length)
            value += stock.work.value[lot] if lot < len(stock.work.value) else 0.0
    for machine in range(len(clock.free)):
        ends += clock.free[machine]
        machining += stock.ledger.load[0, machine]
    loading = objective(stock.work, stock.ledger, aim.code) if aim.length < inf or aim.objective else 0.0
    loading = aim.blend * makespan + (1.0 - aim.blend) * loading
    lateness = _lateness(terms, clock) if aim.lateness else 0.0
    energy = aim.makespan * makespan + aim.ends * ends + aim.machining * machining
    energy += aim.driving * times.totals[DRIVING] + aim.overrun * overrun + aim.lateness * lateness
    return energy + aim.objective * loading - aim.value * value, (lateness, -value, loading, makespan)


@inner
def _beats(best: Best, rank: Rank) -> bool:
    for part in range(len(rank)):
        if abs(rank[part] - best.rank[part]) > TOLERANCE:
            return rank[part] < best.rank[part]
    return False


@inner
def _accept(
    shop: Shop, sequence: Sequence, clock: Clock, times: Times, accepted: Accepted, late: float, rng: Rng
) -> None:
    """Remember the list, and trace the causes of one lot that ends at `late` or after."""
    size = accepted.sizes[SIZE] = sequence.size[0]
    for index in range(size):
        token = times.done[index] if shop.buffered else sequence.order[index]
        accepted.order[index] = sequence.order[index] = token
        accepted.position[token], accepted.start[token] = index, times.start[token]
    token, seen = NOWHERE, 0
    for lot in range(len(clock.ready)):
        if clock.ready[lot] >= late and clock.ready_by[lot] != NOWHERE:
            seen += 1
            token = clock.ready_by[lot] if below(rng, seen) == 0 else token
    count = 0
    while token != NOWHERE and count < size:
        accepted.critical[count] = token | (shop.stride - 1)
        token = times.cause[token]
        count += 1
    accepted.sizes[CRITICAL] = count


@inner
def _neighbour(shop: Shop, sequence: Sequence, index: int, rng: Rng) -> int:
    """Where another step on the same machine stands, a few places away; or NOWHERE."""
    machine, way, passes = sequence.place[sequence.order[index]], 2 * below(rng, 2) - 1, 1 + below(rng, 4)
    found, probe = NOWHERE, index + way
    while passes > 0 and 0 <= probe < sequence.size[0]:
        if sequence.order[probe] & 1 and sequence.place[sequence.order[probe]] == machine:
            found, passes = probe, passes - 1
        probe += way
    return found


@subroutine
def _reoption(shop: Shop, sequence: Sequence, stock: Stock, index: int, rng: Rng) -> bool:
    """Move a step to another machine, and often a step from there in return."""
    home, machine = sequence.place[sequence.order[index]], NOWHERE
    for _ in range(2):
        if not reload.change_option(shop, sequence, stock, sequence.order[index], machine, rng):
            break
        index, machine = _neighbour(shop, sequence, index, rng), home
        if index == NOWHERE or (below(rng, 3) and fits(stock.work, stock.ledger, 0)):
            break
    return stock.counts[STEPS] > 0 and fits(stock.work, stock.ledger, 0)


@inner
def _began(shop: Shop, accepted: Accepted, lot: int) -> float:
    return accepted.start[(lot << shop.bits) + shop.stride - 1]


@subroutine
def _exchange(
    shop: Shop, sequence: Sequence, stock: Stock, accepted: Accepted, lot: int, manner: int, rng: Rng
) -> bool:
    """Drop the lot (`manner` 0), trade it for another (1), add another (2), or load it anew (3)."""
    time = _began(shop, accepted, lot)
    if shop.lots[lot, STATE] != OUTSIDE:
        manner = 2  # a lot that is in the system stays
    if manner != 2:
        reload.drop(stock, lot)
        remove_lot(shop, sequence, lot)
    for _ in range(0 if manner == 0 else 1 if manner == 3 else 30):
        other = lot if manner == 3 else below(rng, len(stock.placed.shift))
        if reload.admit(shop, sequence, stock, other, rng):
            insert_lot(shop, sequence, accepted, other, time, rng)
            return True
    return manner == 0 and sequence.size[0] > 0


@subroutine
def _reinsert(shop: Shop, sequence: Sequence, accepted: Accepted, lot: int, rng: Rng) -> None:
    """Start a lot at another time, or let two lots trade their starts."""
    token = sequence.order[below(rng, sequence.size[0])]
    other, own, manner = token >> shop.bits, _began(shop, accepted, lot), below(rng, 3)
    time = accepted.start[token] - 0.2 * accepted.start[sequence.order[sequence.size[0] - 1]]
    if manner == 1:
        time = own + (2 * uniform(rng) - 1) * 2 * sequence.minutes[token | 1]
    elif manner == 2:
        time = _began(shop, accepted, other)
    for _ in range(2 if manner == 2 else 1):
        remove_lot(shop, sequence, lot)
        insert_lot(shop, sequence, accepted, lot, time, rng)
        lot, time = other, own


@inner
def _propose(
    aim: Aim, shop: Shop, sequence: Sequence, stock: Stock, accepted: Accepted, rng: Rng
) -> tuple[bool, int]:
    """Whether the move is worth timing, and the trip whose vehicle it changed, if any."""
    if sequence.size[0] == 0:
        return _exchange(shop, sequence, stock, accepted, 0, 2, rng), NOWHERE
    index = below(rng, sequence.size[0])
    if accepted.sizes[CRITICAL] and uniform(rng) < aim.critical:
        index = accepted.position[accepted.critical[below(rng, accepted.sizes[CRITICAL])]]
    token, draw = sequence.order[index], uniform(rng)
    lot = token >> shop.bits
    if draw < 0.01:
        sort_by_start(sequence, accepted)
        return True, NOWHERE
    if draw < 0.01 + aim.reinsertions:
        _reinsert(shop, sequence, accepted, lot, rng)
        return True, NOWHERE
    draw = uniform(rng)
    if draw < aim.exchanges + 0.03 * aim.options:
        manner = (1 + below(rng, 6)) // 3 if draw < aim.exchanges else 3
        return _exchange(shop, sequence, stock, accepted, lot, manner, rng), NOWHERE
    loaded = lot < len(stock.placed.shift) and sequence.place[token] != shop.station
    if draw < aim.exchanges + aim.options and loaded:
        index = accepted.position[token | 1]
        if not _reoption(shop, sequence, stock, index, rng):
            return False, NOWHERE
        if below(rng, 2):
            return True, NOWHERE
    elif not token & 1 and shop.carried and uniform(rng) < 0.1:
        sequence.second[token] ^= 1
        return True, token
    passes = 1 + int(4 * uniform(rng) ** 3)
    moved = shift(shop, sequence, accepted, index, 2 * below(rng, 2) - 1, passes, below(rng, 2) == 0)
    return moved or stock.counts[STEPS] > 0, NOWHERE


@inner
def _latest_lot(shop: Shop, clock: Clock) -> int:
    """Of those that can be dropped."""
    latest = NOWHERE
    for lot in range(len(clock.ready)):
        free = clock.ready_by[lot] != NOWHERE and shop.lots[lot, STATE] == OUTSIDE
        if free and (latest == NOWHERE or clock.ready[lot] > clock.ready[latest]):
            latest = lot
    return latest


@kernel
def search(
    aim: Aim,
    shop: Shop,
    sequence: Sequence,
    stock: Stock,
    clock: Clock,
    times: Times,
    accepted: Accepted,
    best: Best,
    rng: Rng,
    iterations: int,
    temperature: float,
) -> None:
    """With no iterations it times the list, after dropping the latest lots until it fits `aim.length`."""
    for lot in range(len(stock.placed.shift)):
        reload.describe_lot(shop, sequence, stock.work, stock.placed, lot)
    level, flipped, valid = inf, NOWHERE, True
    while True:
        energy = inf
        if valid:
            _time(shop, sequence, clock, times)
            energy, rank = energy_of(aim, stock, clock, times, best.terms)
            makespan = rank[3]
            if makespan <= aim.length + TOLERANCE and _beats(best, rank):
                best.rank[0], best.rank[1], best.rank[2], best.rank[3] = rank
                best.size[0] = sequence.size[0]
                copy_first(sequence.order, best.order, sequence.size[0])
                copy_first(sequence.second, best.second, len(best.second))
                copy_placement(stock.placed, best.placed)
        if valid and energy <= level + allowance(rng, temperature):
            level = energy
            _accept(shop, sequence, clock, times, accepted, min(makespan, aim.length), rng)
        else:
            sequence.size[0] = accepted.sizes[SIZE]
            copy_first(accepted.order, sequence.order, sequence.size[0])
            reload.undo(shop, sequence, stock)
            if flipped != NOWHERE:
                sequence.second[flipped] ^= 1
        stock.counts[STEPS] = stock.counts[LOTS] = 0
        if best.rank[3] == inf:
            lot = _latest_lot(shop, clock)
            if lot == NOWHERE:
                return
            _exchange(shop, sequence, stock, accepted, lot, 0, rng)
            level = inf
            continue
        iterations -= 1
        if iterations < 0:
            return
        valid, flipped = _propose(aim, shop, sequence, stock, accepted, rng)

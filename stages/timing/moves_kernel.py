"""The search's moves: which one to try, and those that change the list and the loading together."""

from math import inf

from fmsplan.stages.core.compiled import apart, inner
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.core.packing.ledger import fits
from fmsplan.stages.core.packing.penalties import shared_excess
from fmsplan.stages.core.random import Rng, below, uniform
from fmsplan.stages.timing import reload_kernel as reload
from fmsplan.stages.timing.arrays import OUTSIDE, PARKS, SECOND_VEHICLE, WAITS, Sequence, Shop
from fmsplan.stages.timing.goals_kernel import Weights
from fmsplan.stages.timing.reload_kernel import LOTS, MOST_LOTS_MOVED, MOST_STEPS_MOVED, STEPS, Stock
from fmsplan.stages.timing.reorder_kernel import (
    CRITICAL,
    KIND,
    LOT_MOVE,
    STEP_MOVE,
    Accepted,
    insert_lot,
    move_past,
    remove_lot,
    sort_by_start,
    sort_key,
    turn_block,
)

# Shares of the moves: sorting the list; of the changes of option, loading a whole lot anew; of the moves on
# a trip or on a step near the boundary, flipping a flag.
_SORTING, _RELOADING, _FLIPPING = 0.01, 0.03, 0.1
# Of the exchanges, these shares drop a lot and add one. The others do both.
_DROPPING, _ADDING = 1 / 3, 1 / 6
_MOST_TRIED = 30  # waiting lots, for one that has room
_MOST_PASSED = 4  # tokens on its resource, by one that moves
_LEAD = 0.2  # of the schedule's length, by which a lot starts before the token that it is moved to
_JUMP, _NUDGE, _TRADE = range(3)  # the ways to give a lot another start


@inner
def _neighbour(shop: Shop, sequence: Sequence, index: int, rng: Rng) -> int:
    """Where another step on the same machine stands, a few places away; or NOWHERE."""
    token, way, passes = sequence.order[index], 2 * below(rng, 2) - 1, 1 + below(rng, _MOST_PASSED)
    found, probe, home = NOWHERE, index + way, sequence.shift[token >> shop.bits]
    while passes > 0 and 0 <= probe < sequence.size[0]:
        other = sequence.order[probe]
        if other & 1 and sequence.place[other] == sequence.place[token]:
            found, passes = probe if sequence.shift[other >> shop.bits] == home else found, passes - 1
        probe += way
    return found


@inner
def _loads(shop: Shop, stock: Stock, shift: int, excess: float) -> bool:
    if shop.running:
        return shared_excess(stock.work, stock.ledger, shift) <= excess
    return fits(stock.work, stock.ledger, shift)


@apart
def _reoption(shop: Shop, sequence: Sequence, stock: Stock, index: int, rng: Rng) -> bool:
    """Move a step to another machine, and often a step from there in return."""
    home, machine = sequence.place[sequence.order[index]], NOWHERE
    shift = stock.booked[sequence.order[index]]
    excess = shared_excess(stock.work, stock.ledger, shift)
    for _ in range(2):
        if not reload.change_option(shop, sequence, stock, sequence.order[index], machine, rng):
            break
        index, machine = _neighbour(shop, sequence, index, rng), home
        if index == NOWHERE or (below(rng, 3) and _loads(shop, stock, shift, excess)):
            break
    # A step that finds no room in a running cell may do better in the next shift.
    return stock.counts[STEPS] > 0 and (
        _loads(shop, stock, shift, excess) or (shop.running and uniform(rng) < _RELOADING)
    )


@apart
def _regroup(shop: Shop, sequence: Sequence, stock: Stock, token: int, rng: Rng) -> bool:
    """Move all steps that need the same tools to another machine, and often such a group in return."""
    work, home, shift = stock.work, sequence.place[token], stock.booked[token]
    step = work.step_start[stock.placed.plan[token >> shop.bits]] + reload.position_of(shop, token)
    first, excess = work.option_start[step], shared_excess(work, stock.ledger, shift)
    away, other, seen = work.machine[first + below(rng, work.option_start[step + 1] - first)], NOWHERE, 0
    if away == home:
        return False
    for index in range(sequence.size[0]):
        there = sequence.order[index]
        if there & 1 and sequence.place[there] == away and stock.booked[there] == shift:
            seen += 1
            other = there if below(rng, seen) == 0 else other
    reload.move_alike(shop, sequence, stock, token, away, MOST_STEPS_MOVED // 2 + 2)
    if other != NOWHERE and (below(rng, 2) or not _loads(shop, stock, shift, excess)):
        reload.move_alike(shop, sequence, stock, other, home, MOST_STEPS_MOVED)
    return _loads(shop, stock, shift, excess)


@inner
def _began(shop: Shop, accepted: Accepted, lot: int) -> float:
    return accepted.start[(lot << shop.bits) + shop.stride - 1]


@inner
def _is_free(shop: Shop, stock: Stock, lot: int) -> bool:
    """Whether the lot may change its shift or its plan."""
    return shop.opening.state[lot] == OUTSIDE and lot < len(stock.placed.shift)


@inner
def take_out(shop: Shop, sequence: Sequence, stock: Stock, lot: int) -> None:
    reload.drop(shop, stock, lot)
    remove_lot(shop, sequence, lot)


@apart
def _put_in(
    shop: Shop,
    sequence: Sequence,
    stock: Stock,
    accepted: Accepted,
    lot: int,
    shift: int,
    time: float,
    rng: Rng,
) -> bool:
    """`lot` is one that is out, or NOWHERE for any that has room. `time` is a sort key."""
    for _ in range(_MOST_TRIED if lot == NOWHERE else 1):
        chosen = below(rng, len(stock.placed.shift)) if lot == NOWHERE else lot
        if reload.admit(shop, sequence, stock, chosen, shift, rng):
            insert_lot(shop, sequence, accepted, chosen, time, rng)
            return True
    return False


@inner
def _exchange(shop: Shop, sequence: Sequence, stock: Stock, accepted: Accepted, lot: int, rng: Rng) -> bool:
    """Drop the lot, trade it for one that waits, or add one beside it."""
    draw = uniform(rng) if _is_free(shop, stock, lot) and not shop.opening.pinned[lot] else 1.0
    if draw < 1 - _ADDING:
        take_out(shop, sequence, stock, lot)
    if draw < _DROPPING:
        return sequence.size[0] > 0
    return _put_in(shop, sequence, stock, accepted, NOWHERE, 0, _began(shop, accepted, lot), rng)


@apart
def _trade(shop: Shop, sequence: Sequence, stock: Stock, accepted: Accepted, lot: int, rng: Rng) -> bool:
    """Move the lot to another shift, for up to two of that shift's lots."""
    calendar, home = shop.calendar, sequence.shift[lot]
    away = (home + 1 + below(rng, len(calendar.start) - 1)) % len(calendar.start)
    time = calendar.start[away] + uniform(rng) * (calendar.end[away] - calendar.start[away])
    time, own, wanted = (
        sort_key(shop, away, time),
        _began(shop, accepted, lot),
        1 + below(rng, MOST_LOTS_MOVED),
    )
    other = lot
    for _ in range(_MOST_TRIED):
        if stock.work.urgent[other] == 0 and (other == lot or stock.placed.shift[other] == away):
            time = _began(shop, accepted, other) if other != lot and below(rng, 2) else time
            if stock.placed.shift[other] != NOWHERE:
                take_out(shop, sequence, stock, other)
        if stock.counts[LOTS] == 0 or stock.counts[LOTS] == wanted:
            break
        other = below(rng, len(stock.placed.shift))
    for index in range(stock.counts[LOTS]):
        to, start = (away, time) if index == 0 else (home, own)
        if not _put_in(shop, sequence, stock, accepted, stock.lots[index], to, start, rng):
            return False
    return stock.counts[LOTS] > 0


@apart
def _reinsert(shop: Shop, sequence: Sequence, accepted: Accepted, lot: int, rng: Rng) -> bool:
    """Start a lot at another time or a little sooner or later, or let two lots trade their starts."""
    token = sequence.order[below(rng, sequence.size[0])]
    other, own, manner = token >> shop.bits, _began(shop, accepted, lot), below(rng, 3)
    if manner == _JUMP:
        last = sequence.order[sequence.size[0] - 1]
        shift = sequence.shift[last >> shop.bits]
        length = accepted.start[last] - sort_key(shop, shift, shop.calendar.start[shift])
        time = accepted.start[token] - _LEAD * length * (sequence.stages[lot] > 2)
    elif manner == _NUDGE:
        time = own + (2 * uniform(rng) - 1) * 2 * sequence.minutes[token | 1]
    else:
        time = _began(shop, accepted, other)
    if manner != _NUDGE and sequence.shift[other] != sequence.shift[lot]:
        return False
    for _ in range(2 if manner == _TRADE else 1):
        remove_lot(shop, sequence, lot)
        insert_lot(shop, sequence, accepted, lot, time, rng)
        lot, time = other, own
    return True


@inner
def _flag_to_flip(shop: Shop, sequence: Sequence, accepted: Accepted, token: int, rng: Rng) -> int:
    if not token & 1:
        parks = shop.running and shop.buffered and below(rng, 2)
        return 0 if not shop.carried else PARKS if parks else SECOND_VEHICLE
    near = abs(accepted.start[token] - shop.boundary) <= sequence.minutes[token]
    return WAITS if shop.boundary < inf and (near or sequence.flags[token] & WAITS) else 0


@apart
def propose(
    weights: Weights, shop: Shop, sequence: Sequence, stock: Stock, accepted: Accepted, phase: float, rng: Rng
) -> tuple[bool, int, int]:
    """Whether the move is worth timing; and the token and flag that it flipped, or 0 for the flag.

    `phase` says where in the list to move, from 0 to 1.
    """
    if sequence.size[0] == 0:
        return weights.drops and _put_in(shop, sequence, stock, accepted, NOWHERE, 0, 0.0, rng), 0, 0
    index, critical = int(phase * sequence.size[0]), accepted.sizes[CRITICAL]
    if critical and uniform(rng) < weights.critical:
        index = accepted.position[accepted.critical[critical - 1 - int(phase * critical)]]
    token, draw = sequence.order[index], uniform(rng)
    lot = token >> shop.bits
    accepted.sizes[KIND] = STEP_MOVE
    if draw < _SORTING:
        sort_by_start(sequence, accepted)
        return True, 0, 0
    if draw < _SORTING + weights.reinsertions:
        accepted.sizes[KIND] = LOT_MOVE
        return _reinsert(shop, sequence, accepted, lot, rng), 0, 0
    if draw < _SORTING + weights.reinsertions + weights.blocks:
        return turn_block(shop, sequence, accepted, index, rng), 0, 0
    draw = uniform(rng)
    if draw < weights.exchanges and weights.drops:
        return _exchange(shop, sequence, stock, accepted, lot, rng), 0, 0
    if draw < weights.exchanges:
        return _trade(shop, sequence, stock, accepted, lot, rng), 0, 0
    if draw < weights.exchanges + _RELOADING * weights.options:
        if not _is_free(shop, stock, lot):
            return False, 0, 0
        home = sequence.shift[lot]
        take_out(shop, sequence, stock, lot)
        return _put_in(shop, sequence, stock, accepted, lot, home, _began(shop, accepted, lot), rng), 0, 0
    loaded = lot < len(stock.placed.shift) and sequence.place[token] != shop.station
    if draw < weights.exchanges + weights.options and loaded:
        if shop.kits.alike[sequence.option[token | 1]] != NOWHERE and uniform(rng) < weights.groups:
            return _regroup(shop, sequence, stock, token | 1, rng), 0, 0
        index = accepted.position[token | 1]
        if not _reoption(shop, sequence, stock, index, rng):
            return False, 0, 0
        if below(rng, 2):
            return True, 0, 0
    elif uniform(rng) < _FLIPPING:
        flag = _flag_to_flip(shop, sequence, accepted, token, rng)
        if flag:
            sequence.flags[token] ^= flag
            return True, token, flag
    passes = 1 + int(_MOST_PASSED * uniform(rng) ** 3)
    moved = move_past(shop, sequence, accepted, index, 2 * below(rng, 2) - 1, passes, below(rng, 2) == 0)
    return moved or stock.counts[STEPS] > 0, 0, 0

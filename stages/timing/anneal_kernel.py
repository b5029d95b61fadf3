"""Annealing over a list of tokens: propose a move, time the list, keep it or take it back."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import apart, copy_first, inner, shared_kernel
from fmsplan.stages.core.packing.arrays import MINUTES, NOWHERE, Floats, Ints, Placement
from fmsplan.stages.core.packing.ledger import copy_placement
from fmsplan.stages.core.random import Rng, allowance, below, uniform
from fmsplan.stages.timing import reload_kernel as reload
from fmsplan.stages.timing.arrays import OUTSIDE, Clock, Sequence, Shop, Times
from fmsplan.stages.timing.goals_kernel import LOADING, MAKESPAN, Goals, Weights, assess, loading_objective
from fmsplan.stages.timing.moves_kernel import propose, take_out
from fmsplan.stages.timing.reload_kernel import LOTS, STEPS, Stock
from fmsplan.stages.timing.reorder_kernel import CLIMBED, CRITICAL, KIND, SIZE, TRIED, Accepted, sort_key
from fmsplan.stages.timing.resume_kernel import Checkpoints, changed_span, resume, time_rest

# Moves sweep the list from start to end in about so many steps, so that each is timed from near the last.
_SWEEP = 50
# The share of a delay on the critical path that the energy's other terms are not expected to make up for.
_SURE_LOSS = 0.8


class Best(NamedTuple):
    rank: Floats
    trial: Floats  # the rank of the list that was timed last
    order: Ints
    size: Ints
    flags: Ints
    placed: Placement


@apart
def _beats(weights: Weights, shop: Shop, stock: Stock, times: Times, best: Best) -> bool:
    """The loading objective takes time, so it is worked out only if it is needed."""
    better = False
    for part in range(len(best.rank)):
        if part == LOADING:
            best.trial[LOADING] = loading_objective(weights, shop, stock, times, best.trial[MAKESPAN])
        if not better and abs(best.trial[part] - best.rank[part]) > TOLERANCE:
            if best.trial[part] > best.rank[part]:
                return False
            better = True
    return better


@inner
def _remember(sequence: Sequence, stock: Stock, best: Best) -> None:
    for part in range(len(best.rank)):
        best.rank[part] = best.trial[part]
    best.size[0] = sequence.size[0]
    copy_first(sequence.order, best.order, sequence.size[0])
    copy_first(sequence.flags, best.flags, len(best.flags))
    copy_placement(stock.placed, best.placed)


@apart
def _accept(
    shop: Shop, sequence: Sequence, stock: Stock, times: Times, accepted: Accepted, first: int
) -> int:
    """Returns the index up to which the list is as it was timed. Lots that had to go first stand first."""
    size = same = accepted.sizes[SIZE] = sequence.size[0]
    for index in range(first, size):
        token = times.done[index] if shop.buffered else sequence.order[index]
        same = min(same, max(0, index - 1)) if token != sequence.order[index] else same
        accepted.order[index] = sequence.order[index] = token
        accepted.position[token] = index
        accepted.start[token] = sort_key(shop, sequence.shift[token >> shop.bits], times.start[token])
        if shop.running:
            reload.follow_timer(shop, sequence, stock, times, token)
    return same


@apart
def _trace(
    shop: Shop,
    goals: Goals,
    sequence: Sequence,
    clock: Clock,
    times: Times,
    accepted: Accepted,
    saved: Checkpoints,
    makespan: float,
    rng: Rng,
) -> None:
    """Follow the causes of one lot that is late, overruns its shift or ends last."""
    token, seen = NOWHERE, 0
    for lot in range(len(clock.ready)):
        limit = makespan if shop.running else min(makespan, shop.calendar.end[sequence.shift[lot]])
        if clock.ready[lot] >= min(limit, goals.due[lot]) and clock.ready_by[lot] != NOWHERE:
            seen += 1
            token = clock.ready_by[lot] if below(rng, seen) == 0 else token
    count, row = 0, len(saved.critical) - 1
    for index in range(len(saved.critical)):
        saved.critical[index] = NOWHERE
    while token != NOWHERE and count < sequence.size[0]:
        accepted.critical[count] = token | (shop.stride - 1)
        position = accepted.position[accepted.critical[count]]
        if position < (row + 1) * saved.stretch:
            while position < row * saved.stretch:
                row -= 1
            saved.critical[row] = accepted.critical[count]
            row -= 1
        token = times.cause[token]
        count += 1
    accepted.sizes[CRITICAL] = count


@inner
def _latest_lot(shop: Shop, clock: Clock) -> int:
    """Of those that can be dropped."""
    latest = NOWHERE
    for lot in range(len(clock.ready)):
        free = clock.ready_by[lot] != NOWHERE and shop.opening.state[lot] == OUTSIDE
        free = free and not shop.opening.pinned[lot]
        if free and (latest == NOWHERE or clock.ready[lot] > clock.ready[latest]):
            latest = lot
    return latest


@inner
def _is_for_makespan(weights: Weights, shop: Shop) -> bool:
    """Whether a delay on the critical path is a loss of known size. A pause may swallow one."""
    alone = weights.makespan > 0 and not (weights.lateness or weights.objective or weights.precedence)
    return alone and len(shop.calendar.start) == 1 and len(shop.calendar.stops) == 0


@shared_kernel
def search(
    weights: Weights,
    goals: Goals,
    shop: Shop,
    sequence: Sequence,
    stock: Stock,
    clock: Clock,
    times: Times,
    accepted: Accepted,
    saved: Checkpoints,
    best: Best,
    rng: Rng,
    iterations: int,
    temperature: float,
) -> float:
    """Returns the energy. With no iterations it times the list, less its latest lots if they overrun."""
    for lot in range(len(stock.placed.shift)):
        reload.describe_lot(shop, sequence, stock, lot)
    level, valid, token, flag, phase = inf, True, 0, 0, uniform(rng)
    # The checkpoints and the times hold for the accepted list up to the index `known`.
    known, minutes, watching = 0, 0.0, False
    retimed = 0  # the first index that has been timed since a list was accepted
    while True:
        energy, allowed = inf, allowance(rng, temperature)
        if valid:
            changed, last = 0, sequence.size[0]
            if level < inf:
                changed, last = changed_span(shop, sequence, stock, accepted, token if flag else NOWHERE)
            first, known = resume(shop, sequence, clock, times, saved, min(known, changed)), changed
            retimed = min(retimed, max(0, first))
            saving = weights.machining * (minutes - stock.ledger.totals[0, MINUTES])
            most_delay = (allowed + saving) / (_SURE_LOSS * weights.makespan) if watching else inf
            if time_rest(shop, sequence, clock, times, accepted, saved, first, last, most_delay):
                energy, overrun = assess(weights, goals, shop, sequence, stock, clock, times, best.trial)
                if not (weights.bounded and overrun) and _beats(weights, shop, stock, times, best):
                    _remember(sequence, stock, best)
        accepted.counts[accepted.sizes[KIND], TRIED] += 1
        if energy < inf and energy <= level + allowed:
            accepted.counts[accepted.sizes[KIND], CLIMBED] += energy > level + TOLERANCE
            level, minutes = energy, stock.ledger.totals[0, MINUTES]
            known, retimed = _accept(shop, sequence, stock, times, accepted, retimed), sequence.size[0]
            _trace(shop, goals, sequence, clock, times, accepted, saved, best.trial[MAKESPAN], rng)
            watching = _is_for_makespan(weights, shop)
        else:
            sequence.size[0] = accepted.sizes[SIZE]
            copy_first(accepted.order, sequence.order, sequence.size[0])
            reload.undo(shop, sequence, stock)
            sequence.flags[token] ^= flag
        stock.counts[STEPS] = stock.counts[LOTS] = 0
        if weights.drops and best.rank[MAKESPAN] == inf:
            lot = _latest_lot(shop, clock)
            if lot == NOWHERE:
                return level
            take_out(shop, sequence, stock, lot)
            level = inf
            continue
        iterations -= 1
        if iterations < 0:
            return level
        phase += 2 * uniform(rng) / _SWEEP
        phase -= phase >= 1
        valid, token, flag = propose(weights, shop, sequence, stock, accepted, phase, rng)

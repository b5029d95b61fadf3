"""Annealing over a list of tokens: propose a move, time the list, keep it or take it back."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import apart, inner, shared_kernel
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints, Placement
from fmsplan.stages.core.packing.ledger import copy_placement
from fmsplan.stages.core.random import Rng, allowance, below
from fmsplan.stages.timing import reload_kernel as reload
from fmsplan.stages.timing.arrays import OUTSIDE, Clock, Sequence, Shop, Times
from fmsplan.stages.timing.goals_kernel import LOADING, MAKESPAN, Goals, Weights, assess, loading_objective
from fmsplan.stages.timing.moves_kernel import propose, take_out
from fmsplan.stages.timing.reload_kernel import LOTS, STEPS, Stock
from fmsplan.stages.timing.reorder_kernel import CRITICAL, SIZE, Accepted, sort_key
from fmsplan.stages.timing.timer_kernel import start_timing, time_tokens


class Best(NamedTuple):
    rank: Floats
    trial: Floats  # the rank of the list that was timed last
    order: Ints
    size: Ints
    flags: Ints
    placed: Placement


@inner
def copy_first(source: Ints, target: Ints, size: int) -> None:
    for index in range(size):
        target[index] = source[index]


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
def _accept(shop: Shop, sequence: Sequence, stock: Stock, times: Times, accepted: Accepted) -> None:
    size = accepted.sizes[SIZE] = sequence.size[0]
    for index in range(size):
        token = times.done[index] if shop.buffered else sequence.order[index]
        accepted.order[index] = sequence.order[index] = token
        accepted.position[token] = index
        accepted.start[token] = sort_key(shop, sequence.shift[token >> shop.bits], times.start[token])
        if shop.running:
            reload.follow_timer(shop, sequence, stock, times, token)


@apart
def _trace(
    shop: Shop,
    goals: Goals,
    sequence: Sequence,
    clock: Clock,
    times: Times,
    accepted: Accepted,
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
    count = 0
    while token != NOWHERE and count < sequence.size[0]:
        accepted.critical[count] = token | (shop.stride - 1)
        token = times.cause[token]
        count += 1
    accepted.sizes[CRITICAL] = count


@inner
def _latest_lot(shop: Shop, clock: Clock) -> int:
    """Of those that can be dropped."""
    latest = NOWHERE
    for lot in range(len(clock.ready)):
        free = clock.ready_by[lot] != NOWHERE and shop.opening.state[lot] == OUTSIDE
        if free and (latest == NOWHERE or clock.ready[lot] > clock.ready[latest]):
            latest = lot
    return latest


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
    best: Best,
    rng: Rng,
    iterations: int,
    temperature: float,
) -> float:
    """Returns the energy. With no iterations it times the list, less its latest lots if they overrun."""
    for lot in range(len(stock.placed.shift)):
        reload.describe_lot(shop, sequence, stock, lot)
    level, valid, token, flag = inf, True, 0, 0
    while True:
        energy = inf
        if valid:
            time_tokens(shop, sequence, clock, times, start_timing(shop, sequence, clock, times))
            energy, overrun = assess(weights, goals, shop, sequence, stock, clock, times, best.trial)
            if not (weights.bounded and overrun) and _beats(weights, shop, stock, times, best):
                _remember(sequence, stock, best)
        if valid and energy <= level + allowance(rng, temperature):
            level = energy
            _accept(shop, sequence, stock, times, accepted)
            _trace(shop, goals, sequence, clock, times, accepted, best.trial[MAKESPAN], rng)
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
        valid, token, flag = propose(weights, shop, sequence, stock, accepted, rng)

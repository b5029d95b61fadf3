"""Annealing across shifts: chains of lots push each other on, until no limit is broken."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner, planning_kernel, subroutine
from fmsplan.stages.core.packing.arrays import (
    COPIES_OVER,
    NOWHERE,
    SLOTS_USED,
    Floats,
    FloatTable,
    Ints,
    IntTable,
    Ledger,
    Placement,
    Work,
)
from fmsplan.stages.core.packing.ledger import copy_lot, copy_placement, fits, over, overtime, step_count
from fmsplan.stages.core.packing.penalties import Penalties, penalised_lot, place, shared_excess
from fmsplan.stages.core.random import Rng, allowance, below, uniform


class Delays(NamedTuple):
    """What it costs to give the items late shifts."""

    cost: FloatTable  # by item and shift; an order pays for the worst of its items
    own: FloatTable  # what each item pays beside that; infinite where it may not run
    first: Ints  # by item: the run of items that its order has
    end: Ints
    follows: Ints  # by item, and one more: how many shifts it must be after the item before, or NOWHERE


class RegroupTuning(NamedTuple):
    sharing: float  # the price of every slot in use, which draws items with the same tools together
    nearby: float  # the share of moves that go no further than the next shift
    leniency: float  # what the best placement pays for a unit beyond a limit; infinite if it must be valid


class Regrouping(NamedTuple):
    placed: Placement
    spare: Placement  # the moved lots as they were
    best: Placement
    best_cost: Floats  # one element
    prices: Penalties
    floor: Floats  # the lowest prices of a minute and of tooling, and the worth of a minute
    members: IntTable  # by shift: its lots, of which `sizes` are in use
    sizes: Ints
    seat: Ints  # by lot: where it stands among the members
    moved: Ints  # scratch
    rng: Rng


_ADAPT_EVERY = 256
_RISE, _FALL = 1.01, 0.999
# The probabilities that a chain of moves begins in a broken shift, that a later move leads back to where
# it began, and that it ends at each further move.
_MENDING, _CLOSING, _GIVING_UP = 0.3, 0.7, 0.2


@inner
def order_cost(delays: Delays, placed: Placement, lot: int) -> float:
    worst = 0.0
    for other in range(delays.first[lot], delays.end[lot]):
        worst = max(worst, delays.cost[other, placed.shift[other]])
    return worst + delays.own[lot, placed.shift[lot]]


@inner
def _target(delays: Delays, tuning: RegroupTuning, search: Regrouping, lot: int, wanted: int) -> int:
    """A shift for the item, `wanted` or any, that keeps the order of its lot's steps."""
    shift, last = search.placed.shift, len(search.sizes) - 1
    if wanted == NOWHERE:
        near = uniform(search.rng) < tuning.nearby
        wanted = shift[lot] + below(search.rng, 3) - 1 if near else below(search.rng, last + 1)
    if delays.follows[lot + 1] != NOWHERE:
        last = min(last, shift[lot + 1] - delays.follows[lot + 1])
    first = shift[lot - 1] + delays.follows[lot] if delays.follows[lot] != NOWHERE else 0
    return min(max(wanted, first), last) if first <= last else shift[lot]


@inner
def _excess(work: Work, ledger: Ledger, search: Regrouping) -> float:
    """In tools too many, of which a mean item's minutes count as one."""
    total = 0.0
    for shift in range(len(search.sizes)):
        total += search.floor[1] * shared_excess(work, ledger, shift) + search.floor[2] * overtime(
            work, ledger, shift
        )
    return total


@inner
def _seat(search: Regrouping, lot: int, shift: int) -> None:
    search.members[shift, search.sizes[shift]], search.seat[lot] = lot, search.sizes[shift]
    search.sizes[shift] += 1


@inner
def _unseat(search: Regrouping, lot: int, shift: int) -> None:
    search.sizes[shift] -= 1
    last = search.members[shift, search.sizes[shift]]
    search.members[shift, search.seat[lot]], search.seat[last] = last, search.seat[lot]


@inner
def _troubles(work: Work, ledger: Ledger, placed: Placement, lot: int) -> bool:
    """Whether the lot uses a machine that is short of time or slots, or a tool that is short of copies."""
    shift, found = placed.shift[lot], False
    for position in range(step_count(work, placed.plan[lot])):
        machine = work.machine[placed.option[lot, position]]
        found |= over(ledger.load[shift, machine], work.capacity[shift, machine]) > 0
        found |= ledger.slots[shift, machine] > work.slots[machine]
        option = placed.option[lot, position]
        for use in range(
            work.use_start[option], work.use_start[option + 1] if ledger.totals[shift, COPIES_OVER] else 0
        ):
            tool = work.mount_tool[work.use_mount[use]]
            found |= ledger.tool_copies[shift, tool] > work.tool_copies[tool]
    return found


@subroutine
def _pick(work: Work, ledger: Ledger, search: Regrouping, shift: int, moved: int) -> int:
    """A lot of the shift that has not moved yet, from an overfull machine if one turns up."""
    chosen = NOWHERE
    for _ in range(min(search.sizes[shift], 3 * len(work.slots))):
        lot = search.members[shift, below(search.rng, search.sizes[shift])]
        fresh = True
        for index in range(moved):
            fresh &= search.moved[index] != lot
        if fresh:
            chosen = lot
            if _troubles(work, ledger, search.placed, lot):
                break
    return chosen


@inner
def _adapt(work: Work, ledger: Ledger, search: Regrouping) -> None:
    prices, floor = search.prices, search.floor
    for shift in range(len(search.sizes)):
        for machine in range(len(work.slots)):
            broken = over(ledger.load[shift, machine], work.capacity[shift, machine]) > 0
            price = prices.minute[shift, machine] * (_RISE if broken else _FALL)
            prices.minute[shift, machine] = min(max(price, floor[0]), 1e3 * floor[0])
        price = prices.tooling[shift] * (_FALL if shared_excess(work, ledger, shift) < TOLERANCE else _RISE)
        prices.tooling[shift] = min(max(price, floor[1]), 1e3 * floor[1])


@inner
def _broken_shift(work: Work, ledger: Ledger, search: Regrouping) -> int:
    shifts = len(search.sizes)
    first = below(search.rng, shifts)
    for offset in range(shifts):
        if not fits(work, ledger, (first + offset) % shifts):
            return (first + offset) % shifts
    return NOWHERE


@inner
def _take_back(work: Work, ledger: Ledger, search: Regrouping, moved: int) -> None:
    for index in range(moved):
        lot = search.moved[index]
        penalised_lot(work, ledger, search.prices, search.placed, lot, -1)
        _unseat(search, lot, search.placed.shift[lot])
        copy_lot(search.spare, search.placed, lot)
        _seat(search, lot, search.placed.shift[lot])
        penalised_lot(work, ledger, search.prices, search.placed, lot, 1)


@planning_kernel
def regroup(
    work: Work,
    ledger: Ledger,
    delays: Delays,
    search: Regrouping,
    iterations: int,
    temperature: float,
    tuning: RegroupTuning,
) -> None:
    sharing = tuning.sharing
    placed, rng, shifts = search.placed, search.rng, len(search.sizes)
    search.sizes[:] = 0
    cost = 0.0
    for lot in range(len(placed.shift)):
        _seat(search, lot, placed.shift[lot])
        cost += (
            order_cost(delays, placed, lot)
            if delays.first[lot] == lot
            else delays.own[lot, placed.shift[lot]]
        )
    broken, changed = _broken_shift(work, ledger, search), True
    for iteration in range(iterations + 1):
        if (
            changed
            and cost < search.best_cost[0] - TOLERANCE
            and (broken == NOWHERE or tuning.leniency < inf)
        ):
            fine = 0.0 if broken == NOWHERE else tuning.leniency * _excess(work, ledger, search)
            if cost + fine < search.best_cost[0] - TOLERANCE:
                search.best_cost[0] = cost + fine
                copy_placement(placed, search.best)
        if iteration % _ADAPT_EVERY == 0:
            _adapt(work, ledger, search)
        home = broken if broken != NOWHERE and uniform(rng) < _MENDING else below(rng, shifts)
        shift, moved, change, delay = home, 0, 0.0, 0.0
        while moved < len(search.moved):
            lot = _pick(work, ledger, search, shift, moved)
            if lot == NOWHERE:
                break
            target = _target(
                delays, tuning, search, lot, home if moved and uniform(rng) < _CLOSING else NOWHERE
            )
            if delays.own[lot, target] == inf:
                break
            copy_lot(placed, search.spare, lot)
            search.moved[moved] = lot
            moved += 1
            change -= sharing * (
                ledger.totals[shift, SLOTS_USED] + ledger.totals[target, SLOTS_USED] * (target != shift)
            )
            delay -= order_cost(delays, placed, lot)
            change += penalised_lot(work, ledger, search.prices, placed, lot, -1)
            _unseat(search, lot, shift)
            placed.shift[lot] = target
            placed.plan[lot] = work.first_plan[lot] + below(rng, work.end_plan[lot] - work.first_plan[lot])
            _seat(search, lot, target)
            change += place(work, ledger, search.prices, placed, lot, rng)
            delay += order_cost(delays, placed, lot)
            change += sharing * (
                ledger.totals[shift, SLOTS_USED] + ledger.totals[target, SLOTS_USED] * (target != shift)
            )
            if change + delay < 0 or uniform(rng) < _GIVING_UP * (moved - 1):
                break
            shift = target if not fits(work, ledger, target) else shift
        changed = moved > 0 and change + delay <= allowance(rng, temperature)
        if changed:
            cost += delay
            broken = _broken_shift(work, ledger, search)
        else:
            _take_back(work, ledger, search, moved)

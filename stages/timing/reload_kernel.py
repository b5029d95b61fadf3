"""Moves that change the loading: another option for a step, another plan, a lot in or out of a shift."""

from typing import NamedTuple

from fmsplan.stages.core.compiled import apart, inner
from fmsplan.stages.core.packing.arrays import NOWHERE, Ints, IntTable, Ledger, Placement, Work
from fmsplan.stages.core.packing.ledger import book, copy_lot, fits, new_slots, step_count
from fmsplan.stages.core.packing.penalties import Penalties, place
from fmsplan.stages.core.random import Rng, below
from fmsplan.stages.timing.arrays import Sequence, Shop, Times


class Stock(NamedTuple):
    """The loading, and what the present move changed in it.

    Where shifts end empty, the ledger keeps every limit. In a running cell the timer does, and the ledger
    only follows it, to tell which moves are worth timing.
    """

    work: Work
    ledger: Ledger
    placed: Placement
    booked: Ints  # by token: a step's shift in the ledger
    spare: Placement  # changed lots as they were
    prices: Penalties
    steps: IntTable  # rows of a machining token and its old option
    lots: Ints
    counts: Ints  # by the constants below


STEPS, LOTS = range(2)
MOST_LOTS_MOVED, MOST_STEPS_MOVED = 3, 12


@inner
def describe_step(shop: Shop, sequence: Sequence, work: Work, token: int, option: int) -> None:
    sequence.place[token - 1] = sequence.place[token] = work.machine[option]
    sequence.option[token] = option
    sequence.minutes[token] = work.quantity[token >> shop.bits] * work.minutes[option]


@inner
def describe_lot(shop: Shop, sequence: Sequence, stock: Stock, lot: int) -> None:
    """Give the lot's tokens their places and minutes."""
    work, placed = stock.work, stock.placed
    steps, first = step_count(work, placed.plan[lot]), lot << shop.bits
    sequence.shift[lot] = max(0, placed.shift[lot])
    for position in range(steps):
        describe_step(shop, sequence, work, first + 2 * position + 1, placed.option[lot, position])
        if not shop.running:
            stock.booked[first + 2 * position + 1] = sequence.shift[lot]
    sequence.place[first + 2 * steps] = shop.station
    sequence.stages[lot] = 2 * steps + shop.returns


@inner
def position_of(shop: Shop, token: int) -> int:
    return (token & ((1 << shop.bits) - 1)) >> 1


@apart
def rebook(work: Work, ledger: Ledger, lot: int, old: int, old_shift: int, option: int, shift: int) -> None:
    for sign in range(-1, 2, 2):
        book(work, ledger, shift if sign > 0 else old_shift, lot, option if sign > 0 else old, sign)


@inner
def set_option(shop: Shop, sequence: Sequence, stock: Stock, token: int, option: int, shift: int) -> None:
    lot, position = token >> shop.bits, position_of(shop, token)
    rebook(
        stock.work, stock.ledger, lot, stock.placed.option[lot, position], stock.booked[token], option, shift
    )
    stock.placed.option[lot, position], stock.booked[token] = option, shift
    describe_step(shop, sequence, stock.work, token, option)


@inner
def follow_timer(shop: Shop, sequence: Sequence, stock: Stock, times: Times, token: int) -> None:
    """Book a step of a running cell in the shift in which it starts."""
    shift = min(times.shift[token], len(stock.ledger.load) - 1)
    if token & 1 and shift != stock.booked[token]:
        set_option(shop, sequence, stock, token, sequence.option[token], shift)


@inner
def change_option(shop: Shop, sequence: Sequence, stock: Stock, token: int, machine: int, rng: Rng) -> bool:
    """Give a step another option, on `machine` if it has one there. Quick ones are tried more often."""
    work, lot, position = stock.work, token >> shop.bits, position_of(shop, token)
    step, old = work.step_start[stock.placed.plan[lot]] + position, stock.placed.option[lot, position]
    first, others = work.option_start[step], work.option_start[step + 1] - work.option_start[step] - 1
    best, shift = NOWHERE, stock.booked[token]
    for _ in range(min(others, 1 + below(rng, 3)) if machine == NOWHERE else others):
        option = first + below(rng, others)
        option += option >= old
        if best == NOWHERE or work.minutes[option] < work.minutes[best] or work.machine[option] == machine:
            best = option
        if work.machine[option] == machine:
            break
    if best == NOWHERE:
        return False
    target = work.machine[best]
    if target != work.machine[old] and machine == NOWHERE and stock.counts[STEPS] == 0:
        needed = stock.ledger.slots[shift, target] + new_slots(work, stock.ledger, shift, best)
        if needed > work.slots[target] and below(rng, 4):  # only a trade with another step could make room
            return False
    _change(shop, sequence, stock, token, best)
    return True


@inner
def _change(shop: Shop, sequence: Sequence, stock: Stock, token: int, option: int) -> None:
    stock.steps[stock.counts[STEPS], 0], stock.steps[stock.counts[STEPS], 1] = token, sequence.option[token]
    stock.counts[STEPS] += 1
    set_option(shop, sequence, stock, token, option, stock.booked[token])


@apart
def move_alike(shop: Shop, sequence: Sequence, stock: Stock, like: int, machine: int, most: int) -> None:
    """Move steps that share that token's machine, shift and tools. Only the last to go frees the tools."""
    work, home, shift = stock.work, sequence.place[like], stock.booked[like]
    tools = shop.kits.alike[sequence.option[like]]
    for index in range(sequence.size[0]):
        token = sequence.order[index]
        same = (
            token & 1 and sequence.place[token] == home and shop.kits.alike[sequence.option[token]] == tools
        )
        if same and stock.booked[token] == shift and stock.counts[STEPS] < most:
            step = work.step_start[stock.placed.plan[token >> shop.bits]] + position_of(shop, token)
            for option in range(work.option_start[step], work.option_start[step + 1]):
                if work.machine[option] == machine:
                    _change(shop, sequence, stock, token, option)
                    break


@inner
def _note(stock: Stock, lot: int) -> bool:
    """Remember the lot as it was before this move. Returns whether that was news."""
    for index in range(stock.counts[LOTS]):
        if stock.lots[index] == lot:
            return False
    copy_lot(stock.placed, stock.spare, lot)
    stock.lots[stock.counts[LOTS]] = lot
    stock.counts[LOTS] += 1
    return True


@apart
def _book(work: Work, ledger: Ledger, placed: Placement, shifts: Ints, lot: int, sign: int) -> None:
    """`shifts` is by the lot's tokens."""
    for position in range(step_count(work, placed.plan[lot]) if placed.shift[lot] != NOWHERE else 0):
        book(work, ledger, shifts[2 * position + 1], lot, placed.option[lot, position], sign)


@inner
def _book_lot(shop: Shop, stock: Stock, lot: int, sign: int) -> None:
    _book(stock.work, stock.ledger, stock.placed, stock.booked[lot << shop.bits :], lot, sign)


@inner
def drop(shop: Shop, stock: Stock, lot: int) -> None:
    _note(stock, lot)
    _book_lot(shop, stock, lot, -1)
    stock.placed.shift[lot] = NOWHERE


@inner
def _has_room(work: Work, ledger: Ledger, lot: int, plan: int, shift: int) -> bool:
    for step in range(work.step_start[plan], work.step_start[plan + 1]):
        found = False
        for option in range(work.option_start[step], work.option_start[step + 1]):
            machine = work.machine[option]
            minutes = ledger.load[shift, machine] + work.quantity[lot] * work.minutes[option]
            if not found and minutes <= work.capacity[shift, machine] + 1e-6:
                slots = ledger.slots[shift, machine] + new_slots(work, ledger, shift, option)
                found = slots <= work.slots[machine]
        if not found:
            return False
    return True


@inner
def admit(shop: Shop, sequence: Sequence, stock: Stock, lot: int, shift: int, rng: Rng) -> bool:
    """Load a lot that is out into the shift, if there is room."""
    work, placed = stock.work, stock.placed
    plan = work.first_plan[lot] + below(rng, work.end_plan[lot] - work.first_plan[lot])
    if placed.shift[lot] != NOWHERE or not (shop.running or _has_room(work, stock.ledger, lot, plan, shift)):
        return False
    placed.shift[lot], placed.plan[lot] = shift, plan
    place(work, stock.ledger, stock.prices, placed, lot, rng)
    for position in range(step_count(work, plan)):
        stock.booked[(lot << shop.bits) + 2 * position + 1] = shift
    if not (shop.running or fits(work, stock.ledger, shift)):
        _book_lot(shop, stock, lot, -1)
        placed.shift[lot] = NOWHERE
        return False
    if _note(stock, lot):
        stock.spare.shift[lot] = NOWHERE
    describe_lot(shop, sequence, stock, lot)
    return True


@apart
def undo(shop: Shop, sequence: Sequence, stock: Stock) -> None:
    for index in range(stock.counts[STEPS] - 1, -1, -1):
        token = stock.steps[index, 0]
        set_option(shop, sequence, stock, token, stock.steps[index, 1], stock.booked[token])
    for index in range(stock.counts[LOTS]):
        lot = stock.lots[index]
        _book_lot(shop, stock, lot, -1)
        copy_lot(stock.spare, stock.placed, lot)
        describe_lot(shop, sequence, stock, lot)
        _book_lot(shop, stock, lot, 1)

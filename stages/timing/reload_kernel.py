"""Moves that change the loading: another option for a step, another plan, a lot in or out."""

from typing import NamedTuple

from fmsplan.stages.core.compiled import inner, subroutine
from fmsplan.stages.core.packing.arrays import NOWHERE, Ints, Ledger, Placement, Work
from fmsplan.stages.core.packing.ledger import book, book_lot, copy_lot, fits, new_slots, step_count
from fmsplan.stages.core.packing.penalties import Penalties, place
from fmsplan.stages.core.random import Rng, below
from fmsplan.stages.timing.arrays import Sequence, Shop


class Stock(NamedTuple):
    """The loading, and what the present move changed in it."""

    work: Work
    ledger: Ledger
    placed: Placement
    spare: Placement  # changed lots as they were
    prices: Penalties
    steps: Ints  # rows of a machining token and its old option
    lots: Ints
    counts: Ints  # by the constants below


STEPS, LOTS = range(2)


@inner
def _describe_step(shop: Shop, sequence: Sequence, work: Work, token: int, option: int) -> None:
    sequence.place[token - 1] = sequence.place[token] = work.machine[option]
    sequence.option[token] = option
    sequence.minutes[token] = work.quantity[token >> shop.bits] * work.minutes[option]


@inner
def describe_lot(shop: Shop, sequence: Sequence, work: Work, placed: Placement, lot: int) -> None:
    """Give the lot's tokens their places and minutes."""
    steps, first = step_count(work, placed.plan[lot]), lot << shop.bits
    for position in range(steps):
        _describe_step(shop, sequence, work, first + 2 * position + 1, placed.option[lot, position])
    sequence.place[first + 2 * steps] = shop.station
    sequence.stages[lot] = 2 * steps + shop.returns


@inner
def _position(shop: Shop, token: int) -> int:
    return (token & ((1 << shop.bits) - 1)) >> 1


@inner
def _set_option(shop: Shop, sequence: Sequence, stock: Stock, token: int, option: int) -> None:
    lot, position = token >> shop.bits, _position(shop, token)
    for sign in range(-1, 2, 2):
        book(
            stock.work, stock.ledger, 0, lot, option if sign > 0 else stock.placed.option[lot, position], sign
        )
    stock.placed.option[lot, position] = option
    _describe_step(shop, sequence, stock.work, token, option)


@inner
def change_option(shop: Shop, sequence: Sequence, stock: Stock, token: int, machine: int, rng: Rng) -> bool:
    """Give a step another option, on `machine` if it has one there. Quick ones are tried more often."""
    work, lot, position = stock.work, token >> shop.bits, _position(shop, token)
    step, old = work.step_start[stock.placed.plan[lot]] + position, stock.placed.option[lot, position]
    first, others = work.option_start[step], work.option_start[step + 1] - work.option_start[step] - 1
    best = NOWHERE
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
        short = stock.ledger.slots[0, target] + new_slots(work, stock.ledger, 0, best) - work.slots[target]
        if short > 0 and below(rng, 4):  # only a trade with another step could make room
            return False
    stock.steps[stock.counts[STEPS], 0], stock.steps[stock.counts[STEPS], 1] = token, old
    stock.counts[STEPS] += 1
    _set_option(shop, sequence, stock, token, best)
    return True


@inner
def _note(stock: Stock, lot: int) -> None:
    copy_lot(stock.placed, stock.spare, lot)
    stock.lots[stock.counts[LOTS]] = lot
    stock.counts[LOTS] += 1


@subroutine
def _book(work: Work, ledger: Ledger, placed: Placement, lot: int, sign: int) -> None:
    if placed.shift[lot] == 0:
        book_lot(work, ledger, placed, lot, sign)


@inner
def drop(stock: Stock, lot: int) -> None:
    _note(stock, lot)
    _book(stock.work, stock.ledger, stock.placed, lot, -1)
    stock.placed.shift[lot] = NOWHERE


@inner
def _has_room(work: Work, ledger: Ledger, lot: int, plan: int) -> bool:
    for step in range(work.step_start[plan], work.step_start[plan + 1]):
        found = False
        for option in range(work.option_start[step], work.option_start[step + 1]):
            machine = work.machine[option]
            minutes = ledger.load[0, machine] + work.quantity[lot] * work.minutes[option]
            if not found and minutes <= work.capacity[0, machine] + 1e-6:
                found = ledger.slots[0, machine] + new_slots(work, ledger, 0, option) <= work.slots[machine]
        if not found:
            return False
    return True


@inner
def admit(shop: Shop, sequence: Sequence, stock: Stock, lot: int, rng: Rng) -> bool:
    """Load a lot that is out, if there is room. A lot that this move dropped stays noted just once."""
    work, placed = stock.work, stock.placed
    plan = work.first_plan[lot] + below(rng, work.end_plan[lot] - work.first_plan[lot])
    if placed.shift[lot] == 0 or not _has_room(work, stock.ledger, lot, plan):
        return False
    noted = False
    for index in range(stock.counts[LOTS]):
        noted |= stock.lots[index] == lot
    placed.shift[lot], placed.plan[lot] = 0, plan
    place(work, stock.ledger, stock.prices, placed, lot, rng)
    if not fits(work, stock.ledger, 0):
        _book(work, stock.ledger, placed, lot, -1)
        placed.shift[lot] = NOWHERE
        return False
    if not noted:
        _note(stock, lot)
        stock.spare.shift[lot] = NOWHERE
    describe_lot(shop, sequence, work, placed, lot)
    return True


@inner
def undo(shop: Shop, sequence: Sequence, stock: Stock) -> None:
    for index in range(stock.counts[STEPS] - 1, -1, -1):
        _set_option(shop, sequence, stock, stock.steps[index, 0], stock.steps[index, 1])
    for index in range(stock.counts[LOTS]):
        lot = stock.lots[index]
        _book(stock.work, stock.ledger, stock.placed, lot, -1)
        copy_lot(stock.spare, stock.placed, lot)
        _book(stock.work, stock.ledger, stock.placed, lot, 1)
        describe_lot(shop, sequence, stock.work, stock.placed, lot)

"""Annealing for the least delay, with the limits as penalties that rise as it cools.

Most moves would overfill a magazine. So a move is first priced from the ledger as it stands, and is booked
only if that price would pass.
"""

from math import inf
from typing import NamedTuple

from fmsplan.stages.core.compiled import inner, planning_kernel
from fmsplan.stages.core.packing.arrays import NOWHERE, SLOTS_USED, Ints, IntTable, Ledger, Placement, Work
from fmsplan.stages.core.packing.ledger import book, over, overtime, step_count
from fmsplan.stages.core.packing.penalties import shared_excess
from fmsplan.stages.core.random import Rng, allowance, below, uniform
from fmsplan.stages.horizon.regroup_kernel import Delays, order_cost


class Prices(NamedTuple):
    slot: float  # too many, or a copy
    minute: float  # too many
    sharing: float  # of every slot in use, which draws steps with the same tools together


class Mover(NamedTuple):
    placed: Placement
    kin: Ints  # the items, with those that have the same routes together
    kin_start: Ints  # by item: its run of them
    kin_end: Ints
    items: Ints  # of the move in hand
    shifts: Ints  # where each of them was
    options: IntTable  # by item of the move and position: its new option, or NOWHERE
    rng: Rng


# The shares of the moves that keep the shift, and that take the same step of other lots along.
_IN_SHIFT, _WITH_KIN = 0.4, 0.5


@inner
def _change(
    work: Work, ledger: Ledger, prices: Prices, shift: int, option: int, users: int, minutes: float, old: int
) -> float:
    """The price of adding so many users of the option, or of taking them away if they are negative.

    `old` is the option that they leave in the same shift, whose copies may come free; or NOWHERE.
    """
    machine, slots, copies = work.machine[option], 0.0, 0
    for use in range(work.use_start[option], work.use_start[option + 1]):
        mount = work.use_mount[use]
        if ledger.users[shift, mount] == max(0, -users):
            tool = work.mount_tool[mount]
            spare = work.tool_copies[tool] - ledger.tool_copies[shift, tool]
            if spare <= 0 and old != NOWHERE:
                same = min(work.use_start[old] + use - work.use_start[option], len(work.use_mount) - 1)
                spare += (
                    work.mount_tool[work.use_mount[same]] == tool
                    and ledger.users[shift, work.use_mount[same]] == users
                )
            slots += work.mount_slots[mount]
            copies += spare <= 0 if users > 0 else spare < 0
    sign, held, load = 1 if users > 0 else -1, ledger.slots[shift, machine], ledger.load[shift, machine]
    room, capacity = work.slots[machine], work.capacity[shift, machine]
    price = prices.slot * (over(held + sign * slots, room) - over(held, room) + sign * copies)
    return (
        price
        + prices.minute * (over(load + sign * minutes, capacity) - over(load, capacity))
        + prices.sharing * sign * slots
    )


@inner
def _price_step(
    work: Work,
    ledger: Ledger,
    prices: Prices,
    mover: Mover,
    first: int,
    end: int,
    position: int,
    to: int,
    noise: float,
) -> float:
    """Choose one option for a step that the move's items `first` to `end` have in common, and price that."""
    placed, pieces = mover.placed, 0.0
    for index in range(first, end):
        pieces += work.quantity[mover.items[index]]
    item, shift = mover.items[first], mover.shifts[first]
    old, step = placed.option[item, position], work.step_start[placed.plan[item]] + position
    best, least, drawn = NOWHERE, inf, inf
    for option in range(work.option_start[step], work.option_start[step + 1]):
        if option != old or to != shift:
            minutes, freed = pieces * work.minutes[option], old if to == shift else NOWHERE
            price = _change(work, ledger, prices, to, option, end - first, minutes, freed)
            draw = price + noise * uniform(mover.rng)
            if draw < drawn:
                best, least, drawn = option, price, draw
    for index in range(first, end):
        mover.options[index, position] = best
    return least + _change(work, ledger, prices, shift, old, first - end, pieces * work.minutes[old], NOWHERE)


@inner
def _enlist(delays: Delays, mover: Mover, count: int, item: int, to: int) -> float:
    """Add the item to the move and give it its new shift. Returns the change in delay."""
    placed = mover.placed
    mover.items[count], mover.shifts[count] = item, placed.shift[item]
    mover.options[count, :] = NOWHERE
    if to == placed.shift[item]:
        return 0.0
    before = order_cost(delays, placed, item)
    placed.shift[item] = to
    return order_cost(delays, placed, item) - before


@inner
def _keeps_order(delays: Delays, shift: Ints, item: int, to: int) -> bool:
    after = delays.follows[item] == NOWHERE or to >= shift[item - 1] + delays.follows[item]
    return after and (delays.follows[item + 1] == NOWHERE or shift[item + 1] >= to + delays.follows[item + 1])


@inner
def _gather_kin(
    delays: Delays, mover: Mover, item: int, position: int, to: int, only_free: bool
) -> tuple[int, float]:
    """Enlist the items with the item's option in its shift. With `only_free`, no order may get later."""
    placed, count, delay = mover.placed, 1, 0.0
    home, first, size = mover.shifts[0], mover.kin_start[item], mover.kin_end[item] - mover.kin_start[item]
    offset = below(mover.rng, size)
    for index in range(min(size, 8 * len(mover.items))):
        other = mover.kin[first + (offset + index) % size]
        alike = other != item and placed.shift[other] == home and placed.plan[other] == placed.plan[item]
        if (
            alike
            and placed.option[other, position] == placed.option[item, position]
            and count < len(mover.items)
        ):
            free = not only_free or delays.cost[other, to] <= delays.cost[other, home]
            if free and _keeps_order(delays, placed.shift, other, to):
                delay += _enlist(delays, mover, count, other, to)
                count += 1
    return count, delay


@inner
def _drag(delays: Delays, mover: Mover, item: int, to: int, shifts: int) -> tuple[int, float]:
    """Enlist the lot's other items that the move puts out of order. The delay is infinite if none can."""
    shift, count, delay, way = mover.placed.shift, 1, 0.0, 1 if to > mover.shifts[0] else -1
    while delays.follows[item + (way > 0)] != NOWHERE:
        to, item = to + way * delays.follows[item + (way > 0)], item + way
        if way * (shift[item] - to) >= 0:
            break
        if count == len(mover.items) or not 0 <= to < shifts:
            return count, inf
        delay += _enlist(delays, mover, count, item, to)
        count += 1
    return count, delay


@inner
def _penalty(work: Work, ledger: Ledger, prices: Prices, first: int, last: int) -> float:
    total = 0.0
    for shift in range(first, last + 1):
        total += prices.slot * shared_excess(work, ledger, shift) + prices.minute * overtime(
            work, ledger, shift
        )
        total += prices.sharing * ledger.totals[shift, SLOTS_USED]
    return total


@inner
def _swap_bookings(work: Work, ledger: Ledger, mover: Mover, count: int, undoing: bool) -> None:
    """Each moved step trades its option in the placement for that in the move."""
    placed = mover.placed
    for index in range(count):
        item = mover.items[index]
        was, now = (
            (placed.shift[item], mover.shifts[index])
            if undoing
            else (mover.shifts[index], placed.shift[item])
        )
        for position in range(step_count(work, placed.plan[item])):
            old, new = placed.option[item, position], mover.options[index, position]
            for sign in range(-1, 2 if new != NOWHERE else -1, 2):
                book(work, ledger, now if sign > 0 else was, item, new if sign > 0 else old, sign)
            if new != NOWHERE:
                placed.option[item, position], mover.options[index, position] = new, old


@planning_kernel
def hasten(
    work: Work,
    ledger: Ledger,
    delays: Delays,
    mover: Mover,
    prices: Prices,
    iterations: int,
    temperature: float,
) -> None:
    placed, rng, shifts = mover.placed, mover.rng, len(work.capacity)
    for _ in range(iterations):
        item, limit = below(rng, len(placed.shift)), allowance(rng, temperature)
        home, steps = placed.shift[item], step_count(work, placed.plan[item])
        to, position = home, below(rng, steps)
        if uniform(rng) >= _IN_SHIFT:
            to += (2 * below(rng, 2) - 1) * (1 + int(shifts * uniform(rng) ** 6))
        if not 0 <= to < shifts:
            continue
        in_order = _keeps_order(delays, placed.shift, item, to)
        change, together = _enlist(delays, mover, 0, item, to), in_order
        count, delay = 1, 0.0
        if not in_order:
            count, delay = _drag(delays, mover, item, to, shifts)
        elif uniform(rng) < _WITH_KIN:
            count, delay = _gather_kin(delays, mover, item, position, to, below(rng, 2) == 0)
        delay = change = change + delay
        first, last = min(home, to), max(home, to)
        for index in range(0 if change == inf else 1 if together and (to == home or steps == 1) else count):
            end = count if together and (to == home or steps == 1) else index + 1
            goal = placed.shift[mover.items[index]]
            first, last = min(first, goal, mover.shifts[index]), max(last, goal, mover.shifts[index])
            whole = step_count(work, placed.plan[mover.items[index]])
            for each in range(position if to == home else 0, position + 1 if to == home else whole):
                change += _price_step(work, ledger, prices, mover, index, end, each, goal, temperature)
        passed = False
        if change <= limit + temperature * (count > 1 or (steps > 1 and to != home)):
            before = _penalty(work, ledger, prices, first, last)
            for undoing in range(2):
                _swap_bookings(work, ledger, mover, count, undoing == 1)
                passed = (
                    undoing == 0 and delay + _penalty(work, ledger, prices, first, last) - before <= limit
                )
                if passed:
                    break
        for index in range(0 if passed else count):
            placed.shift[mover.items[index]] = mover.shifts[index]

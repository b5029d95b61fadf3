"""Kernel parts that keep a ledger true as steps come and go."""

from math import ceil

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner, planning_kernel, subroutine
from fmsplan.stages.core.packing.arrays import (
    COPIES_OVER,
    COST,
    LIFE_OVER,
    LOADS,
    MINUTES,
    NOWHERE,
    SLOTS_OVER,
    SLOTS_USED,
    TRAVEL,
    Ints,
    Ledger,
    Placement,
    Work,
)


@inner
def over(used: float, limit: float) -> float:
    return used - limit if used > limit + TOLERANCE else 0.0


@inner
def step_count(work: Work, plan: int) -> int:
    return work.step_start[plan + 1] - work.step_start[plan]


@inner
def _set_copies(work: Work, ledger: Ledger, shift: int, mount: int, copies: int) -> None:
    change = copies - ledger.copies[shift, mount]
    machine, tool = work.mount_machine[mount], work.mount_tool[mount]
    slots, held = ledger.slots[shift, machine], ledger.tool_copies[shift, tool]
    added = change * work.mount_slots[mount]
    ledger.copies[shift, mount] = copies
    ledger.slots[shift, machine] = slots + added
    ledger.tool_copies[shift, tool] = held + change
    room, stock = work.slots[machine], work.tool_copies[tool]
    ledger.totals[shift, SLOTS_USED] += added
    ledger.totals[shift, LOADS] += max(copies, work.mounted[mount]) - max(
        copies - change, work.mounted[mount]
    )
    ledger.totals[shift, SLOTS_OVER] += over(slots + added, room) - over(slots, room)
    ledger.totals[shift, COPIES_OVER] += max(0, held + change - stock) - max(0, held - stock)


@inner
def _wear(work: Work, ledger: Ledger, shift: int, mount: int, wear: float) -> int:
    """Book wear, and return the sister copies that the mount then needs."""
    tool = work.mount_tool[mount]
    before, life = ledger.tool_wear[shift, tool], work.tool_life[tool]
    ledger.tool_wear[shift, tool] = before + wear
    ledger.totals[shift, LIFE_OVER] += over(before + wear, life) - over(before, life)
    ledger.wear[shift, mount] += wear
    return max(1, ceil(min(1e8, (ledger.wear[shift, mount] - TOLERANCE) / work.mount_life[mount])))


@inner
def _legs(work: Work, ledger: Ledger, lot: int, option: int, sign: int) -> float:
    """Note the visit, and return the distance to those of its neighbours that are booked."""
    machine, position, station = work.machine[option], work.position[option] >> 1, len(work.slots)
    ledger.visits[lot, position] = machine if sign > 0 else NOWHERE
    before = ledger.visits[lot, position - 1] if position else station
    after = station if work.position[option] & 1 else ledger.visits[lot, position + 1]
    arriving = work.distance[before, machine] if before != NOWHERE else 0.0
    return arriving + (work.distance[machine, after] if after != NOWHERE else 0.0)


@inner
def book(work: Work, ledger: Ledger, shift: int, lot: int, option: int, sign: int) -> None:
    """Add (`sign` 1) or take back (-1) one step of a lot."""
    pieces = sign * work.quantity[lot]
    ledger.load[shift, work.machine[option]] += pieces * work.minutes[option]
    ledger.totals[shift, MINUTES] += pieces * work.minutes[option]
    ledger.totals[shift, COST] += pieces * work.cost[option]
    if len(work.distance):
        ledger.totals[shift, TRAVEL] += sign * work.carry[lot] * _legs(work, ledger, lot, option, sign)
    for use in range(work.use_start[option], work.use_start[option + 1]):
        mount = work.use_mount[use]
        ledger.users[shift, mount] += sign
        copies = _wear(work, ledger, shift, mount, pieces * work.use_wear[use]) if work.wears else 1
        if ledger.users[shift, mount] == 0:
            copies = 0
        if copies != ledger.copies[shift, mount]:
            _set_copies(work, ledger, shift, mount, copies)


@inner
def book_lot(work: Work, ledger: Ledger, placed: Placement, lot: int, sign: int) -> None:
    for position in range(step_count(work, placed.plan[lot])):
        book(work, ledger, placed.shift[lot], lot, placed.option[lot, position], sign)


@inner
def new_slots(work: Work, ledger: Ledger, shift: int, option: int) -> float:
    """Slots for the option's tools that are not mounted yet, sister copies aside."""
    slots = 0.0
    for use in range(work.use_start[option], work.use_start[option + 1]):
        if ledger.users[shift, work.use_mount[use]] == 0:
            slots += work.mount_slots[work.use_mount[use]]
    return slots


@inner
def tools_fit(ledger: Ledger, shift: int) -> bool:
    totals = ledger.totals
    return totals[shift, SLOTS_OVER] + totals[shift, COPIES_OVER] + totals[shift, LIFE_OVER] < TOLERANCE / 2


@inner
def pooled_overtime(work: Work, ledger: Ledger, shift: int) -> float:
    return over(ledger.totals[shift, MINUTES], work.total[shift])


@inner
def overtime(work: Work, ledger: Ledger, shift: int) -> float:
    minutes = pooled_overtime(work, ledger, shift)
    for machine in range(len(work.slots)):
        minutes += over(ledger.load[shift, machine], work.capacity[shift, machine])
    return minutes


@inner
def fits(work: Work, ledger: Ledger, shift: int) -> bool:
    return tools_fit(ledger, shift) and overtime(work, ledger, shift) == 0.0


@inner
def copy_lot(source: Placement, target: Placement, lot: int) -> None:
    target.shift[lot] = source.shift[lot]
    target.plan[lot] = source.plan[lot]
    for position in range(source.option.shape[1]):
        target.option[lot, position] = source.option[lot, position]


@subroutine
def copy_placement(source: Placement, target: Placement) -> None:
    for lot in range(len(source.shift)):
        copy_lot(source, target, lot)


@planning_kernel
def book_all(work: Work, ledger: Ledger, placed: Placement) -> bool:
    """Fill an empty ledger, and say whether the placement keeps every limit."""
    for lot in range(len(placed.shift)):
        if placed.shift[lot] != NOWHERE:
            book_lot(work, ledger, placed, lot, 1)
    valid = True
    for shift in range(len(ledger.load)):
        valid &= fits(work, ledger, shift)
    return valid


@planning_kernel
def keep_fitting(work: Work, ledger: Ledger, placed: Placement, lots: Ints) -> None:
    """Book these placed lots in turn, and take out each that breaks a limit."""
    for lot in lots:
        for sign in range(1, -2, -2):
            book_lot(work, ledger, placed, lot, sign)
            if sign < 0:
                placed.shift[lot] = NOWHERE
            elif fits(work, ledger, placed.shift[lot]):
                break

"""While a first list is built, keep machines and tools free for the steps with pinned starts."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import apart, inner
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints
from fmsplan.stages.timing.arrays import Clock, Sequence, Shop
from fmsplan.stages.timing.calendar_kernel import shift_at


class Reserved(NamedTuple):
    tokens: Ints  # of those steps
    clearance: Floats  # for each: the minutes before its start for which its machine is kept free
    mounts: Ints  # that they need in a running cell
    shifts: Ints  # for each: whose magazines must have it


@inner
def next_pin(
    reserved: Reserved, shop: Shop, sequence: Sequence, clock: Clock, machine: int, now: float
) -> tuple[int, float, float]:
    """The machine's next token with a pinned start, that start, and from when it is kept free for it."""
    found, start, kept = NOWHERE, inf, inf
    for index in range(len(reserved.tokens)):
        token = reserved.tokens[index]
        lot, time = token >> shop.bits, shop.changeovers.earliest[sequence.option[token]]
        waits = (lot << shop.bits) + clock.stage[lot] <= token
        if waits and sequence.place[token] == machine and now - TOLERANCE <= time < start:
            found, start, kept = token, time, time - reserved.clearance[index]
    return found, start, kept


@inner
def _fits_beside(
    reserved: Reserved, shop: Shop, clock: Clock, machines: Ints, machine: int, option: int, shift: int
) -> bool:
    tooling, magazines = shop.tooling, clock.magazines
    stamp, added, kept = magazines.timing[0] + shift, 0.0, 0.0
    for use in range(tooling.use_start[option], tooling.use_start[option + 1]):
        mount = tooling.use_mount[use]
        new, wanted = magazines.mount_stamp[mount] != stamp, 0
        for index in range(len(reserved.mounts) if new else 0):
            other = reserved.mounts[index]
            if reserved.shifts[index] == shift and magazines.mount_stamp[other] != stamp:
                new &= other != mount
                wanted += tooling.mount_tool[other] == tooling.mount_tool[mount]
        if new and magazines.spare[shift, tooling.mount_tool[mount]] <= wanted:
            return False
        added += new * tooling.mount_slots[mount]
    for index in range(len(reserved.mounts)):
        other = reserved.mounts[index]
        if reserved.shifts[index] == shift and machines[other] == machine:
            kept += (magazines.mount_stamp[other] != stamp) * tooling.mount_slots[other]
    taken = magazines.slots[machine] * (shop.calendar.tooled[clock.shift[machine]] == shift)
    return added == 0 or taken + added + kept <= tooling.slots[machine]


@apart
def leaves_tools(
    reserved: Reserved, shop: Shop, clock: Clock, machines: Ints, option: int, shift: int, end: float
) -> bool:
    """Whether a step from `shift` up to minute `end` leaves the reserved slots and copies, sisters aside.

    `machines` is by mount.
    """
    tooling, calendar = shop.tooling, shop.calendar
    last = min(shift_at(calendar, shift, end - 2 * TOLERANCE), len(calendar.end) - 2)
    for reached in range(shift, last + 1 if tooling.use_start[option] < tooling.use_start[option + 1] else 0):
        machine = machines[tooling.use_mount[tooling.use_start[option]]]
        if not _fits_beside(reserved, shop, clock, machines, machine, option, calendar.tooled[reached]):
            return False
    return True

"""Procedures RLM3 to RLM6: make the relaxed choice valid, dropping lots if it must.

Magazines follow the steps through the ledger, so the thesis's steps that only mount or unmount a
tool need no code. A step without a place has the option NOWHERE.
"""

from math import inf
from typing import NamedTuple

from fmsplan.stages.core.compiled import inner, kernel, subroutine
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ledger, Placement, Work
from fmsplan.stages.core.packing.ledger import book, fits, new_slots, over, pooled_overtime, step_count


class Multipliers(NamedTuple):
    minute: Floats  # by machine
    slot: Floats
    life: Floats  # by tool
    merit: Floats  # scratch, by mount


@subroutine
def _set(work: Work, ledger: Ledger, placed: Placement, lot: int, position: int, option: int) -> None:
    old = placed.option[lot, position]
    for sign in range(-1, 2, 2):
        booked = option if sign > 0 else old
        if booked != NOWHERE:
            book(work, ledger, 0, lot, booked, sign)
    placed.option[lot, position] = option


@inner
def _needs_tool(work: Work, option: int, tool: int) -> bool:
    found = False
    for use in range(work.use_start[option], work.use_start[option + 1]):
        found |= work.mount_tool[work.use_mount[use]] == tool
    return found


@subroutine
def _evict(work: Work, ledger: Ledger, placed: Placement, machine: int, tool: int) -> bool:
    """RLM4: of the steps on this machine and tool (NOWHERE: any), the dearest per minute loses its place."""
    best_lot, best_position, highest = NOWHERE, NOWHERE, -inf
    for lot in range(len(placed.plan)):
        for position in range(step_count(work, placed.plan[lot])):
            option = placed.option[lot, position]
            if option == NOWHERE or (machine != NOWHERE and work.machine[option] != machine):
                continue
            step = work.step_start[placed.plan[lot]] + position
            movable = work.option_start[step + 1] - work.option_start[step] > 1 and work.minutes[option] > 0
            ratio = work.cost[option] / work.minutes[option] if movable else -1.0
            if ratio > highest and (tool == NOWHERE or _needs_tool(work, option, tool)):
                best_lot, best_position, highest = lot, position, ratio
    if best_lot != NOWHERE:
        _set(work, ledger, placed, best_lot, best_position, NOWHERE)
    return best_lot != NOWHERE


@subroutine
def _rate_mounts(work: Work, placed: Placement, merit: Floats, by_cost: bool) -> None:
    """For each mount, the cost of its steps, or the other options that they have (6.2.7)."""
    merit[:] = 0.0
    for lot in range(len(placed.plan)):
        for position in range(step_count(work, placed.plan[lot])):
            option, step = placed.option[lot, position], work.step_start[placed.plan[lot]] + position
            if option != NOWHERE:
                others = work.option_start[step + 1] - work.option_start[step] - 1.0
                for use in range(work.use_start[option], work.use_start[option + 1]):
                    merit[work.use_mount[use]] += (
                        work.quantity[lot] * work.cost[option] if by_cost else others
                    )


@inner
def _worst_overload(work: Work, ledger: Ledger, prices: Multipliers) -> tuple[int, int]:
    """RLM3, steps 2 to 8: the machine short of time, else the tool short of life, with the highest price."""
    worst, highest = NOWHERE, -1.0
    for machine in range(len(work.slots)):
        crowded = ledger.slots[0, machine] > work.slots[machine]
        price = prices.minute[machine] + (1e9 if crowded else 0.0)
        if over(ledger.load[0, machine], work.capacity[0, machine]) > 0 and price > highest:
            worst, highest = machine, price
    if worst == NOWHERE and pooled_overtime(work, ledger, 0) > 0:
        worst = 0
        for machine in range(len(work.slots)):
            worst = machine if ledger.load[0, machine] > ledger.load[0, worst] else worst
    if worst != NOWHERE:
        return worst, NOWHERE
    for tool in range(len(work.tool_life)):
        if over(ledger.tool_wear[0, tool], work.tool_life[tool]) > 0 and prices.life[tool] > highest:
            worst, highest = tool, prices.life[tool]
    return NOWHERE, worst


@inner
def _spare_mount(work: Work, ledger: Ledger, prices: Multipliers) -> int:
    """RLM3, steps 12 to 18: in the dearest overfull magazine, the tool whose steps move most easily."""
    best, highest = NOWHERE, (-1.0, -1.0)
    for mount in range(len(work.mount_tool)):
        machine, tool = work.mount_machine[mount], work.mount_tool[mount]
        broken = (
            ledger.slots[0, machine] > work.slots[machine]
            or ledger.tool_copies[0, tool] > work.tool_copies[tool]
        )
        rank = (prices.slot[machine], prices.merit[mount])
        if broken and ledger.users[0, mount] > 0 and rank > highest:
            best, highest = mount, rank
    return best


@inner
def _clear(work: Work, ledger: Ledger, placed: Placement, prices: Multipliers) -> None:
    """Take steps out until every limit holds."""
    while True:
        machine, tool = _worst_overload(work, ledger, prices)
        if machine != NOWHERE or tool != NOWHERE:
            if not _evict(work, ledger, placed, machine, tool):
                return
            continue
        _rate_mounts(work, placed, prices.merit, False)
        mount = _spare_mount(work, ledger, prices)
        if mount == NOWHERE:
            return
        while _evict(work, ledger, placed, work.mount_machine[mount], work.mount_tool[mount]):
            pass


@subroutine
def _reassign(work: Work, ledger: Ledger, placed: Placement, lot: int, position: int) -> bool:
    """RLM5: of the options that fit, one whose tools are mounted, and then the least cost × minutes."""
    step = work.step_start[placed.plan[lot]] + position
    best, least = NOWHERE, (inf, inf)
    for option in range(work.option_start[step], work.option_start[step + 1]):
        rank = (min(1.0, new_slots(work, ledger, 0, option)), work.cost[option] * work.minutes[option])
        if rank < least:
            _set(work, ledger, placed, lot, position, option)
            if fits(work, ledger, 0):
                best, least = option, rank
            _set(work, ledger, placed, lot, position, NOWHERE)
    _set(work, ledger, placed, lot, position, best)
    return best != NOWHERE


@inner
def _make_room(work: Work, ledger: Ledger, placed: Placement, merit: Floats, lot: int, position: int) -> bool:
    """RLM6: unmount the tool with the dearest steps, among those whose slots would let this step in."""
    _rate_mounts(work, placed, merit, True)
    step = work.step_start[placed.plan[lot]] + position
    best, highest = NOWHERE, -1.0
    for option in range(work.option_start[step], work.option_start[step + 1]):
        machine = work.machine[option]
        short = ledger.slots[0, machine] + new_slots(work, ledger, 0, option) - work.slots[machine]
        for mount in range(len(merit) if short > 0 else 0):
            frees = (
                work.mount_machine[mount] == machine
                and ledger.copies[0, mount] * work.mount_slots[mount] >= short
            )
            if frees and merit[mount] > highest and not _needs_tool(work, option, work.mount_tool[mount]):
                best, highest = mount, merit[mount]
    while best != NOWHERE and _evict(work, ledger, placed, work.mount_machine[best], work.mount_tool[best]):
        pass
    return best != NOWHERE


@kernel
def repair(work: Work, ledger: Ledger, placed: Placement, prices: Multipliers) -> None:
    """Afterwards the placement is valid, and lots that found no room have the shift NOWHERE."""
    _clear(work, ledger, placed, prices)
    # Making room evicts other steps, so the last sweep goes without it.
    for sweep in range(3):
        for lot in range(len(placed.plan)):
            steps = step_count(work, placed.plan[lot])
            for position in range(steps):
                if placed.shift[lot] == NOWHERE or placed.option[lot, position] != NOWHERE:
                    continue
                if _reassign(work, ledger, placed, lot, position):
                    continue
                if sweep == 2:
                    placed.shift[lot] = NOWHERE
                    for other in range(steps):
                        _set(work, ledger, placed, lot, other, NOWHERE)
                elif _make_room(work, ledger, placed, prices.merit, lot, position):
                    _reassign(work, ledger, placed, lot, position)

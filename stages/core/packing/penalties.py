"""Kernel parts for searches that may break limits at a price, which rises while a limit stays broken."""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner, subroutine
from fmsplan.stages.core.packing.arrays import (
    COPIES_OVER,
    LIFE_OVER,
    SLOTS_OVER,
    Floats,
    FloatTable,
    Ledger,
    Placement,
    Work,
)
from fmsplan.stages.core.packing.ledger import book, over, pooled_overtime, step_count
from fmsplan.stages.core.random import Rng, uniform


class Penalties(NamedTuple):
    minute: FloatTable  # by shift and machine
    tooling: Floats  # by shift: per slot, copy or step's wear too many
    shadow: Floats  # by machine: what a minute is worth to the objective, or 0


def new_penalties(work: Work, minute: float, tooling: float) -> Penalties:
    return Penalties(
        np.full(work.capacity.shape, minute), np.full(len(work.capacity), tooling), np.zeros(len(work.slots))
    )


@inner
def shared_excess(work: Work, ledger: Ledger, shift: int) -> float:
    """Beyond the limits that are no single machine's time. Five minutes count as a slot."""
    totals = ledger.totals
    minutes = totals[shift, LIFE_OVER] + pooled_overtime(work, ledger, shift)
    return totals[shift, SLOTS_OVER] + totals[shift, COPIES_OVER] + 0.2 * minutes


@inner
def time_penalty(work: Work, ledger: Ledger, prices: Penalties, shift: int, machine: int) -> float:
    """Idle time earns part of its shadow price, so steps pass easily between machines that are full."""
    excess = ledger.load[shift, machine] - work.capacity[shift, machine]
    price, shadow = prices.minute[shift, machine], prices.shadow[machine]
    if excess > TOLERANCE:
        return (shadow + price) * excess
    return (shadow - price) * excess if shadow > price else 0.0


@inner
def penalised(
    work: Work, ledger: Ledger, prices: Penalties, shift: int, lot: int, option: int, sign: int
) -> float:
    """Book a step, and return the change in penalty."""
    machine = work.machine[option]
    time, tools = time_penalty(work, ledger, prices, shift, machine), shared_excess(work, ledger, shift)
    book(work, ledger, shift, lot, option, sign)
    time = time_penalty(work, ledger, prices, shift, machine) - time
    return time + prices.tooling[shift] * (shared_excess(work, ledger, shift) - tools)


@subroutine
def penalised_lot(
    work: Work, ledger: Ledger, prices: Penalties, placed: Placement, lot: int, sign: int
) -> float:
    change = 0.0
    for position in range(step_count(work, placed.plan[lot])):
        change += penalised(work, ledger, prices, placed.shift[lot], lot, placed.option[lot, position], sign)
    return change


@inner
def _to_mount(work: Work, ledger: Ledger, shift: int, option: int) -> tuple[float, int]:
    """The slots of the option's tools that are not mounted, and how many of them have no copy left."""
    slots, lacking = 0.0, 0
    for use in range(work.use_start[option], work.use_start[option + 1]):
        mount = work.use_mount[use]
        if ledger.users[shift, mount] == 0:
            slots += work.mount_slots[mount]
            lacking += (
                ledger.tool_copies[shift, work.mount_tool[mount]] >= work.tool_copies[work.mount_tool[mount]]
            )
    return slots, lacking


@subroutine
def place(work: Work, ledger: Ledger, prices: Penalties, placed: Placement, lot: int, rng: Rng) -> float:
    """Book a lot into its shift and plan, each step where it hurts least. Returns the change in penalty."""
    shift, plan, change = placed.shift[lot], placed.plan[lot], 0.0
    for step in range(work.step_start[plan], work.step_start[plan + 1]):
        best, least = work.option_start[step], inf
        for option in range(best, work.option_start[step + 1]):
            if work.option_start[step + 1] - work.option_start[step] == 1:
                break
            machine, minutes = work.machine[option], work.quantity[lot] * work.minutes[option]
            slots, lacking = _to_mount(work, ledger, shift, option)
            late = min(minutes, over(ledger.load[shift, machine] + minutes, work.capacity[shift, machine]))
            tight = min(slots, over(ledger.slots[shift, machine] + slots, work.slots[machine]))
            harm = prices.minute[shift, machine] * (late + 0.2 * minutes)
            harm = (harm + prices.tooling[shift] * (tight + lacking + 0.2 * slots)) * (1.0 + uniform(rng))
            if harm < least:
                best, least = option, harm
        placed.option[lot, step - work.step_start[plan]] = best
        change += penalised(work, ledger, prices, shift, lot, best, 1)
    return change

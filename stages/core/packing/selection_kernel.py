"""Ruin and recreate: choose lots for one shift against a real loading, never breaking a limit."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner, planning_kernel, subroutine
from fmsplan.stages.core.packing.arrays import (
    MINUTES,
    NOWHERE,
    SLOTS_USED,
    Floats,
    Ints,
    Ledger,
    Placement,
    Work,
)
from fmsplan.stages.core.packing.ledger import (
    book,
    copy_lot,
    copy_placement,
    new_slots,
    step_count,
    tools_fit,
)
from fmsplan.stages.core.random import Rng, allowance, below, uniform


class Selection(NamedTuple):
    placed: Placement
    accepted: Placement
    best: Placement
    best_value: Floats  # one element
    needs: Floats  # by option: slots for its tools that are not mounted
    user_start: Ints  # by mount: the options that use it
    user: Ints
    lots: Ints  # scratch: members, then candidates
    touched: Ints  # scratch: the lots that this iteration changed
    prices: Floats  # by the constants below
    rng: Rng


MINUTE, SLOT, NOISE = range(3)
_MOST_REMOVED = 6
_ANY_LOTS, _BY_MACHINE, _BY_TOOL = range(3)  # which lots are taken out together


@inner
def _book(work: Work, ledger: Ledger, search: Selection, lot: int, option: int, sign: int) -> None:
    book(work, ledger, 0, lot, option, sign)
    for use in range(work.use_start[option], work.use_start[option + 1]):
        mount = work.use_mount[use]
        if ledger.users[0, mount] == max(sign, 0):  # just mounted, or just taken off
            for index in range(search.user_start[mount], search.user_start[mount + 1]):
                search.needs[search.user[index]] -= sign * work.mount_slots[mount]


@subroutine
def _book_steps(work: Work, ledger: Ledger, search: Selection, lot: int, steps: int, sign: int) -> None:
    for position in range(steps):
        _book(work, ledger, search, lot, search.placed.option[lot, position], sign)


@inner
def _price(work: Work, ledger: Ledger, search: Selection, lot: int, option: int) -> float:
    """What the option takes of the shift; infinite if it plainly does not fit."""
    machine = work.machine[option]
    minutes = work.quantity[lot] * work.minutes[option]
    if ledger.slots[0, machine] + search.needs[option] > work.slots[machine]:
        return inf
    if ledger.load[0, machine] + minutes > work.capacity[0, machine] + TOLERANCE:
        return inf
    if ledger.totals[0, MINUTES] + minutes > work.total[0] + TOLERANCE:
        return inf
    return search.prices[MINUTE] * minutes + search.prices[SLOT] * search.needs[option]


@inner
def _cheapest_plan(work: Work, ledger: Ledger, search: Selection, lot: int) -> tuple[int, float]:
    best, least = NOWHERE, inf
    for plan in range(work.first_plan[lot], work.end_plan[lot]):
        total = 0.0
        for step in range(work.step_start[plan], work.step_start[plan + 1]):
            cheapest = inf
            for option in range(work.option_start[step], work.option_start[step + 1]):
                cheapest = min(cheapest, _price(work, ledger, search, lot, option))
            total += cheapest
            if total == inf:
                break
        if total < least:
            best, least = plan, total
    return best, least


@inner
def _has_copies(work: Work, ledger: Ledger, option: int) -> bool:
    for use in range(work.use_start[option], work.use_start[option + 1]):
        mount = work.use_mount[use]
        tool = work.mount_tool[mount]
        if ledger.users[0, mount] == 0 and ledger.tool_copies[0, tool] >= work.tool_copies[tool]:
            return False
    return True


@subroutine
def _insert(work: Work, ledger: Ledger, search: Selection, lot: int, plan: int) -> bool:
    """Give each step its cheapest option, with noise, or leave the lot out."""
    booked = 0
    for step in range(work.step_start[plan], work.step_start[plan + 1]):
        best, least = NOWHERE, inf
        for option in range(work.option_start[step], work.option_start[step + 1]):
            price = _price(work, ledger, search, lot, option) + 1e-9
            price *= 1.0 + search.prices[NOISE] * uniform(search.rng)
            if price < least and _has_copies(work, ledger, option):
                best, least = option, price
        if best != NOWHERE:
            search.placed.option[lot, booked] = best
            _book(work, ledger, search, lot, best, 1)
            booked += 1
        if best == NOWHERE or not tools_fit(ledger, 0):
            _book_steps(work, ledger, search, lot, booked, -1)
            return False
    search.placed.shift[lot], search.placed.plan[lot] = 0, plan
    return True


@inner
def _visits(work: Work, placed: Placement, lot: int, machine: int) -> bool:
    found = False
    for position in range(step_count(work, placed.plan[lot])):
        found |= work.machine[placed.option[lot, position]] == machine
    return found


@inner
def _ruin(work: Work, ledger: Ledger, search: Selection) -> int:
    """Take out a few lots: any, or lots that meet on one machine, or the users of one tool."""
    placed, rng = search.placed, search.rng
    members = 0
    for lot in range(len(placed.shift)):
        search.lots[members] = lot
        members += placed.shift[lot] == 0
    wanted, removed = 1 + below(rng, 1 + below(rng, _MOST_REMOVED) + 1), 0
    manner, machine, mount = below(rng, 3), NOWHERE, NOWHERE
    while members > 0 and (removed < wanted or (mount != NOWHERE and ledger.users[0, mount] > 0)):
        index = below(rng, members)
        lot = search.lots[index]
        members -= 1
        search.lots[index] = search.lots[members]
        if machine != NOWHERE and not _visits(work, placed, lot, machine):
            continue
        if mount != NOWHERE and not _uses(work, placed, lot, mount):
            continue
        steps = step_count(work, placed.plan[lot])
        _book_steps(work, ledger, search, lot, steps, -1)
        placed.shift[lot] = NOWHERE
        search.touched[removed] = lot
        removed += 1
        option = placed.option[lot, below(rng, steps)]
        if manner == _BY_MACHINE:
            machine = work.machine[option]
        elif manner == _BY_TOOL and (mount == NOWHERE or ledger.users[0, mount] == 0):
            mount = _rare_mount(work, ledger, option, rng) if removed < wanted else NOWHERE
    return removed


@inner
def _uses(work: Work, placed: Placement, lot: int, mount: int) -> bool:
    found = False
    for position in range(step_count(work, placed.plan[lot])):
        option = placed.option[lot, position]
        if work.machine[option] == work.mount_machine[mount]:
            for use in range(work.use_start[option], work.use_start[option + 1]):
                found |= work.use_mount[use] == mount
    return found


@inner
def _rare_mount(work: Work, ledger: Ledger, option: int, rng: Rng) -> int:
    """One of the option's tools that few other steps keep in the magazine."""
    rarest, fewest = NOWHERE, float(_MOST_REMOVED)
    for use in range(work.use_start[option], work.use_start[option + 1]):
        users = ledger.users[0, work.use_mount[use]]
        weight = users + 2.0 * uniform(rng)
        if users > 0 and weight < fewest:
            rarest, fewest = work.use_mount[use], weight
    return rarest


@inner
def _refill(work: Work, ledger: Ledger, search: Selection, removed: int, contrary: bool) -> int:
    """Add lots by value per price until none fits. A contrary refill begins with any lot that fits."""
    placed, touched = search.placed, removed
    candidates = 0
    for lot in range(len(placed.shift)):
        search.lots[candidates] = lot
        candidates += placed.shift[lot] == NOWHERE
    while candidates > 0:
        best, best_plan, most, kept = NOWHERE, NOWHERE, -1.0, 0
        for index in range(candidates):
            lot = search.lots[index]
            plan, price = _cheapest_plan(work, ledger, search, lot)
            if plan == NOWHERE:
                continue
            search.lots[kept] = lot
            kept += 1
            merit = (1.0 + search.prices[NOISE] * uniform(search.rng)) * work.value[lot] / (price + 1e-9)
            if contrary:
                merit = uniform(search.rng)
            if merit > most:
                best, best_plan, most = kept - 1, plan, merit
        if best == NOWHERE:
            break
        lot, candidates = search.lots[best], kept - 1
        search.lots[best] = search.lots[candidates]
        if contrary:
            best_plan = work.first_plan[lot] + below(search.rng, work.end_plan[lot] - work.first_plan[lot])
        contrary = False
        if _insert(work, ledger, search, lot, best_plan):
            search.touched[touched] = lot
            touched += 1
    return touched


@inner
def _undo(work: Work, ledger: Ledger, search: Selection, removed: int, touched: int) -> None:
    placed = search.placed
    for index in range(touched - 1, -1, -1):
        lot = search.touched[index]
        if index < removed:
            copy_lot(search.accepted, placed, lot)
        _book_steps(
            work, ledger, search, lot, step_count(work, placed.plan[lot]), 1 if index < removed else -1
        )
        if index >= removed:
            placed.shift[lot] = NOWHERE


@inner
def _spent(ledger: Ledger, minute_worth: float, slot_worth: float) -> float:
    return minute_worth * ledger.totals[0, MINUTES] + slot_worth * ledger.totals[0, SLOTS_USED]


@planning_kernel
def select(
    work: Work,
    ledger: Ledger,
    search: Selection,
    iterations: int,
    temperature: float,
    minute_worth: float,
    slot_worth: float,
    thrift: float,
) -> None:
    """With no iterations, only fill what room is left. `thrift` credits room that a batch leaves free."""
    placed, rng = search.placed, search.rng
    for option in range(len(search.needs)):
        search.needs[option] = new_slots(work, ledger, 0, option)
    value = 0.0
    for lot in range(len(placed.shift)):
        value += work.value[lot] if placed.shift[lot] == 0 else 0.0
    for iteration in range(iterations + 1):
        spent = _spent(ledger, minute_worth, slot_worth)
        lean = uniform(rng) if iteration else 0.5
        search.prices[MINUTE], search.prices[SLOT] = minute_worth * lean, slot_worth * (1.0 - lean)
        search.prices[NOISE] = 2.0 * uniform(rng) ** 2 if iteration else 0.0
        removed = _ruin(work, ledger, search) if iteration else 0
        touched = _refill(work, ledger, search, removed, iteration > 0 and uniform(rng) < 0.5)
        gain = 0.0
        for index in range(touched):
            gain += work.value[search.touched[index]] * (-1.0 if index < removed else 1.0)
        if value + gain > search.best_value[0]:
            search.best_value[0] = value + gain + TOLERANCE
            copy_placement(placed, search.best)
        loss = thrift * (_spent(ledger, minute_worth, slot_worth) - spent) - gain
        if iteration == 0 or loss <= allowance(rng, temperature):
            value += gain
            for index in range(touched):
                copy_lot(placed, search.accepted, search.touched[index])
        else:
            _undo(work, ledger, search, removed, touched)

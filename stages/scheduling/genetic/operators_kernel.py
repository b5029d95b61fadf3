"""The operators that change machines. Each change is booked, and taken back if it breaks a limit."""

from math import inf

from fmsplan.stages.core.compiled import inner, subroutine
from fmsplan.stages.core.packing.arrays import NOWHERE, Ints
from fmsplan.stages.core.packing.ledger import book, fits, step_count
from fmsplan.stages.core.random import Rng, below
from fmsplan.stages.timing.reload_kernel import Stock


@subroutine
def _assign(stock: Stock, lot: int, position: int, option: int) -> None:
    for _ in range(2):
        old = stock.placed.option[lot, position]
        if old == option:
            return
        for sign in range(-1, 2, 2):
            book(stock.work, stock.ledger, 0, lot, option if sign > 0 else old, sign)
        stock.placed.option[lot, position] = option
        if fits(stock.work, stock.ledger, 0):
            return
        option = old


@inner
def _options(stock: Stock, lot: int, position: int) -> tuple[int, int]:
    step = stock.work.step_start[stock.placed.plan[lot]] + position
    return stock.work.option_start[step], stock.work.option_start[step + 1]


@inner
def cross_assignments(stock: Stock, plans: Ints, options: Ints, rng: Rng) -> None:
    """Take the other parent's option for half the steps of the lots that follow the same plan in both."""
    for lot in range(len(plans)):
        if plans[lot] == stock.placed.plan[lot]:
            for position in range(step_count(stock.work, plans[lot])):
                if below(rng, 2):
                    _assign(stock, lot, position, options[lot, position] + 0)


@inner
def mutate_assignment(stock: Stock, rng: Rng) -> None:
    """Any step takes any of its options."""
    lot = below(rng, len(stock.placed.plan))
    position = below(rng, step_count(stock.work, stock.placed.plan[lot]))
    first, end = _options(stock, lot, position)
    _assign(stock, lot, position, first + below(rng, end - first))


@inner
def relieve_busiest(stock: Stock, rng: Rng) -> None:
    """The intelligent mutation: a step of the busiest machine goes to the least busy one that can do it."""
    work, placed, load = stock.work, stock.placed, stock.ledger.load
    busiest, seen, chosen = 0, 0, (NOWHERE, NOWHERE)
    for machine in range(load.shape[1]):
        busiest = machine if load[0, machine] > load[0, busiest] else busiest
    for lot in range(len(placed.plan)):
        for position in range(step_count(work, placed.plan[lot])):
            if work.machine[placed.option[lot, position]] == busiest:
                seen += 1
                chosen = (lot, position) if below(rng, seen) == 0 else chosen
    if seen:
        first, end = _options(stock, chosen[0], chosen[1])
        best, least = 0, inf
        for option in range(first, end):
            if load[0, work.machine[option]] < least:
                best, least = option, load[0, work.machine[option]]
        _assign(stock, chosen[0], chosen[1], best)

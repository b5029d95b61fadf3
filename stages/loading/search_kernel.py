"""Annealing over the options of one batch: move a step, trade two steps, or change a lot's plan."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner, planning_kernel
from fmsplan.stages.core.objective_kernel import guide, objective
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints, IntTable, Ledger, Placement, Work
from fmsplan.stages.core.packing.ledger import copy_lot, copy_placement, fits, over, step_count
from fmsplan.stages.core.packing.penalties import Penalties, penalised, penalised_lot, place, shared_excess
from fmsplan.stages.core.random import Rng, allowance, below, uniform


class LoadingGoal(NamedTuple):
    """An objective to minimise, while the objective `kept` stays within `limit`."""

    code: int
    kept: int = 0
    limit: float = inf
    price: float = 0.0  # of each unit beyond the limit


class LoadingState(NamedTuple):
    placed: Placement
    spare: Placement  # a lot's old place while a new plan is tried
    best: Placement
    best_value: Floats  # one element
    prices: Penalties
    start_prices: Floats  # per minute, and for tooling
    regret: Floats  # by option: its cost per piece above the step's best, at shadow prices
    move: IntTable  # rows of lot, position and option
    good: Ints  # scratch
    rng: Rng


LOT, POSITION, OPTION = range(3)
_ADAPT_EVERY = 64
_LEEWAY = 5.0  # temperatures by which a step's regret may grow
_ANY_OPTION = 0.05  # the share of moves that ignore that leeway
_CLOSING = 0.7  # the share of chains whose last step goes to the machine that the first has left
_PLAN_CHANGES = 0.2  # the share of moves that try another plan, for a lot that has several
# Factors on a penalty while its limit is broken and while it is kept, and its range around its start.
_TIME_UP, _TIME_DOWN, _TOOLS_UP, _TOOLS_DOWN = 1.02, 0.999, 1.005, 0.995
_LOWEST, _HIGHEST = 0.01, 1e4


@inner
def _draw(work: Work, search: LoadingState, step: int, machine: int, worst: float) -> int:
    """An option of the step with a regret below `worst`, on the machine if one is given. Or NOWHERE."""
    first, count = work.option_start[step], work.option_start[step + 1] - work.option_start[step]
    good = 0
    for option in range(first, first + count):
        search.good[good] = option
        good += search.regret[option] <= worst and (machine == NOWHERE or work.machine[option] == machine)
    return search.good[below(search.rng, good)] if good else NOWHERE


@inner
def _propose(work: Work, search: LoadingState, temperature: float) -> int:
    """Fill `move` with a chain of steps, each making room for the one before. Returns its length."""
    placed, rng, move = search.placed, search.rng, search.move
    wanted, length, home, crowded = 1 + below(rng, len(move)), 0, NOWHERE, NOWHERE
    leeway = inf if uniform(rng) < _ANY_OPTION else _LEEWAY * temperature
    for _ in range(6 * len(work.slots) * wanted):
        lot = below(rng, len(placed.plan))
        position = below(rng, step_count(work, placed.plan[lot])) if placed.option.shape[1] > 1 else 0
        now = placed.option[lot, position]
        if length and (work.machine[now] != crowded or _in_move(move, length, lot, position)):
            continue
        closing = length > 0 and length == wanted - 1 and uniform(rng) < _CLOSING
        worst = search.regret[now] + leeway / work.quantity[lot]
        option = _draw(
            work, search, work.step_start[placed.plan[lot]] + position, home if closing else NOWHERE, worst
        )
        if option == now or option == NOWHERE:  # noqa: SIM109
            continue
        move[length, LOT], move[length, POSITION], move[length, OPTION] = lot, position, option
        home = work.machine[now] if length == 0 else home
        crowded = work.machine[option]
        length += 1
        if length == wanted:
            break
    return length


@inner
def _in_move(move: Ints, length: int, lot: int, position: int) -> bool:
    found = False
    for index in range(length):
        found |= move[index, LOT] == lot and move[index, POSITION] == position
    return found


@inner
def _toggle(work: Work, ledger: Ledger, search: LoadingState, length: int) -> float:
    """Make the move, leaving its reverse in `move`. Returns the change in penalty."""
    change, move = 0.0, search.move
    for index in range(length):
        lot, position = move[index, LOT], move[index, POSITION]
        old, new = search.placed.option[lot, position], move[index, OPTION]
        for sign in range(-1, 2, 2):
            change += penalised(work, ledger, search.prices, 0, lot, new if sign > 0 else old, sign)
        search.placed.option[lot, position], move[index, OPTION] = new, old
    return change


@inner
def _adapt(work: Work, ledger: Ledger, search: LoadingState) -> None:
    prices, start = search.prices, search.start_prices
    for machine in range(len(work.slots)):
        broken = over(ledger.load[0, machine], work.capacity[0, machine]) > 0
        price = prices.minute[0, machine] * (_TIME_UP if broken else _TIME_DOWN)
        prices.minute[0, machine] = min(max(price, _LOWEST * start[0]), _HIGHEST * start[0])
    price = prices.tooling[0] * (_TOOLS_DOWN if shared_excess(work, ledger, 0) < TOLERANCE else _TOOLS_UP)
    prices.tooling[0] = min(max(price, _LOWEST * start[1]), _HIGHEST * start[1])


@inner
def _beyond(work: Work, ledger: Ledger, goal: LoadingGoal) -> float:
    return over(objective(work, ledger, goal.kept, 0), goal.limit) if goal.limit < inf else 0.0


@planning_kernel
def improve(
    work: Work, ledger: Ledger, search: LoadingState, goal: LoadingGoal, iterations: int, temperature: float
) -> None:
    placed, rng, code = search.placed, search.rng, goal.code
    for lot in range(len(placed.shift)):
        if placed.shift[lot] == NOWHERE:
            placed.shift[lot] = 0
            place(work, ledger, search.prices, placed, lot, rng)
    level, changed = guide(work, ledger, code) + goal.price * _beyond(work, ledger, goal), True
    for iteration in range(iterations + 1):
        value = objective(work, ledger, code, 0) if changed else inf
        if (
            value < search.best_value[0] - TOLERANCE
            and fits(work, ledger, 0)
            and _beyond(work, ledger, goal) == 0
        ):
            search.best_value[0] = value
            copy_placement(placed, search.best)
        if iteration % _ADAPT_EVERY == 0:
            _adapt(work, ledger, search)
        lot = below(rng, len(placed.plan))
        plans = work.end_plan[lot] - work.first_plan[lot]
        length = 0 if plans > 1 and uniform(rng) < _PLAN_CHANGES else _propose(work, search, temperature)
        if length:
            penalty = _toggle(work, ledger, search, length)
        else:
            copy_lot(placed, search.spare, lot)
            penalty = penalised_lot(work, ledger, search.prices, placed, lot, -1)
            placed.plan[lot] = work.first_plan[lot] + below(rng, plans)
            penalty += place(work, ledger, search.prices, placed, lot, rng)
        after = guide(work, ledger, code) + goal.price * _beyond(work, ledger, goal)
        changed = after - level + penalty <= allowance(rng, temperature)
        if changed:
            level = after
        elif length:
            _toggle(work, ledger, search, length)
        else:
            penalised_lot(work, ledger, search.prices, placed, lot, -1)
            copy_lot(search.spare, placed, lot)
            penalised_lot(work, ledger, search.prices, placed, lot, 1)

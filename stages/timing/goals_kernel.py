"""What a timed list is worth: its rank by the goals of planning, and the energy that annealing descends."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import apart, inner
from fmsplan.stages.core.objective_kernel import BY_TOOL_CHANGES, objective
from fmsplan.stages.core.packing.arrays import MINUTES, NOWHERE, Floats, Ints
from fmsplan.stages.core.packing.ledger import over
from fmsplan.stages.timing.arrays import DRIVING, ENDS, LOADS, PAST_PINS, Clock, Sequence, Shop, Times
from fmsplan.stages.timing.calendar_kernel import shift_at
from fmsplan.stages.timing.reload_kernel import Stock
from fmsplan.stages.timing.stability_kernel import Stability, disturbance


class Goals(NamedTuple):
    """Costs are minutes of lateness at the usual priority."""

    due: Floats  # by lot
    weight: Floats  # of a minute late
    order: Ints  # the first lot of its order
    worst: Floats  # scratch
    deferral: Floats  # what leaving it out of the shift costs
    precedence: Floats  # what it costs that it ends one shift later
    # Where the schedule is planned again after `Shop.boundary`:
    undone: Floats  # by token: the cost of each of its minutes that is left by then
    commitment: Floats  # by option: the cost of binding its tools to the machine for the next shift
    stability: Stability


class Weights(NamedTuple):
    """What the search wants, as weights of its energy, and how often it tries each kind of move."""

    bounded: bool = False  # only schedules that end within their shifts are kept
    drops: bool = False  # lots may be left out
    code: int = 0  # the loading objective
    blend: float = 0.0  # the makespan's share in it
    makespan: float = 0.0
    ends: float = 0.0  # the machines' last ends, summed
    finishes: float = 0.0  # the lots' ends, summed
    machining: float = 0.0
    last_shift: float = 0.0  # its minutes of machining, if it is the plan's last
    driving: float = 0.0
    loads: float = 0.0  # of tools, in a running cell
    overrun: float = 0.0  # summed over lots
    lateness: float = 0.0
    precedence: float = 0.0
    value: float = 0.0
    objective: float = 0.0
    exchanges: float = 0.0  # of lots with those that wait, or with another shift's
    options: float = 0.0
    groups: float = 0.0  # of those, the share that take all steps with the same tools along
    reinsertions: float = 0.0
    blocks: float = 0.0  # a run of steps on one machine is reversed or moved
    critical: float = 0.0  # share of moves made on a critical token


# The parts of a rank, each of which outweighs those after it. SIZE is minus the value where lots may be left
# out, and otherwise the last shift.
LATENESS, SIZE, PRECEDENCE, LOADING, MAKESPAN, TOOL_LOADS = range(6)
# Work that is done a whole shift sooner counts this much, beside 1 for work that is done at all.
SOONER = 0.5
# In minutes of lateness: that any pinned step starts too late, and each minute by which one does.
BROKEN_PIN, PAST_PIN = 1e12, 1e4


@inner
def _lateness(goals: Goals, clock: Clock) -> float:
    """An order is as late as its last lot. A lot in the list saves its deferral cost."""
    total = 0.0
    goals.worst[:] = 0.0
    for lot in range(len(goals.due)):
        if clock.ready_by[lot] != NOWHERE:
            order = goals.order[lot]
            more = max(0.0, goals.weight[lot] * over(clock.ready[lot], goals.due[lot]) - goals.worst[order])
            goals.worst[order] += more
            total += more - goals.deferral[lot]
    return total


@inner
def _left_over(shop: Shop, goals: Goals, sequence: Sequence, times: Times) -> float:
    """What the schedule leaves to the shifts after the boundary."""
    total, boundary = 0.0, shop.boundary
    for index in range(sequence.size[0]):
        token = sequence.order[index]
        if token & 1:
            minutes, end = sequence.minutes[token], times.end[token]
            left = min(minutes, max(0.0, end - boundary))
            total += goals.undone[token] * (left + SOONER * minutes * min(1.0, end / boundary))
            if left > TOLERANCE and times.start[token - shop.carried] < boundary - TOLERANCE:
                total += goals.commitment[sequence.option[token]]
    return total


@inner
def loading_objective(weights: Weights, shop: Shop, stock: Stock, times: Times, makespan: float) -> float:
    if shop.kits.any_time and weights.code == BY_TOOL_CHANGES and weights.blend < 1:
        return times.totals[LOADS]
    total = 0.0
    for shift in range(len(stock.ledger.load) if weights.blend < 1 else 0):
        total += objective(stock.work, stock.ledger, weights.code, shift)
    return weights.blend * makespan + (1.0 - weights.blend) * total


@apart
def assess(
    weights: Weights,
    goals: Goals,
    shop: Shop,
    sequence: Sequence,
    stock: Stock,
    clock: Clock,
    times: Times,
    rank: Floats,
) -> tuple[float, float]:
    """The energy and the overrun. Fills in `rank`, but for the loading objective."""
    makespan = finishes = overrun = value = precedence = machining = 0.0
    ends, calendar, last = times.totals[ENDS], shop.calendar, 0
    for lot in range(len(clock.ready)):
        end = clock.ready[lot] if clock.ready_by[lot] != NOWHERE else 0.0
        makespan, finishes = max(makespan, end), finishes + end
    for lot in range(len(clock.ready) if weights.bounded or weights.precedence else 0):
        if clock.ready_by[lot] != NOWHERE:
            shift = sequence.shift[lot]
            if shop.running and not weights.bounded:
                shift = shift_at(calendar, 0, clock.ready[lot] - 2 * TOLERANCE)
            overrun += over(clock.ready[lot], calendar.end[shift])
            value += stock.work.value[lot] if lot < len(stock.work.value) else 0.0
            precedence, last = precedence + goals.precedence[lot] * shift, max(last, shift)
    if shop.running:
        last = shift_at(calendar, clock.shift[0], makespan - 2 * TOLERANCE)
    for machine in range(shop.station):
        ends += clock.free[machine] - (0.0 if shop.running else calendar.start[clock.shift[machine]])
    for shift in range(len(stock.ledger.load) if weights.machining else 0):
        machining += stock.ledger.totals[shift, MINUTES]
    lateness = _lateness(goals, clock) if weights.lateness else 0.0
    if times.totals[PAST_PINS]:
        lateness += BROKEN_PIN + PAST_PIN * times.totals[PAST_PINS]
    if shop.boundary < inf:
        lateness += _left_over(shop, goals, sequence, times)
    if goals.stability.move_price:
        lateness += disturbance(goals.stability, shop, sequence, times, makespan)
    counts_shifts = shop.running or weights.last_shift > 0
    rank[LATENESS], rank[SIZE] = lateness, -value if weights.drops else last * counts_shifts
    loads = times.totals[LOADS] if shop.kits.any_time else clock.magazines.loads[0]
    rank[PRECEDENCE], rank[MAKESPAN], rank[TOOL_LOADS] = precedence, makespan, loads
    energy = weights.makespan * makespan + weights.ends * ends + weights.finishes * finishes
    energy += weights.machining * machining + weights.last_shift * stock.ledger.totals[-1, MINUTES]
    energy += weights.driving * times.totals[DRIVING] + weights.overrun * overrun
    energy += weights.loads * loads
    energy += weights.lateness * lateness + weights.precedence * precedence - weights.value * value
    if weights.objective:
        energy += weights.objective * loading_objective(weights, shop, stock, times, makespan)
    return energy, overrun

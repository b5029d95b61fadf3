"""The evaluator: the six costs of a design, and the minutes by which it breaks its limits."""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.stages.core.compiled import inner, kernel, subroutine
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints
from fmsplan.stages.design.layout.arrays import Genes, LayoutArrays

# The entries of `Totals.sums`. EXCESS is minutes over capacity or under balance, and WORK all minutes.
RELOCATION, HANDLING, HOLDING, SETUP, MAKING, BUYING, EXCESS, WORK = range(8)
DUST = 1e-6  # pieces that count as none


class Totals(NamedTuple):
    sums: Floats
    occupant: Ints  # the machine, by period and location
    flow: Floats  # handling cost per distance, by period and two machines
    load: Floats  # minutes, by period and machine
    shared: Floats  # minutes, by period and sharer


def new_totals(plant: LayoutArrays) -> Totals:
    shape = periods, locations = plant.demand.shape[1], len(plant.distance)
    flow, shared = np.zeros((*shape, locations)), np.zeros((periods, len(plant.sharer_capability)))
    return Totals(np.zeros(WORK + 1), np.zeros(shape, np.int32), flow, np.zeros(shape), shared)


@inner
def cost_of(totals: Totals) -> float:
    sums = totals.sums
    return sums[RELOCATION] + sums[HANDLING] + sums[HOLDING] + sums[SETUP] + sums[MAKING] + sums[BUYING]


@inner
def relocation(plant: LayoutArrays, place: Ints, period: int, machine: int) -> float:
    """The cost of the machine's move at the start of the period."""
    before = place[period - 1, machine] if period else plant.today[machine]
    if before == NOWHERE or period == len(place):
        return 0.0
    return plant.relocation_cost[machine] * plant.relocation_distance[before, place[period, machine]]


@inner
def _imbalance(plant: LayoutArrays, totals: Totals, period: int, capability: int) -> float:
    first, end = plant.sharer_start[capability], plant.sharer_start[capability + 1]
    total = short = 0.0
    for sharer in range(first, end):
        total += totals.shared[period, sharer]
    least = plant.balance * total / (end - first)
    for sharer in range(first, end):
        short += max(0.0, least - totals.shared[period, sharer])
    return short


@inner
def _load(plant: LayoutArrays, totals: Totals, period: int, option: int, minutes: float) -> None:
    machine, sharer = plant.option_machine[option], plant.option_sharer[option]
    over = totals.load[period, machine] - plant.minutes[machine]
    excess = max(0.0, over + minutes) - max(0.0, over)
    totals.load[period, machine] += minutes
    if sharer != NOWHERE:
        excess -= _imbalance(plant, totals, period, plant.sharer_capability[sharer])
        totals.shared[period, sharer] += minutes
        excess += _imbalance(plant, totals, period, plant.sharer_capability[sharer])
    totals.sums[EXCESS] += excess
    totals.sums[WORK] += minutes


@subroutine
def book_sublot(
    plant: LayoutArrays, totals: Totals, genes: Genes, slot: int, period: int, sign: float
) -> None:
    """Enter a sublot, or with a sign of -1 take it out."""
    part, pieces = plant.slot_part[slot], sign * genes.size[slot, period]
    if pieces == 0:
        return
    totals.sums[SETUP] += sign * plant.setup_cost[part]
    totals.sums[MAKING] += pieces * plant.make_cost[part]
    flow, before = pieces * plant.handling_cost[part], NOWHERE
    for step in range(genes.route.shape[2]):
        option = genes.route[slot, period, step]
        if option == NOWHERE:
            break
        machine = plant.option_machine[option]
        _load(plant, totals, period, option, pieces * plant.option_minutes[option])
        if step and before != machine:
            totals.flow[period, before, machine] += flow
            distance = plant.distance[genes.place[period, before], genes.place[period, machine]]
            totals.sums[HANDLING] += flow * distance
        before = machine


@subroutine
def stock_costs(plant: LayoutArrays, size: Floats, part: int) -> tuple[float, float]:
    """Holding and buying, when stock goes first. Infinite if demand is missed or stock is left over."""
    stock = held = bought = total = 0.0
    for period in range(plant.demand.shape[1]):
        held += stock
        total += plant.demand[part, period]
        stock -= plant.demand[part, period]
        for slot in range(plant.slot_start[part], plant.slot_start[part + 1]):
            stock += size[slot, period]
        bought += max(0.0, -stock)
        stock = max(0.0, stock)
    dust = DUST + 1e-12 * total
    holding = held * plant.holding_cost[part] if stock <= dust else inf
    return holding, bought * plant.buy_cost[part] if bought > dust else 0.0


@kernel
def evaluate(plant: LayoutArrays, totals: Totals, genes: Genes) -> float:
    """Fill the totals afresh, and return the cost."""
    totals.sums.fill(0.0)
    totals.flow.fill(0.0)
    totals.load.fill(0.0)
    totals.shared.fill(0.0)
    for period in range(len(genes.place)):
        for machine in range(len(plant.distance)):
            totals.occupant[period, genes.place[period, machine]] = machine
            totals.sums[RELOCATION] += relocation(plant, genes.place, period, machine)
        for slot in range(len(genes.size)):
            book_sublot(plant, totals, genes, slot, period, 1.0)
    for part in range(len(plant.demand)):
        holding, buying = stock_costs(plant, genes.size, part)
        totals.sums[HOLDING] += holding
        totals.sums[BUYING] += buying
    return cost_of(totals)


def within_limits(totals: Totals) -> bool:
    return totals.sums[EXCESS] <= 1e-6 + 1e-11 * totals.sums[WORK]

"""Moves of one part's sublots. They are made on a trial copy of the genes, then kept or undone."""

from math import exp, inf
from typing import NamedTuple

import numpy as np

from fmsplan.stages.core.compiled import inner, kernel, subroutine
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints
from fmsplan.stages.core.random import Rng, below, uniform
from fmsplan.stages.design.layout.arrays import Genes, LayoutArrays
from fmsplan.stages.design.layout.totals_kernel import (
    BUYING,
    DUST,
    EXCESS,
    HOLDING,
    Totals,
    book_sublot,
    cost_of,
    stock_costs,
)

# A draw from 0 to 1 picks a move: up to each of these, in turn. The rest route a sublot anew.
_SPREAD_UP_TO, _REPLAN_UP_TO, _RESIZE_UP_TO, _MACHINE_UP_TO = 0.07, 0.15, 0.55, 0.85
# Likewise the pieces that move: all, one period's demand, or any share. The rest move a small share.
_ALL_UP_TO, _DEMAND_UP_TO, _ANY_UP_TO = 0.3, 0.45, 0.65
_ROUTE_OPENED = 0.8  # the probability that a sublot which opens gets a new route


class Trial(NamedTuple):
    genes: Genes  # equal to the present ones between moves, and sharing their `place`
    rerouted: Ints  # by slot and period
    reach: Floats  # by option: the shortest way to it
    previous: Ints
    onward: Floats  # by period: the least cost of the demand from there on
    lot_end: Ints
    pairs: Ints  # the machines swapped in each period


def new_trial(plant: LayoutArrays, genes: Genes) -> Trial:
    options, periods = len(plant.option_step), len(genes.place)
    return Trial(
        genes.copy()._replace(place=genes.place),
        np.zeros(genes.size.shape, np.int32),
        np.zeros(options),
        np.zeros(options, np.int32),
        np.zeros(periods + 1),
        np.zeros(periods, np.int32),
        np.zeros((periods, 2), np.int32),
    )


@inner
def _reach(plant: LayoutArrays, trial: Trial, period: int, plan: int, pinned: int) -> int:
    """The last option on the plan's shortest route. A `pinned` option is its step's only one."""
    place, last = trial.genes.place[period], NOWHERE
    for step in range(plant.step_start[plan], plant.step_start[plan + 1]):
        last = plant.option_start[step]
        for option in range(plant.option_start[step], plant.option_start[step + 1]):
            least, previous = 0.0, NOWHERE
            if pinned != NOWHERE and plant.option_step[pinned] == step and option != pinned:
                least = inf
            elif step > plant.step_start[plan]:
                least, here = inf, place[plant.option_machine[option]]
                for before in range(plant.option_start[step - 1], plant.option_start[step]):
                    length = trial.reach[before] + plant.distance[place[plant.option_machine[before]], here]
                    if length < least:
                        least, previous = length, before
            trial.reach[option], trial.previous[option] = least, previous
            if least < trial.reach[last]:
                last = option
    return last


@subroutine
def _route(
    plant: LayoutArrays, trial: Trial, slot: int, period: int, plans: tuple[int, int], pinned: int
) -> float:
    """Give the slot the shortest route of a range of plans, and return its length."""
    least = inf
    for plan in range(plans[0], plans[1]):
        option = _reach(plant, trial, period, plan, pinned)
        if trial.reach[option] < least:
            least, steps = trial.reach[option], plant.step_start[plan + 1] - plant.step_start[plan]
            for step in range(trial.genes.route.shape[2] - 1, -1, -1):
                trial.genes.route[slot, period, step] = option if step < steps else NOWHERE
                if step < steps:
                    option = trial.previous[option]
    trial.rerouted[slot, period] = 1
    return least


@inner
def route_anew(plant: LayoutArrays, trial: Trial, slot: int, period: int, rng: Rng) -> None:
    """The shortest route through an option drawn at random."""
    part = plant.slot_part[slot]
    plan = plant.plan_start[part] + below(rng, plant.plan_start[part + 1] - plant.plan_start[part])
    first, end = plant.option_start[plant.step_start[plan]], plant.option_start[plant.step_start[plan + 1]]
    _route(plant, trial, slot, period, (plan, plan + 1), first + below(rng, end - first))


@inner
def change_machine(plant: LayoutArrays, trial: Trial, slot: int, period: int, rng: Rng) -> None:
    route, steps = trial.genes.route[slot, period], 1
    while route[steps] != NOWHERE:
        steps += 1
    index = below(rng, steps)
    step = plant.option_step[route[index]]
    first, count = plant.option_start[step], plant.option_start[step + 1] - plant.option_start[step]
    if count > 1:
        route[index] = first + (route[index] - first + 1 + below(rng, count - 1)) % count
        trial.rerouted[slot, period] = 1


@subroutine
def plan_alone(plant: LayoutArrays, trial: Trial, part: int) -> None:
    """The part's cheapest lots if it had the machines to itself: Wagner–Whitin on shortest routes."""
    slot, size, periods = int(plant.slot_start[part]), trial.genes.size, len(trial.lot_end)
    plans = int(plant.plan_start[part]), int(plant.plan_start[part + 1])
    for period in range(periods - 1, -1, -1):
        length = _route(plant, trial, slot, period, plans, NOWHERE)
        demand = plant.demand[part, period]
        least, end = trial.onward[period + 1] + (demand * plant.buy_cost[part] if demand else 0.0), period
        each, lot = plant.make_cost[part] + plant.handling_cost[part] * length, plant.setup_cost[part]
        for served in range(period, periods):
            lot += plant.demand[part, served] * (each + (served - period) * plant.holding_cost[part])
            if lot + trial.onward[served + 1] < least:
                least, end = lot + trial.onward[served + 1], served + 1
        trial.onward[period], trial.lot_end[period] = least, end
        for other in range(slot, plant.slot_start[part + 1]):
            size[other, period] = 0.0
    period = 0
    while period < periods:
        for served in range(period, trial.lot_end[period]):
            size[slot, period] += plant.demand[part, served]
        period = max(period + 1, trial.lot_end[period])


@kernel
def plan_all_alone(plant: LayoutArrays, trial: Trial) -> None:
    for part in range(len(plant.demand)):
        if plant.slot_start[part] < plant.slot_start[part + 1]:
            plan_alone(plant, trial, part)


@inner
def _unmade(plant: LayoutArrays, size: Floats, part: int, start: int) -> float:
    """The most that could be added in the period without stock left at the end."""
    stock = bought = 0.0
    for period in range(size.shape[1]):
        stock -= plant.demand[part, period]
        for slot in range(plant.slot_start[part], plant.slot_start[part + 1]):
            stock += size[slot, period]
        bought += max(0.0, -stock) if period >= start else 0.0
        stock = max(0.0, stock)
    return bought


@inner
def _portion(most: float, demand: float, rng: Rng) -> float:
    kind = uniform(rng)
    if kind < _DEMAND_UP_TO:
        return most if kind < _ALL_UP_TO else min(most, demand)
    return most * (uniform(rng) if kind < _ANY_UP_TO else exp(-6.0 * uniform(rng)))


@inner
def _shift_pieces(plant: LayoutArrays, trial: Trial, slot: int, period: int, rng: Rng) -> None:
    """Pieces pass from the sublot to another or to the supplier. If it is empty, it takes some instead."""
    part, size = plant.slot_part[slot], trial.genes.size
    other = plant.slot_start[part] + below(rng, plant.slot_start[part + 1] - plant.slot_start[part])
    then = period if uniform(rng) < 0.5 else below(rng, size.shape[1])
    demand, giving = plant.demand[part, max(period, then)], size[slot, period] > 0
    if (other == slot and then == period) or (not giving and size[other, then] == 0):
        if giving and uniform(rng) < 0.5:
            size[slot, period] -= _portion(size[slot, period], demand, rng)
        else:
            size[slot, period] += _portion(_unmade(plant, size, part, period), demand, rng)
        other, then = slot, period
    else:
        if not giving:
            slot, period, other, then = other, then, slot, period
        pieces = _portion(size[slot, period], demand, rng)
        giving = size[other, then] > 0
        size[slot, period] -= pieces
        size[other, then] += pieces
    if size[slot, period] < DUST:
        size[slot, period] = 0.0
    if not giving and size[other, then] > 0 and uniform(rng) < _ROUTE_OPENED:
        route_anew(plant, trial, other, then, rng)


@inner
def _spread(plant: LayoutArrays, trial: Trial, part: int, period: int, rng: Rng) -> None:
    """Split the first sublot equally over the slots, which take turns on the machines that share work."""
    first, end = plant.slot_start[part], plant.slot_start[part + 1]
    route, size, turn = trial.genes.route, trial.genes.size, 1 + below(rng, 2)
    if size[first, period] == 0:
        return
    size[first, period] /= end - first
    for slot in range(first + 1, end):
        size[slot, period], trial.rerouted[slot, period] = size[first, period], 1
        for index in range(route.shape[2]):
            option = route[slot - 1, period, index]
            if option != NOWHERE and plant.option_sharer[option] != NOWHERE:
                step = plant.option_step[option]
                start, count = (
                    plant.option_start[step],
                    plant.option_start[step + 1] - plant.option_start[step],
                )
                option = start + (option - start + (turn if count > 2 else 1)) % count
            route[slot, period, index] = option


@inner
def change_lots(plant: LayoutArrays, trial: Trial, slot: int, period: int, rng: Rng) -> None:
    kind = uniform(rng)
    if kind < _REPLAN_UP_TO:
        part = int(plant.slot_part[slot])
        plan_alone(plant, trial, part)
        for then in range(len(trial.lot_end) if plant.balance and kind < _SPREAD_UP_TO else 0):
            _spread(plant, trial, part, then, rng)
    elif kind < _RESIZE_UP_TO or trial.genes.size[slot, period] == 0:
        _shift_pieces(plant, trial, slot, period, rng)
    elif kind < _MACHINE_UP_TO:
        change_machine(plant, trial, slot, period, rng)
    else:
        route_anew(plant, trial, slot, period, rng)


@subroutine
def _rebook(plant: LayoutArrays, totals: Totals, old: Genes, new: Genes, rerouted: Ints, part: int) -> None:
    for slot in range(plant.slot_start[part], plant.slot_start[part + 1]):
        for period in range(len(old.place)):
            if rerouted[slot, period] or old.size[slot, period] != new.size[slot, period]:
                book_sublot(plant, totals, old, slot, period, -1.0)
                book_sublot(plant, totals, new, slot, period, 1.0)


@subroutine
def settle(
    plant: LayoutArrays, totals: Totals, genes: Genes, trial: Trial, part: int, penalty: float, allowed: float
) -> float:
    """Keep the part's trial if cost and penalty rise by at most `allowed`, and return the rise."""
    holding, buying = stock_costs(plant, trial.genes.size, part)
    rise = inf
    if holding + buying < inf:
        held, bought = stock_costs(plant, genes.size, part)
        cost, excess = cost_of(totals), totals.sums[EXCESS]
        _rebook(plant, totals, genes, trial.genes, trial.rerouted, part)
        rise = cost_of(totals) - cost + holding - held + buying - bought
        rise += penalty * (totals.sums[EXCESS] - excess)
        if rise <= allowed:
            totals.sums[HOLDING] += holding - held
            totals.sums[BUYING] += buying - bought
        else:
            _rebook(plant, totals, trial.genes, genes, trial.rerouted, part)
    winner, loser = (trial.genes, genes) if rise <= allowed else (genes, trial.genes)
    for slot in range(plant.slot_start[part], plant.slot_start[part + 1]):
        for period in range(len(genes.place)):
            loser.size[slot, period] = winner.size[slot, period]
            if trial.rerouted[slot, period]:
                trial.rerouted[slot, period] = 0
                for step in range(genes.route.shape[2]):
                    loser.route[slot, period, step] = winner.route[slot, period, step]
    return rise

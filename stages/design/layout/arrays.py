"""A case as arrays, and the one encoding of a design that every method works on.

A part is a run of slots (the sublots that it may have in a period) and a run of plans; a plan is a run of
steps, and a step a run of options (routing rows). Each `*_start` array gives where an item's run begins.
Idle stand-ins fill the spare locations, so that a floor is a permutation.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.data.design.layout_case import TODAY, Floor, LayoutCase, LayoutRouting
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints, floats, ints
from fmsplan.stages.design.runs import run_of, starts_of


class LayoutArrays(NamedTuple):
    machines: int  # without the stand-ins
    distance: Floats  # by two locations
    relocation_distance: Floats
    relocation_cost: Floats  # by machine
    minutes: Floats
    today: Ints  # NOWHERE if unknown
    demand: Floats  # by part and period
    make_cost: Floats  # by part
    buy_cost: Floats  # infinite if it cannot be bought
    holding_cost: Floats
    handling_cost: Floats
    setup_cost: Floats
    slot_start: Ints
    plan_start: Ints
    slot_part: Ints
    step_start: Ints  # by plan
    option_start: Ints  # by step
    option_step: Ints
    option_machine: Ints
    option_minutes: Floats
    option_sharer: Ints  # a sharer is one machine of a balanced capability; NOWHERE if there is none
    sharer_start: Ints  # by capability
    sharer_capability: Ints
    balance: float


class Genes(NamedTuple):
    place: Ints  # the location, by period and machine
    route: Ints  # the option, by slot, period and step; NOWHERE after the last
    size: Floats  # the pieces, by slot and period; 0 if there is no such sublot

    def copy(self) -> "Genes":
        return Genes(self.place.copy(), self.route.copy(), self.size.copy())


def _owners(starts: Ints) -> Ints:
    return ints(np.repeat(np.arange(len(starts) - 1), np.diff(starts)))


def options_of(case: LayoutCase) -> list[LayoutRouting]:
    return [
        row for plans in case.plans.values() for plan in plans.values() for s in plan.values() for row in s
    ]


def places_of(case: LayoutCase, floor: Floor) -> Ints:
    taken = [case.locations.index(floor[machine]) for machine in case.machines]
    return ints([*taken, *(spare for spare in range(len(case.locations)) if spare not in taken)])


def arrays_of(case: LayoutCase) -> LayoutArrays:
    machines, parts, options = case.machines.values(), case.parts.values(), options_of(case)
    number = {name: index for index, name in enumerate(case.machines)}
    spare = len(case.locations) - len(machines)
    ways = [[case.ways[a, b] for b in case.locations] for a in case.locations]
    plans = [plan for part in case.plans.values() for plan in part.values()]
    balanced = {name: group for name, group in case.sharers.items() if case.balance and len(group) > 1}
    pairs = ((name, machine) for name, group in balanced.items() for machine in group)
    sharers = {pair: index for index, pair in enumerate(pairs)}
    slot_start = starts_of(part.max_sublots if case.plans[part.part] else 0 for part in parts)
    option_start = starts_of(len(step) for plan in plans for step in plan.values())
    sharer_start = starts_of(map(len, balanced.values()))
    today = case.given.get(TODAY)
    return LayoutArrays(
        machines=len(machines),
        distance=floats([[way.distance for way in row] for row in ways]),
        relocation_distance=floats([[way.relocation_distance for way in row] for row in ways]),
        relocation_cost=floats([row.relocation_cost for row in machines] + [0.0] * spare),
        minutes=floats([inf if row.minutes is None else row.minutes for row in machines] + [inf] * spare),
        today=places_of(case, today) if today else ints([NOWHERE] * len(ways)),
        demand=floats([[case.demand.get((part, t), 0) for t in case.periods] for part in case.parts]),
        make_cost=floats([part.make_cost for part in parts]),
        buy_cost=floats([inf if part.buy_cost is None else part.buy_cost for part in parts]),
        holding_cost=floats([part.holding_cost for part in parts]),
        handling_cost=floats([part.handling_cost for part in parts]),
        setup_cost=floats([part.setup_cost for part in parts]),
        slot_start=slot_start,
        plan_start=starts_of(map(len, case.plans.values())),
        slot_part=_owners(slot_start),
        step_start=starts_of(map(len, plans)),
        option_start=option_start,
        option_step=_owners(option_start),
        option_machine=ints([number[row.machine] for row in options]),
        option_minutes=floats([row.minutes for row in options]),
        option_sharer=ints([sharers.get((row.capability, row.machine), NOWHERE) for row in options]),
        sharer_start=sharer_start,
        sharer_capability=_owners(sharer_start),
        balance=float(case.balance),
    )


def idle_genes(plant: LayoutArrays, place: Ints) -> Genes:
    """Nothing is made. Every slot holds a valid route all the same, here as in any genes."""
    shape = len(plant.slot_part), len(place)
    route = np.full((*shape, np.diff(plant.step_start).max(initial=0) + 1), NOWHERE, np.int32)
    for slot, part in enumerate(plant.slot_part):
        steps = run_of(plant.step_start, plant.plan_start[part])
        route[slot, :, : len(steps)] = plant.option_start[steps]
    return Genes(place.copy(), route, np.zeros(shape))


def limited(plant: LayoutArrays) -> bool:
    """Whether the parts compete for machine time or must balance it."""
    return bool(np.isfinite(plant.minutes).any() or len(plant.sharer_capability))

"""Moves of machines. With the sublots fixed they are priced from the flows alone, and need no LP."""

from math import inf

from fmsplan.stages.core.compiled import inner, kernel, subroutine
from fmsplan.stages.core.packing.arrays import Ints
from fmsplan.stages.core.random import Rng, below, uniform
from fmsplan.stages.design.layout.arrays import LayoutArrays
from fmsplan.stages.design.layout.totals_kernel import HANDLING, RELOCATION, Totals, relocation

# How free the machines are: as the case has them, in one layout throughout, or moving between periods.
GIVEN, STATIC, DYNAMIC = range(3)
# Shares of the moves, where machines may move between periods.
_SOME_PERIODS = 0.85  # that cover a span of periods, and not all
_LONGER_SPAN = 0.6  # of those, that may cover more than one
_KNOWN_TARGET = 0.1  # that send a machine where it stands in another period, which saves a relocation


@inner
def _swap(totals: Totals, place: Ints, period: int, one: int, other: int) -> None:
    here, there = place[period, one], place[period, other]
    place[period, one], place[period, other] = there, here
    totals.occupant[period, here], totals.occupant[period, there] = other, one


@inner
def _handling_change(
    plant: LayoutArrays, totals: Totals, place: Ints, period: int, one: int, other: int
) -> float:
    flow, distance = totals.flow[period], plant.distance
    here, there = place[period, one], place[period, other]
    change = (flow[one, other] - flow[other, one]) * (distance[there, here] - distance[here, there])
    for third in range(plant.machines):
        if third != one and third != other:
            at = place[period, third]
            change += (flow[one, third] - flow[other, third]) * (distance[there, at] - distance[here, at])
            change += (flow[third, one] - flow[third, other]) * (distance[at, there] - distance[at, here])
    return change


@inner
def _moving(plant: LayoutArrays, place: Ints, period: int, one: int, other: int) -> float:
    into = relocation(plant, place, period, one) + relocation(plant, place, period, other)
    return into + relocation(plant, place, period + 1, one) + relocation(plant, place, period + 1, other)


@subroutine
def try_swap(
    plant: LayoutArrays, totals: Totals, place: Ints, pairs: Ints, freedom: int, allowed: float, rng: Rng
) -> float:
    """Over a span of periods, swap two locations' machines, or locate one machine and fix it there.

    Returns the rise in cost; the move stands if that is at most `allowed`. `pairs` is scratch.
    """
    first, end = 0, len(place)
    if freedom == DYNAMIC and uniform(rng) < _SOME_PERIODS:
        first = below(rng, end)
        end = first + 1 + (below(rng, end - first) if uniform(rng) < _LONGER_SPAN else 0)
    machine, fixing = below(rng, plant.machines), uniform(rng) < 0.5
    source, target = place[first, machine], below(rng, len(plant.distance) - 1)
    target += target >= source
    if freedom == DYNAMIC and uniform(rng) < _KNOWN_TARGET:
        target = place[below(rng, len(place)), machine]
    handling = moving = 0.0
    for period in range(first, end):
        one, other = machine if fixing else totals.occupant[period, source], totals.occupant[period, target]
        pairs[period, 0], pairs[period, 1] = one, other
        if one != other:
            handling += _handling_change(plant, totals, place, period, one, other)
            moving -= _moving(plant, place, period, one, other)
            _swap(totals, place, period, one, other)
            moving += _moving(plant, place, period, one, other)
    if handling + moving <= allowed:
        totals.sums[HANDLING] += handling
        totals.sums[RELOCATION] += moving
    else:
        for period in range(first, end):
            _swap(totals, place, period, pairs[period, 0], pairs[period, 1])
    return handling + moving


@kernel
def swap_blindly(
    plant: LayoutArrays, totals: Totals, place: Ints, pairs: Ints, freedom: int, rng: Rng
) -> None:
    """The same move as a mutation, whatever it costs."""
    for period in range(len(place)):
        for machine in range(len(plant.distance)):
            totals.occupant[period, place[period, machine]] = machine
    try_swap(plant, totals, place, pairs, freedom, inf, rng)

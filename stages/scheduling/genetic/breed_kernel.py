"""Breed schedules one at a time. A child makes a short descent, then replaces the worst if it is better."""

from typing import NamedTuple

from fmsplan.stages.core.compiled import copy_first, inner, kernel
from fmsplan.stages.core.genetic.crossover import pox
from fmsplan.stages.core.genetic.mutation import precedence_shift
from fmsplan.stages.core.genetic.selection import tournament
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.core.packing.ledger import book_lot
from fmsplan.stages.core.random import Rng, below, uniform
from fmsplan.stages.scheduling.genetic.operators_kernel import (
    cross_assignments,
    mutate_assignment,
    relieve_busiest,
)
from fmsplan.stages.timing.anneal_kernel import Best, search
from fmsplan.stages.timing.arrays import Clock, Sequence, Shop, Times
from fmsplan.stages.timing.goals_kernel import Goals, Weights
from fmsplan.stages.timing.reload_kernel import Stock
from fmsplan.stages.timing.reorder_kernel import Accepted
from fmsplan.stages.timing.resume_kernel import Checkpoints

FILLED, STALE = range(2)  # members so far, and children since the fittest was last beaten
_ENTRANTS = 2  # of a tournament
_CROSSOVER, _MUTATION = 0.8, 0.3
# Children per member that may fail to beat the fittest before the population is founded anew.
_PATIENCE = 60


class Schedules(NamedTuple):
    """Each array but the last two is indexed by member first."""

    order: Ints
    size: Ints
    flags: Ints
    plan: Ints
    option: Ints
    fitness: Floats
    kept: Ints  # by lot: scratch
    counts: Ints  # by the constants above


@inner
def _take(people: Schedules, member: int, sequence: Sequence, stock: Stock) -> None:
    sequence.size[0] = people.size[member]
    copy_first(people.order[member], sequence.order, sequence.size[0])
    copy_first(people.flags[member], sequence.flags, len(sequence.flags))
    for lot in range(len(stock.placed.plan)):
        for sign in range(-1, 2, 2):
            book_lot(stock.work, stock.ledger, stock.placed, lot, sign)
            stock.placed.plan[lot] = people.plan[member, lot]
            copy_first(people.option[member, lot], stock.placed.option[lot], people.option.shape[2])


@inner
def _store(people: Schedules, member: int, sequence: Sequence, stock: Stock, fitness: float) -> None:
    people.size[member], people.fitness[member] = sequence.size[0], fitness
    copy_first(sequence.order, people.order[member], sequence.size[0])
    copy_first(sequence.flags, people.flags[member], len(sequence.flags))
    for lot in range(len(stock.placed.plan)):
        people.plan[member, lot] = stock.placed.plan[lot]
        copy_first(stock.placed.option[lot], people.option[member, lot], people.option.shape[2])


@inner
def _cross_orders(people: Schedules, first: int, second: int, child: Ints, bits: int, rng: Rng) -> None:
    """Keep one lot in place, and any share of the rest. Lots whose plans differ have to stay."""
    one, share = below(rng, len(people.kept)), uniform(rng)
    for lot in range(len(people.kept)):
        differs = lot < people.plan.shape[1] and people.plan[first, lot] != people.plan[second, lot]
        people.kept[lot] = differs or lot == one or uniform(rng) < share
    pox(people.order[first], people.order[second], child, people.kept, bits)


@inner
def _make_child(
    people: Schedules, weights: Weights, shop: Shop, sequence: Sequence, stock: Stock, rng: Rng
) -> None:
    """While the population fills, it is the first member, mutated more and more. Later it has two parents."""
    filled, founding = people.counts[FILLED], people.counts[FILLED] < len(people.fitness)
    first = 0 if founding else tournament(people.fitness, _ENTRANTS, rng)
    _take(people, first, sequence, stock)
    order, rounds = sequence.order[: sequence.size[0]], 1
    if founding:
        rounds = 4 * min(len(order), 300) * filled // len(people.fitness)
    else:
        second = tournament(people.fitness, _ENTRANTS, rng)
        if uniform(rng) < _CROSSOVER:
            _cross_orders(people, first, second, order, shop.bits, rng)
        if weights.options and uniform(rng) < _CROSSOVER:
            cross_assignments(stock, people.plan[second], people.option[second], rng)
    for _ in range(rounds):
        if weights.options and uniform(rng) < _MUTATION:
            mutate_assignment(stock, rng)
        if weights.options and uniform(rng) < _MUTATION:
            relieve_busiest(stock, rng)
        if founding or uniform(rng) < _MUTATION:
            precedence_shift(order, below(rng, len(order)), shop.bits, rng)


@inner
def _admit(people: Schedules, sequence: Sequence, stock: Stock, fitness: float) -> None:
    """A child as fit as some member counts as its twin and takes its place, so that clones cannot spread."""
    counts, place, fittest, twin = people.counts, 0, 0, False
    for member in range(counts[FILLED]):
        fittest = member if people.fitness[member] > people.fitness[fittest] else fittest
        if not twin:
            twin = abs(people.fitness[member] - fitness) < 1e-9
            place = member if twin or people.fitness[member] < people.fitness[place] else place
    counts[STALE] = 0 if fitness > people.fitness[fittest] + 1e-9 else counts[STALE] + 1
    if counts[FILLED] < len(people.fitness):
        place = counts[FILLED]
        counts[FILLED] += 1
    elif counts[STALE] > _PATIENCE * len(people.fitness):
        place, counts[FILLED], counts[STALE] = 0, 1, 0
    elif not twin and fitness < people.fitness[place]:
        return
    _store(people, place, sequence, stock, fitness)


@kernel
def breed(
    people: Schedules,
    weights: Weights,
    goals: Goals,
    shop: Shop,
    sequence: Sequence,
    stock: Stock,
    clock: Clock,
    times: Times,
    accepted: Accepted,
    saved: Checkpoints,
    best: Best,
    rng: Rng,
    children: int,
    descent: int,
    temperature: float,
) -> None:
    """`best` keeps the best schedule that was ever timed."""
    for _ in range(children):
        _make_child(people, weights, shop, sequence, stock, rng)
        energy = search(
            weights,
            goals,
            shop,
            sequence,
            stock,
            clock,
            times,
            accepted,
            saved,
            best,
            rng,
            descent,
            temperature,
        )
        _admit(people, sequence, stock, -energy)

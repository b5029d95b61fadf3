"""Generations of lot sequences: PMX, reciprocal exchange, and an elitist roulette over old and young."""

from math import inf
from typing import NamedTuple

from fmsplan.stages.core.compiled import inner, kernel
from fmsplan.stages.core.genetic.crossover import biased_uniform, pmx
from fmsplan.stages.core.genetic.mutation import reassign, reciprocal_exchange, shuffle
from fmsplan.stages.core.genetic.selection import elitist_roulette
from fmsplan.stages.core.objective_kernel import objective
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.core.random import Rng, below, uniform
from fmsplan.stages.loading.genetic.decode_kernel import FEWEST_SLOTS, GENE_VALUES, RULES, Decoder, decode

SIZE = 20
# The rows of a population: parents, their children, room for the survivors, and the best ever.
BEST = 3 * SIZE
NEXT, STALE, SINCE_BEST = range(3)
_CROSSOVER, _MUTATION = 0.6, 0.5
_FIRST_PARENT = 0.7  # its share of a child's choice genes
_PATIENCE = 10  # generations per lot without a gain, after which the population starts afresh


class Sequences(NamedTuple):
    order: Ints  # by row and place in the sequence
    choice_genes: Ints  # by row and lot
    fitness: Floats  # by row
    odds: Floats  # on the wheel
    chosen: Ints
    where: Ints  # scratch
    choices: Ints  # by lot: GENE_VALUES
    counts: Ints  # the next row to fill; generations without gain in this population, and in any


@inner
def _copy(people: Sequences, source: int, target: int) -> None:
    people.fitness[target] = people.fitness[source]
    for index in range(people.order.shape[1]):
        people.order[target, index] = people.order[source, index]
        people.choice_genes[target, index] = people.choice_genes[source, index]


@inner
def _randomise(people: Sequences, row: int, rng: Rng) -> None:
    """A random sequence. Half of them follow one rule throughout, which suits shops that share tools."""
    shuffle(people.order[row], rng)
    for lot in range(people.order.shape[1]):
        gene = below(rng, GENE_VALUES)
        people.choice_genes[row, lot] = (
            gene if row % 2 else gene - gene % RULES + (FEWEST_SLOTS + row // 2) % 3
        )


@inner
def _breed(people: Sequences, row: int, rng: Rng) -> None:
    first, second = row - SIZE, below(rng, SIZE)
    order, choice_genes = people.order[row], people.choice_genes[row]
    _copy(people, first, row)
    crossed = people.fitness[first] != people.fitness[second] and uniform(rng) < _CROSSOVER
    if crossed:
        pmx(people.order[first], people.order[second], order, people.where, rng)
        biased_uniform(
            people.choice_genes[first], people.choice_genes[second], choice_genes, _FIRST_PARENT, rng
        )
    while not crossed or uniform(rng) < _MUTATION:
        crossed = True
        if below(rng, 3):
            reciprocal_exchange(order, rng)
        else:
            reassign(choice_genes, people.choices, rng)


@inner
def _survive(people: Sequences, rng: Rng) -> None:
    """Odds fall with the distance from the best: raw values lie too close together to steer a wheel."""
    best, mean, before = -inf, 0.0, people.fitness[0]
    for row in range(2 * SIZE):
        best, mean = max(best, people.fitness[row]), mean + people.fitness[row] / (2 * SIZE)
    for row in range(2 * SIZE):
        people.odds[row] = 1.0 / (1.0 + 10.0 * (best - people.fitness[row]) / max(best - mean, 1e-9)) ** 2
    elitist_roulette(people.odds, people.chosen, rng)
    for row in range(SIZE):
        _copy(people, people.chosen[row], 2 * SIZE + row)
    for row in range(SIZE):
        _copy(people, 2 * SIZE + row, row)
    people.counts[STALE] = 0 if best > before + 1e-9 else people.counts[STALE] + 1
    people.counts[SINCE_BEST] += 1


@kernel
def breed(
    decoder: Decoder, people: Sequences, code: int, tie: float, scale: float, rng: Rng, sequences: int
) -> None:
    """The loading objective `code`, of about `scale`, takes up to `tie` off the value of a sequence."""
    counts = people.counts
    for _ in range(sequences):
        row = counts[NEXT]
        if row >= SIZE:
            _breed(people, row, rng)
        elif people.fitness[BEST] > -inf:  # the very first sequence is the caller's
            _randomise(people, row, rng)
        value = decode(decoder, people.order[row], people.choice_genes[row])
        loading = max(0.0, objective(decoder.work, decoder.ledger, code, 0))
        people.fitness[row] = value - tie * loading / (loading + scale)
        if people.fitness[row] > people.fitness[BEST] + 1e-9:
            _copy(people, row, BEST)
            counts[SINCE_BEST] = 0
        counts[NEXT] += 1
        if counts[NEXT] == 2 * SIZE:
            _survive(people, rng)
            counts[NEXT] = SIZE
            if counts[STALE] > _PATIENCE * people.order.shape[1]:
                counts[NEXT] = counts[STALE] = 0

"""Mutations, made in place."""

from fmsplan.stages.core.compiled import inner, kernel
from fmsplan.stages.core.genetic.crossover import Genes
from fmsplan.stages.core.packing.arrays import Ints
from fmsplan.stages.core.random import Rng, below


@kernel
def shuffle(genes: Genes, rng: Rng) -> None:
    for index in range(len(genes) - 1, 0, -1):
        other = below(rng, index + 1)
        genes[index], genes[other] = genes[other], genes[index]


@kernel
def reciprocal_exchange(genes: Genes, rng: Rng) -> None:
    """Two genes trade places."""
    if len(genes) > 1:
        one, other = below(rng, len(genes)), below(rng, len(genes) - 1)
        other += other >= one
        genes[one], genes[other] = genes[other], genes[one]


@inner
def _move(genes: Genes, index: int, target: int) -> None:
    gene, way = genes[index], 1 if target > index else -1
    for place in range(index, target, way):
        genes[place] = genes[place + way]
    genes[target] = gene


@kernel
def precedence_shift(genes: Ints, index: int, bits: int, rng: Rng) -> None:
    """Move a gene anywhere between its neighbours of the same lot, which is `gene >> bits`."""
    lot, low, high = genes[index] >> bits, index, index
    while low > 0 and genes[low - 1] >> bits != lot:
        low -= 1
    while high < len(genes) - 1 and genes[high + 1] >> bits != lot:
        high += 1
    _move(genes, index, low + below(rng, high - low + 1))


@kernel
def reassign(genes: Genes, choices: Ints, rng: Rng) -> None:
    """One gene takes another of its values, which are those below its entry in `choices`."""
    if len(genes):
        index = below(rng, len(genes))
        if choices[index] > 1:
            genes[index] = (genes[index] + 1 + below(rng, choices[index] - 1)) % choices[index]

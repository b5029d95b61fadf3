"""Crossovers. Each fills `child`, which must be neither of its parents."""

from typing import Any

from numpy.typing import NDArray

from fmsplan.stages.core.compiled import kernel
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.core.random import Rng, below, uniform

Genes = NDArray[Any]  # one-dimensional


@kernel
def biased_uniform(first: Genes, second: Genes, child: Genes, bias: float, rng: Rng) -> None:
    """Each gene comes from `first` with probability `bias`."""
    for index in range(len(child)):
        child[index] = first[index] if uniform(rng) < bias else second[index]


@kernel
def arithmetic(first: Floats, second: Floats, child: Floats, rng: Rng) -> None:
    """A point on the line between two real-coded parents."""
    weight = uniform(rng)
    for index in range(len(child)):
        child[index] = weight * first[index] + (1.0 - weight) * second[index]


@kernel
def pmx(first: Ints, second: Ints, child: Ints, where: Ints, rng: Rng) -> None:
    """Partially mapped: a stretch of `second`, and the rest of `first` mapped around it.

    The parents are permutations of 0, 1, 2 and so on. `where` is scratch of their length.
    """
    for index in range(len(child)):
        child[index], where[first[index]] = first[index], index
    one, other = below(rng, len(child)), below(rng, len(child))
    for index in range(min(one, other), min(max(one, other) + 1, len(child))):
        wanted, displaced = second[index], child[index]
        child[index], child[where[wanted]] = wanted, displaced
        where[displaced], where[wanted] = where[wanted], index


@kernel
def pox(first: Ints, second: Ints, child: Ints, kept: Ints, bits: int) -> None:
    """Precedence preserving: the `kept` lots stay where `first` has them, the rest follow `second`'s order.

    A gene's lot is `gene >> bits`, and `kept` is 1 or 0 by lot. Both parents hold the same genes.
    """
    read = 0
    for index in range(len(child)):
        if kept[first[index] >> bits]:
            child[index] = first[index]
        else:
            while kept[second[read] >> bits]:
                read += 1
            child[index] = second[read]
            read += 1

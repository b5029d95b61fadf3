"""Who breeds and who survives. A higher fitness is better."""

from math import sqrt

from fmsplan.stages.core.compiled import kernel
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.core.random import Rng, below, uniform


@kernel
def draw(rng: Rng) -> float:
    """In [0, 1), for callers in Python."""
    return uniform(rng)


@kernel
def pick(count: int, rng: Rng) -> int:
    """Any index below `count`, for callers in Python."""
    return below(rng, count)


@kernel
def by_rank(count: int, rng: Rng) -> int:
    """A place in a population sorted best first. The places weigh `count`, `count` - 1, and so on to 1."""
    ticket = below(rng, count * (count + 1) // 2)
    return count - 1 - int((sqrt(8.0 * ticket + 1.0) - 1.0) / 2.0)


@kernel
def tournament(fitness: Floats, entrants: int, rng: Rng) -> int:
    """The fittest of a few, drawn with replacement."""
    winner = below(rng, len(fitness))
    for _ in range(entrants - 1):
        rival = below(rng, len(fitness))
        if fitness[rival] > fitness[winner]:
            winner = rival
    return winner


@kernel
def elitist_roulette(fitness: Floats, chosen: Ints, rng: Rng) -> None:
    """Fill `chosen` with the fittest, then with draws in proportion to fitness, which is never negative."""
    total, chosen[0] = 0.0, 0
    for index in range(len(fitness)):
        total += fitness[index]
        if fitness[index] > fitness[chosen[0]]:
            chosen[0] = index
    for spin in range(1, len(chosen)):
        index, left = 0, uniform(rng) * total
        while index < len(fitness) - 1 and left >= fitness[index]:
            left -= fitness[index]
            index += 1
        chosen[spin] = index if total > 0 else below(rng, len(fitness))

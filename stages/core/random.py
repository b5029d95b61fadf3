"""Seeded random numbers inside kernels (SplitMix64), with the state in a one-element array."""

from math import log

import numpy as np
from numpy.typing import NDArray

from fmsplan.stages.core.compiled import inner

Rng = NDArray[np.uint64]


def new_rng(*seeds: int) -> Rng:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inner
def uniform(rng: Rng) -> float:
    """In [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@inner
def below(rng: Rng, count: int) -> int:
    return int(uniform(rng) * count)


@inner
def allowance(rng: Rng, temperature: float) -> float:
    """How much worse a move may be and still pass annealing's test."""
    return -temperature * log(1.0 - uniform(rng))

"""The loop that every compiled search shares: two chains, side by side, cooled to fit the budget."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import Protocol

from fmsplan.stages.core.budget import Budget

# Fixed, so that a seed gives the same plan on every computer.
CHAINS = 2
_SLICE_SECONDS = 0.02
_SLICES_PER_CYCLE = 40
# A search ends early after so many coolings without a gain, if that is also so many times those before.
_IDLE_CYCLES, _PATIENCE = 50, 4


class Chain(Protocol):
    def advance(self, iterations: int, cooled: float) -> None:
        """Search on; `cooled` runs from 0 to 1 in each cycle."""


def between(hot: float, cold: float, cooled: float) -> float:
    """The temperature of a geometric cooling."""
    return hot * (cold / hot) ** cooled


def anneal(
    chains: Sequence[Chain],
    budget: Budget,
    iterations: int,
    done: Callable[[], bool],
    cycle: int = 0,
    best: Callable[[], object] | None = None,
) -> None:
    """Run until `done`, or for the budget's time, or without a deadline for `iterations` a chain.

    One cooling takes at most `cycle` iterations, after which the chains are reheated. They move in
    step, so the outcome does not depend on which thread is faster. If `best` tells the best value so far,
    a search that has long stopped improving leaves the rest of its time.
    """
    total = max(1, int(iterations * budget.effort))
    cycle = cycle or total
    with ThreadPoolExecutor(len(chains)) as threads:

        def advance(counts: Sequence[int], cooled: float) -> list[float]:
            return list(threads.map(lambda chain, count: _timed(chain, count, cooled), chains, counts))

        if budget.timed:
            _by_time(advance, len(chains), budget, cycle, done, best)
            return
        cycles = max(1, round(total / cycle))
        counts = [max(1, total // (cycles * _SLICES_PER_CYCLE))] * len(chains)
        for index in range(cycles * _SLICES_PER_CYCLE):
            if done():
                return
            advance(counts, index % _SLICES_PER_CYCLE / (_SLICES_PER_CYCLE - 1))


def _timed(chain: Chain, count: int, cooled: float) -> float:
    began = perf_counter()
    chain.advance(count, cooled)
    return perf_counter() - began


def _by_time(
    advance: Callable[[Sequence[int], float], list[float]],
    chains: int,
    budget: Budget,
    cycle: int,
    done: Callable[[], bool],
    best: Callable[[], object] | None,
) -> None:
    counts, cycles, gained, value = [8] * chains, 0, 0, object()
    most = max(8, cycle // _SLICES_PER_CYCLE)
    while budget.left > 0 and not done():
        span, ran, cooled = max(budget.left, 1e-9), 0, 0.0
        while cooled < 1 and not done():
            seconds = advance(counts, cooled)
            ran += min(counts)
            wanted = min(_SLICE_SECONDS, span / _SLICES_PER_CYCLE)
            counts = [
                max(1, min(most, int(count * min(8.0, wanted / max(took, 1e-6)))))
                for count, took in zip(counts, seconds)
            ]
            cooled = max(ran / cycle, 1 - budget.left / span)
        cycles += 1
        before, value = value, best() if best else cycles
        if value != before:
            gained = cycles
        elif cycles - gained >= max(_IDLE_CYCLES, _PATIENCE * gained):
            return

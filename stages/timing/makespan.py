"""Search for the shortest schedule: by annealing, and from good tours if the vehicles are the bottleneck."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fmsplan.stages.core.annealing import CHAINS
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.encoding import tally
from fmsplan.stages.timing.arrays import DRIVING, OUTSIDE
from fmsplan.stages.timing.chain import Rank, ScheduleChain, Search, Tuning
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.legs import Ways
from fmsplan.stages.timing.touring import Foresight, toured
from fmsplan.stages.timing.tuning import for_polishing

_BUSY_VEHICLES = 0.75  # the share of the makespan for which they drive, from which they are a bottleneck
# Tours get more of the time the further annealing is from a whole cooling, within these shares.
_LEAST_FOR_TOURS, _MOST_FOR_TOURS = 0.05, 0.95
_FOR_BEAMS = 0.6  # of the tours' time; the rest polishes the best of them
_FIRST_WIDTH, _WIDENING, _WIDEST = 32, 1.35, 2000
_ROUNDS = 2  # of beams, without a time limit
_VARIETY = 0.35  # the spread of the logarithms of a beam's weights


def least_makespan(
    space: Search,
    start: Solution,
    tuning: Tuning,
    budget: Budget,
    moves: int,
    enough: Callable[[Rank], bool],
) -> ScheduleChain:
    """Like `Search.anneal`."""
    first = ScheduleChain(space, start, tuning)
    if enough(first.rank) or not _waits_for_vehicles(first):
        return space.anneal(start, tuning, budget, moves, enough)
    share = tuning.cycle / (1 + first.affordable(budget, moves))
    touring = budget.share(float(np.clip(share, _LEAST_FOR_TOURS, _MOST_FOR_TOURS)))
    best = _best_tour(first, touring.share(_FOR_BEAMS))
    if best is not first:
        best = space.anneal(best.solution, for_polishing(tuning), touring, moves // 4, enough)
    if enough(best.rank):
        return best
    return min(best, space.anneal(best.solution, tuning, budget, moves, enough), key=lambda chain: chain.rank)


def _waits_for_vehicles(chain: ScheduleChain) -> bool:
    """Tours know nothing of due dates, shifts that end empty, or lots that are in the cell already."""
    shop = chain.shop
    if not shop.carried or chain.weights.lateness or (shop.opening.state != OUTSIDE).any():
        return False
    busy = chain.times.totals[DRIVING] > _BUSY_VEHICLES * chain.rank.makespan * len(shop.opening.vehicle_free)
    return busy and (shop.running or len(shop.calendar.start) == 1)


def _best_tour(first: ScheduleChain, budget: Budget) -> ScheduleChain:
    """Ever wider beams, with weights varied around the best so far. It ends if the first ones are no gain."""
    space, start, best = first.space, first.solution, first
    flexible, rng = first.weights.options > 0, np.random.default_rng(space.problem.options.seed)
    ways, foresight, width, rounds = Ways(space, start, flexible), Foresight(), float(_FIRST_WIDTH), 0

    def tour(weights: Foresight) -> Solution | None:
        return toured(space.shop, ways, start, weights, int(width), budget)

    with ThreadPoolExecutor(CHAINS) as threads:
        while budget.left > 0 and (budget.timed or rounds < _ROUNDS):
            factors = rng.lognormal(0.0, _VARIETY, (CHAINS, len(foresight)))
            varied = [Foresight._make(row * foresight) for row in factors]
            tours = [(one, weights) for one, weights in zip(threads.map(tour, varied), varied) if one]
            loadable = [pair for pair in tours if space.shop.running or tally(space.work, pair[0].placed)[1]]
            if tours and not loadable and flexible:
                ways, flexible = Ways(space, start, False), False
                continue
            for solution, weights in loadable:
                if (chain := ScheduleChain(space, solution, first.tuning)).rank < best.rank:
                    best, foresight = chain, weights
            if best is first:
                break
            width, rounds = min(_WIDEST, width * _WIDENING), rounds + 1
    return best

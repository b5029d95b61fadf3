"""Make a list keep its pinned starts, whatever time is left.

The lots with such pins, and those in the cell, are put in order by themselves. All other tokens then go in
between, as early as the timer finds them harmless. So this knows nothing of what they compete for.
"""

from bisect import bisect_left
from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import NOWHERE, Ints, ints
from fmsplan.stages.core.packing.encoding import trimmed
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.arrays import OUTSIDE, PAST_PINS, WAITS
from fmsplan.stages.timing.chain import Rank, Search
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.goals_kernel import BROKEN_PIN, PAST_PIN
from fmsplan.stages.timing.stopwatch import Stopwatch

# To order the pinned lots by themselves: the most moves, and the most of moves × tokens.
_MOST_MOVES, _MOST_TIMED = 60_000, 5_000_000


def keeping_pins(space: Search, start: Solution) -> Solution:
    """It may still miss pins that get in each other's way. Where shifts end empty, lots may be left out."""
    shop = space.shop
    if not shop.opening.pinned.any():
        return start
    leading = (shop.opening.pinned == 1) | (shop.opening.state != OUTSIDE)
    leads = leading[start.order >> shop.bits]
    if not leads.any() or not _Trial(space, start).harm(start.order, len(start.order)):
        return start
    first, flags, placed = _by_themselves(space, start, leading)
    if not shop.running:
        placed = trimmed(space.work, placed, np.argsort(~leading[: len(placed.shift)], kind="stable"))
    others = start.order[~leads]
    loaded = placed.shift[others >> shop.bits] != NOWHERE
    passed = dict(
        zip(start.order[leads].tolist(), np.cumsum([0, *loaded])[np.cumsum(~leads)[leads]].tolist())
    )
    places = np.maximum.accumulate([passed.get(token, 0) for token in first.tolist()])
    trial = _Trial(space, Solution(np.concatenate((first, others[loaded])), flags, placed))
    return Solution(_merged(trial, first, others[loaded], places), flags, placed)


def misses_pins(rank: Rank) -> bool:
    return rank.lateness > BROKEN_PIN / 2


def _ends_empty(space: Search) -> bool:
    return space.problem.ends_empty or not space.shop.running


class _Trial(Stopwatch):
    def __init__(self, space: Search, solution: Solution) -> None:
        super().__init__(space, solution)
        self.end = space.problem.length if _ends_empty(space) else inf
        self.staying = (self.shop.opening.pinned == 1) | (self.shop.opening.state != OUTSIDE)

    def harm(self, order: Ints, count: int) -> float:
        """After so many tokens: the minutes past pins, and by which lots that must stay overrun the shift."""
        self.time(order, count)
        overrun = self.ends[self.staying] - self.end
        return float(self.times.totals[PAST_PINS] + overrun[overrun > TOLERANCE].sum())


def _by_themselves(space: Search, start: Solution, leading: np.ndarray) -> Solution:
    """The list of the `leading` lots alone, with the placement of all."""
    shop, placed, flags = space.shop, start.placed.copy(), start.flags.copy()
    order, others = start.order[leading[start.order >> shop.bits]], ~leading[: len(placed.shift)]
    flags[order] &= ~WAITS
    placed.shift[others] = NOWHERE
    found = Solution(order, flags, placed)
    if _Trial(space, found).harm(order, len(order)):
        scale = tuning.Scale.of(space, found)
        chosen = tuning.for_lateness(space, scale)
        weights = chosen.weights._replace(
            lateness=1 / PAST_PIN, bounded=_ends_empty(space), overrun=_ends_empty(space) * 1.0, exchanges=0.0
        )
        found = space.anneal(
            found,
            chosen._replace(weights=weights, ample=0.0),
            Budget(),
            min(scale.lateness_moves, _MOST_MOVES, _MOST_TIMED // scale.tokens),
            lambda rank: not misses_pins(rank),
        ).solution
    found.placed.shift[others] = start.placed.shift[others]
    return found


def _merged(trial: _Trial, first: Ints, others: Ints, places: np.ndarray) -> Ints:
    """Each of the `first` tokens after as many of the `others` as `places` says, or fewer if those harm."""

    def listed(places: np.ndarray) -> Ints:
        return ints(np.insert(others, places, first))

    def harm(places: np.ndarray) -> float:
        return trial.harm(listed(places), int(places[-1]) + len(first))

    least, passed, index = harm(np.zeros_like(places)) + TOLERANCE, 0, np.arange(len(first))
    while harm(places) > least:
        # So many of the others may go in. The next one harms, so it waits for the fewest that it must.
        counts = range(passed + 1, int(places[-1]))
        passed += bisect_left(counts, True, key=lambda count: harm(np.minimum(places, count)) > least)
        with_it = np.minimum(places, passed + 1)
        waits = bisect_left(
            range(len(first)),
            True,
            key=lambda count: harm(np.minimum(with_it, passed + (index >= count))) <= least,
        )
        places[:waits] = np.minimum(places[:waits], passed)
        passed += 1
    return listed(places)

"""Move steps between shifts and machines until the orders are as little late as they can be."""

import numpy as np

from fmsplan.stages.core.annealing import CHAINS, anneal, between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import COPIES_OVER, LIFE_OVER, SLOTS_OVER, Placement, Work, ints
from fmsplan.stages.core.packing.encoding import tally
from fmsplan.stages.core.random import new_rng
from fmsplan.stages.horizon.lateness_kernel import Mover, Prices, hasten
from fmsplan.stages.horizon.model import Aggregate
from fmsplan.stages.horizon.regroup_kernel import Delays

# All in the unit of `Aggregate.delays`, as the search begins and as it ends.
_TEMPERATURE = 2.0, 0.2
_SLOT = 0.4, 3.0  # a tool too many
_STEP = 1.0, 6.0  # a mean step's minutes too many
_SHARING = 0.03
_MOST_MOVED = 8  # items, by one move
_MOVES_PER_STEP = 5000  # without a deadline


class _Chain:
    def __init__(
        self, book: Aggregate, work: Work, delays: Delays, start: Placement, warmth: float, index: int
    ) -> None:
        self.book, self.work, self.delays, self.warmth = book, work, delays, warmth
        kin = np.argsort(work.first_plan, kind="stable")
        first, end = (
            ints(np.searchsorted(work.first_plan[kin], work.first_plan, side)) for side in ("left", "right")
        )
        scratch = np.zeros(_MOST_MOVED, np.int32)
        self.mover = Mover(
            start.copy(),
            ints(kin),
            first,
            end,
            scratch,
            scratch.copy(),
            np.zeros((_MOST_MOVED, start.option.shape[1]), np.int32),
            new_rng(book.seed, index),
        )
        self.per_slot = 1 / max(1.0, float(work.mount_slots.mean()) if len(work.mount_slots) else 1.0)
        self.per_minute = 1 / (float(work.minutes.mean() * work.quantity.mean()) or 1.0)
        # Far behind the dates, an item gains many shifts at once, so the limits must cost as much more.
        behind = (book.delay(delays, start.shift) - book.least_delay(delays)) / len(start.shift)
        self.per_slot, self.per_minute = (
            price * max(1.0, behind) for price in (self.per_slot, self.per_minute)
        )
        self.ledger = tally(work, start)[0]
        self.best, self.cost = start, self._cost()

    def _cost(self) -> float:
        totals = self.ledger.totals
        excess = _SLOT[1] * self.per_slot * totals[:, [SLOTS_OVER, COPIES_OVER]].sum()
        minutes = np.maximum(0.0, self.ledger.load - self.work.capacity).sum() + totals[:, LIFE_OVER].sum()
        return (
            self.book.delay(self.delays, self.mover.placed.shift)
            + excess
            + _STEP[1] * self.per_minute * minutes
        )

    def advance(self, iterations: int, cooled: float) -> None:
        cooled = 1 - self.warmth * (1 - cooled)
        prices = Prices(
            between(*_SLOT, cooled) * self.per_slot,
            between(*_STEP, cooled) * self.per_minute,
            _SHARING * self.per_slot,
        )
        hasten(
            self.work,
            self.ledger,
            self.delays,
            self.mover,
            prices,
            iterations,
            between(*_TEMPERATURE, cooled),
        )
        if (cost := self._cost()) < self.cost:
            self.best, self.cost = self.mover.placed.copy(), cost


def least_late(
    book: Aggregate, placed: Placement, shifts: int, budget: Budget, warmth: float = 1.0
) -> Placement:
    """It may break a limit a little. With a `warmth` below 1, only that last share of the cooling is run."""
    work, delays = book.work(range(shifts)), book.delays(shifts)
    chains, least = (
        [_Chain(book, work, delays, placed, warmth, index) for index in range(CHAINS)],
        book.least_delay(delays),
    )
    steps = int(np.diff(work.step_start)[placed.plan].sum())
    anneal(
        chains,
        budget,
        min(3_000_000, _MOVES_PER_STEP * steps),
        lambda: any(chain.cost <= least + 1e-9 for chain in chains),
        cycle=2000 * steps**2,
    )
    return min(chains, key=lambda chain: chain.cost).best

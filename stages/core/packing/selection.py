"""Choose the lots of one shift together with a valid loading for them."""

import numpy as np

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.annealing import CHAINS, anneal, between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import SLOTS_USED, Placement, Work, floats, ints
from fmsplan.stages.core.packing.bounds import value_bound
from fmsplan.stages.core.packing.encoding import tally
from fmsplan.stages.core.packing.selection_kernel import Selection, select
from fmsplan.stages.core.random import new_rng

_HOT, _COLD = 0.6, 0.015  # times the mean value of a lot
_THRIFT = 0.3


class _Chain:
    def __init__(self, work: Work, start: Placement, seed: int, index: int) -> None:
        lots, options = len(work.quantity), len(work.machine)
        option_of_use = np.repeat(np.arange(options), np.diff(work.use_start))
        users = np.bincount(work.use_mount, minlength=len(work.mount_tool))
        self.work, plain = with_urgency(work), with_worth(work)
        self.search = Selection(
            placed=start.copy(),
            accepted=start.copy(),
            best=start.copy(),
            best_value=floats([-1.0]),
            needs=np.zeros(options),
            user_start=ints(np.cumsum([0, *users])),
            user=ints(option_of_use[np.argsort(work.use_mount, kind="stable")]),
            lots=np.zeros(lots + 1, np.int32),
            touched=np.zeros(2 * lots, np.int32),
            prices=np.zeros(3),
            rng=new_rng(seed, index),
        )
        self.unit = float(plain.value.mean())
        self.minute_worth = 1 / float(min(work.capacity.sum(), work.total[0]) + 1)
        self.slot_worth = 1 / float(work.slots.sum() + 1)
        self.advance(0, 0.0)
        self._calibrate(plain)

    def _calibrate(self, work: Work) -> None:
        """Price a minute and a slot by the value that a greedy batch gets out of each."""
        placed = self.search.placed
        ledger, _ = tally(work, placed)
        values = work.value[placed.shift == 0]
        if len(values):
            self.unit = float(values.mean())
            self.minute_worth = (
                values.sum() / (ledger.load.sum() + 1) * np.isfinite([*work.capacity[0], *work.total]).any()
            )
            self.slot_worth = (
                values.sum() / (ledger.totals[0, SLOTS_USED] + 1) * np.isfinite(work.slots).any()
            )

    @property
    def value(self) -> float:
        return float(self.search.best_value[0])

    def advance(self, iterations: int, cooled: float) -> None:
        # A fresh ledger for each slice keeps rounding from adding up.
        ledger, _ = tally(self.work, self.search.placed)
        temperature = self.unit * between(_HOT, _COLD, cooled)
        worths = self.minute_worth, self.slot_worth
        select(self.work, ledger, self.search, iterations, temperature, *worths, _THRIFT * (1 - cooled))


def with_worth(work: Work) -> Work:
    """Lots of no value still have to be made, so each gets a trace of it."""
    return work._replace(value=np.maximum(work.value, 1e-5 * max(1.0, work.value.max())))


def with_urgency(work: Work) -> Work:
    """An urgent lot outweighs all lots that are not."""
    value = with_worth(work).value
    return work._replace(value=value + work.urgent * value.sum())


def top_up(work: Work, start: Placement) -> Placement:
    """Add lots greedily; those in `start` stay as they are."""
    return _Chain(work, start, 0, 0).search.best


def choose(work: Work, start: Placement, budget: Budget, seed: int) -> Placement:
    """The most valuable batch found from the valid placement `start`."""
    chains = [_Chain(work, start, seed, index) for index in range(CHAINS)]
    enough = value_bound(with_urgency(work)) - 2 * TOLERANCE
    lots = len(work.value)
    anneal(
        chains,
        budget,
        iterations=min(40_000, 100 * lots**2, 20_000_000 // lots),
        done=lambda: any(chain.value >= enough for chain in chains),
        cycle=2000 * lots,
    )
    return max(chains, key=lambda chain: chain.value).search.best

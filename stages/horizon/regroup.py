"""Move lots between shifts, to do with fewer of them or to delay less."""

from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.annealing import CHAINS, anneal, between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import Placement, Work, floats
from fmsplan.stages.core.packing.encoding import tally
from fmsplan.stages.core.packing.penalties import new_penalties
from fmsplan.stages.core.random import Rng, new_rng
from fmsplan.stages.horizon.regroup_kernel import Delays, Regrouping, RegroupTuning, regroup

# All in tools too many for a magazine.
_HOT, _COLD = 0.7, 0.2
_SHARING = 0.15
_STEP_OF_OVERTIME = 20.0
_NEARBY = 0.7  # where due dates tie items to their shifts


class _Chain:
    """Its unit of energy is one tool too many in a magazine."""

    def __init__(self, work: Work, delays: Delays, start: Placement, leniency: float, rng: Rng) -> None:
        lots, shifts = len(work.quantity), len(work.capacity)
        per_minute = _STEP_OF_OVERTIME / (float(work.minutes.mean() * work.quantity.mean()) or 1.0)
        self.per_slot = 1 / max(1.0, float(work.mount_slots.mean()) if len(work.mount_slots) else 1.0)
        self.work, self.delays = work, delays
        self.tuning = RegroupTuning(_SHARING * self.per_slot, _NEARBY * bool(delays.cost.any()), leniency)
        self.search = Regrouping(
            placed=start.copy(),
            spare=start.copy(),
            best=start.copy(),
            best_cost=floats([inf]),
            prices=new_penalties(work, per_minute, self.per_slot),
            floor=floats([per_minute, self.per_slot, per_minute / _STEP_OF_OVERTIME]),
            members=np.zeros((shifts, lots), np.int32),
            sizes=np.zeros(shifts, np.int32),
            seat=np.zeros(lots, np.int32),
            moved=np.zeros(3, np.int32),
            rng=rng,
        )
        self.advance(0, 1.0)

    @property
    def cost(self) -> float:
        return float(self.search.best_cost[0])

    def advance(self, iterations: int, cooled: float) -> None:
        ledger, _ = tally(self.work, self.search.placed)
        temperature = between(_HOT, _COLD, cooled)
        regroup(self.work, ledger, self.delays, self.search, iterations, temperature, self.tuning)


def settle(
    work: Work,
    delays: Delays,
    start: Placement,
    enough: float,
    budget: Budget,
    seed: int,
    leniency: float = inf,
) -> Placement | None:
    """The placement with the least delay found from `start`, which may break limits. See `RegroupTuning`."""
    chains = [_Chain(work, delays, start, leniency, new_rng(seed, index)) for index in range(CHAINS)]
    lots = len(work.quantity)
    anneal(
        chains,
        budget,
        iterations=min(1_500_000, 20_000 + 1000 * lots**2),
        done=lambda: any(chain.cost <= enough + TOLERANCE and chain.cost < inf for chain in chains),
        cycle=20_000 * lots,
    )
    best = min(chains, key=lambda chain: chain.cost)
    return best.search.best if best.cost < inf else None

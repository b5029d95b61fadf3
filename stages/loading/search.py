"""Local search for a batch's loading, under any objective."""

from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.annealing import CHAINS, anneal, between
from fmsplan.stages.budget import Budget
from fmsplan.stages.chance import new_rng
from fmsplan.stages.loading.objective_kernel import BY_COST
from fmsplan.stages.loading.objectives import Objective
from fmsplan.stages.loading.search_kernel import Search, improve
from fmsplan.stages.packing.arrays import Placement, Work, floats
from fmsplan.stages.packing.encoding import tally
from fmsplan.stages.packing.penalties import new_penalties
import os

_HOT, _COLD = (
    float(os.environ.get("HOT", 0.1)),
    float(os.environ.get("COLD", 0.005)),
)  # times the usual difference between a step's options


class _Chain:
    def __init__(self, work: Work, objective: Objective, start: Placement, seed: int, index: int) -> None:
        figures = work.cost if objective.code == BY_COST else work.minutes
        starts = work.option_start[:-1]
        ranges = np.maximum.reduceat(figures, starts) - np.minimum.reduceat(figures, starts)
        # Balancing gains by moving a step even between options that are alike.
        usual = ranges.mean() + (0.01 if objective.code == BY_COST else 0.5) * figures.mean()
        self.unit = float(usual * work.quantity.mean()) or 1.0
        per_minute = self.unit / (float(work.minutes.mean() * work.quantity.mean()) or 1.0)
        per_slot = self.unit / max(1.0, work.mount_slots.mean() if len(work.mount_slots) else 1.0)
        self.work, self.code = work, objective.code
        self.search = Search(
            placed=start.copy(),
            spare=start.copy(),
            best=start.copy(),
            best_value=floats([inf]),
            prices=new_penalties(work, per_minute, per_slot),
            start_prices=floats([per_minute, per_slot]),
            move=np.zeros((3, 3), np.int32),
            rng=new_rng(seed, index),
        )
        self.advance(0, 1.0)

    @property
    def value(self) -> float:
        return float(self.search.best_value[0])

    def advance(self, iterations: int, cooled: float) -> None:
        ledger, _ = tally(self.work, self.search.placed)
        improve(
            self.work, ledger, self.search, self.code, iterations, self.unit * between(_HOT, _COLD, cooled)
        )


def polish(
    work: Work, objective: Objective, start: Placement, bound: float, budget: Budget, seed: int
) -> Placement | None:
    """The best valid loading of all lots found from `start`, which may lack lots or break limits."""
    chains = [_Chain(work, objective, start, seed, index) for index in range(CHAINS)]
    options = int(np.diff(work.option_start[work.step_start])[start.plan].sum())
    anneal(
        chains,
        budget,
        iterations=min(1_500_000, 30 * options**2),
        done=lambda: any(chain.value <= bound + TOLERANCE for chain in chains),
        cycle=min(int(os.environ.get("CYC", 20000)) * options, 100 * options**2),
    )
    best = min(chains, key=lambda chain: chain.value)
    return best.search.best if best.value < inf else None

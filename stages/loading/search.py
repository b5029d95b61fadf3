"""Local search for a batch's loading, under any objective."""

from math import inf
from threading import Event

import numpy as np

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.annealing import CHAINS, anneal, between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.objective_kernel import BY_COST, BY_TOOL_CHANGES, BY_TRAVEL
from fmsplan.stages.core.packing.arrays import Floats, Placement, Work, floats
from fmsplan.stages.core.packing.encoding import tally
from fmsplan.stages.core.packing.penalties import new_penalties
from fmsplan.stages.core.random import new_rng
from fmsplan.stages.loading.search_kernel import LoadingGoal, LoadingState, improve

# For each chain its first and last temperature, times the usual regret of a step's second-best option.
_TEMPERATURES = (0.35, 0.05), (0.18, 0.03)


def regrets(work: Work, shadow: Floats) -> tuple[Floats, float]:
    """Each option's cost above its step's best, and the usual such figure of a runner-up."""
    prices = work.cost + shadow[work.machine] * work.minutes
    starts, counts = work.option_start[:-1], np.diff(work.option_start)
    regret = prices - np.repeat(np.minimum.reduceat(prices, starts), counts)
    runner_up = np.minimum.reduceat(np.where(regret > 1e-9, regret, inf), starts)
    finite = runner_up[runner_up < inf]
    return regret, float(finite.mean() if len(finite) else 0.01 * work.cost.mean())


class _Chain:
    def __init__(
        self, work: Work, goal: LoadingGoal, start: Placement, shadow: Floats, seed: int, index: int
    ) -> None:
        self.hot, self.cold = _TEMPERATURES[index]
        regret, self.unit = 0 * work.cost, 1.0
        if goal.code == BY_TRAVEL:
            self.unit = float(work.distance.mean() * work.carry.mean()) or 1.0
        elif goal.code != BY_TOOL_CHANGES:
            # Balancing gains by moving a step even between options that are alike.
            regret, usual = (
                regrets(work, shadow) if goal.code == BY_COST else (regret, 0.3 * work.minutes.mean())
            )
            self.unit = float(usual * work.quantity.mean()) or 1.0
        elif len(work.use_mount):
            self.unit = max(1.0, 0.5 * len(work.use_mount) / len(work.machine))
        per_minute = self.unit / (float(work.minutes.mean() * work.quantity.mean()) or 1.0)
        per_slot = self.unit / max(1.0, work.mount_slots.mean() if len(work.mount_slots) else 1.0)
        self.work, self.goal = work, goal
        self.search = LoadingState(
            placed=start.copy(),
            spare=start.copy(),
            best=start.copy(),
            best_value=floats([inf]),
            prices=new_penalties(work, per_minute, per_slot)._replace(shadow=shadow),
            start_prices=floats([per_minute, per_slot]),
            regret=regret,
            move=np.zeros((3, 3), np.int32),
            good=np.zeros(np.diff(work.option_start).max() + 1, np.int32),
            rng=new_rng(seed, index),
        )
        self.advance(0, 1.0)

    @property
    def value(self) -> float:
        return float(self.search.best_value[0])

    def advance(self, iterations: int, cooled: float) -> None:
        ledger, _ = tally(self.work, self.search.placed)
        improve(
            self.work,
            ledger,
            self.search,
            self.goal,
            iterations,
            self.unit * between(self.hot, self.cold, cooled),
        )


def polish(
    work: Work,
    goal: LoadingGoal,
    start: Placement,
    bound: float,
    budget: Budget,
    seed: int,
    shadow: Floats | None = None,
    stop: Event | None = None,
) -> Placement | None:
    """The best valid loading of all lots found from `start`, which may lack lots or break limits.

    With `stop` it leaves one core to another solver, until that sets the event.
    """
    shadow = np.zeros(len(work.slots)) if shadow is None else shadow
    chains = [_Chain(work, goal, start, shadow, seed, index) for index in range(bool(stop), CHAINS)]
    options = int(np.diff(work.option_start[work.step_start])[start.plan].sum())
    anneal(
        chains,
        budget,
        iterations=min(800_000, 40_000 + 30 * options**2),
        done=lambda: (
            bool(stop and stop.is_set()) or any(chain.value <= bound + TOLERANCE for chain in chains)
        ),
        cycle=min(20_000 * options, 10_000 + 100 * options**2),
        best=lambda: min(chain.value for chain in chains),
    )
    best = min(chains, key=lambda chain: chain.value)
    return best.search.best if best.value < inf else None
